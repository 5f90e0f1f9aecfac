"""The tunnel beside a direct link and spiped: replies, bulk data, attacks, memory and idling.

Usage: python benchmarks/tunnel.py [replies|bulk|attacks|memory|idle ...]

It needs Linux and Debian's spiped. The ends, Eve and the slow link are processes of their own. The
slow link is a relay on loopback that delays each direction by 25 ms, with no limit on its rate.
"""

import json
import os
import socket
import subprocess
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, suppress
from pathlib import Path
from random import Random
from statistics import median
from tempfile import TemporaryDirectory
from typing import Any

import trio
from links import carry

from edtc_net.base.hashing import child_tag
from edtc_net.base.packing import pack
from edtc_net.base.terms import MIB
from edtc_net.tunnel.core.messages import Hint, with_hint
from edtc_net.tunnel.core.plan import DEFAULT_CORRUPTIONS, SEGMENT_BYTES
from edtc_proxy import Move, Wire
from edtc_proxy.eve.attacks import BUILT_IN
from edtc_proxy.eve.tunnel.attacks import REFUSED
from edtc_proxy.eve.tunnel.forger import overhear

ROUND_TRIP = 0.05
BLOCK = Random(0).randbytes(MIB)
ECHO, SINK = b"e", b"s"

Process = subprocess.Popen[str]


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
    return Move("substitute", symbol=with_hint(Hint(True, heard.hint.turn), symbol))


def answer(connection: socket.socket) -> None:
    """Echoes; or takes a stream, and says how long it was."""
    connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    with connection, suppress(OSError):
        mode, buffer, total = connection.recv(1), bytearray(MIB), 0
        connection.sendall(mode)
        while count := connection.recv_into(buffer):
            total += count
            if mode == ECHO:
                connection.sendall(buffer[:count])
        connection.sendall(total.to_bytes(8))


def serve(listener: socket.socket) -> None:
    while True:
        threading.Thread(target=answer, args=(listener.accept()[0],), daemon=True).start()


async def slow_link(target: int) -> None:
    async def relay(near: trio.SocketStream) -> None:
        far = await trio.open_tcp_stream("127.0.0.1", target)
        async with far, trio.open_nursery() as nursery:
            nursery.start_soon(carry, near, far, ROUND_TRIP / 2)
            nursery.start_soon(carry, far, near, ROUND_TRIP / 2)

    listeners = await trio.open_tcp_listeners(0, host="127.0.0.1")
    print(f"listening on :{listeners[0].socket.getsockname()[1]}", file=sys.stderr, flush=True)
    await trio.serve_listeners(relay, listeners)


class Route(ExitStack):
    """Processes between a client and the service, started from the service's side."""

    def __init__(self, service: int, key: Path) -> None:
        super().__init__()
        self.port, self._key = service, key
        self.processes: dict[str, Process] = {}

    def _start(self, name: str, *command: object) -> Process:
        process = subprocess.Popen(
            list(map(str, command)), stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True
        )
        self.processes[name] = self.enter_context(process)
        self.callback(process.kill)
        return process

    def _python(self, name: str, *words: object) -> None:
        log = self._start(name, sys.executable, *words).stderr
        self.port = int(log.readline().rpartition(":")[2])  # type: ignore[union-attr]

    def slow(self, is_slow: bool) -> "Route":
        if is_slow:
            self._python("link", __file__, "--link-to", self.port)
        return self

    def spiped(self, is_slow: bool) -> "Route":
        for mode in ("-d", "-e"):
            with socket.create_server(("127.0.0.1", 0)) as probe:
                port = probe.getsockname()[1]
            ports = ("-s", f"[127.0.0.1]:{port}", "-t", f"[127.0.0.1]:{self.port}")
            self._start(mode, "spiped", mode, "-F", *ports, "-k", self._key)
            time.sleep(0.3)
            self.port = port
            self.slow(is_slow and mode == "-d")
        return self

    def tunnel(self, is_slow: bool, is_keyed: bool, *attack: object) -> "Route":
        key = ("--json", *(("--key-file", self._key) if is_keyed else ()))
        edtc = ("-m", "edtc_net")
        self._python("bob", *edtc, "tunnel", "bob", "--listen", 0, "--forward", self.port, *key)
        if attack:
            self._python("eve", *edtc, "eve", "--listen", 0, "--connect", self.port, *attack)
        self.slow(is_slow)
        self._python("alice", *edtc, "tunnel", "alice", "--accept", 0, "--connect", self.port, *key)
        return self

    def connect(self, mode: bytes) -> socket.socket:
        """It returns once the service has answered, so no time includes the set-up."""
        client = socket.create_connection(("127.0.0.1", self.port))
        client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        client.sendall(mode)
        if client.recv(1) != mode:
            sys.exit("the service did not answer")
        return client

    def reply_seconds(self, count: int) -> list[float]:
        times, random = [], Random(0)
        with self.connect(ECHO) as client:
            for _ in range(count):
                time.sleep(random.choice([0, 3 * ROUND_TRIP * random.random()]))
                started = time.perf_counter()
                client.sendall(BLOCK[:100])
                if client.recv(100, socket.MSG_WAITALL) != BLOCK[:100]:
                    sys.exit("a reply was wrong")
                times.append(time.perf_counter() - started)
        return times

    def rate(self, mebibytes: int) -> float:
        """In MiB/s, until the service has said that it has them all."""
        with self.connect(SINK) as client:
            started = time.perf_counter()
            for _ in range(mebibytes):
                client.sendall(BLOCK)
            client.shutdown(socket.SHUT_WR)
            if int.from_bytes(client.recv(8, socket.MSG_WAITALL)) != mebibytes * MIB:
                sys.exit("bytes were lost")
            return mebibytes / (time.perf_counter() - started)

    def result(self, role: str) -> Any:
        return json.loads(self.processes[role].stdout.readline())  # type: ignore[union-attr]

    def peak_mebibytes(self, role: str) -> float:
        status = Path(f"/proc/{self.processes[role].pid}/status").read_text()
        return int(status.split("VmHWM:")[1].split()[0]) / 1024

    def cpu_seconds(self, role: str) -> float:
        fields = Path(f"/proc/{self.processes[role].pid}/stat").read_text().split()
        return (int(fields[13]) + int(fields[14])) / os.sysconf("SC_CLK_TCK")


