"""A tunnel's processes, of any versions, between a client and a service. It uses flags only."""

import json
import math
import select
import socket
import subprocess
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager, suppress

PATIENCE = 300  # turns a hang into a failure
REQUEST, REPLY = b"pay 100 to carol\n", b"paid\n"
# These depend on when bytes happen to arrive, so only their types are kept.
_UNSTEADY = (
    *("run", "rounds", "bytes", "blanks", "undecoded", "outvoted", "silences", "late"),
    *("substitute", "spoof", "substituted", "deleted", "injected"),
    *("alternations", "non_alternating"),
)


def steady(result):
    """What every such connection's JSON shares. A guarantee may come to name more premises."""
    if not isinstance(result, dict):
        return result
    kept = {key: steady(value) for key, value in result.items()}
    kept |= {key: type(result[key]).__name__ for key in _UNSTEADY if key in result}
    if "spent" in kept:
        kept["spent"] = kept["spent"] > 0
    if "assumes" in kept:
        kept["assumes"] = dict.fromkeys(kept["assumes"], True)
    return kept


@contextmanager
def processes(folder):
    """Gives a function that starts a process, and returns it with the port where it listens."""
    with ExitStack() as stack:

        def start(*command):
            pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
            words = [*map(str, command), "--once", "--json"]
            process = stack.enter_context(subprocess.Popen(words, cwd=folder, **pipes))
            stack.callback(process.kill)
            line = next(line for line in process.stderr if "listening on " in line)
            return process, int(line.split("listening on ")[1].split()[0].rpartition(":")[2])

        yield start


def result_of(process):
    out, err = process.communicate(timeout=PATIENCE)
    assert "Traceback" not in err and out, err
    return {"status": process.returncode, "json": json.loads(out)}


def listener():
    server = socket.create_server(("127.0.0.1", 0))
    server.settimeout(PATIENCE)
    return server, server.getsockname()[1]


def connect(port):
    return socket.create_connection(("127.0.0.1", port), timeout=PATIENCE)


def accept(server):
    connection, _ = server.accept()
    connection.settimeout(PATIENCE)
    return connection


def read_all(connection):
    return b"".join(iter(lambda: connection.recv(1 << 20), b""))


def ask(port, service, request=REQUEST, reply=REPLY):
    """What the service reads, and what the client reads. The service replies at the end."""

    def serve():
        with accept(service) as served:
            heard = read_all(served)
            served.sendall(reply)
            return heard

    with ThreadPoolExecutor() as pool, connect(port) as client:
        heard = pool.submit(serve)
        client.sendall(request)
        client.shutdown(socket.SHUT_WR)
        answer = read_all(client)
        return heard.result(), answer


@contextmanager
def breaking_once(tap, port, after):
    """Relay two links from `tap` to `port`, and break the first after so many bytes."""

    def relay():
        for left in (after, math.inf):
            with accept(tap) as near, connect(port) as far, suppress(ConnectionError):
                while left > 0 and (ready := select.select([near, far], [], [], PATIENCE)[0]):
                    if not (data := ready[0].recv(1 << 16)):
                        break
                    (far if ready[0] is near else near).sendall(data)
                    left -= len(data)

    with ThreadPoolExecutor() as pool:
        relaying = pool.submit(relay)
        yield
        relaying.result()


def demo(edtc, options, folder):
    service, port = listener()
    with service, processes(folder) as start:
        process, port = start(*edtc, "tunnel", "demo", "--accept", 0, "--forward", port, *options)
        assert ask(port, service) == (REQUEST, REPLY)
        return result_of(process)


def read_frame(connection):
    """With its length, or nothing at the end."""
    head = connection.recv(4, socket.MSG_WAITALL)
    body = b""
    while len(body) < int.from_bytes(head):
        body += (more := connection.recv(int.from_bytes(head) - len(body)))
        assert more
    return head + body


def alices_frames(edtc, options, folder):
    """In hex, her hello and symbols until the silent service has had the request."""
    (service, service_port), (tap, tap_port), frames = listener(), listener(), []
    with service, tap, processes(folder) as start, ThreadPoolExecutor() as pool:
        _, bob = start(*edtc, "tunnel", "bob", "--listen", 0, "--forward", service_port, *options)
        _, port = start(*edtc, "tunnel", "alice", "--accept", 0, "--connect", tap_port, *options)
        with connect(port) as client:
            client.sendall(REQUEST)
            client.shutdown(socket.SHUT_WR)
            heard = pool.submit(lambda: read_all(served := accept(service)) and served)
            with accept(tap) as near, connect(bob) as far:
                while not heard.done():
                    frames.append(read_frame(near))
                    far.sendall(frames[-1])
                    near.sendall(read_frame(far))
            heard.result().close()
    return [frame.hex() for frame in frames]


def heard_from(frames, edtc, options, folder):
    """What the service reads, when Bob is sent those frames and his answers are ignored."""
    service, port = listener()
    with service, processes(folder) as start:
        brief = ("--reconnect-timeout", 0, *options)
        _, bob = start(*edtc, "tunnel", "bob", "--listen", 0, "--forward", port, *brief)
        with connect(bob) as far:
            for frame in frames:
                far.sendall(bytes.fromhex(frame))
            with accept(service) as served:
                return read_all(served)
