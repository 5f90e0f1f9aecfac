"""T = 100,000 over TCP, with each process's peak memory."""

import json
import os
import subprocess
import sys

EDTC = (sys.executable, "-m", "edtc_net")
RUN = ("--depth", "100000", "--json", "--idle-timeout", "3600")
ATTACK = "switch"  # it makes a peer hold three whole branches
LIMIT_MIB = 2048


def _start(*arguments: str) -> subprocess.Popen[str]:
    return subprocess.Popen([*EDTC, *arguments], stdout=-1, stderr=-1, text=True)


def _address(daemon: subprocess.Popen[str]) -> str:
    return daemon.stderr.readline().split()[-1]


def main() -> int:
    serve = ("--listen", "0", "--once")
    bob = _start("bob", *serve, *RUN)
    eve = _start("eve", *serve, "--connect", _address(bob), "--attack", ATTACK, *RUN[2:])
    alice = _start("alice", "--connect", _address(eve), "--silence", "0", *RUN)
    results, peaks = {}, {}
    for role, process in {"alice": alice, "bob": bob, "eve": eve}.items():
        results[role] = json.loads(process.stdout.read())
        peak = os.wait4(process.pid, 0)[2].ru_maxrss
        peaks[role] = peak >> (20 if sys.platform == "darwin" else 10)
    clean = subprocess.check_output([*EDTC, "simulate", "--attack", "none", *RUN[:3]])
    expected = json.loads(clean)["expected"]
    correct = results["alice"]["fingerprint"] == results["bob"]["fingerprint"] == expected
    print("| Attack | Spent | Correct | Seconds | Alice, MiB | Bob, MiB | Eve, MiB |")
    print("|---|--:|---|--:|--:|--:|--:|")
    memory = " | ".join(f"{peak:,}" for peak in peaks.values())
    spent, seconds = results["eve"]["spent"], results["eve"]["seconds"]
    print(f"| {ATTACK} | {spent:,} | {'yes' if correct else 'NO'} | {seconds:.0f} | {memory} |")
    return int(not correct or max(peaks["alice"], peaks["bob"]) > LIMIT_MIB)


if __name__ == "__main__":
    sys.exit(main())