def heading(*columns: str) -> None:
    print(f"| {' | '.join(columns)} |\n|---|{'--:|' * (len(columns) - 1)}")


class Bench:
    """Each section prints a table, and yields whether each of its targets was met."""

    def __init__(self, service: int, key: Path) -> None:
        self._route = lambda: Route(service, key)

    def _routes(self, stack: ExitStack, is_slow: bool) -> dict[str, Route]:
        def route() -> Route:
            return stack.enter_context(self._route())

        return {
            "direct": route().slow(is_slow),
            "spiped": route().spiped(is_slow),
            "key": route().tunnel(is_slow, True),
            "no key": route().tunnel(is_slow, False),
        }

    def replies(self) -> Iterator[bool]:
        heading("50 ms link", "Median reply, ms", "Slowest, ms", "Of direct", "Bulk, MiB/s")
        with ExitStack() as stack:
            routes = self._routes(stack, is_slow=True)
            times = {name: route.reply_seconds(21) for name, route in routes.items()}
            rates = {name: route.rate(64) for name, route in routes.items()}
        ratios = {name: median(each) / median(times["direct"]) for name, each in times.items()}
        for name, each in times.items():
            row = f"{1000 * median(each):.0f} | {1000 * max(each):.0f} | {ratios[name]:.2f}"
            print(f"| {name} | {row} | {rates[name]:.1f} |")
        yield from (ratios["key"] <= 1.2, rates["key"] >= 4)
        yield ratios["no key"] <= 2 * DEFAULT_CORRUPTIONS + 3

    def bulk(self) -> Iterator[bool]:
        heading("Loopback", "Median, MiB/s", "Range", "Of spiped")
        with ExitStack() as stack:
            routes = self._routes(stack, is_slow=False)
            rates: dict[str, list[float]] = {name: [] for name in routes}
            for turn in range(9):
                for name in Random(turn).sample(list(routes), len(routes)):
                    rates[name].append(routes[name].rate(256))
        ratios = {name: median(each) / median(rates["spiped"]) for name, each in rates.items()}
        for name, each in rates.items():
            spread = f"{min(each):.0f}–{max(each):.0f}"
            print(f"| {name} | {median(each):.0f} | {spread} | {ratios[name]:.2f} |")
        yield ratios["key"] >= 0.7

    def attacks(self) -> Iterator[bool]:
        heading("Attack, no key", "MiB/s", "Rounds", "Corruptions", "Wire bytes a byte")
        for attack in (name for name in BUILT_IN if name not in REFUSED):
            size = 32 if attack == "drop" else 256
            with self._route().tunnel(False, False, "--json", "--attack", attack) as route:
                rate = route.rate(size)
                alice, bob, eve = map(route.result, ("alice", "bob", "eve"))
            wire = (alice["bytes"] + bob["bytes"]) / (size * MIB)
            print(f"| {attack} | {rate:.1f} | {alice['rounds']} | {eve['spent']} | {wire:.3f} |")
            yield alice["ending"] == bob["ending"] == "closed"

    def memory(self) -> Iterator[bool]:
        heading("Peak MiB, no key", "Alice", "Bob")
        peaks = []
        worst = ("--attack", f"{__file__}:fat")
        for label, size, attack in (
            ("100 MiB", 100, ()),
            ("1 GiB", 1024, ()),
            ("fat", 1024, worst),
        ):
            with self._route().tunnel(False, False, *attack) as route:
                route.rate(size)
                peaks.append([route.peak_mebibytes(role) for role in ("alice", "bob")])
            print(f"| {label} | {peaks[-1][0]:.1f} | {peaks[-1][1]:.1f} |")
        yield from (large <= 1.3 * small for small, large in zip(peaks[0], peaks[1], strict=True))

    def idle(self) -> Iterator[bool]:
        seconds = 40
        with self._route().tunnel(False, False) as route:
            for _ in range(200):
                route.enter_context(route.connect(ECHO))
            time.sleep(2)
            before = {role: route.cpu_seconds(role) for role in ("alice", "bob")}
            time.sleep(seconds)
            shares = [(route.cpu_seconds(role) - was) / seconds for role, was in before.items()]
        print(f"200 idle connections: Alice uses {shares[0]:.1%} of a core, Bob {shares[1]:.1%}")
        yield sum(shares) < 0.05


def main(sections: list[str]) -> int:
    listener = socket.create_server(("127.0.0.1", 0), backlog=256)
    threading.Thread(target=serve, args=(listener,), daemon=True).start()
    with TemporaryDirectory() as folder:
        (key := Path(folder, "key")).write_text(os.urandom(32).hex())
        bench, met = Bench(listener.getsockname()[1], key), []
        for section in sections or ("replies", "bulk", "attacks", "memory", "idle"):
            met += getattr(bench, section)()
            print(flush=True)
    return not all(met)


if __name__ == "__main__":
    if sys.argv[1:2] == ["--link-to"]:
        trio.run(slow_link, int(sys.argv[2]))
    sys.exit(main(sys.argv[1:]))
