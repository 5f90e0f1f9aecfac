"""The pictures of a sweep. Against ρ each attack has a strip, because most curves coincide."""

import io
from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction
from itertools import cycle
from typing import Any, NamedTuple

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import LogLocator, NullLocator, StrMethodFormatter
from matplotlib.transforms import ScaledTranslation

from edtc_net.planning import describe
from edtc_net.planning.plan import Plan
from edtc_net.schemes import bounds
from edtc_proxy.sweep.cost import MOVES_FOR_A_CORRUPTION, Cost
from edtc_proxy.sweep.grid import UNCODED, Row

_COLOURS = ("#1f6fb2", "#c2410c", "#2e8b57", "#7e3fa8", "#a16207", "#0e7490", "#be185d")
_BARE, _FAILED, _INK = "#6b7280", "#fbe3dc", "#1f2937"
_WIDTH_INCHES, _LEFT, _RIGHT = 9, 0.16, 0.93
_STRIP_INCHES, _HEADING_INCHES, _LABEL_INCHES, _LETTER_INCHES = 0.42, 0.8, 0.34, 0.075
_APART_INCHES = 0.035
_MILDER = "uncoded faces a milder Eve: she strikes each symbol with chance ρ, and does not aim."


class _Mark(NamedTuple):
    rho: Fraction
    words: str
    style: str
    colour: str = _INK

    @property
    def label(self) -> str:
        rate = self.rho if self.rho.denominator < 100 else f"{float(self.rho):.3f}"
        return f"{rate}\n{self.words}"


