"""`edtc sweep`: success against ρ, or cost against T, as CSV and as a plot."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from fractions import Fraction
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from edtc_net.base import values
from edtc_net.base.errors import InputError, quoted, unknown
from edtc_net.cli import console
from edtc_net.cli.flags import gather, with_options
from edtc_net.codes.table import CODES
from edtc_net.files.writing import check_writable, write_atomically
from edtc_net.planning.options import kind_of
from edtc_proxy.cli.batch import BATCH_OPTIONS, jobs_option, progress

if TYPE_CHECKING:
    from edtc_proxy.eve.strategy import Attack
    from edtc_proxy.sweep.grid import Cell, Tallied

MAX_RATES = 1000
_DEFAULT_RATES = "0:0.3:0.02"
_COSTLY_ATTACKS = "none,mixed"
_NOT_OPTIONS = ("rho", "budget", "corruptions", "decoder", "depth")
_PLOT_KINDS = ("png", "svg", "pdf")


@click.command()
@click.option(
    "--cost",
    is_flag=True,
    help="Measure the bytes for each move against T. Eve's budget is T/8, unless you give --rho.",
)
@click.option(
    "--decoder",
    "code_lists",
    multiple=True,
    metavar="NAME",
    shell_complete=lambda _context, _flag, begun: [it for it in CODES if it.startswith(begun)],
    help=f"{', '.join(CODES)}, or your own as FILE.py:NAME. Repeat it to compare codes.  "
    "[default: repair]",
)
@click.option(
    "--depth",
    "depth_lists",
    multiple=True,
    metavar="T,...",
    help="The number of moves; several with --cost.  [default for pjp: 16, or 16,64,256,1000]",
)
@click.option(
    "--attack",
    "attack_lists",
    multiple=True,
    metavar="NAME,...",
    help="Built-in attacks, FILE.py:NAME or uncoded.  [default: uncoded, and every "
    "built-in attack that keeps to the paper's model; "
    f"with --cost, {_COSTLY_ATTACKS}]",
)
@click.option(
    "--rho",
    "rate_lists",
    multiple=True,
    metavar="RATE,...",
    help=f"Noise rates, each a number or FROM:TO:STEP.  [default: {_DEFAULT_RATES}]",
)
@click.option(
    "--seeds",
    type=click.IntRange(1, 10**9),
    metavar="N",
    help="Runs for each row, with seeds counting from --seed.  [default: 20, or 1 with --cost]",
)
@click.option("--out", metavar="FILE.csv", help="Write the CSV here instead of to stdout.")
@click.option("--plot", metavar="FILE", help="Draw it as .png, .svg or .pdf; needs edtc[plot].")
@jobs_option
@with_options(*(name for name in BATCH_OPTIONS if name not in _NOT_OPTIONS))
def sweep(
    cost: bool,
    code_lists: Sequence[str],
    depth_lists: Sequence[str],
    attack_lists: Sequence[str],
    rate_lists: Sequence[str],
    seeds: int | None,
    out: str | None,
    plot: str | None,
    jobs: int | None,
    **flags: Any,
) -> None:
    """Measure success against ρ, or cost against T, for each code.

    Past the proved bounds no formula gives N, so success is measured at one N: --rounds defaults to
    500, or to what the task takes at ρ = 0.05 if that is more.
    """
    from edtc_proxy.sweep.cost import Cost, cost_grid, costs
    from edtc_proxy.sweep.grid import UNCODED, csv_lines, grid, named, rows, success_csv

    # A path may hold a comma.
    typed = [name for text in code_lists for name in ([text] if ":" in text else _items([text]))]
    decoders, depths = _typed("decoder", typed), sorted(_typed("depth", _items(depth_lists)))
    # The first stands in for its flag, so that a variable or a config counts only without one.
    firsts = {"decoder": next(iter(decoders), None), "depth": next(iter(depths), None)}
    options = gather(flags | firsts)
    rates = _rates(_items(rate_lists or [str(options.rho) if cost else _DEFAULT_RATES]))
    names = _items(attack_lists or [_COSTLY_ATTACKS] * cost)
    if cost and len(rates) > 1:
        raise InputError("--cost varies T, and takes only one --rho")
    if cost and UNCODED in names:
        raise InputError("--cost compares codes, and cannot take --attack uncoded")
    if len(depths) > 1 and not cost:
        raise InputError("more than one --depth needs --cost")
    _check_outputs(out, plot)
    by_rate, seeds = bool(rate_lists or options.rounds), seeds or (1 if cost else 20)
    with console.divert_prints():
        options = replace(options, rho=rates[0]) if cost else options
        codes = named([replace(options, decoder=each) for each in decoders or [options.decoder]])
        if cost:
            cells = cost_grid(codes, _attacks(names), depths, by_rate)
            console.log.info("runs: %d", len(cells) * seeds)
        else:
            cells = grid(codes, _attacks(names), rates)
            plan, total = cells[0].scenario.plan, len(cells) * seeds
            shape = plan.depth, options.rounds or plan.rounds
            console.log.info("T = %d and N = %s at every rate; runs: %d", *shape, total)
        results = _play(cells, range(options.seed, options.seed + seeds), jobs)

    lines = csv_lines(Cost._fields, costs(results)) if cost else success_csv(rows(results))
    if out is None:
        console.emit(*lines)
    else:
        data = "\n".join([*lines, ""]).encode(errors="backslashreplace")
        write_atomically(out, data, sign=b"guarantee,runs,correct")
    if plot is not None:
        from edtc_proxy.sweep.plot import draw, draw_costs, image

        plans = {cell.decoder or next(iter(codes)): cell.scenario.plan for cell in cells}
        if cost:
            figure = draw_costs(list(costs(results)), plans, by_rate)
        else:
            figure = draw(list(rows(results)), plans)
        write_atomically(plot, image(figure, _kind(plot)))


def _play(cells: Sequence["Cell"], seeds: range, jobs: int | None) -> "Tallied":
    from edtc_proxy.runs.workers import cores, workers
    from edtc_proxy.sweep.grid import Outcome, tallied

    each, total = len(seeds), len(cells) * len(seeds)

    def play(run: int) -> Outcome:
        return cells[run // each].play(seeds[run % each])

    with workers(play, min(jobs or cores(), total)) as spread, progress(total) as advance:

        def outcomes() -> Iterator[Outcome]:
            for run, outcome in enumerate(spread(range(total))):
                advance(cells[run // each].name)
                yield outcome

        return tallied(cells, each, outcomes())


def _typed(name: str, items: Sequence[str]) -> list[Any]:
    """Each value once, as the option of this name reads it."""
    kind = kind_of(name)
    try:
        return list(dict.fromkeys(kind.check(kind.from_text(item)) for item in items))
    except InputError as error:
        raise InputError(f"--{name}: {error}") from None


def _items(lists: Sequence[str]) -> list[str]:
    return [item.strip() for text in lists for item in text.split(",")]


def _rates(items: Sequence[str]) -> list[Fraction]:
    try:
        rates = sorted({rate for item in items for rate in _range(item)})
        if len(rates) > MAX_RATES:
            raise InputError(f"more than {MAX_RATES:,} rates")
    except InputError as error:
        raise InputError(f"--rho: {error}") from None
    return rates


def _range(item: str) -> list[Fraction]:
    parts, check = item.split(":"), kind_of("rho").check
    if len(parts) == 1:
        return [check(item)]
    if len(parts) == 3:
        first, last, step = check(parts[0]), check(parts[1]), values.fraction(parts[2])
        if step > 0 and first <= last:
            return [first + step * n for n in range(min((last - first) // step, MAX_RATES) + 1)]
    raise InputError(f"expected a rising range such as {_DEFAULT_RATES}, got {quoted(item)}")


def _attacks(names: Sequence[str]) -> dict[str, "Attack"]:
    from edtc_proxy.eve.attacks import BUILT_IN, IN_MODEL
    from edtc_proxy.scripts.loading import load_attack
    from edtc_proxy.sweep.grid import UNCODED

    known = {UNCODED: BUILT_IN["none"]} | BUILT_IN
    attacks = {}
    for name in names or [UNCODED, *(name for name in IN_MODEL if name != "none")]:
        if name.lower().endswith(".toml"):
            raise InputError(f"{name}: a script is the same at every ρ; run it with `edtc test`")
        if name not in known and ":" not in name and not name.endswith(".py"):
            raise unknown("attack", name, known)
        attacks[name] = known.get(name) or load_attack(name)
    return attacks


def _kind(plot: str) -> str:
    return Path(plot).suffix.lower().removeprefix(".")


def _check_outputs(out: str | None, plot: str | None) -> None:
    if out is not None:
        check_writable(out)
    if plot is None:
        return
    if _kind(plot) not in _PLOT_KINDS:
        raise InputError(f"--plot: {quoted(plot)} must end in .png, .svg or .pdf")
    check_writable(plot)
    if out is not None and Path(out).resolve() == Path(plot).resolve():
        raise InputError(f"--out and --plot both name {plot}")
    if find_spec("matplotlib") is None:
        raise InputError("--plot needs matplotlib, the `plot` extra: pip install matplotlib")
