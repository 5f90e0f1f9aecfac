"""One Bob: many runs at once beside bad clients, memory over 2,000 runs, and time to stop.

An argument divides every number of runs, for a quick trial.
"""

import json
import os
import resource
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from threading import Thread
from time import perf_counter
from typing import IO

import trio

from edtc_net import run_party
from edtc_net.planning.options import Options
from edtc_net.run.setup import prepare
from edtc_net.wire.framing import frame
from edtc_net.wire.hello import write_hello
from edtc_proxy import simulate

HOST = "127.0.0.1"
SCALE = int(sys.argv[1]) if sys.argv[1:] and sys.argv[1].isdigit() else 1
AT_ONCE = 1000 // SCALE
PROGRAMS = 300 // SCALE
RUNS = 2000 // SCALE
# One client process stands in for all the callers, and takes a while to get to each.
PATIENT = {"hello_timeout": 120, "silence": 0}
ROOMY = ("--hello-timeout", "120", "--max-connections", "1100")
SMALL_DEPTH = 8
FLAT_MIB = 2
BOBS_INPUT = "bob"


@contextmanager
def bob(*arguments: str) -> Iterator[tuple[subprocess.Popen[bytes], int, IO[bytes]]]:
    command = [sys.executable, "-m", "edtc_net", "bob", "--listen", "0", "--json", *arguments]
    with (
        tempfile.TemporaryFile() as out,
        subprocess.Popen(command, stdout=out, stderr=-1) as daemon,
    ):
        try:
            port = int(daemon.stderr.readline().rpartition(b":")[2])
            Thread(target=daemon.stderr.read, daemon=True).start()  # or its log would fill up
            yield daemon, port, out
        finally:
            daemon.kill()


async def alice(port: int, **options: object) -> str | None:
    stream = await trio.open_tcp_stream(HOST, port)
    result = await run_party(stream, "alice", **PATIENT | options)
    return result.fingerprint if result.confirmed else None


def hello(number: int, options: Options) -> bytes:
    fields = {"role": "alice", "run": number.to_bytes(16), "attempt": 0, "resume": False}
    return frame(write_hello(fields | prepare(options).terms(), None))


async def crowd() -> tuple[int, float]:
    async def one(secret: str) -> None:
        outputs[secret] = await alice(port, input=secret)

    outputs: dict[str, str | None] = {}
    with bob("--input", BOBS_INPUT, *ROOMY) as (_, port, out):
        bad = [await trio.open_tcp_stream(HOST, port) for _ in range(60)]
        for number, stream in enumerate(bad[20:]):  # twenty stay idle, and none ever reads
            deaf = hello(number, Options()) + frame(b"") * 500
            await stream.send_all(deaf if number % 2 else b"GET / HTTP/1.1\r\n\r\n")
        started = perf_counter()
        async with trio.open_nursery() as nursery:
            for number in range(AT_ONCE):
                nursery.start_soon(one, str(number))
        seconds = perf_counter() - started
        await trio.sleep(1)
        out.seek(0)
        bobs = {run["fingerprint"] for run in map(json.loads, out) if run["confirmed"]}
    noiseless = partial(simulate, attack="none", bob_input=BOBS_INPUT)
    truths = {secret: noiseless(alice_input=secret).expected for secret in outputs}
    return sum(outputs[each] == truth and truth in bobs for each, truth in truths.items()), seconds


