"""Cost against T: the bytes that each code sends for one move of the protocol."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from edtc_net.planning.options import Options
from edtc_net.run.setup import prepare_pair
from edtc_proxy.eve.attacks import BUILT_IN
from edtc_proxy.eve.strategy import Attack
from edtc_proxy.runs.scenario import make_scenario
from edtc_proxy.sweep.grid import Cell, Tallied, count_correct, plays_pointer_jumping

DEFAULT_DEPTHS = (16, 64, 256, 1000)
MOVES_FOR_A_CORRUPTION = 8


class Cost(NamedTuple):
    attack: str
    depth: int
    rounds: int
    budget: int
    guarantee: str
    runs: int
    correct: int
    bytes_per_move: float
    decoder: str


def cost_grid(
    codes: Mapping[str, Options],
    attacks: Mapping[str, Attack],
    depths: Sequence[int],
    by_rate: bool,
) -> list[Cell]:
    """Unless `by_rate`, Eve's budget is T/8, and each code plays its own least N for it."""
    cells = []
    for decoder, options in codes.items():
        scenarios = []
        for depth in depths or _usual_depths(options):
            budget = None if by_rate else depth // MOVES_FOR_A_CORRUPTION
            sized = replace(options, depth=depth, corruptions=budget)
            scenarios.append(make_scenario(sized, BUILT_IN["none"]))
        cells += [
            Cell(name, decoder, replace(scenario, attack=attack))
            for name, attack in attacks.items()
            for scenario in scenarios
        ]
    return cells


def _usual_depths(options: Options) -> Sequence[int]:
    if options.depth is None and plays_pointer_jumping(options):
        return DEFAULT_DEPTHS
    return [options.depth or prepare_pair(options).plan.depth]


def costs(results: Tallied) -> Iterator[Cost]:
    for cell, seen in results:
        plan, runs = cell.scenario.plan, seen.total()
        sent = sum(outcome.sent * count for outcome, count in seen.items())
        yield Cost(
            *(cell.name, plan.depth, plan.rounds, plan.budget, cell.guarantee(seen)),
            *(runs, count_correct(seen), sent / runs / plan.depth, cell.decoder),
        )
