"""A tunnel with Eve in it, for a test in Python. It runs in a thread, so any client can use it."""

import threading
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import suppress
from types import TracebackType
from typing import Any, Self

import trio

from edtc_net.base import values
from edtc_net.base.values import Address
from edtc_net.planning.options import Options, checked, merged
from edtc_proxy.runs.tunnel.bench import run_bench
from edtc_proxy.runs.tunnel.outcome import TunnelOutcome
from edtc_proxy.runs.tunnel.scenario import make_tunnel_scenario
from edtc_proxy.runs.tunnel.terms import JUDGED_TUNNEL, Commands
from edtc_proxy.scripts.loading import AttackLike, load_attack


class AttackedTunnel:
    """`with` or `async with` it. `options` are the keys of a script's [tunnel]."""

    address: Address
    """Where clients connect, on loopback."""

    def __init__(
        self,
        *,
        attack: AttackLike = "mixed",
        service: str | None = None,
        timeout: float = Commands.timeout,
        **options: Any,
    ) -> None:
        loaded = load_attack(attack)
        scripted = {name: each for name, each in loaded.options.items() if name in JUDGED_TUNNEL}
        given = Options(**merged(scripted, checked(options, JUDGED_TUNNEL)))
        lines = {} if service is None else {"service": values.text("").check(service)}
        self._commands = Commands(lines, timeout=values.seconds(0.01).check(timeout))
        self._commands.check(given.forward)
        self._scenario = make_tunnel_scenario(given, loaded)
        self._is_up = threading.Event()
        self._outcome: Future[TunnelOutcome] = Future()
        self._thread = threading.Thread(target=self._serve, name="edtc tunnel", daemon=True)
        self._release: Callable[[], None] = lambda: None

    @property
    def port(self) -> int:
        return self.address.port

    @property
    def result(self) -> TunnelOutcome:
        if not self._outcome.done():
            raise RuntimeError("a tunnel has its result only once its `with` block is over")
        return self._outcome.result()

    def _serve(self) -> None:
        async def hold(address: Address) -> None:
            over, token = trio.Event(), trio.lowlevel.current_trio_token()
            self.address, self._release = address, lambda: token.run_sync_soon(over.set)
            self._is_up.set()
            await over.wait()

        try:
            self._outcome.set_result(trio.run(run_bench, self._scenario, self._commands, hold))
        except BaseException as error:
            self._outcome.set_exception(error)
        self._is_up.set()

    def __enter__(self) -> Self:
        self._thread.start()
        self._is_up.wait()
        if self._outcome.done():
            self._outcome.result()  # why it could not start
        return self

    def __exit__(
        self, kind: object, error: BaseException | None, traceback: TracebackType | None
    ) -> None:
        """A strategy's own fault is raised here, since it explains whatever the client saw."""
        with suppress(trio.RunFinishedError):
            self._release()
        self._thread.join()
        self._outcome.result()

    async def __aenter__(self) -> Self:
        return await trio.to_thread.run_sync(self.__enter__)

    async def __aexit__(
        self, kind: object, error: BaseException | None, traceback: TracebackType | None
    ) -> None:
        with trio.CancelScope(shield=True):
            await trio.to_thread.run_sync(self.__exit__, kind, error, traceback)
