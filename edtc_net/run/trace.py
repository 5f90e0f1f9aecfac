"""Traces: a run as JSON Lines. docs/reference/attacks.md gives the format."""

import json
import os
import stat
from collections.abc import Callable, Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import Any, TextIO, TypeVar, get_type_hints

from edtc_net.base.errors import InputError, quoted
from edtc_net.base.terms import MIB, ROLES
from edtc_net.files.paths import naming_failure
from edtc_net.files.reading import check_version, decode_text, read_bytes
from edtc_net.files.writing import check_writable
from edtc_net.party.events import Believed, Carried, Corruption, Event, Relayed, Round, Said
from edtc_net.planning.plan import Plan
from edtc_net.planning.planner import plan_from

TRACE_VERSION = 1
MAX_TRACE_BYTES = 512 * MIB

_OPENING = b'{"event":"start"'
_OF_A_PARTY = {"round": Round, "said": Said, "believed": Believed}
_NAMES = {kind: name for name, kind in _OF_A_PARTY.items()} | {Carried: "carried"}
_shape_of = cache(get_type_hints)

Read = TypeVar("Read")


class TraceWriter:
    wants_details = True

    def __init__(self, file: TextIO, path: str | Path) -> None:
        self._file = file
        self._path = path
        self.written = 0

    def write(self, kind: str, fields: Mapping[str, Any]) -> None:
        with naming_failure("write", self._path):
            line = json.dumps({"event": kind, **fields}, separators=(",", ":"))
            self.written += self._file.write(line + "\n")

    def result(self, result: Mapping[str, Any]) -> None:
        self.write("result", {"result": result})

    def __call__(self, event: Event) -> None:
        if isinstance(event, Relayed):
            corruption = event.corruption and event.corruption._asdict()
            self.write("relayed", event._asdict() | {"corruption": corruption})
        else:
            self.write(_NAMES[type(event)], event._asdict())


def check_trace_path(path: str | Path) -> None:
    """An older trace may be replaced; a slip of the hand must not cost any other file."""
    check_writable(path)
    with naming_failure("write", path):
        if Path(path).is_file():
            with open(path, "rb") as file:
                if not _OPENING.startswith(file.read(len(_OPENING))):
                    raise InputError(f"{path} exists and is no trace; it will not be overwritten")


@contextmanager
def writing(
    path: str | Path | None, start: Mapping[str, Any], is_private: bool = False
) -> Iterator[TraceWriter | None]:
    """An observer that writes to `path`, if there is one. `start` must hold no secret."""
    if path is None:
        yield None
        return

    def opener(name: str, flags: int) -> int:
        descriptor = os.open(name, flags, 0o600 if is_private else 0o666)
        if is_private and stat.S_ISREG(os.fstat(descriptor).st_mode):
            os.fchmod(descriptor, 0o600)  # an older trace keeps its mode
        return descriptor

    check_trace_path(path)
    with naming_failure("write", path):
        file = open(path, "w", encoding="utf-8", opener=opener)  # noqa: SIM115 - closing can fail too
    try:
        writer = TraceWriter(file, path)
        writer.write("start", {"version": TRACE_VERSION, **start})
        yield writer
    finally:
        with naming_failure("write", path):
            file.close()


def recording(
    path: str | Path | None,
    source: str,
    plan: Plan,
    options: Mapping[str, Any],
    is_private: bool = False,
) -> AbstractContextManager[TraceWriter | None]:
    start = {"source": source, "plan": plan.summary(), "options": options} if path else {}
    return writing(path, start, is_private)


@dataclass
class Trace:
    source: str
    """Who recorded it: demo or simulate (everyone's events), or alice, bob or eve (their own)."""
    plan: Plan
    options: dict[str, Any]
    events: list[Event] = field(default_factory=list)
    result: dict[str, Any] | None = None
    """The recorder's JSON result, unchecked. None if the run or the file was cut off."""
    transcript: list[str] | None = None
    """The words, in hex, that Eve was told beforehand."""
    truth: list[Said] = field(default_factory=list)
    """The true path, which is recorded only if an output was not it."""


def read_trace(path: str | Path) -> Trace:
    return read_entries(path, add_entry)


def read_entries(path: str | Path, add: Callable[[Read | None, Any], Read]) -> Read:
    """A last line that was cut off is left out; any other bad line is an error."""
    text = decode_text(read_bytes(path, MAX_TRACE_BYTES), path, errors="replace")
    lines = [(number, line) for number, line in enumerate(text.split("\n"), 1) if line.strip()]
    trace = None
    for number, line in lines:
        try:
            entry = json.loads(line)
        except (ValueError, RecursionError):
            if trace and number == lines[-1][0]:
                break
            raise InputError(f"{path}, line {number}: not a line of an edtc trace") from None
        if trace is None and isinstance(entry, dict) and entry.get("event") == "start":
            check_version(entry.get("version"), path, "trace", TRACE_VERSION)
        try:
            trace = add(trace, entry)
        except InputError as error:
            raise InputError(f"{path}, line {number}: {error}") from None
    if trace is None:
        raise InputError(f"{path} is empty; record a trace with --trace")
    return trace


def add_entry(trace: Trace | None, entry: Any) -> Trace:
    kind = field_of(entry, "event", str)
    if (kind == "start") != (trace is None):
        raise InputError("a trace has one start event, on its first line")
    if trace is None:
        plan = plan_from(field_of(entry, "plan", dict))
        return Trace(field_of(entry, "source", str), plan, field_of(entry, "options", dict))
    if kind in _OF_A_PARTY:
        own = record_of(_OF_A_PARTY[kind], entry)
        _check_turn(own.role, own.round, trace.plan)
        trace.events.append(own)
    elif kind == "relayed":
        corruption = entry.get("corruption") and record_of(Corruption, entry["corruption"])
        event = Relayed(
            field_of(entry, "sender", str), field_of(entry, "index", int), corruption or None
        )
        _check_turn(event.sender, event.index, trace.plan)
        trace.events.append(event)
    elif kind == "carried":
        trace.events.append(record_of(Carried, entry))
    elif kind == "truth":
        trace.truth = [record_of(Said, each) for each in field_of(entry, "path", list)]
    elif kind == "told":
        trace.transcript = field_of(entry, "transcript", list)
    elif kind == "result":
        trace.result = field_of(entry, "result", dict)
    return trace  # other kinds of event may join version 1


def _check_turn(role: str, number: int, plan: Plan) -> None:
    if role not in ROLES or not 1 <= number <= 2 * plan.rounds:
        raise InputError(f"no party {quoted(role)} has a round {quoted(number)}")


def field_of(entry: Any, name: str, kind: Any) -> Any:
    value = entry.get(name) if isinstance(entry, dict) else None
    if not isinstance(value, kind) or (kind in (int, float) and not 0 <= value < 2**63):
        raise InputError(f"{name} is {quoted(value)}, which no edtc trace holds")
    return value


def record_of(kind: Any, entry: Any) -> Any:
    return kind(*(field_of(entry, name, shape) for name, shape in _shape_of(kind).items()))
