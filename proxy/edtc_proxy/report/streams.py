"""A tunnel's report: along each stream, what Eve did, how long each piece waited, and any lie."""

from bisect import bisect_left
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import Any

from edtc_net.base.errors import printable
from edtc_net.base.terms import ROLES
from edtc_net.planning.describe import counted
from edtc_proxy.eve.moves import ACTIONS
from edtc_proxy.report import charts
from edtc_proxy.report.markup import Html, clipped, tag
from edtc_proxy.report.moments import forgery_name
from edtc_proxy.report.page import CUT_OFF
from edtc_proxy.report.stage import document
from edtc_proxy.report.timeline import dig
from edtc_proxy.runs.explanation import actions_text
from edtc_proxy.runs.tunnel.outcome import DIRECTIONS
from edtc_proxy.runs.tunnel.trace import MOST_BYTES, Act, Piece, TunnelTrace

_CONNECTIONS_SHOWN = 20
_ROWS_SHOWN = 200  # of one connection
_BYTES_SHOWN = 300  # of one piece
_LINES_BROKEN = 12
_DEEDS_SHOWN = 6  # for one piece


@dataclass
class _Stream:
    sender: str
    went_in: list[Piece]
    came_out: list[Piece]
    acts: list[Act]
    wrong_at: int | None

    def __post_init__(self) -> None:
        self._ends = [piece.offset + piece.size for piece in self.came_out]
        ends = [piece.offset + piece.size for piece in self.went_in]
        self.size = max([1, *ends, *self._ends])
        times = [piece.time for piece in self.went_in]
        self.acts_on: dict[int, list[Act]] = {}
        """By the number of the piece that she had last read, or if she was blind, that went in."""
        for act in self.acts:
            at = bisect_left(ends, act.byte) if act.byte else bisect_left(times, act.time) - 1
            self.acts_on.setdefault(max(0, min(at, len(ends) - 1)), []).append(act)

    def bytes_hit(self, action: str) -> list[int]:
        """For each time that she took this action, the first byte of its piece."""
        return [
            self.went_in[at].offset + 1 if self.went_in else 1
            for at, acts in self.acts_on.items()
            for act in acts
            if act.corruption.action == action
        ]

    def wait(self, piece: Piece) -> float | None:
        """Seconds until its last byte came out, if it did."""
        at = bisect_left(self._ends, piece.offset + piece.size)
        if self.wrong_at is not None and piece.offset + piece.size > self.wrong_at:
            return None
        return max(0, self.came_out[at].time - piece.time) if at < len(self._ends) else None


def render_tunnel(trace: TunnelTrace) -> str:
    headline, tone = _verdict(trace)
    body = [tag("h1", headline, css=tone)]
    if trace.result is None:
        body.append(tag("p", f"Warning: {CUT_OFF}.", css="warning"))
    if trace.is_cut:
        cut = f"Warning: the trace reached its limit of {MOST_BYTES >> 20} MiB, and was cut there."
        body.append(tag("p", cut, css="warning"))
    body += (tag("p", " ".join(each(trace)), css="lead") for each in (_setting, _attack))
    results = {dig(each, str, "run"): each for each in trace.connections}
    events: list[Piece | Act] = [*trace.went_in, *trace.came_out, *trace.acts]
    events.sort(key=lambda each: each.time)
    numbers = {run: n for n, run in enumerate(dict.fromkeys(each.run for each in events), 1)}
    numbers |= {act.run: act.connection for act in trace.acts}
    attacked = {act.run for act in trace.acts}

    def interest(run: str) -> tuple[bool, bool]:
        return dig(results.get(run), bool, "correct") is not False, run not in attacked

    for run in sorted(sorted(numbers, key=interest)[:_CONNECTIONS_SHOWN], key=numbers.__getitem__):
        body.append(_connection(trace, run, numbers[run], results.get(run)))
    if (more := len(numbers) - _CONNECTIONS_SHOWN) > 0:
        left = f"{counted(more, 'more connection')} are not shown. Those with a lie came first."
        body.append(tag("p", left, css="hint"))
    return document(f"edtc: {headline}", body, "edtc_proxy.report", "report")


