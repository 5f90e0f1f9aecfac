"""The rows of the ladder diagram, with quiet stretches folded. ladder.js draws those in view."""

from collections.abc import Iterator
from itertools import groupby
from typing import Any, NamedTuple

from edtc_net.base.terms import ROLES
from edtc_proxy.eve.moves import FORGING
from edtc_proxy.report.markup import clipped
from edtc_proxy.report.moments import forgery_name
from edtc_proxy.report.timeline import Timeline, Turn

_CONTEXT = 2  # turns kept on each side of one that matters
_OPENING = 4
_SHORTEST_FOLD = 4
_NEVER_FOLDED = 40  # symbols in a run
_SIGNS = {"good": "✓", "wrong": "✗", "unjudged": "•"}


class Look(NamedTuple):
    """All that a row shows but its numbers. Many rows share one."""

    side: int  # 0 is Alice, 1 is Bob
    decoding: str | None
    vote: str | None  # "good", "wrong" or "unjudged"
    note: str
    silent: bool
    action: str | None
    label: str
    output: bool
    trouble: bool


def ladder(timeline: Timeline) -> dict[str, Any]:
    """A row is [time, look, round]. A fold is [time, null, symbols]."""
    turns, outputs = timeline.turns, set(timeline.outputs.values())
    shown = {
        near
        for time in (*range(_OPENING), len(turns) - 1, *outputs, *_eventful(turns))
        for near in range(time - _CONTEXT, time + _CONTEXT + 1)
    }
    drawn = _drawn(timeline, range(len(turns)), shown if len(turns) > _NEVER_FOLDED else None)
    return drawn | {"symbols": len(turns)}


def ladder_until(timeline: Timeline, time: int, most: int) -> dict[str, Any]:
    """The last rows of a run in which the symbol of this `time` is still in Eve's hand."""
    return _drawn(timeline, range(len(timeline.turns))[max(0, time - most) : time + 1], None, time)


def _drawn(
    timeline: Timeline, span: range, shown: set[int] | None, held: int | None = None
) -> dict[str, Any]:
    turns, outputs = timeline.turns, set(timeline.outputs.values())
    looks: dict[Look, int] = {}
    rows: list[tuple[int, int | None, int]] = []
    for wanted, group in groupby(span, lambda time: shown is None or time in shown):
        times = list(group)
        if not wanted and len(times) >= _SHORTEST_FOLD:
            rows.append((times[0], None, len(times)))
            continue
        for time in times:
            look = _look(timeline, turns[time], time in outputs)
            look = look._replace(action="held", label="", trouble=False) if time == held else look
            rows.append((time, looks.setdefault(look, len(looks)), turns[time].number))
    described = [look._asdict() for look in looks]
    return {"rows": rows, "looks": described, "hasEve": timeline.has_eve}


def _is_trouble(turn: Turn) -> bool:
    return turn.corruption is not None or turn.decoding in ("wrong", "abstained")


def _eventful(turns: list[Turn]) -> Iterator[int]:
    last_vote: dict[str, str | None] = {}
    for time, turn in enumerate(turns):
        if _is_trouble(turn) or turn.vote != last_vote.get(turn.role):
            yield time
        last_vote[turn.role] = turn.vote


def _look(timeline: Timeline, turn: Turn, output: bool) -> Look:
    vote, action, label = None, None, ""
    if turn.vote:
        judged = "good" if turn.vote == timeline.right_leaf else "wrong"
        vote = judged if timeline.right_leaf else "unjudged"
    if corruption := turn.corruption:
        action = clipped(corruption.action, 20)
        label = forgery_name(corruption) if action in FORGING else action
        label += f" ×{corruption.copies:,}" if corruption.copies > 1 else ""
    silent = turn.round is not None and turn.round.silent
    side, note = ROLES.index(turn.role), _note(turn, vote)
    return Look(side, turn.decoding, vote, note, silent, action, label, output, _is_trouble(turn))


def _note(turn: Turn, vote: str | None) -> str:
    """The path that the party believes: its words if they are few, or else its length."""
    if turn.round is None:
        return ""
    if turn.decoding == "abstained":
        return "silence" if turn.round.silent else "?"
    name = turn.tip and turn.tip.name
    if vote:
        return f"{_SIGNS[vote]} {name or 'leaf'}"
    if not turn.round.depth:
        return "no path"
    return f"at {name}" if name else f"move {turn.tip.level if turn.tip else turn.round.depth:,}"
