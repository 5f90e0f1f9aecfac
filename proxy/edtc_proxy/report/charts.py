"""The whole run at a glance: tracks over one axis of rounds, whose size does not grow with the run.

Each SVG stretches to its box, so labels are HTML laid over it and stay legible at any width.
"""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence

from edtc_net.base.terms import ROLES
from edtc_proxy.eve.moves import ACTIONS
from edtc_proxy.report.markup import Html, tag
from edtc_proxy.report.timeline import Timeline
from edtc_proxy.runs.uncoded import is_uncoded

_BARS = 120
_LINE_BUCKETS = 300
_THINNEST = 0.3  # of a lane's height, so that one event in a long run still shows
_DECODINGS = {"good": "good", "unjudged": "decoded", "wrong": "wrong", "abstained": "abstained"}

Lane = tuple[str, str, Sequence[int]]  # its kind, its label, and the round of each of its events


def overview(timeline: Timeline) -> Iterator[Html]:
    """A column for Eve and one for each party. Every one runs from round 1 to the last."""
    rounds = max(turn.number for turn in timeline.turns)
    if timeline.has_eve or timeline.drift:
        tracks = [_corruptions(timeline, rounds)] if timeline.has_eve else []
        tracks += [_drift(timeline, rounds)] if timeline.drift else []
        yield column("eve", tracks, axis(rounds, "round"))
    for role in timeline.recorded:
        turns = timeline.by_role[role]
        kinds = [
            (kind, label, found)
            for kind, label in _DECODINGS.items()
            if (found := [turn.number for turn in turns if turn.decoding == kind])
        ]
        tracks = [lanes(f"{role.title()}'s decodings", kinds, rounds)]
        tracks += [] if is_uncoded(timeline.plan) else [_votes(timeline, role, rounds)]
        yield column(role, tracks, axis(rounds, f"{role.title()}'s round"))


def column(role: str, tracks: Sequence[Html], below: Html) -> Html:
    return tag("div", *tracks, below, css="column", data_role=role)


def track(title: str, legend: Mapping[str, str], *plots: Html) -> Html:
    keys = (tag("span", tag("i", css=kind), words) for kind, words in legend.items())
    return tag("figure", tag("figcaption", tag("b", title), *keys), *plots)


def plot(name: str, size: str, shapes: Sequence[Html], labels: Sequence[Html], rounds: int) -> Html:
    drawing = tag("svg", *shapes, viewBox="0 0 1000 100", preserveAspectRatio="none")
    described = {"role": "img", "aria_label": name, "data_rounds": rounds}
    return tag("div", drawing, *labels, css=f"plot {size}", **described)


def _corruptions(timeline: Timeline, rounds: int) -> Html:
    hit = [(turn.corruption.action, turn.number) for turn in timeline.turns if turn.corruption]
    actions = [
        (action, action, found)
        for action in ACTIONS
        if (found := [number for done, number in hit if done == action])
    ]
    return lanes("Eve's corruptions", actions or [("plain", "none", [])], rounds)


