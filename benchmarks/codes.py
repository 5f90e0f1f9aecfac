"""The bytes that each built-in code sends for one move, against the depth T.

Usage: python benchmarks/codes.py [DEPTH...]

Moves have one bit. Eve's budget is K = T/8, and each code plays its own least N for that budget.
The bytes are both parties' frames. They depend on no machine, so every run prints the same table.
"Attacked" is the most that any attack in the model, with seed 0, makes the parties send.
"""

import argparse
import sys
from collections.abc import Iterator
from itertools import combinations, pairwise
from math import log
from typing import NamedTuple

from edtc_net.codes.table import CODES
from edtc_proxy import simulate
from edtc_proxy.eve.attacks import IN_MODEL
from edtc_proxy.sweep.cost import MOVES_FOR_A_CORRUPTION

DEPTHS = (16, 32, 64, 128, 192, 256, 384, 512, 1000, 2000, 4000, 10_000)
MOST_QUIET_BYTES = {"resend": (range(64, 65), 70), "fingerprint": (range(200, 10_001), 125)}
# No message changes the size of these codes' symbols, and their decoders are slow under attack.
ONE_ATTACK_IS_ENOUGH = ("search", "algebraic")


class Cost(NamedTuple):
    rounds: int
    quiet: float
    attacked: float
    attack: str


Table = dict[str, dict[int, Cost]]


def measure(code: str, depth: int) -> Cost:
    sent = {}
    for attack in ("none", "random") if code in ONE_ATTACK_IS_ENOUGH else IN_MODEL:
        budget = depth // MOVES_FOR_A_CORRUPTION
        size = {"depth": depth, "corruptions": budget, "max_memory": "64GiB"}
        run = simulate(decoder=code, attack=attack, **size)
        if not run.correct and run.guarantee != "none":
            sys.exit(f"{code} broke its guarantee at T = {depth} under {attack}")
        sent[attack] = (run.alice.bytes + run.bob.bytes) / depth
    worst = max(sent, key=sent.__getitem__)
    return Cost(run.plan.rounds, sent["none"], sent[worst], worst)


def crossings(table: Table, column: str) -> Iterator[str]:
    """Where two codes change places, between the depths that were measured."""
    for one, other in combinations(table, 2):
        gaps = {
            depth: log(getattr(cost, column) / getattr(table[other][depth], column))
            for depth, cost in table[one].items()
        }
        for (left, before), (right, after) in pairwise(gaps.items()):
            if (before < 0) != (after < 0):
                depth = left * (right / left) ** (before / (before - after))
                smaller, larger = (one, other) if after < 0 else (other, one)
                yield f"{column}: {smaller} gets below {larger} near T = {depth:,.0f}"


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("depths", type=int, nargs="*", default=DEPTHS)
    arguments = parser.parse_args()
    table: Table = {code: {} for code in CODES}
    print("| T | Code | N | Bytes a move, quiet | Attacked | By |\n|--:|---|--:|--:|--:|---|")
    for depth in sorted(arguments.depths):
        for code, costs in table.items():
            rounds, quiet, attacked, attack = costs[depth] = measure(code, depth)
            row = f"| {depth:,} | {code} | {rounds:,} | {quiet:,.0f} | {attacked:,.0f} | {attack} |"
            print(row, flush=True)
    print("", *crossings(table, "quiet"), *crossings(table, "attacked"), sep="\n")
    return any(
        depth in depths and cost.quiet > most
        for code, (depths, most) in MOST_QUIET_BYTES.items()
        for depth, cost in table[code].items()
    )


if __name__ == "__main__":
    sys.exit(main())