async def crowd_of_programs() -> tuple[int, float]:
    """No Alice asks her question until every one of Bob's programs is running."""

    async def one(number: int) -> None:
        ask = f"echo hi; read r; echo >> {met}; read r < {gate}; "
        ask += f"echo {number}; read r; echo $r > $EDTC_ANSWER"
        stream = await trio.open_tcp_stream(HOST, port)
        result = await run_party(
            stream, "alice", exec=f"sh -c '{ask}'", move_timeout=120, **PATIENT
        )
        answers[number] = result.confirmed and result.answer

    answers: dict[int, object] = {}
    double = "sh -c 'read h; echo $h; read n; echo $((2 * n))'"
    with tempfile.TemporaryDirectory() as folder, bob("--exec", double, *ROOMY) as (_, port, out):
        met, gate = Path(folder, "met"), Path(folder, "gate")
        met.touch()
        os.mkfifo(gate)
        with open(gate, "r+b", buffering=0) as opener:
            started = perf_counter()
            async with trio.open_nursery() as nursery:
                for number in range(PROGRAMS):
                    nursery.start_soon(one, number)
                while met.stat().st_size < PROGRAMS:
                    await trio.sleep(0.05)
                opener.write(b"\n" * PROGRAMS)
        seconds = perf_counter() - started
        await trio.sleep(1)
        out.seek(0)
        bobs = {tuple(run["messages"]) for run in map(json.loads, out) if run["confirmed"]}
    right = (
        n for n in answers if answers[n] == str(2 * n) and ("hi", "hi", str(n), str(2 * n)) in bobs
    )
    return len(list(right)), seconds


def resident_mib(pid: int) -> float:
    return int(subprocess.check_output(["ps", "-o", "rss=", "-p", str(pid)])) / 1024


async def long_service() -> list[float]:
    marks = []
    with bob("--depth", str(SMALL_DEPTH)) as (daemon, port, _):
        for count in range(1, RUNS + 1):
            if not await alice(port, depth=SMALL_DEPTH, input=str(count)):
                sys.exit(f"run {count} failed")
            if count in (RUNS // 10, RUNS // 2, RUNS):
                marks.append(resident_mib(daemon.pid))
    return marks


async def beside_heavy_decoding() -> tuple[float, float, float]:
    """An honest run alone, then while another client's junk keeps the search at full effort."""

    async def timed() -> float:
        started = perf_counter()
        if not await alice(port, decoder="search"):
            sys.exit("an honest run failed")
        return perf_counter() - started

    async def junk() -> None:
        stream = await trio.open_tcp_stream(HOST, port)
        await stream.send_all(hello(0, Options(decoder="search")))
        async for _ in stream:
            await stream.send_all(frame(b"\x01"))

    with bob("--decoder", "search") as (daemon, port, _):
        alone = await timed()
        async with trio.open_nursery() as nursery:
            nursery.start_soon(junk)
            await trio.sleep(0.5)
            beside = await timed()
            nursery.cancel_scope.cancel()
        started = perf_counter()
        daemon.terminate()
        daemon.wait()
        return alone, beside, perf_counter() - started


def main() -> int:
    most = resource.getrlimit(resource.RLIMIT_NOFILE)[1]
    resource.setrlimit(resource.RLIMIT_NOFILE, (8192 if most < 0 else min(8192, most), most))
    correct, seconds = trio.run(crowd)
    programs, their_seconds = trio.run(crowd_of_programs)
    marks = trio.run(long_service)
    alone, beside, stop = trio.run(beside_heavy_decoding)
    memory = ", ".join(f"{mark:.1f}" for mark in marks)
    counts = f"{RUNS // 10:,}, {RUNS // 2:,} and {RUNS:,}"
    print("| Check | Result |\n|---|---|")
    print(
        f"| {AT_ONCE} default runs at once, 60 bad clients | {correct} right in {seconds:.0f} s |"
    )
    print(f"| {PROGRAMS} runs of a program at once | {programs} right in {their_seconds:.0f} s |")
    print(f"| Memory after {counts} runs at T = {SMALL_DEPTH} | {memory} MiB |")
    print(f"| A search run alone, and beside a client's junk | {alone:.1f} s, {beside:.1f} s |")
    print(f"| From SIGTERM to exit | {stop:.2f} s |")
    return int(
        correct < AT_ONCE or programs < PROGRAMS or marks[-1] - marks[0] > FLAT_MIB or stop > 2
    )


if __name__ == "__main__":
    sys.exit(main())
