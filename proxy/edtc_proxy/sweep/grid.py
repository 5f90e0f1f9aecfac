"""Success against ρ: a grid of codes, attacks and noise rates, with many seeds in each cell."""

import csv
import io
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import islice
from typing import NamedTuple

from edtc_net.planning.options import Options
from edtc_net.planning.planner import make_plan
from edtc_net.run.codes import load_code
from edtc_net.run.loading import speech_of
from edtc_net.run.setup import prepare_pair
from edtc_proxy.eve.attacks import BUILT_IN
from edtc_proxy.eve.strategy import Attack
from edtc_proxy.runs import uncoded
from edtc_proxy.runs.scenario import Scenario, make_scenario
from edtc_proxy.runs.simulation import run_in_memory

UNCODED = "uncoded"
DEFAULT_DEPTH = 16
LEAST_DEFAULT_ROUNDS = 500


class Row(NamedTuple):
    """One cell's result. The baseline has no rounds, no budget and no code."""

    attack: str
    rho: Fraction
    rounds: int | None
    budget: int | None
    guarantee: str
    runs: int
    correct: int
    decoder: str

    @property
    def success_rate(self) -> float:
        return self.correct / self.runs


class Outcome(NamedTuple):
    correct: bool
    guarantee: str
    sent: int  # bytes, by both parties


@dataclass(frozen=True)
class Cell:
    name: str  # the attack's
    decoder: str
    scenario: Scenario

    def play(self, seed: int) -> Outcome:
        scenario = self.scenario
        if self.name == UNCODED:
            return Outcome(uncoded.survives(scenario, seed), "none", 0)
        setup = replace(scenario.setup, options=replace(scenario.options, seed=seed))
        result = run_in_memory(replace(scenario, setup=setup))
        return Outcome(result.correct, result.guarantee, result.alice.bytes + result.bob.bytes)

    def guarantee(self, outcomes: Iterable[Outcome]) -> str:
        """The one that covers every run."""
        is_covered = all(each.guarantee != "none" for each in outcomes)
        return self.scenario.plan.guarantee if is_covered else "none"


Tallied = Iterable[tuple[Cell, Counter[Outcome]]]


def plays_pointer_jumping(options: Options) -> bool:
    return options.task == Options.task and not speech_of(None, options)


def named(codes: Sequence[Options]) -> dict[str, Options]:
    """The options for each code, by its name in results, or as it was typed if two share one."""
    found: dict[str, Options] = {}
    for options in codes:
        name = code.name if (code := load_code(options)) else str(options.decoder)
        found[str(options.decoder) if name in found else name] = options
    return found


def with_defaults(codes: Mapping[str, Options]) -> dict[str, Options]:
    """One N for every ρ and every code, since past the bounds there is no formula to give one."""
    first = next(iter(codes.values()))
    depth = first.depth or (DEFAULT_DEPTH if plays_pointer_jumping(first) else None)
    usual = (prepare_pair(replace(each, depth=depth)).plan.rounds for each in codes.values())
    rounds = first.rounds or max(LEAST_DEFAULT_ROUNDS, *usual)
    return {name: replace(each, depth=depth, rounds=rounds) for name, each in codes.items()}


def grid(
    codes: Mapping[str, Options], attacks: Mapping[str, Attack], rates: Sequence[Fraction]
) -> list[Cell]:
    """Every cell, so that a rate with no plan is refused before the first run."""
    cells = []
    for place, (decoder, options) in enumerate(with_defaults(codes).items()):
        scenarios = _at_rates(options, rates)
        cells += [
            Cell(name, "" if name == UNCODED else decoder, replace(scenario, attack=attack))
            for name, attack in attacks.items()
            for scenario in scenarios
            if name != UNCODED or place == 0
        ]
    return cells


def _at_rates(options: Options, rates: Sequence[Fraction]) -> list[Scenario]:
    base = make_scenario(replace(options, rho=rates[0]), BUILT_IN["none"])
    shape = {name: getattr(base.plan, name) for name in ("task", "depth", "word_bits")}
    scenarios = []
    for rho in rates:
        at_rate = replace(base.options, rho=rho)
        plan = make_plan(replace(at_rate, **shape), users_code=base.plan.users_code)
        setup = replace(base.setup, options=at_rate, plan=plan)
        setup.check()
        scenarios.append(replace(base, setup=setup))
    return scenarios


def tallied(cells: Sequence[Cell], runs: int, outcomes: Iterator[Outcome]) -> Tallied:
    """`outcomes` has `runs` entries for the first cell, then for the second, and so on."""
    return [(cell, Counter(islice(outcomes, runs))) for cell in cells]


def count_correct(seen: Counter[Outcome]) -> int:
    return sum(count for outcome, count in seen.items() if outcome.correct)


def rows(results: Tallied) -> Iterator[Row]:
    for cell, seen in results:
        plan, runs = cell.scenario.plan, (seen.total(), count_correct(seen))
        rounds, budget = (None, None) if cell.name == UNCODED else (plan.rounds, plan.budget)
        yield Row(cell.name, plan.rho, rounds, budget, cell.guarantee(seen), *runs, cell.decoder)


def success_csv(table: Iterable[Row]) -> list[str]:
    heading = [*Row._fields[:-1], "success_rate", "decoder"]
    return csv_lines(heading, ([*row[:-1], row.success_rate, row.decoder] for row in table))


def csv_lines(heading: Sequence[str], table: Iterable[Sequence[object]]) -> list[str]:
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(heading)
    for row in table:
        writer.writerow(
            f"{float(it):.6g}" if isinstance(it, float | Fraction) else it for it in row
        )
    return text.getvalue().splitlines()
