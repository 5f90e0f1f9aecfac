"""A tunnel's trace. It holds the application's bytes, so it is private and bounded."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from time import perf_counter
from typing import Any, NamedTuple

from edtc_net.base.errors import InputError, quoted
from edtc_net.base.terms import MIB, ROLES
from edtc_net.party.events import Corruption, Event, Relayed
from edtc_net.run.trace import (
    Trace,
    TraceWriter,
    add_entry,
    field_of,
    read_entries,
    record_of,
    writing,
)
from edtc_proxy.eve.eve import Eve

MOST_BYTES = 16 * MIB
LONGEST_PIECE = 4096


class Piece(NamedTuple):
    """Bytes of a sender's stream, as they went in at one end or came out at the other."""

    run: str
    sender: str
    time: float
    offset: int
    size: int
    data: str | None  # in hex, and cut if long. None if they came out as they went in


class Act(NamedTuple):
    """What Eve did to the symbol that came `skip` after the one that began at the sender's `byte`.

    If she has read no byte of that stream, `byte` is 0 and the symbols count from the first.
    """

    run: str
    sender: str
    time: float
    connection: int
    byte: int
    skip: int
    corruption: Corruption


class TunnelRecorder:
    def __init__(self, writer: TraceWriter) -> None:
        self._writer = writer
        self._started = perf_counter()
        self._is_cut = False

    @property
    def now(self) -> float:
        return round(perf_counter() - self._started, 6)

    def write(self, kind: str, fields: Mapping[str, Any]) -> None:
        if not self._is_cut:
            self._writer.write(kind, fields)
            if self._writer.written > MOST_BYTES:
                self._is_cut = True
                self._writer.write("cut", {"time": self.now})

    def piece(
        self, kind: str, run: str, sender: str, offset: int, data: bytes, shown: bool
    ) -> None:
        if data:
            text = data[:LONGEST_PIECE].hex() if shown else None
            self.write(kind, Piece(run, sender, self.now, offset, len(data), text)._asdict())

    def result(self, result: Mapping[str, Any]) -> None:
        self._writer.result(result)

    def watch(self, run: str, eve: Eve, is_alone: bool = False) -> None:
        """Record her actions, and if no end is recorded, the bytes that she reads."""
        offsets = dict.fromkeys(ROLES, 0)
        carriers = dict.fromkeys(ROLES, (0, 1))  # the latest piece's first byte, and its symbol

        def observe(event: Event) -> None:
            if not isinstance(event, Relayed) or self._is_cut:
                return
            sender, index, corruption = event
            if data := eve.wire.data:
                if is_alone:
                    self.piece("went_in", run, sender, offsets[sender], data, True)
                carriers[sender] = offsets[sender] + 1, index
                offsets[sender] += len(data)
            if corruption:
                if corruption.payload or corruption.say:  # exact bytes fit no other connection
                    corruption = corruption._replace(symbol=None)
                byte, carrier = carriers[sender]
                place = eve.wire.connection, byte, index - carrier
                act = Act(run, sender, self.now, *place, corruption)
                self.write("acted", act._asdict() | {"corruption": corruption._asdict()})

        eve.observer = observe


@contextmanager
def recording_tunnel(
    path: str | Path | None, source: str, terms: Mapping[str, Any]
) -> Iterator[TunnelRecorder | None]:
    """`terms` are the keys of a script's [tunnel]."""
    with writing(path, {"source": source, "tunnel": terms}, is_private=True) as writer:
        yield TunnelRecorder(writer) if writer else None


@dataclass
class TunnelTrace:
    source: str
    terms: dict[str, Any]
    went_in: list[Piece] = field(default_factory=list)
    came_out: list[Piece] = field(default_factory=list)
    acts: list[Act] = field(default_factory=list)
    connections: list[dict[str, Any]] = field(default_factory=list)
    """Their JSON, unchecked."""
    is_cut: bool = False
    result: dict[str, Any] | None = None


def read_any_trace(path: str | Path) -> Trace | TunnelTrace:
    return read_entries(path, _add)


def _add(trace: Trace | TunnelTrace | None, entry: Any) -> Trace | TunnelTrace:
    kind = field_of(entry, "event", str)
    if trace is None and kind == "start" and "tunnel" in entry:
        return TunnelTrace(field_of(entry, "source", str), field_of(entry, "tunnel", dict))
    if not isinstance(trace, TunnelTrace):
        return add_entry(trace, entry)
    if kind in ("went_in", "came_out", "acted") and entry.get("sender") not in ROLES:
        raise InputError(f"there is no party {quoted(entry.get('sender'))}")
    if kind in ("went_in", "came_out"):
        getattr(trace, kind).append(record_of(Piece, entry))
    elif kind == "acted":
        corruption = record_of(Corruption, entry.get("corruption"))
        trace.acts.append(record_of(Act, entry | {"corruption": corruption}))
    elif kind == "connection":
        trace.connections.append(field_of(entry, "result", dict))
    elif kind == "cut":
        trace.is_cut = True
    elif kind == "result":
        trace.result = field_of(entry, "result", dict)
    return trace
