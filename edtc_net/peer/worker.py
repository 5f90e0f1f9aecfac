"""Where one run's slow work is done: always in the same thread, and in the same context."""

from collections.abc import Callable
from concurrent.futures import Future
from contextlib import suppress
from functools import partial
from typing import Any, TypeVar

import trio

from edtc_net.usercode.contexts import private_context
from edtc_net.usercode.threads import Calls, CallThread
from edtc_net.usercode.timelimit import appoint_deputy, dismiss_deputy

Result = TypeVar("Result")

_CLOSING_SECONDS = 2


class Worker:
    """Calls are made in order, so one that was cancelled never runs beside the next.

    A process with one run needs no thread. It keeps the user's code in the main thread, where a
    signal or the time limit can end even a sleep.
    """

    def __init__(self, in_thread: bool) -> None:
        self.in_thread = in_thread
        self._context = private_context()
        self._thread: CallThread | None = None
        self._latest: Future[Any] | None = None

    @property
    def is_busy(self) -> bool:
        """Whether a call is still under way, though it may have been cancelled."""
        return self._latest is not None and not self._latest.done()

    async def call(self, function: Callable[..., Result], *arguments: Any) -> Result:
        """Cancelling this leaves the function to finish by itself."""
        if not self.in_thread:
            return self._context.run(function, *arguments)
        done, token = trio.Event(), trio.lowlevel.current_trio_token()

        def wake(_: object) -> None:
            with suppress(trio.RunFinishedError):
                token.run_sync_soon(done.set)

        self._thread = self._thread or CallThread("edtc run", partial(_launch, token))
        self._latest = future = self._thread.submit(function, *arguments)
        future.add_done_callback(wake)
        await done.wait()
        return future.result()

    def guard_against_stuck_moves(self) -> None:
        """In a call: from now on a second thread makes the user's moves, and can be left behind."""
        if self._thread:
            appoint_deputy(self._thread.launch)

    async def aclose(self, last: Callable[[], object]) -> None:
        """End the thread after one last call. Nobody waits for it behind a call that is stuck."""
        if self._latest is None:
            self._context.run(last)
        elif self._thread:
            try:
                with trio.move_on_after(0 if self.is_busy else _CLOSING_SECONDS) as waiting:
                    waiting.shield = True
                    await self.call(last)
            finally:
                self._thread = None


def _launch(token: trio.lowlevel.TrioToken, calls: Calls) -> None:
    """One long job in a thread of trio's own, where a user's move can call `trio.from_thread`."""

    def job() -> None:
        try:
            calls.make()
        finally:
            dismiss_deputy()

    async def lend_a_thread() -> None:
        try:
            await trio.to_thread.run_sync(
                job, thread_name=calls.name, abandon_on_cancel=True, limiter=trio.CapacityLimiter(1)
            )
        except RuntimeError:
            calls.refuse()
        finally:
            if calls.thread is None:  # the loop ended first
                calls.refuse()

    def spawn() -> None:
        try:
            trio.lowlevel.spawn_system_task(lend_a_thread)
        except RuntimeError:  # the loop is ending
            calls.refuse()

    try:
        token.run_sync_soon(spawn)
    except trio.RunFinishedError:
        calls.refuse()