def draw(table: Sequence[Row], plans: Mapping[str, Plan]) -> Figure:
    """`plans` has one for each code."""
    strips: dict[str, list[Row]] = {}
    for row in table:
        strips.setdefault(row.attack, []).append(row)
    colours = dict(zip(plans, cycle(_COLOURS)))
    widest = 1.02 * max(0.19, *(float(row.rho) for row in table))
    levels = _levels((mark for mark in _marks(plans, colours) if mark.rho < widest), widest)
    above = _HEADING_INCHES + _LABEL_INCHES * (1 + max(levels.values()))
    below = 0.6 + 0.3 * (UNCODED in strips) + 0.3 * (len(plans) > 1) * -(-len(plans) // 3)
    height = above + (_STRIP_INCHES + 6 * _APART_INCHES * (len(plans) - 1)) * len(strips) + below
    figure = Figure(figsize=(_WIDTH_INCHES, height))
    figure.subplots_adjust(_LEFT, below / height, _RIGHT, 1 - above / height, hspace=0.25)
    axes = figure.subplots(len(strips), sharex=True, squeeze=False)[:, 0]
    for strip, (name, rows) in zip(axes, strips.items(), strict=True):
        _strip(strip, name, rows, colours)
        for mark in levels:
            _rule(strip, mark, -0.25, 1)
    in_strips = _LABEL_INCHES / (axes[0].get_position().height * height)
    for mark, level in levels.items():
        _rule(axes[0], mark, 1, 1 + (level + 1) * in_strips)
        place = float(mark.rho) + widest / 200, 1 + (level + 0.15) * in_strips
        axes[0].text(
            *(*place, mark.label),
            **{"size": 8.5, "color": mark.colour, "parse_math": False},
            transform=axes[0].get_xaxis_transform(),
        )
    axes[-1].set_xlim(0, widest)
    axes[-1].set_xlabel("noise rate ρ")
    axes[-1].tick_params("x", bottom=True, pad=3.5 + 72 * _APART_INCHES * (len(plans) - 1))
    _heading(figure, "Runs in which both outputs are right", _caption(table, plans))
    if UNCODED in strips:
        figure.text(0.02, 0.12 / height, _MILDER, size=9, color=_BARE)
    if len(plans) > 1:
        _legend(figure, colours, 0.3 * (UNCODED in strips) / height)
    return figure


def _marks(plans: Mapping[str, Plan], colours: Mapping[str, str]) -> Iterable[_Mark]:
    """Each of a lone code's bounds, or the furthest of each of several codes'."""
    yield _Mark(bounds.PAPER_LIMIT, "paper's bound", "-")
    at_end = any(plan.output_at == "end" for plan in plans.values())
    yield _Mark(bounds.IMPOSSIBLE, "impossible" + " at round R" * at_end, ":")
    for name, plan in plans.items():
        # The constant scheme's tight bound ends at 1/18, as the paper's does.
        proved = plan.code.bounds(plan) if plan.scheme == "poly" else []
        if len(plans) > 1:
            for bound in proved[-1:]:
                yield _Mark(bound.limit, f"{_short(name)}, proved", "--", colours[name])
        else:
            beyond = (bound for bound in proved if bound.limit != bounds.PAPER_LIMIT)
            yield from (_Mark(bound.limit, bound.name, "--") for bound in beyond)
        if claim := plan.claim:
            colour = colours[name] if len(plans) > 1 else _INK
            yield _Mark(claim.limit, "claimed, unproved", "-.", colour)


def _levels(marks: Iterable[_Mark], widest: float) -> dict[_Mark, int]:
    """A label lies to the right of its line, and above every label that it would run into."""
    levels: dict[_Mark, int] = {}
    rate_in_inch = widest / (_WIDTH_INCHES * (_RIGHT - _LEFT))
    for mark in sorted(marks, reverse=True):
        end = mark.rho + (1 + len(mark.words)) * _LETTER_INCHES * rate_in_inch
        levels[mark] = 1 + max((at for other, at in levels.items() if other.rho < end), default=-1)
    return levels


def _rule(strip: Axes, mark: _Mark, bottom: float, top: float) -> None:
    strip.axvline(float(mark.rho), bottom, top, c=mark.colour, ls=mark.style, lw=1, clip_on=False)


def _strip(strip: Axes, name: str, rows: Sequence[Row], colours: Mapping[str, str]) -> None:
    codes = list(dict.fromkeys(row.decoder for row in rows))
    for place, code in enumerate(codes):
        rates = [float(row.rho) for row in rows if row.decoder == code]
        shares = [row.success_rate for row in rows if row.decoder == code]
        colour = colours.get(code, _BARE)
        if len(codes) == 1:
            strip.fill_between(rates, shares, 1, color=_FAILED, lw=0)
            strip.fill_between(rates, shares, color=colour, alpha=0.2, lw=0)
        # Each lies a little below the one before, so that all show where they coincide.
        lower = ScaledTranslation(0, -_APART_INCHES * place, strip.figure.dpi_scale_trans)
        style: dict[str, Any] = {"marker": "o", "ms": 2.5, "lw": 1.3, "clip_on": False}
        strip.plot(rates, shares, c=colour, transform=strip.transData + lower, **style)
    label = f"{name}\n(milder Eve)" if name == UNCODED else _short(name)
    strip.set_ylabel(label, rotation=0, ha="right", va="center", labelpad=8, parse_math=False)
    strip.set_ylim(0, 1)
    strip.set_yticks([0.1, 0.9], ["0%", "100%"], size=7, color=_BARE)
    strip.tick_params(left=False, labelleft=False, labelright=True, bottom=False)
    strip.spines[["top", "left", "right"]].set_visible(False)
    strip.spines["bottom"].set_color("#c7ccd4")


def _short(name: str) -> str:
    return name if len(name) <= 16 else "…" + name[-15:]


def _caption(table: Sequence[Row], plans: Mapping[str, Plan]) -> str:
    name, plan = next(iter(plans.items()))
    varies = len({row.rounds for row in table if row.rounds}) > 1
    parts = (
        *["constant scheme"] * (plan.scheme == "constant"),
        *[f"{name} code"] * (len(plans) == 1),
        f"T = {plan.depth:,}",
        "N from the bound" if varies else f"N = {plan.rounds:,}",
        f"output at {'round (1−2ρ)N' if plan.output_at == 'round' else 'the end'}",
        f"{describe.counted(table[0].runs, 'seed')} a point",
    )
    return ", ".join(parts)


def _heading(figure: Figure, title: str, caption: str) -> None:
    height = figure.get_figheight()
    figure.text(0.02, 1 - 0.3 / height, title, size=13)
    figure.text(0.02, 1 - 0.53 / height, caption, size=9, color=_BARE, parse_math=False)


def _legend(figure: Figure, colours: Mapping[str, str], bottom: float) -> None:
    lines = [Line2D([], [], color=colour, lw=2.5) for colour in colours.values()]
    place: dict[str, Any] = {"loc": "lower center", "bbox_to_anchor": (0.5, bottom)}
    columns = 3 if max(map(len, colours)) > 16 else 5
    for text in figure.legend(lines, list(colours), ncols=columns, frameon=False, **place).texts:
        text.set_parse_math(False)


def draw_costs(table: Sequence[Cost], plans: Mapping[str, Plan], by_rate: bool) -> Figure:
    figure = Figure(figsize=(_WIDTH_INCHES, 5.8))
    figure.subplots_adjust(0.1, 0.15 + 0.05 * ((len(plans) - 1) // 5), 0.96, 0.87)
    axes, colours = figure.subplots(), dict(zip(plans, cycle(_COLOURS)))
    attacks = list(dict.fromkeys(cost.attack for cost in table if cost.attack != "none"))
    for code, colour in colours.items():
        own = sorted(
            (cost for cost in table if cost.decoder == code), key=lambda it: it.bytes_per_move
        )
        for is_quiet, style in ((True, "-"), (False, "--")):
            costliest = {cost.depth: cost for cost in own if (cost.attack == "none") == is_quiet}
            points = sorted((depth, cost.bytes_per_move) for depth, cost in costliest.items())
            if points:
                axes.loglog(*zip(*points, strict=True), color=colour, ls=style, marker="o", ms=3)
    if any(cost.attack == "none" for cost in table):
        axes.plot([], [], color=_INK, label="no noise")
    if attacks:
        worst = attacks[0] if len(attacks) == 1 else f"the costliest of {len(attacks)}"
        axes.plot([], [], color=_INK, ls="--", label=f"attack: {worst}")
    if lost := [(cost.depth, cost.bytes_per_move) for cost in table if cost.correct < cost.runs]:
        label = "an output was wrong or missing"
        axes.plot(*zip(*lost, strict=True), color=_INK, marker="x", ls="", label=label)
    for text in axes.legend(loc="upper left", frameon=False).texts:
        text.set_parse_math(False)
    axes.set_xticks(sorted({cost.depth for cost in table}))
    axes.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_formatter(StrMethodFormatter("{x:,.0f}"))
        axis.set_minor_locator(NullLocator())
    axes.grid(color="#e5e7eb")
    axes.spines[["top", "right"]].set_visible(False)
    axes.set(xlabel="T, the number of moves", ylabel="bytes on the wire for each move")
    plan = next(iter(plans.values()))
    noise = f"each code at its least N for K = T/{MOVES_FOR_A_CORRUPTION} corruptions"
    caption = f"ρ = {describe.rate_text(plan.rho)}" if by_rate else noise
    _heading(figure, "What each code sends", f"{describe.task_title(plan)}, {caption}")
    _legend(figure, colours, 0)
    return figure


def image(figure: Figure, kind: str) -> bytes:
    buffer = io.BytesIO()
    figure.savefig(buffer, format=kind, dpi=110)
    return buffer.getvalue()
