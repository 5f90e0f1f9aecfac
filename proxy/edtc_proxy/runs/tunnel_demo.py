"""A whole tunnel in one process, over loopback TCP, with a judge who sees both ends."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import asdict, dataclass, field, replace
from functools import partial
from typing import Any

import trio

from edtc_net.base.errors import EdtcError
from edtc_net.base.terms import PARTNER, ROLES
from edtc_net.base.values import Address
from edtc_net.net.sockets import address_of, dial, listen
from edtc_net.planning.options import Options
from edtc_net.tunnel.alice import AliceTunnel
from edtc_net.tunnel.bob import BobTunnel
from edtc_net.tunnel.core.end import End
from edtc_net.tunnel.core.plan import TunnelPlan
from edtc_net.tunnel.result import TunnelResult
from edtc_net.wire.keys import Key
from edtc_proxy.eve.eve import Eve, EveResult
from edtc_proxy.eve.strategy import Attack
from edtc_proxy.runs.relay import EveReport, EveServer


class Comparison:
    """One stream: what has gone in at one end, against what has come out at the other."""

    def __init__(self) -> None:
        self.pending = bytearray()
        self.went_in = 0
        self.came_out = 0
        self.wrong_at: int | None = None

    def add(self, data: bytes) -> None:
        self.went_in += len(data)
        if self.wrong_at is None:
            self.pending += data

    def check(self, data: bytes) -> None:
        if self.wrong_at is None and not self.pending.startswith(data):
            pairs = enumerate(zip(self.pending, data, strict=False))
            same = next((at for at, (sent, got) in pairs if sent != got), len(self.pending))
            self.wrong_at = self.came_out + same
        del self.pending[: len(data)]
        self.came_out += len(data)


@dataclass(frozen=True)
class _Witness:
    own: Comparison
    partners: Comparison

    def went_in(self, data: bytes) -> None:
        self.own.add(data)

    def came_out(self, data: bytes | memoryview) -> None:
        self.partners.check(bytes(data))


@dataclass
class Connection:
    """All that the judge and the live view know of one."""

    name: str
    streams: dict[str, Comparison] = field(default_factory=lambda: {r: Comparison() for r in ROLES})
    ends: dict[str, End] = field(default_factory=dict)
    results: dict[str, TunnelResult] = field(default_factory=dict)
    eve: Eve | None = None
    eves_result: EveResult | None = None
    eves_error: EdtcError | None = None

    def watch(self, end: End) -> None:
        self.ends[end.role] = end
        end.witness = _Witness(self.streams[end.role], self.streams[PARTNER[end.role]])

    def wrong_at(self, sender: str) -> int | None:
        """The offset of the first false byte, or of a false end of stream."""
        stream, receiver = self.streams[sender], self.ends.get(PARTNER[sender])
        if stream.wrong_at is None and receiver and receiver.incoming.has_ended:
            is_true_end = self.ends[sender].outgoing.has_ended and not stream.pending
            return None if is_true_end else stream.came_out
        return stream.wrong_at

    @property
    def correct(self) -> bool:
        """Whether each stream that came out is a beginning of the one that went in."""
        return all(self.wrong_at(role) is None for role in ROLES)

    @property
    def exit_status(self) -> int:
        failures = [result.exit_status for result in self.results.values()]
        if self.eves_error and self.eves_error.exit_status == EdtcError.exit_status:
            return self.eves_error.exit_status  # a user's strategy failed
        return max(failures) if self.correct else 1

    def as_json(self) -> dict[str, Any]:
        return {
            "run": self.name,
            "correct": self.correct,
            "wrong_at": {role: self.wrong_at(role) for role in ROLES},
            **{role: asdict(result) for role, result in self.results.items()},
            "eve": self.eves_result and asdict(self.eves_result),
        }


class TunnelDemo:
    def __init__(
        self,
        plan: TunnelPlan,
        options: Options,
        key: Key | None,
        attack: Attack,
        judged: Callable[[Connection], None],
    ) -> None:
        # Nothing breaks a link inside one process but a failure, which no resumption would mend.
        self.options = replace(options, reconnect_timeout=0)
        self.connections: dict[str, Connection] = {}
        self._plan = plan
        self._key = key
        self._attack = attack
        self._judged = judged
        self._status = 0
        self._first_is_judged = trio.Event()

    def _connection(self, run: str) -> Connection:
        return self.connections.setdefault(run, Connection(run))

    def _judge_if_over(self, connection: Connection) -> None:
        is_eve_done = connection.eve is None or connection.eves_result is not None
        if is_eve_done and connection.results.keys() == connection.ends.keys():
            del self.connections[connection.name]
            self._status = connection.exit_status
            self._judged(connection)
            self._first_is_judged.set()

    @contextmanager
    def _reporting_end(self, run: str, end: End) -> Iterator[Callable[[TunnelResult], None]]:
        (connection := self._connection(run)).watch(end)

        def report(result: TunnelResult) -> None:
            connection.results[end.role] = result

        try:
            yield report
        finally:
            if end.role not in connection.results:  # no symbol proved the key
                del connection.ends[end.role]
            self._judge_if_over(connection)

    @contextmanager
    def _reporting_eve(self, run: str, eve: Eve) -> Iterator[EveReport]:
        connection = self._connection(run)
        connection.eve = eve

        def report(result: EveResult, error: EdtcError | None) -> int:
            connection.eves_result, connection.eves_error = result, error
            return 0

        try:
            yield report
        finally:
            connection.eves_result = connection.eves_result or eve.result(0)
            self._judge_if_over(connection)

    async def serve(self, listeners: list[trio.SocketListener]) -> int:
        assert self.options.forward
        inner, plan, key = replace(self.options, once=False), self._plan, self._key
        bobs, eves = [await listen(Address("127.0.0.1", 0)) for _ in range(2)]
        at_bob, at_eve = address_of(bobs[0]), address_of(eves[0])
        bob = BobTunnel(plan, inner, key, self.options.forward, self._reporting_end)
        eve = EveServer(
            replace(inner, connect=at_bob), self._attack, partial(dial, at_bob), self._reporting_eve
        )
        options = replace(self.options, connect=at_eve)
        alice = AliceTunnel(plan, options, key, partial(dial, at_eve), self._reporting_end)
        async with trio.open_nursery() as nursery:
            nursery.start_soon(bob.serve, bobs)
            nursery.start_soon(eve.serve, eves)
            await alice.serve(listeners)
            await self._first_is_judged.wait()
            nursery.cancel_scope.cancel()
        return self._status
