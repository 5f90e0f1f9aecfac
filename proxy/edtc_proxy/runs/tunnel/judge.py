"""The judge of a tunnel, who sees what goes in at each end and what comes out at the other."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass
from typing import Any

import trio

from edtc_net.base.errors import EdtcError, NetworkError
from edtc_net.base.terms import PARTNER, ROLES
from edtc_net.tunnel.core.end import End
from edtc_net.tunnel.result import TunnelResult
from edtc_proxy.eve.eve import Eve, EveResult
from edtc_proxy.runs.tunnel.scenario import TunnelScenario
from edtc_proxy.runs.tunnel.trace import TunnelRecorder

_LOOK_SECONDS = 0.005
_QUIET_LOOKS = 5  # the event loop needs a few turns to notice a client's last deed
_SILENT_SECONDS = 3


class JudgedStream:
    """What has gone in at one end, against what has come out at the other."""

    def __init__(self, run: str, sender: str, trace: TunnelRecorder | None) -> None:
        self.pending = bytearray()
        self.went_in = 0
        self.came_out = 0
        self.wrong_at: int | None = None
        self._whose = run, sender
        self._trace = trace

    def add(self, data: bytes) -> None:
        if self._trace:
            self._trace.piece("went_in", *self._whose, self.went_in, data, True)
        self.went_in += len(data)
        if self.wrong_at is None:
            self.pending += data

    def check(self, data: bytes) -> None:
        if self.wrong_at is None and not self.pending.startswith(data):
            pairs = enumerate(zip(self.pending, data, strict=False))
            same = next((at for at, (sent, got) in pairs if sent != got), len(self.pending))
            self.wrong_at = self.came_out + same
        if self._trace:
            is_wrong = self.wrong_at is not None
            self._trace.piece("came_out", *self._whose, self.came_out, data, is_wrong)
        del self.pending[: len(data)]
        self.came_out += len(data)

    def check_end(self, has_truly_ended: bool) -> None:
        """An end of stream has come out."""
        if self.wrong_at is None and (self.pending or not has_truly_ended):
            self.wrong_at = self.came_out


@dataclass(frozen=True)
class _Witness:
    own: JudgedStream
    partners: JudgedStream

    def went_in(self, data: bytes) -> None:
        self.own.add(data)

    def came_out(self, data: bytes | memoryview) -> None:
        self.partners.check(bytes(data))


class Connection:
    """All that the judge and the live view know of one."""

    def __init__(self, name: str, trace: TunnelRecorder | None = None) -> None:
        self.name = name
        self.streams = {role: JudgedStream(name, role, trace) for role in ROLES}
        self.ends: dict[str, End] = {}
        self.results: dict[str, TunnelResult] = {}
        self.ending: str | None = None
        """As the client's side saw it. It may be set as soon as the client has left."""
        self.eve: Eve | None = None
        self.eves_result: EveResult | None = None
        self.eves_error: EdtcError | None = None

    def watch(self, end: End) -> None:
        self.ends[end.role] = end
        end.witness = _Witness(self.streams[end.role], self.streams[PARTNER[end.role]])

    def wrong_at(self, sender: str) -> int | None:
        """The offset of the first false byte, or of a false end of stream."""
        stream, receiver = self.streams[sender], self.ends.get(PARTNER[sender])
        if receiver and receiver.incoming.has_ended:
            stream.check_end(sender in self.ends and self.ends[sender].outgoing.has_ended)
        return stream.wrong_at

    @property
    def correct(self) -> bool:
        """Whether each stream that came out is a beginning of the one that went in."""
        return all(self.wrong_at(role) is None for role in ROLES)

    @property
    def is_at_rest(self) -> bool:
        """Whether its client keeps it open, with nothing on its way."""
        alice = self.ends.get("alice")
        has_left = self.ending or (alice and (alice.outgoing.has_ended or alice.is_aborted))
        on_its_way = any(each.pending and each.wrong_at is None for each in self.streams.values())
        return not (has_left or on_its_way)

    @property
    def fault(self) -> EdtcError | None:
        """That of a user's script or strategy."""
        error = self.eves_error
        return error if error and error.exit_status == EdtcError.exit_status else None

    @property
    def exit_status(self) -> int:
        if self.fault or not self.correct:
            return self.fault.exit_status if self.fault else 1
        has_failed = self.ending != "closed" or any(each.error for each in self.results.values())
        return NetworkError.exit_status if has_failed else 0

    def as_json(self) -> dict[str, Any]:
        return {
            "run": self.name,
            "connection": self.eve and self.eve.wire.connection,
            "correct": self.correct,
            "wrong_at": {role: self.wrong_at(role) for role in ROLES},
            "ending": self.ending,
            **{role: asdict(result) for role, result in self.results.items()},
            "eve": self.eves_result and asdict(self.eves_result),
        }


class JudgedTunnel(ABC):
    """From a port for clients to `options.forward`. `judged` is told as each connection ends."""

    def __init__(
        self,
        scenario: TunnelScenario,
        trace: TunnelRecorder | None,
        judged: Callable[[Connection], None],
    ) -> None:
        self.scenario = scenario
        self.options = scenario.options
        self.connections: dict[str, Connection] = {}
        self._trace = trace
        self._judged = judged
        self._status = 0
        self._first_verdict = trio.Event()

    @abstractmethod
    async def serve(self, listeners: Sequence[trio.SocketListener]) -> int:
        """Forever, or with --once until a connection ends: then the result is its exit status."""

    def _connection(self, run: str) -> Connection:
        if run not in self.connections:
            self.connections[run] = Connection(run, self._trace)
        return self.connections[run]

    def _watch_eve(self, connection: Connection, eve: Eve) -> None:
        connection.eve = eve
        if self._trace:
            self._trace.watch(connection.name, eve)

    def _judge(self, connection: Connection) -> None:
        del self.connections[connection.name]
        self._status = connection.exit_status
        if self._trace:
            self._trace.write("connection", {"result": connection.as_json()})
        self._judged(connection)
        self._first_verdict.set()

    async def settled(self) -> None:
        """Wait until each connection is over or at rest, or nothing has crossed for a while."""
        attack, quiet_looks, crossed = self.scenario.attack, 0, -1
        patience = _SILENT_SECONDS + attack.stalling + (attack.outage or 0)
        with trio.CancelScope() as waiting:
            while quiet_looks < _QUIET_LOOKS:
                await trio.sleep(_LOOK_SECONDS)
                connections = self.connections.values()
                quiet_looks = (quiet_looks + 1) * all(each.is_at_rest for each in connections)
                if crossed != (crossed := sum(c.eve.wire.time for c in connections if c.eve)):
                    waiting.deadline = trio.current_time() + patience
