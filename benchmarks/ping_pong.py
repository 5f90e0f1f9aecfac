"""The baseline: framed msgpack ping-pong through a trio relay that only copies bytes."""

import subprocess
import sys
from time import perf_counter

import msgpack
import trio

from edtc_net.net.link import TurnTaking

HOST = "127.0.0.1"
READ_BYTES = 65536
TUNED = "--tuned" in sys.argv  # read and write sockets as edtc does, to isolate the coding's cost


def _io(stream: trio.SocketStream) -> trio.SocketStream | TurnTaking:
    return TurnTaking(stream) if TUNED else stream


async def _send(stream: trio.SocketStream, value: object) -> None:
    payload = msgpack.packb(value)
    await stream.send_all(len(payload).to_bytes(4) + payload)


async def _receive(stream: trio.SocketStream) -> object:
    data = b""
    while len(data) < 4 or len(data) < 4 + int.from_bytes(data[:4]):
        if not (more := await stream.receive_some(READ_BYTES)):
            return None
        data += more
    return msgpack.unpackb(data[4:])


async def _accept() -> trio.SocketStream:
    (listener,) = await trio.open_tcp_listeners(0, host=HOST)
    print(listener.socket.getsockname()[1], flush=True)
    return await listener.accept()


async def pong() -> None:
    stream = _io(await _accept())
    while (value := await _receive(stream)) is not None:
        await _send(stream, value)


async def relay(port: int) -> None:
    async def copy(source: trio.SocketStream, sink: trio.SocketStream) -> None:
        reader, writer = _io(source), _io(sink)
        while data := await reader.receive_some(READ_BYTES):
            await writer.send_all(data)
        await sink.send_eof()

    near, far = await _accept(), await trio.open_tcp_stream(HOST, port)
    async with trio.open_nursery() as nursery:
        nursery.start_soon(copy, near, far)
        nursery.start_soon(copy, far, near)


async def ping(port: int, rounds: int) -> None:
    async with await trio.open_tcp_stream(HOST, port) as connection:
        stream, started = _io(connection), perf_counter()
        for round in range(rounds):
            await _send(stream, [round, bytes(16)])
            await _receive(stream)
        print(rounds / (perf_counter() - started), flush=True)


def rounds_a_second(rounds: int, *flags: str) -> float:
    def start(*arguments: str) -> str:
        started.append(subprocess.Popen([sys.executable, __file__, *arguments, *flags], stdout=-1))
        return started[-1].stdout.readline().decode().strip()

    started: list[subprocess.Popen[bytes]] = []
    try:
        return float(start("ping", start("relay", start("pong")), str(rounds)))
    finally:
        for process in started:
            with process:
                process.kill()


if __name__ == "__main__":
    numbers = [int(each) for each in sys.argv[2:] if each.isdigit()]
    trio.run({"ping": ping, "pong": pong, "relay": relay}[sys.argv[1]], *numbers)
