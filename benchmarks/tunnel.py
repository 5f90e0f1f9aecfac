"""The tunnel beside a direct link and spiped.

Usage: python benchmarks/tunnel.py [replies|bulk|connections|sharing|damage|attacks|memory|idle ...]

It needs Linux and Debian's spiped. The ends, Eve and the slow link are processes of their own. The
slow link is a relay on loopback that delays each direction by 25 ms.
"""

import os
import socket
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from random import Random
from statistics import median
from tempfile import TemporaryDirectory

from routes import BLOCK, ECHO, Route, serve

from edtc_net.base.hashing import child_tag
from edtc_net.base.packing import pack
from edtc_net.base.terms import MIB, ROLES
from edtc_net.planning.options import Options
from edtc_net.tunnel.core.plan import DEFAULT_CORRUPTIONS, SEGMENT_BYTES, tunnel_plan
from edtc_net.tunnel.core.voting.messages import Cue, with_cue
from edtc_net.wire.keys import Key
from edtc_net.wire.session import settled_pair
from edtc_proxy import Move, Wire
from edtc_proxy.eve.attacks import BUILT_IN
from edtc_proxy.eve.tunnel.attacks import REFUSED
from edtc_proxy.eve.tunnel.eve import TunnelEve
from edtc_proxy.eve.tunnel.forger import overhear
from edtc_proxy.runs.tunnel.memory import Hop, MemoryTunnel

KINDS = ("encrypted", "authenticated", "no key")
SECTIONS = ("replies", "bulk", "connections", "sharing", "damage", "attacks", "memory", "idle")


def fat(wire: Wire) -> Move | None:
    """The worst Eve for memory: largest symbols for Bob, loose or on a branch that gets votes."""
    heard = overhear(wire.symbol, wire.plan)
    if wire.sender != "alice" or heard is None:
        return None
    _, (true_parent, _), _, _ = heard.symbol
    tag, chunks = true_parent if wire.index % 2 else wire.random.randbytes(16), []
    for length in (2, 2, 1):
        chunks.append(chunk := [tag])
        for _ in range(length):
            chunk.append(wire.random.randbytes(8) + BLOCK[:SEGMENT_BYTES])
            tag = child_tag(tag, chunk[-1])
    symbol = pack([tag, chunks[2], [], chunks[:2]])
    return Move("substitute", symbol=with_cue(Cue(True, heard.cue.turn), symbol))


def wire_bytes(kind: str, size: int, flip_every: int | None) -> int:
    random, options = Random(0), Options()
    sessions = settled_pair(Key(BLOCK[:32]) if kind != "no key" else None, "auto", random.randbytes)
    eve = TunnelEve(tunnel_plan(options).padded, BUILT_IN["none"], options)
    tunnel = MemoryTunnel(eve, sessions, options, Hop(0.0125))
    if flip_every:
        tunnel.flip_bits(flip_every, random)
    else:
        tunnel.damage = lambda _, frame: [frame[:-1] if random.random() < 0.05 else frame]
    tunnel.write("alice", random.randbytes(size))
    tunnel.closing.update(ROLES)
    if not (tunnel.run(frames=10**6) and tunnel.is_complete()):
        sys.exit("bytes were lost")
    return tunnel.wire_bytes


def heading(*columns: str) -> None:
    print(f"| {' | '.join(columns)} |\n|---|{'--:|' * (len(columns) - 1)}")


