"""What the search decoder survives at the default options, and where it stops.

Usage: python benchmarks/search_limit.py [junk] [attacks] [forged]

Runs are in memory, each seed with inputs of its own. Times are CPU time for both parties and Eve.
The targets: every junk run is right and takes under 5 s, a partner forged for 3 rounds is always
survived, and no run is wrong while it or one of its parties claims a guarantee.
"""

import sys
from statistics import fmean
from time import process_time
from typing import NamedTuple

from edtc_proxy.api import simulate
from edtc_proxy.eve.attacks import IN_MODEL
from edtc_proxy.eve.moves import Move
from edtc_proxy.scripts.loading import AttackLike
from edtc_proxy.scripts.script import Script
from edtc_proxy.scripts.steps import Step

JUNK = ("random", "periodic", "burst")
JUNK_SEEDS = 100
OTHER_SEEDS = 3
MOST_SECONDS = 5
FORGED_TARGET = 3
STARTS = (1, 2, 3, 5, 10, 20)
LENGTHS = (3, 4, 5, 6, 8, 12)


class Trial(NamedTuple):
    correct: bool
    guaranteed: bool
    honest: bool
    seconds: float


def trial(attack: AttackLike, seed: int) -> Trial:
    started = process_time()
    inputs = {"alice_input": f"alice {seed}", "bob_input": f"bob {seed}"}
    run = simulate(attack=attack, seed=seed, decoder="search", **inputs)
    guaranteed = run.guarantee != "none"
    claims = [party for party in (run.alice, run.bob) if guaranteed or party.guarantee != "none"]
    return Trial(run.correct, guaranteed, all(map(run.is_right, claims)), process_time() - started)


def row(*cells: object) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def header(*cells: object) -> None:
    print()
    row(*cells)
    row(*["---"] * len(cells))


def tabulate(names: list[str], seeds: int) -> list[Trial]:
    header("Attack", "Right", "With a guarantee", "Mean s", "Slowest s")
    every = []
    for name in names:
        trials = [trial(name, seed) for seed in range(seeds)]
        correct, guaranteed, _, seconds = zip(*trials, strict=True)
        counts = (f"{sum(each)}/{seeds}" for each in (correct, guaranteed))
        row(name, *counts, f"{fmean(seconds):.2f}", f"{max(seconds):.2f}")
        every += trials
    return every


def junk() -> bool:
    trials = tabulate(list(JUNK), JUNK_SEEDS)
    return all(each.correct and each.seconds < MOST_SECONDS for each in trials)


def attacks() -> bool:
    trials = tabulate([name for name in IN_MODEL if name not in JUNK], OTHER_SEEDS)
    return all(each.honest for each in trials)


def forged() -> bool:
    header("Forged rounds", *(f"from round {start}" for start in STARTS), "Right")
    longest, unbeaten, honest = 0, True, True
    right = dict.fromkeys(STARTS, 2)
    for length in LENGTHS:
        # Lost runs are the slow ones, so a start that has lost both ways is not tried again.
        tried = [start for start in STARTS if right[start]]
        for start in tried:
            trials = [forgery(length, start, victim) for victim in (0, 1)]
            right[start] = sum(each.correct for each in trials)
            honest &= all(each.honest for each in trials)
        share = sum(right.values()) / (2 * len(STARTS))
        row(length, *(f"{right[at]}/2" if at in tried else "–" for at in STARTS), f"{share:.0%}")
        unbeaten &= share == 1
        longest = length if unbeaten else longest
    print(f"\nThe longest forged run survived from every start: {longest} rounds.")
    return honest and longest >= FORGED_TARGET


def forgery(length: int, start: int, victim: int) -> Trial:
    step = Step(("alice", "bob")[victim], start, Move("spoof", "impersonate"), length)
    return trial(Script("forged", [step]).attack(), seed=1000 * length + 2 * start + victim)


def main() -> int:
    parts = {part.__name__: part for part in (junk, attacks, forged)}
    if not set(sys.argv[1:]) <= set(parts):
        print(__doc__, file=sys.stderr)
        return 2
    missed = [name for name in sys.argv[1:] or parts if not parts[name]()]
    print(f"\nMissed: {', '.join(missed)}." if missed else "\nEvery target is met.")
    return int(bool(missed))


if __name__ == "__main__":
    sys.exit(main())
