"""Both ends of a tunnel and Eve in one process, over loopback TCP."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import partial

import trio

from edtc_net.base.errors import EdtcError
from edtc_net.net.sockets import address_of, dial, listen
from edtc_net.tunnel.alice import AliceTunnel
from edtc_net.tunnel.bob import BobTunnel
from edtc_net.tunnel.core.end import End
from edtc_net.tunnel.result import TunnelResult
from edtc_proxy.eve.eve import Eve, EveResult
from edtc_proxy.runs.participants import LOOPBACK
from edtc_proxy.runs.relay import EveReport, EveServer
from edtc_proxy.runs.tunnel.judge import Connection, JudgedTunnel


class CodedTunnel(JudgedTunnel):
    def _judge_if_over(self, connection: Connection) -> None:
        is_eve_done = connection.eve is None or connection.eves_result is not None
        if is_eve_done and connection.results.keys() == connection.ends.keys():
            self._judge(connection)

    @contextmanager
    def _reporting_end(self, run: str, end: End) -> Iterator[Callable[[TunnelResult], None]]:
        (connection := self._connection(run)).watch(end)

        def report(result: TunnelResult) -> None:
            connection.results[end.role] = result
            connection.ending = connection.results.get("alice", result).ending

        try:
            yield report
        finally:
            if end.role not in connection.results:  # no symbol proved the key
                del connection.ends[end.role]
            self._judge_if_over(connection)

    @contextmanager
    def _reporting_eve(self, run: str, eve: Eve) -> Iterator[EveReport]:
        self._watch_eve(connection := self._connection(run), eve)

        def report(result: EveResult, error: EdtcError | None) -> int:
            connection.eves_result, connection.eves_error = result, error
            return 0

        try:
            yield report
        finally:
            connection.eves_result = connection.eves_result or eve.result(0)
            self._judge_if_over(connection)

    async def serve(self, listeners: Sequence[trio.SocketListener]) -> int:
        assert self.options.forward
        plan, key, attack = self.scenario.plan, self.scenario.key, self.scenario.attack
        inner = replace(self.options, once=False)
        bobs, eves = [await listen(LOOPBACK) for _ in range(2)]
        at_bob, at_eve = address_of(bobs[0]), address_of(eves[0])
        bob = BobTunnel(plan, inner, key, self.options.forward, self._reporting_end)
        eve = EveServer(
            replace(inner, connect=at_bob), attack, partial(dial, at_bob), self._reporting_eve
        )
        options = replace(self.options, connect=at_eve)
        alice = AliceTunnel(plan, options, key, partial(dial, at_eve), self._reporting_end)
        far_side = trio.CancelScope(shield=True)  # it outlives Alice, to hear her goodbyes

        async def serve_far_side() -> None:
            with far_side:
                async with trio.open_nursery() as nursery:
                    nursery.start_soon(bob.serve, bobs)
                    nursery.start_soon(eve.serve, eves)

        async with trio.open_nursery() as nursery:
            nursery.start_soon(serve_far_side)
            try:
                await alice.serve(listeners)
                await self._first_verdict.wait()
            finally:
                far_side.cancel()
        return self._status
