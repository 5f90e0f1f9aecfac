"""`edtc tunnel alice --stdio`, as the child of a program such as ssh."""

import os
import signal
from collections.abc import Awaitable, Callable
from contextlib import suppress

import trio

from edtc_net.cli import console, daemon, signals
from edtc_net.tunnel.application import StdioApplication

_HANG_UP_SECONDS = 1  # the signal can overtake the end of stdin
_CLOSING_SECONDS = 30


def on_stdio() -> StdioApplication:
    return StdioApplication(os.dup(0), console.take_stdout())


def run_as_proxy(carry: Callable[[], Awaitable[int]], application: StdioApplication) -> int:
    """ssh closes its proxy's stdin and sends SIGHUP at once. That is a goodbye, and not a stop."""
    hung_up = trio.Event()

    async def stop_unless_closing() -> None:
        await hung_up.wait()
        with trio.move_on_after(_HANG_UP_SECONDS):
            await application.stdin_ended.wait()
        if application.stdin_ended.is_set() and not os.isatty(0):
            await trio.sleep(_CLOSING_SECONDS)
        signals.stop(signal.SIGHUP)

    async def main() -> int:
        token = trio.lowlevel.current_trio_token()

        def hear() -> None:
            with suppress(trio.RunFinishedError):
                token.run_sync_soon(hung_up.set)

        signals.live_as_a_child(on_hang_up=hear)
        console.release_warnings()
        async with trio.open_nursery() as nursery:
            nursery.start_soon(stop_unless_closing)
            status = await carry()
            nursery.cancel_scope.cancel()
        return status

    return daemon.run(main)
