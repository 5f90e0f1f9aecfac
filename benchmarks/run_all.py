"""`make bench`: each benchmark in turn, or those named. Exits 1 if any misses its target."""

import subprocess
import sys
from pathlib import Path

NAMES = (
    "throughput",
    "exchange",
    "conversation",
    "scaling",
    "deep",
    "constant_rate",
    "search_limit",
    "algebraic",
    "beside_repair",
    "codes",
    "daemon",
    "bound",
    "first_wins",
    "links",
    "tunnel",
    "scripts",
    "play",
)


def main(names: list[str]) -> int:
    if unknown := set(names) - set(NAMES):
        sys.exit(f"no benchmark is named {min(unknown)}; choose from {', '.join(NAMES)}")
    missed = []
    for name in names or NAMES:
        print(f"\n## {name}\n", flush=True)
        if subprocess.call([sys.executable, Path(__file__).with_name(f"{name}.py")]):
            missed.append(name)
    print(f"\nMISSED: {', '.join(missed)}" if missed else "\nEvery target was met.")
    return bool(missed)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
