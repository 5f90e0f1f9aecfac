"""`edtc tunnel` as processes, between real sockets."""

import json
import signal
import socket
import struct
import subprocess
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from random import Random

import pytest
from processes import PATIENCE, free_port, on_a_terminal

from edtc_proxy.runs.tunnel.trace import read_any_trace


@pytest.fixture
def service():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        listener.settimeout(PATIENCE)
        yield listener


@pytest.fixture(params=["voting", "encrypted"])
def either_chain(request, chain, key_file):
    key = ("--key-file", key_file) if request.param == "encrypted" else ()
    return lambda service, *options, **more: chain(service, *options, *key, **more)


def port_of(listener):
    return listener.getsockname()[1]


def connect(address):
    return socket.create_connection(address, timeout=PATIENCE)


def accept(listener):
    connection, _ = listener.accept()
    connection.settimeout(PATIENCE)
    return connection


def read_all(connection):
    return b"".join(iter(lambda: connection.recv(1 << 20), b""))


def read_to_the_reset(connection):
    data = b""
    with pytest.raises(ConnectionResetError):
        while more := connection.recv(1 << 20):
            data += more
    return data


def reset(connection):
    connection.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
    connection.close()


def swap(connection, data):
    with connection, ThreadPoolExecutor() as pool:
        received = pool.submit(read_all, connection)
        connection.sendall(data)
        connection.shutdown(socket.SHUT_WR)
        return received.result()


@pytest.mark.parametrize("is_keyed", [False, True])
def test_bytes_cross_both_ways_at_once_under_attack(chain, service, key_file, is_keyed):
    options = ("--key-file", key_file) if is_keyed else ()
    tunnel = chain(port_of(service), *options, eve=("--attack", "impersonate"))
    up, down = (Random(seed).randbytes(6_000_000) for seed in range(2))
    with ThreadPoolExecutor() as pool:
        at_client = pool.submit(swap, connect(tunnel.address), up)
        assert swap(accept(service), down) == up and at_client.result() == down
    alice, bob, eve = tunnel.results()
    assert (alice["ending"], alice["sent"], bob["received"]) == ("closed", len(up), len(up))
    assert (bob["ending"], bob["guarantee"], eve["error"]) == ("closed", "tunnel", None)
    assert ("key" in bob["assumes"]) == is_keyed and eve["spent"] >= 10
    assert alice["blanks" if is_keyed else "outvoted"] + bob["blanks" if is_keyed else "outvoted"]


def test_a_lone_eve_traces_a_tunnel_as_a_tunnel(chain, service, tmp_path):
    tunnel = chain(port_of(service), eve=("--attack", "burst", "--once", "--trace", tmp_path / "t"))
    with ThreadPoolExecutor() as pool:
        at_client = pool.submit(swap, connect(tunnel.address), b"ping")
        assert swap(accept(service), b"pong") == b"ping" and at_client.result() == b"pong"
    spent = tunnel.results()[2]["spent"]
    trace = read_any_trace(tmp_path / "t")
    assert (trace.terms["corruptions"], trace.terms["window"]) == (10, 100)
    assert len(trace.acts) == spent >= 10


def test_the_life_of_connections_through_one_pair_of_ends(either_chain, service):
    tunnel = either_chain(
        port_of(service), eve=("--attack", "random"), alice=("--max-connections", 8)
    )

    # The service speaks first, and goes on after the client's half-close.
    with connect(tunnel.address) as client, accept(service) as served:
        served.sendall(b"hello")
        assert client.recv(5) == b"hello"
        client.shutdown(socket.SHUT_WR)
        assert read_all(served) == b""
        assert swap(served, b"goodbye") == b"" and read_all(client) == b"goodbye"
    assert [each["error"] for each in tunnel.results()] == [None] * 3

    # A reset crosses in either direction, after the bytes before it.
    for culprit in ("client", "service"):
        sockets = {"client": connect(tunnel.address), "service": accept(service)}
        (failing := sockets.pop(culprit)).sendall(b"last words")
        with sockets.popitem()[1] as other:
            assert other.recv(4) == b"last"
            reset(failing)
            assert read_to_the_reset(other) == b" words"
        for result in tunnel.results()[:2]:
            assert (result["ending"], f"the {culprit} reset" in result["error"]) == ("reset", True)

    # Many at once stay apart, and one past the limit is reset.
    pairs = [(connect(tunnel.address), accept(service)) for _ in range(8)]
    with pytest.raises(ConnectionResetError), connect(tunnel.address) as extra:
        extra.recv(1)
    for number, (client, _) in enumerate(pairs):
        client.sendall(bytes([number]))
    assert [served.recv(1)[0] for _, served in pairs] == list(range(8))

    # A stopped end resets both sides, and gives each connection its line.
    tunnel.alice.send_signal(signal.SIGTERM)
    for each in (one for pair in pairs for one in pair):
        with each:
            assert read_to_the_reset(each) == b""
    assert tunnel.alice.finish() == 143 and tunnel.alice.out.count('"stopped"') == 8


