"""The time of resend and fingerprint beside repair's, and how fingerprint's grows with T.

Usage: python benchmarks/beside_repair.py [DEPTH]

At T = 1,000 each may take at most 3 times as long as repair, under every attack. At ten times that
depth, fingerprint may take at most 20 times as long as it did.

A run is in memory at the default options, so all play the paper's N at the same budget. Time is CPU
time, of both parties and Eve. The codes take turns. A figure is the best of 5, or of 2 if deep.
"""

import sys
from time import process_time

from edtc_proxy import simulate
from edtc_proxy.eve.attacks import BUILT_IN

DEPTH = 1_000
MOST_RATIO, MOST_GROWTH = 3, 20
REPEATS, DEEP_REPEATS = 5, 2
CODES = ("repair", "resend", "fingerprint")


def seconds(code: str, attack: str, depth: int) -> float:
    started = process_time()
    run = simulate(decoder=code, attack=attack, depth=depth)
    if not (run.correct or run.outside_model):
        sys.exit(f"{code} was beaten by {attack}")
    return process_time() - started


def main(depth: int) -> int:
    print("| Attack | s, repair | resend ÷ repair | fingerprint ÷ repair | fingerprint's growth |")
    print("|---|--:|--:|--:|--:|")
    missed = False
    for attack in BUILT_IN:
        turns = [[seconds(code, attack, depth) for code in CODES] for _ in range(REPEATS)]
        repair, resend, fingerprint = map(min, zip(*turns, strict=True))
        deep = min(seconds("fingerprint", attack, 10 * depth) for _ in range(DEEP_REPEATS))
        ratios = resend / repair, fingerprint / repair, deep / fingerprint
        missed |= max(ratios[:2]) > MOST_RATIO or ratios[2] > MOST_GROWTH
        cells = " | ".join(f"{ratio:.2f}" for ratio in ratios)
        print(f"| {attack} | {repair:.3f} | {cells} |", flush=True)
    return missed


if __name__ == "__main__":
    sys.exit(main(int(sys.argv[1]) if sys.argv[1:] else DEPTH))