class Bench:
    """Each section prints a table, and yields whether each of its targets was met."""

    def __init__(self, service: int, key: Path) -> None:
        self._route = partial(Route, service, key)

    def _routes(self, stack: ExitStack, is_slow: bool) -> dict[str, Route]:
        def route() -> Route:
            return stack.enter_context(self._route())

        routes = {"direct": route().slow(is_slow), "spiped": route().spiped(is_slow)}
        routes |= {kind: route().tunnel(is_slow, kind) for kind in KINDS}
        for each in routes.values():
            each.discard_output()
        return routes

    def _in_turns(self, measure: Callable[[Route], float], unit: str) -> float:
        """On loopback, nine times in shuffled order. The encrypted tunnel's share of spiped's."""
        heading("Loopback", f"Median, {unit}", "Range", "Of spiped")
        with ExitStack() as stack:
            routes = self._routes(stack, is_slow=False)
            rates: dict[str, list[float]] = {name: [] for name in routes}
            for turn in range(9):
                for name in Random(turn).sample(list(routes), len(routes)):
                    rates[name].append(measure(routes[name]))
        ratios = {name: median(each) / median(rates["spiped"]) for name, each in rates.items()}
        for name, each in rates.items():
            spread = f"{min(each):.0f}–{max(each):.0f}"
            print(f"| {name} | {median(each):.0f} | {spread} | {ratios[name]:.2f} |")
        print()
        return ratios["encrypted"]

    def replies(self) -> Iterator[bool]:
        heading("50 ms link", "Median reply, ms", "Slowest, ms", "Of direct", "Bulk, MiB/s")
        with ExitStack() as stack:
            routes = self._routes(stack, is_slow=True)
            times = {name: route.reply_seconds(15) for name, route in routes.items()}
            rates = {
                name: route.rate(32 if name in KINDS[1:] else 256) for name, route in routes.items()
            }
        ratios = {name: median(each) / median(times["direct"]) for name, each in times.items()}
        for name, each in times.items():
            row = f"{1000 * median(each):.0f} | {1000 * max(each):.0f} | {ratios[name]:.2f}"
            print(f"| {name} | {row} | {rates[name]:.1f} |")
        yield from (ratios["encrypted"] <= 1.1, rates["encrypted"] >= rates["spiped"])
        yield ratios["no key"] <= 2 * DEFAULT_CORRUPTIONS + 3

    def bulk(self) -> Iterator[bool]:
        yield self._in_turns(lambda route: route.rate(128), "MiB/s") >= 1.5

    def connections(self) -> Iterator[bool]:
        for at_once in (1, 8):
            measure = partial(Route.connections_a_second, count=120, at_once=at_once)
            yield self._in_turns(measure, f"a second, {at_once} at once") >= 0.7

    def sharing(self) -> Iterator[bool]:
        heading("100 kB/s and 50 ms, beside 2 MiB", "Median reply, ms", "Slowest, ms")
        with self._route(100_000).tunnel(True, "encrypted") as route:
            (bulk := threading.Thread(target=route.rate, args=(2,))).start()
            time.sleep(2)
            times = route.reply_seconds(21)
            yield bulk.is_alive()
            bulk.join()
        print(f"| encrypted | {1000 * median(times):.0f} | {1000 * max(times):.0f} |")
        yield median(times) < 0.5

    def damage(self) -> Iterator[bool]:
        heading("In memory", "MiB", "Damage", "Wire bytes a byte")
        for kind, size, every, most in (
            ("encrypted", 32, None, 1.15),
            ("encrypted", 32, 10_000, 2),
            ("no key", 2, 100_000, 5),
        ):
            wire = wire_bytes(kind, size * MIB, every) / (size * MIB)
            damage = f"one bit in every {every // 1000} kB" if every else "5% of frames"
            print(f"| {kind} | {size} | {damage} | {wire:.2f} |")
            yield wire <= most

    def attacks(self) -> Iterator[bool]:
        heading("Attack, no key", "MiB/s", "Rounds", "Corruptions", "Wire bytes a byte")
        for attack in (name for name in BUILT_IN if name not in REFUSED):
            size = 8 if attack == "drop" else 64
            with self._route().tunnel(False, "no key", "--json", "--attack", attack) as route:
                rate = route.rate(size)
                alice, bob, eve = map(route.result, ("alice", "bob", "eve"))
            wire = (alice["bytes"] + bob["bytes"]) / (size * MIB)
            print(f"| {attack} | {rate:.1f} | {alice['rounds']} | {eve['spent']} | {wire:.3f} |")
            yield alice["ending"] == bob["ending"] == "closed"

    def memory(self) -> Iterator[bool]:
        heading("Peak MiB", "Alice", "Bob")
        for kind in ("encrypted", "no key"):
            peaks = []
            worst = [("1 GiB, fat", 1024, ("--attack", f"{__file__}:fat"))] * (kind == "no key")
            for label, size, attack in (("100 MiB", 100, ()), ("1 GiB", 1024, ()), *worst):
                with self._route().tunnel(False, kind, *attack) as route:
                    route.rate(size)
                    peaks.append([route.peak_mebibytes(role) for role in ROLES])
                print(f"| {kind}, {label} | {peaks[-1][0]:.1f} | {peaks[-1][1]:.1f} |")
            yield from (large <= 1.3 * small for small, large in zip(*peaks[:2], strict=True))

    def idle(self) -> Iterator[bool]:
        heading("200 idle connections, share of a core", "Alice", "Bob")
        seconds = 30
        for kind in ("encrypted", "no key"):
            with self._route().tunnel(False, kind) as route:
                route.discard_output()
                for _ in range(200):
                    route.enter_context(route.connect(ECHO))
                time.sleep(2)
                before = {role: route.cpu_seconds(role) for role in ROLES}
                time.sleep(seconds)
                shares = [(route.cpu_seconds(role) - was) / seconds for role, was in before.items()]
            print(f"| {kind} | {shares[0]:.1%} | {shares[1]:.1%} |")
            yield sum(shares) < 0.05


def main(sections: list[str]) -> int:
    listener = socket.create_server(("127.0.0.1", 0), backlog=256)
    threading.Thread(target=serve, args=(listener,), daemon=True).start()
    with TemporaryDirectory() as folder:
        (key := Path(folder, "key")).write_text(os.urandom(32).hex())
        bench, met = Bench(listener.getsockname()[1], key), []
        for section in sections or SECTIONS:
            met += getattr(bench, section)()
            print(flush=True)
    return not all(met)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