def test_a_reply_is_not_lost_when_the_service_closes_on_unread_bytes(either_chain, service):
    tunnel, reply = either_chain(port_of(service)), Random(0).randbytes(100_000)
    with connect(tunnel.address) as client:
        with accept(service) as served:
            served.sendall(reply)
        client.sendall(b"too late")
        assert read_all(client) == reply


def test_a_refused_service_resets_the_client(either_chain):
    tunnel = either_chain(free_port(), "--once")
    with connect(tunnel.address) as client:
        assert read_to_the_reset(client) == b""
    assert (tunnel.alice.finish(), tunnel.bob.finish()) == (3, 3)
    assert tunnel.alice.json["ending"] == "refused" and "127." not in tunnel.alice.json["error"]
    assert "cannot reach the service at 127.0.0.1" in tunnel.bob.json["error"]


@pytest.mark.parametrize("killed", ["alice", "eve", "bob"])
def test_a_killed_process_is_a_reset_on_both_sides(either_chain, service, killed):
    patience = ("--reconnect-timeout", 0.2)
    tunnel = either_chain(port_of(service), *patience, eve=patience)
    with connect(tunnel.address) as client, accept(service) as served:
        getattr(tunnel, killed).kill()
        assert read_to_the_reset(client) == read_to_the_reset(served) == b""
    survivor = tunnel.bob if killed == "alice" else tunnel.alice
    assert json.loads(survivor.stdout.readline())["ending"] == "cut"


def test_a_connection_outlives_its_link(spawn, service, key_file):
    key, middle = ("--key-file", key_file, "--json", "--once"), free_port()
    bob = spawn("tunnel", "bob", "--listen", 0, "--forward", port_of(service), *key)
    relay = ("eve", "--listen", middle, "--connect", bob.address(), "--attack", "none")
    eve = spawn(*relay)
    alice = spawn("tunnel", "alice", "--accept", 0, "--connect", middle, *key)
    with connect(alice.address().split(":")) as client, accept(service) as served:
        eve.kill()
        client.sendall(b"during the outage")
        client.shutdown(socket.SHUT_WR)
        eve.wait()
        spawn(*relay)
        assert swap(served, b"after it") == b"during the outage"
        assert read_all(client) == b"after it"
    assert (alice.finish(), bob.finish(), alice.json["lost_symbols"]) == (0, 0, 1)


@pytest.mark.parametrize("kind", ["pipes", "files", "one socket"])
def test_stdio_carries_one_connection(spawn, service, tmp_path, kind):
    bob = spawn("tunnel", "bob", "--listen", 0, "--forward", port_of(service))
    command = ("tunnel", "alice", "--stdio", "--connect", bob.address())
    up, down = b"\0\r\n\xff" * 1000, Random(0).randbytes(300_000)
    with ThreadPoolExecutor() as pool:
        at_service = pool.submit(lambda: swap(accept(service), down))
        if kind == "pipes":
            alice = spawn(*command, stdin=subprocess.PIPE, text=False)
            assert alice.stdout.read() == down  # it ends while stdin is still open
            _, log = alice.communicate(up, timeout=PATIENCE)
        elif kind == "files":
            (tmp_path / "in").write_bytes(up)
            with open(tmp_path / "in") as source, open(tmp_path / "out", "w") as sink:
                alice = spawn(*command, stdin=source, stdout=sink, text=False)
            _, log = alice.communicate(timeout=PATIENCE)
            assert (tmp_path / "out").read_bytes() == down
        else:
            ours, theirs = socket.socketpair()
            with theirs:
                alice = spawn(*command, stdin=theirs, stdout=theirs, text=False)
            assert read_all(ours) == down and swap(ours, up) == b""
            _, log = alice.communicate(timeout=PATIENCE)
        assert at_service.result() == up
    assert (alice.returncode, log) == (0, b"")


