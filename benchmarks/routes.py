"""A service, and the ways to it that the tunnel's benchmark compares. Run alone, a slow link."""

import json
import os
import socket
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, suppress
from math import inf
from pathlib import Path
from random import Random
from typing import Any

import trio

from edtc_net.base.terms import MIB

ROUND_TRIP = 0.05
BLOCK = Random(0).randbytes(MIB)
ECHO, SINK = b"e", b"s"

Process = subprocess.Popen[str]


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


async def slow_link(target: int, rate: float) -> None:
    """All connections wait in one queue for each direction, which has no limit."""
    free_at = [0.0, 0.0]

    async def carry(source: trio.SocketStream, sink: trio.SocketStream, way: int) -> None:
        post, arrivals = trio.open_memory_channel[tuple[float, bytes]](inf)

        async def deliver() -> None:
            with suppress(trio.BrokenResourceError):
                async for due, data in arrivals:
                    await trio.sleep_until(due)
                    await (sink.send_all(data) if data else sink.send_eof())

        async with trio.open_nursery() as nursery, post:
            nursery.start_soon(deliver)
            data = b"more"
            while data:
                try:
                    data = await source.receive_some(MIB)
                except trio.BrokenResourceError:
                    data = b""
                free_at[way] = max(free_at[way], trio.current_time()) + len(data) / rate
                await post.send((free_at[way] + ROUND_TRIP / 2, data))

    async def relay(near: trio.SocketStream) -> None:
        far = await trio.open_tcp_stream("127.0.0.1", target)
        async with far, trio.open_nursery() as nursery:
            nursery.start_soon(carry, near, far, 0)
            nursery.start_soon(carry, far, near, 1)

    listeners = await trio.open_tcp_listeners(0, host="127.0.0.1")
    print(f"listening on :{listeners[0].socket.getsockname()[1]}", file=sys.stderr, flush=True)
    await trio.serve_listeners(relay, listeners)


def _drain(descriptor: int) -> None:
    while os.read(descriptor, MIB):
        pass
    os.close(descriptor)


class Route(ExitStack):
    """Processes between a client and the service, started from the service's side."""

    def __init__(self, service: int, key: Path, rate: float = inf) -> None:
        super().__init__()
        self.port, self._key, self._rate = service, key, rate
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
            self._python("link", __file__, self.port, self._rate)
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

    def tunnel(self, is_slow: bool, kind: str, *attack: object) -> "Route":
        keys = {"encrypted": "always", "authenticated": "never"}
        key = (
            "--json",
            *(("--key-file", self._key, "--encrypt", keys[kind]) if kind in keys else ()),
        )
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

    def connections_a_second(self, count: int, at_once: int = 1) -> float:
        """Each has a request, a reply and a clean close."""

        def ask(_: int) -> None:
            with self.connect(SINK) as client:
                client.shutdown(socket.SHUT_WR)
                if client.recv(9, socket.MSG_WAITALL) != bytes(8):
                    sys.exit("a reply was wrong")

        started = time.perf_counter()
        with ThreadPoolExecutor(at_once) as clients:
            list(clients.map(ask, range(count)))
        return count / (time.perf_counter() - started)

    def discard_output(self) -> None:
        for process in self.processes.values():
            for pipe in (process.stdout, process.stderr):
                threading.Thread(target=_drain, args=(os.dup(pipe.fileno()),), daemon=True).start()

    def result(self, role: str) -> Any:
        return json.loads(self.processes[role].stdout.readline())  # type: ignore[union-attr]

    def peak_mebibytes(self, role: str) -> float:
        status = Path(f"/proc/{self.processes[role].pid}/status").read_text()
        return int(status.split("VmHWM:")[1].split()[0]) / 1024

    def cpu_seconds(self, role: str) -> float:
        fields = Path(f"/proc/{self.processes[role].pid}/stat").read_text().split()
        return (int(fields[13]) + int(fields[14])) / os.sysconf("SC_CLK_TCK")


if __name__ == "__main__":
    trio.run(slow_link, int(sys.argv[1]), float(sys.argv[2]))