def lanes(title: str, each: Sequence[Lane], rounds: int) -> Html:
    """A bar's height is the share of its rounds that had such an event."""
    count, plots = min(rounds, _BARS), []
    for kind, label, found in each:
        outline = ""
        for bar, events in sorted(Counter((n - 1) * count // rounds for n in found).items()):
            height = 100 * min(1, max(_THINNEST, events / (rounds // count)))
            left, right = 1000 * bar / count, 1000 * (bar + 1) / count
            outline += f"M{left:.1f} 100V{100 - height:.0f}H{right:.1f}V100z"
        shape = tag("path", d=outline, css=f"bar {kind}")
        name = tag("span", label, css="tick", style="top:50%")
        plots.append(plot(f"{title}: {label}", "lane", [shape], [name], rounds))
    return track(title, {}, tag("div", *plots, css="lanes"))


def line(points: Sequence[tuple[int, int]], rounds: int, low: int, high: int, css: str) -> Html:
    """Points are (round, value). Each bucket keeps its extremes, so no spike is smoothed away."""
    count, kept = min(len(points), _LINE_BUCKETS), []
    for n in range(count):
        bucket = range(len(points) * n // count, len(points) * (n + 1) // count)
        kept += sorted({pick(bucket, key=lambda at: points[at][1]) for pick in (min, max)})
    drawn = (
        f"{10 * _share(round, rounds):.1f},{_height(value, low, high):.1f}"
        for round, value in map(points.__getitem__, kept)
    )
    return tag("polyline", points=" ".join(drawn), css=css)


def _share(round: int, rounds: int) -> float:
    return 100 * (round - 0.5) / rounds


def _height(value: int, low: int, high: int) -> float:
    return 100 * (high - value) / (high - low)


def _level(value: int, low: int, high: int) -> Html:
    return tag("path", d=f"M0 {_height(value, low, high):.1f}H1000", css="level")


def ticks(low: int, high: int, *values: int) -> list[Html]:
    """Labels for `values`, but for any that would crowd an earlier one."""
    tops: dict[int, float] = {}
    for value in values:
        top = _height(value, low, high)
        if all(abs(top - other) > 13 for other in tops.values()):
            tops[value] = top
    return [
        tag("span", f"{value:,}", css="tick", style=f"top:{top:.1f}%")
        for value, top in tops.items()
    ]


def _drift(timeline: Timeline, rounds: int) -> Html:
    drift, reached, points = timeline.drift, dict.fromkeys(ROLES, 0), []
    for turn, lead in zip(timeline.turns, drift, strict=True):
        reached[turn.role] = turn.number
        points.append((max(reached.values()), lead))
    low, high = min(-1, min(drift)), max(1, max(drift))
    shapes = [_level(0, low, high), line(points, rounds, low, high, "drift")]
    legend = {"drift": "Alice's lead over Bob", "level": "in step"}
    drawn = plot("Round drift", "chart", shapes, ticks(low, high, 0, low, high), rounds)
    return track("Round drift", legend, drawn)


def _votes(timeline: Timeline, role: str, rounds: int) -> Html:
    both = zip(timeline.turns, timeline.tallies[role], strict=True)
    own = [(turn.number, tally) for turn, tally in both if turn.role == role]
    threshold = timeline.plan.vote_threshold
    most = max(threshold or 1, *(max(tally[-1]) for tally in timeline.tallies.values()))
    high = most + most // 4 + 1  # with room above the lines for the output's label
    kinds = ("good" if timeline.right_leaf else "unjudged", "wrong")
    shapes = [
        line([(round, tally[at]) for round, tally in own], rounds, 0, high, kinds[at])
        for at in (0, 1)
    ]
    legend = dict(zip(kinds, timeline.leaf_names, strict=True))
    if threshold is not None:
        shapes.insert(0, _level(threshold, 0, high))
        legend["level"] = "what the budget can forge"
    labels = ticks(0, high, 0, most, threshold or 0)
    if (time := timeline.outputs.get(role)) is not None:
        round = timeline.turns[time].number
        share, words = _share(round, rounds), tag("span", f"output: round {round:,}")
        side = "late" if share > 50 else "early"
        labels.append(tag("div", words, css=f"output {side}", style=f"left:{share:.2f}%"))
    title = f"{role.title()}'s votes"
    return track(title, legend, plot(title, "chart", shapes, labels, rounds))


def axis(rounds: int, name: str) -> Html:
    steps = (digit * 10**power for power in range(20) for digit in (1, 2, 5))
    step = next(step for step in steps if rounds <= 6 * step)
    marks = (
        tag("span", f"{round:,}", style=f"left:{_share(round, rounds):.1f}%")
        for round in range(step, rounds + 1, step)
    )
    return tag("div", tag("div", *marks), name, css="axis")