def test_with_stdio_a_failure_is_the_exit_status(spawn):
    bob = spawn("tunnel", "bob", "--listen", 0, "--forward", free_port())
    alice = spawn("tunnel", "alice", "--stdio", "--connect", bob.address(), stdin=subprocess.PIPE)
    assert alice.wait(PATIENCE) == 3 and alice.stdout.read() == ""
    assert "REFUSED: bob could not reach the service" in alice.stderr.read()


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (("--corruptions", 3), "corruptions is 3 for alice and 10 for bob"),
        (("--window", 200), "window is 200 for alice and 100 for bob"),
        (("--key-file",), "wrong key"),
    ],
)
def test_ends_that_differ_name_it_and_bob_never_dials(chain, service, key_file, options, cause):
    tunnel = chain(port_of(service), alice=(*options, key_file)[:2])
    with connect(tunnel.address) as client:
        assert read_to_the_reset(client) == b""
    assert cause in json.loads(tunnel.alice.stdout.readline())["error"]
    service.settimeout(0)
    with pytest.raises(BlockingIOError):
        service.accept()


def test_a_tunnel_and_a_run_refuse_each_other_by_name(spawn, command):
    tunnel = spawn("tunnel", "bob", "--listen", 0, "--forward", 9)
    done = command("alice", "--connect", tunnel.address())
    assert done.status == 3 and "bob is a tunnel" in done.err
    plain = spawn("bob", "--listen", 0)
    alice = spawn("tunnel", "alice", "--stdio", "--connect", plain.address(), stdin=subprocess.PIPE)
    assert alice.finish() == 3 and "task is 'tunnel' for alice" in alice.err


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("bob --listen 0.0.0.0:0 --forward 9", "or give --no-key"),
        ("bob --listen 0 --forward 9 --no-key --key-file k", "not both"),
        ("bob --listen 0", "--forward HOST:PORT is required"),
        ("bob --listen 0 --forward 0", "needs a port"),
        ("bob --listen 0 --forward 9 --corruptions 0 --strict", "no protection"),
        ("alice --connect 9 --accept 0 --silence 0 --strict", "one lost symbol"),
        ("alice --connect 9 --accept 0 --idle-timeout 9 --strict", "10 dropped symbols"),
        ("alice --connect 9", "either --accept"),
        ("alice --connect 9 --accept 0 --stdio", "either --accept"),
        ("alice --connect 9 --stdio --key-file /dev/stdin", "stdin is the connection"),
        ("alice --connect 9 --accept 0.0.0.0:0 --strict", "anyone who can reach"),
        ("demo --accept 0 --forward 9 --window 51", "at least 5K + 2"),
        ("demo --accept 0 --forward 9 --attack one-sixth", "no sense against a tunnel"),
    ],
)
def test_bad_options_get_one_line(command, arguments, cause):
    done = command("tunnel", *arguments.split())
    assert (done.status, cause in done.err, done.err.count("\n")) == (2, True, 1)


@pytest.mark.parametrize(
    ("options", "status"),
    [((), 0), (("--budget", 11), 1), (("--corruptions", 0, "--budget", 1), 1)],
)
def test_the_demos_judge_compares_what_went_in_with_what_came_out(spawn, service, options, status):
    ports = ("--accept", 0, "--forward", port_of(service))
    demo = spawn("tunnel", "demo", *ports, "--attack", "impersonate", "--once", *options)
    address = demo.address()
    assert "--corruptions" not in options or "no protection" in demo.stderr.readline()
    with connect(address.split(":")) as client:
        client.sendall(b"pay 100")
        client.shutdown(socket.SHUT_WR)
        with accept(service) as served:
            assert (served.recv(7) == b"pay 100") == (status == 0)
            if status:
                reset(served)
        with suppress(ConnectionResetError):
            read_all(client)
    assert demo.finish() == status
    assert ("BEATEN: a lie got through, client → service" if status else "CORRECT") in demo.out
    promise = "no false byte comes out, if the hash has no collision and Eve forges at most 10"
    assert f"guarantee {'none: ' if status else promise}" in " ".join(demo.out.split())


def test_the_demo_is_live_on_a_terminal(spawn, service):
    port = free_port()

    def talk():
        while True:
            with suppress(ConnectionRefusedError), ThreadPoolExecutor() as pool:
                pool.submit(swap, connect(("127.0.0.1", port)), b"pay 100")
                return swap(accept(service), b"paid")

    with ThreadPoolExecutor() as pool:
        pool.submit(talk)
        ports = ("--accept", port, "--forward", port_of(service))
        demo, shown = on_a_terminal(spawn, "tunnel", "demo", *ports, "--once", "--pace", 0.01)
    assert demo.wait() == 0
    for part in ("7 pending", "7 bytes released", "of 11 votes", "of 10 corruptions", "CORRECT"):
        assert part in shown