def _verdict(trace: TunnelTrace) -> tuple[str, str]:
    if trace.source == "eve":
        return "Eve's view of a tunnel", "neutral"
    match dig(trace.result, bool, "correct"):
        case True:
            return "No false byte came out", "good"
        case False:
            what = "the bare connection" if trace.terms.get("uncoded") else "the tunnel"
            return f"A lie came out of {what}", "bad"
    return "The trace stops before its result", "neutral"


def _setting(trace: TunnelTrace) -> Iterator[str]:
    terms = trace.terms
    budget, window = dig(terms, int, "corruptions") or 0, dig(terms, int, "window") or 0
    if terms.get("uncoded"):
        yield "There was no coding: Eve relayed the application's own bytes."
    elif terms.get("keyed"):
        yield "Alice and Bob carried the bytes under a key, so Eve could forge nothing."
    else:
        yield (
            f"The tunnel was set to survive {counted(budget, 'corruption')} in any "
            f"{counted(window, 'round')}, so with no key a piece waits for {budget + 1:,} votes."
        )
    for name in ("client", "service"):
        if command := dig(terms, str, name):
            yield f"The {name} was “{clipped(command, 160)}”."
    if (status := dig(trace.result, int, "client", "status")) is not None:
        yield clipped(f"The client exited with {status}.", 60)


def _attack(trace: TunnelTrace) -> Iterator[str]:
    moves = Counter[str]()
    for act in trace.acts:
        moves[act.corruption.action] += act.corruption.copies or 1
    name = clipped(dig(trace.terms, str, "attack") or "unknown", 80)
    spent = sum(act.corruption.copies for act in trace.acts)
    yield f"Eve's attack, “{name}”, made {counted(spent, 'corruption')}."
    yield from (f"She {action}." for action in actions_text(moves))
    budget, allowed = dig(trace.terms, int, "budget") or 0, dig(trace.terms, int, "corruptions")
    if allowed is not None and min(spent, budget) > allowed:
        yield f"Her budget was {budget:,}, which is more than the tunnel was set to survive."
    if trace.source == "eve":
        yield "She does not see what comes out, so this trace has no waits and no verdict."


def _connection(trace: TunnelTrace, run: str, number: int, result: Any) -> Html:
    def own(events: Sequence[Any], sender: str) -> list[Any]:
        return [each for each in events if (each.run, each.sender) == (run, sender)]

    streams = []
    for role in ROLES:
        parts = own(trace.went_in, role), own(trace.came_out, role), own(trace.acts, role)
        wrong_at = dig(result, int, "wrong_at", role)
        streams.append(_Stream(role, *parts, wrong_at if 0 <= (wrong_at or 0) < 2**63 else None))
    ending = dig(result, str, "ending")
    title = f"Connection {number:,}" + (f": {clipped(ending, 20)}" if ending else "")
    lies = (
        tag("p", f"A lie came out, {DIRECTIONS[each.sender]}, at byte {at:,}.", css="reason")
        for each in streams
        if (at := each.wrong_at) is not None
    )
    columns = tag("div", *map(_column, streams), css="tracks")
    return tag("section", tag("h2", title), *lies, columns, *_pieces(streams), css="streams")


def _column(stream: _Stream) -> Html:
    """It runs from the stream's first byte to its last."""
    size, direction = stream.size, DIRECTIONS[stream.sender]
    lanes: list[charts.Lane] = [
        (action, action, found) for action in ACTIONS if (found := stream.bytes_hit(action))
    ]
    lanes = lanes or [("plain", "none", [])]
    if stream.wrong_at is not None:
        lanes.append(("wrong", "the lie", [min(stream.wrong_at + 1, size)]))
    tracks = [charts.lanes(f"Eve's actions, {direction}", lanes, size)]
    waits = [(piece, stream.wait(piece)) for piece in stream.went_in]
    points = [
        (byte, round(1000 * wait))
        for piece, wait in waits
        if wait is not None
        for byte in (piece.offset + 1, piece.offset + piece.size)
    ]
    if points:
        most = max(1, *(wait for _, wait in points))
        high, title = most + most // 4 + 1, "How long each piece waited, in ms"
        line, ticks = charts.line(points, size, 0, high, "drift"), charts.ticks(0, high, 0, most)
        tracks.append(charts.track(title, {}, charts.plot(title, "chart", [line], ticks, size)))
    return charts.column(stream.sender, tracks, charts.axis(size, "byte"))


