"""100,000 small runs at the least N of their bound: every output at R is right and confirmed.

Usage: python benchmarks/bound.py [RUNS [CODE...]]

The codes are repair and fingerprint, each with RUNS runs. Each setting draws T, K, the hints and
--early. Half of its runs are the hunt's, and half are built-in attacks and random plans. The
control hunts at N = ⌈T/2⌉ + 3K, where it must win.
"""

import sys
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from fractions import Fraction
from functools import partial
from random import Random
from time import perf_counter
from typing import Any

from edtc_proxy import simulate
from edtc_proxy.api import scenario_from
from edtc_proxy.eve.attacks import IN_MODEL
from edtc_proxy.hunt.plans import Space
from edtc_proxy.hunt.search import attempt, search
from edtc_proxy.runs.workers import cores

RUNS_A_SETTING = 500
CONTROLS = 20
CODES = ("repair", "fingerprint")


def setting(code: str, seed: int) -> tuple[dict[str, Any], int]:
    random = Random(f"bound/{seed}")
    recent = random.choice((1, 2, 3, 5, 8))
    options = {"depth": random.randint(1, 10), "early": random.random() < 0.25, "seed": seed}
    hints = {"recent": recent, "wants": random.randint(1, 6)}
    hints["chunk"] = recent + random.choice((0, 1, 8))
    if code == "fingerprint":
        step = random.choice((2, 3, 5, 9, 16))
        hints |= {"chunk": 2 * step, "recent": step + random.choice((0, 1, 4))}
    return options | hints | {"decoder": code}, random.randint(1, 30)


def hunted(options: dict[str, Any], tries: int) -> list[Any]:
    scenario = scenario_from("pjp", "none", options)
    trials = partial(map, partial(attempt, scenario))
    found = search(Space(scenario.plan, scenario.plan.budget), trials, tries, options["seed"])
    return [each.trial for each in found]


def at_the_bound(code: str, seed: int) -> Counter[tuple[str, str]]:
    options, budget = setting(code, seed)
    options["corruptions"] = budget
    scenario, random = scenario_from("pjp", "none", options), Random(seed)
    space, share = Space(scenario.plan, budget), RUNS_A_SETTING // 4
    counts: Counter[tuple[str, str]] = Counter()

    def note(kind: str, correct: bool, confirmed: bool) -> None:
        counts.update({(kind, "runs"): 1, (kind, "wrong"): not correct})
        counts[kind, "unconfirmed"] += not confirmed

    for trial in hunted(options, 2 * share):
        note("hunted", trial.correct, trial.confirmed)
    for turn in range(share):
        trial = attempt(scenario, space.moves(space.fresh(random)))
        note("random plans", trial.correct, trial.confirmed)
        run = simulate(attack=random.choice(IN_MODEL), **options | {"seed": turn})
        note("built-in attacks", run.correct, run.alice.confirmed and run.bob.confirmed)
    return counts


def below_the_bound(code: str, seed: int) -> bool:
    options, budget = setting(code, seed)
    rounds = (options["depth"] + 1) // 2 + 3 * budget
    options |= {"rounds": rounds, "rho": Fraction(budget, 2 * rounds)}
    return not all(each.correct and each.confirmed for each in hunted(options, RUNS_A_SETTING // 2))


def measure(code: str, runs: int) -> int:
    started = perf_counter()
    with ProcessPoolExecutor(cores()) as pool:
        counts: Counter[tuple[str, str]] = Counter()
        for each in pool.map(partial(at_the_bound, code), range(max(1, runs // RUNS_A_SETTING))):
            counts.update(each)
        wins = sum(pool.map(partial(below_the_bound, code), range(CONTROLS)))
    print(f"\n{code}\n\n| Eve | Runs | Wrong | Unconfirmed |\n|---|--:|--:|--:|")
    for kind in dict.fromkeys(kind for kind, _ in counts):
        cells = (f"{counts[kind, column]:,}" for column in ("runs", "wrong", "unconfirmed"))
        print(f"| {kind} | {' | '.join(cells)} |")
    print(f"\nBelow the bound the hunt won {wins} of {CONTROLS} settings.")
    print(f"It took {perf_counter() - started:.0f} s.")
    return int(wins == 0 or any(count for (_, column), count in counts.items() if column != "runs"))


if __name__ == "__main__":
    runs = int(sys.argv[1]) if sys.argv[1:] else 100_000
    sys.exit(max([measure(code, runs) for code in sys.argv[2:] or CODES]))
