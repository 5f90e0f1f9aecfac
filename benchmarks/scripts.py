"""A small tunnel script must take at most twice as long as a small run's.

Usage: python benchmarks/scripts.py [REPEATS]

Each figure is the median time of a whole `edtc test` command, from its start to its exit. The two
take turns. The tunnel's script starts redis twice, since it also runs with no coding.
"""

import subprocess
import sys
from pathlib import Path
from statistics import median
from time import perf_counter

EXAMPLES = Path(__file__).parents[1] / "examples"
SCRIPTS = ("attacks/substitution.toml", "tunnels/redis-lie.toml")
MOST_RATIO = 2
REPEATS = 11


def seconds(script: str) -> float:
    started = perf_counter()
    command = [sys.executable, "-m", "edtc_net", "test", "--strict", str(EXAMPLES / script)]
    subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
    return perf_counter() - started


def main(repeats: int) -> int:
    turns = [list(map(seconds, SCRIPTS)) for _ in range(repeats)]
    run, tunnel = map(median, zip(*turns, strict=True))
    print("| s, a run's script | s, a tunnel's | Ratio |\n|--:|--:|--:|")
    print(f"| {run:.2f} | {tunnel:.2f} | {tunnel / run:.2f} |")
    return tunnel / run > MOST_RATIO


if __name__ == "__main__":
    sys.exit(main(int(sys.argv[1]) if sys.argv[1:] else REPEATS))
