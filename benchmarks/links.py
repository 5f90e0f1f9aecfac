"""Each mode beside the uncoded protocol, over a link with a round trip of 1, 50 and 300 ms.

Usage: python benchmarks/links.py [MILLISECONDS...]

The link is a relay on loopback that delays each direction by half the round trip, and has no
limit on its rate. A time runs from the open connection until both parties have their result.
"""

import os
import sys
from collections.abc import Awaitable, Callable
from contextlib import suppress
from functools import partial
from math import inf
from pathlib import Path
from random import Random
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

import trio

from edtc_net import run_party
from edtc_net.base.terms import MIB, ROLES
from edtc_net.net.link import Link
from edtc_proxy.api import scenario_from

MOST_SLOWDOWN = 1.3  # compare, with a key and --early, at 50 ms
MOST_EXCHANGE_ROUNDS = 25
BEST = "`--early`, with a key and `--encrypt never`"

Play = Callable[[trio.SocketStream, str], Awaitable[int]]


class Timing(NamedTuple):
    rounds: int
    seconds: float


async def connected() -> tuple[trio.SocketStream, trio.SocketStream]:
    (listener,) = await trio.open_tcp_listeners(0, host="127.0.0.1")
    async with listener:
        near = await trio.open_tcp_stream(*listener.socket.getsockname())
        return near, await listener.accept()


async def carry(source: trio.SocketStream, sink: trio.SocketStream, delay: float) -> None:
    post, arrivals = trio.open_memory_channel[tuple[float, bytes]](inf)

    async def deliver() -> None:
        with suppress(trio.BrokenResourceError):
            async for due, data in arrivals:
                await trio.sleep_until(due)
                await (sink.send_all(data) if data else sink.send_eof())

    async with trio.open_nursery() as nursery, post:
        nursery.start_soon(deliver)
        with suppress(trio.BrokenResourceError):
            while data := await source.receive_some(MIB):
                await post.send((trio.current_time() + delay, data))
        await post.send((trio.current_time() + delay, b""))


async def timed(play: Play, rtt: float) -> Timing:
    (alices, near), (far, bobs) = await connected(), await connected()
    async with near, far, trio.open_nursery() as link:
        link.start_soon(carry, near, far, rtt / 2)
        link.start_soon(carry, far, near, rtt / 2)
        started = trio.current_time()
        async with trio.open_nursery() as parties:
            parties.start_soon(play, bobs, "bob")
            rounds = await play(alices, "alice")
        link.cancel_scope.cancel()
    return Timing(rounds, trio.current_time() - started)


def coded(task: str, inputs: dict[str, Any], **options: Any) -> Play:
    async def play(stream: trio.SocketStream, role: str) -> int:
        result = await run_party(stream, role, task, input=inputs[role], **options)
        if not result.confirmed or result.silences:
            sys.exit(f"{role}'s run was not a quiet, confirmed one")
        return result.rounds

    return play


def uncoded(messages: list[bytes]) -> Play:
    """The protocol's own messages, in turn and framed, with no hello and no close."""

    async def play(stream: trio.SocketStream, role: str) -> int:
        async with stream:
            link = Link(stream, 2 * MIB, "the partner")
            for turn, message in enumerate(messages):
                await (link.send(message) if ROLES[turn % 2] == role else link.receive())
        return len(messages) // 2

    return play


def modes(task: str, inputs: dict[str, Any], bare: list[bytes], key: Path) -> dict[str, Play]:
    return {
        "uncoded": uncoded(bare),
        "the whole run": coded(task, inputs),
        "`--early`": coded(task, inputs, early=True),
        BEST: coded(task, inputs, early=True, key_file=key, encrypt="never"),
    }


async def table(jobs: dict[str, dict[str, Play]], rtts: list[int]) -> bool:
    times: dict[tuple[str, str, int], Timing] = {}

    async def measure(job: str, mode: str, rtt: int, turns: trio.CapacityLimiter) -> None:
        async with turns:
            times[job, mode, rtt] = await timed(jobs[job][mode], rtt / 1000)

    for rtt in rtts:
        turns = trio.CapacityLimiter(inf if rtt > 100 else 1)  # on a slow link they only wait
        for job in jobs:
            async with trio.open_nursery() as nursery:
                for mode in jobs[job]:
                    nursery.start_soon(measure, job, mode, rtt, turns)
    print(f"| Job | Mode | Rounds | {' | '.join(f'{rtt} ms' for rtt in rtts)} |")
    print(f"|---|---|{'--:|' * (1 + len(rtts))}")
    for job, assignments in jobs.items():
        for mode in assignments:
            cells = " | ".join(f"{times[job, mode, rtt].seconds:.2f} s" for rtt in rtts)
            print(f"| {job} | {mode} | {times[job, mode, rtts[0]].rounds} | {cells} |")
    met = times["swap 1 MiB", BEST, rtts[0]].rounds <= MOST_EXCHANGE_ROUNDS
    if 50 in rtts:
        ratio = times["compare", BEST, 50].seconds / times["compare", "uncoded", 50].seconds
        print(f"\nAt 50 ms, compare with a key and --early takes {ratio:.2f} of the uncoded time.")
        met &= ratio <= MOST_SLOWDOWN
    return met


def main(rtts: list[int]) -> int:
    numbers = {"alice": "3400", "bob": "1200"}
    compare = scenario_from("compare", "none", {f"{role}_input": numbers[role] for role in ROLES})
    words = [word.to_bytes(-(-compare.plan.word_bits // 8)) for word in compare.truth]
    with TemporaryDirectory() as folder:
        key, files = Path(folder, "key"), {role: Path(folder, role) for role in ROLES}
        key.touch(0o600)
        key.write_text(os.urandom(32).hex())
        for role, path in files.items():
            path.write_bytes(Random(role).randbytes(MIB))
        jobs = {
            "compare": modes("compare", numbers, words, key),
            "swap 1 MiB": modes(
                "exchange", files, [each.read_bytes() for each in files.values()], key
            ),
        }
        return int(not trio.run(partial(table, jobs, rtts)))


if __name__ == "__main__":
    sys.exit(main([int(each) for each in sys.argv[1:]] or [1, 50, 300]))