def _pieces(streams: Sequence[_Stream]) -> Iterator[Html]:
    """In the order of time. Of a long connection, those that matter come first."""
    rows: list[tuple[bool, float, _Stream, Piece, list[Act] | None]] = []
    for stream in streams:
        for number, piece in enumerate(stream.went_in):
            acts = stream.acts_on.get(number, [])
            rows.append((not acts, piece.time, stream, piece, acts))
        lies = [piece for piece in stream.came_out if piece.data is not None]
        rows += ((n > 0, piece.time, stream, piece, None) for n, piece in enumerate(lies))
    shown = sorted(sorted(rows, key=lambda row: row[:2])[:_ROWS_SHOWN], key=lambda row: row[1])
    names = ("Time", "Stream", "From byte", "Bytes", "Waited", "What Eve did")
    heading = tag("thead", tag("tr", *(tag("th", name) for name in names)))
    if shown:
        yield tag("table", heading, tag("tbody", *(_row(*row[2:]) for row in shown)))
    else:
        yield tag("p", "The trace holds none of this connection's bytes.", css="hint")
    if more := len(rows) - len(shown):
        yield tag("p", f"{counted(more, 'more piece')} are not shown.", css="hint")


def _row(stream: _Stream, piece: Piece, acts: list[Act] | None) -> Html:
    """With no `acts`, the piece is one that came out after the stream went wrong."""
    wait = None if acts is None else stream.wait(piece)
    waited = "–" if wait is None else f"{1000 * wait:,.1f} ms"
    deeds = "This came out." if acts is None else _deeds(acts)
    cells = f"{piece.time:,.3f} s", DIRECTIONS[stream.sender], f"{piece.offset:,}"
    said = tag("td", tag("code", *_text(piece, stream.wrong_at)))
    kind = "lie" if acts is None else stream.sender
    before, after = ([tag("td", cell) for cell in part] for part in (cells, (waited, deeds)))
    return tag("tr", *before, said, *after, css=kind)


def _text(piece: Piece, wrong_at: int | None) -> Iterator[str]:
    """Its beginning, or the part around the first false byte. A line break is shown and made."""
    try:
        data = bytes.fromhex(piece.data or "")
    except ValueError:
        data = b""
    lie = (wrong_at or 0) - piece.offset
    start = lie - _BYTES_SHOWN // 2 if _BYTES_SHOWN <= lie < len(data) else 0
    shown = data[start : start + _BYTES_SHOWN]
    yield "… " * bool(start)
    for number, line in enumerate(shown.splitlines(keepends=True)):
        yield Html("<br>" * (0 < number < _LINES_BROKEN))
        yield printable(line.decode(errors="backslashreplace"))
    yield f" … ({piece.size:,} bytes)" * (piece.size > len(shown))


def _deeds(acts: Sequence[Act]) -> str:
    def name(act: Act) -> str:
        deed = act.corruption
        if deed.seconds:
            return f"{clipped(deed.action, 20)} for {deed.seconds:g} s"
        is_forged = deed.payload or deed.symbol is not None
        forgery = f" ({forgery_name(deed)})" if is_forged else " (a chosen lie)" * bool(deed.say)
        return clipped(deed.action, 20) + forgery

    runs = [(deed, len(list(same))) for deed, same in groupby(map(name, acts))]
    told = ", ".join(deed + f" ×{n:,}" * (n > 1) for deed, n in runs[:_DEEDS_SHOWN])
    return told + ", …" * (len(runs) > _DEEDS_SHOWN)
