"""The `edtc_tunnel` fixture, which is `AttackedTunnel`, and the commands that share its judge."""

import secrets
import socket
import socketserver
import threading

import pytest
import trio

from edtc_net import InputError, NetworkError, TaskError
from edtc_proxy import AttackedTunnel, Move


class Echo(socketserver.BaseRequestHandler):
    def handle(self):
        try:
            while data := self.request.recv(65536):
                self.request.sendall(data)
        except OSError:
            pass


@pytest.fixture(scope="module")
def echo():
    with socketserver.ThreadingTCPServer(("127.0.0.1", 0), Echo) as server:
        server.daemon_threads = True
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield server.server_address[1]
        server.shutdown()


def echoed(port, data=b"pay 100"):
    with socket.create_connection(("127.0.0.1", int(port))) as client:
        client.sendall(data)
        client.shutdown(socket.SHUT_WR)
        return client.makefile("rb").read()


@pytest.mark.parametrize(("uncoded", "least"), [(False, 10), (True, 1)])
def test_a_plain_client_works_inside_it(edtc_tunnel, echo, uncoded, least, capsys):
    with edtc_tunnel(forward=echo, attack="impersonate", uncoded=uncoded) as tunnel:
        assert (echoed(tunnel.port) == b"pay 100") != uncoded
        with pytest.raises(RuntimeError, match="once its `with` block is over"):
            _ = tunnel.result
    assert tunnel.result.correct != uncoded and tunnel.result.spent >= least
    assert tunnel.result.connections[0]["ending"] == "closed"
    assert "connection 1: Eve substituted" in capsys.readouterr().out
    with pytest.raises(ConnectionRefusedError):
        echoed(tunnel.port)


async def test_it_works_under_trio_and_with_a_connection_left_open(edtc_tunnel, echo):
    async with edtc_tunnel(forward=echo, attack="none") as tunnel:
        client = await trio.open_tcp_stream(*tunnel.address)
        await client.send_all(b"hello")
        assert await client.receive_some() == b"hello"
    await client.aclose()
    assert [each["ending"] for each in tunnel.result.connections] == ["stopped"]


def test_each_connection_has_its_own_random_numbers(echo):
    def firsts(seed):
        drawn = {}

        def draw(wire):
            drawn.setdefault(wire.connection, wire.random.random())

        with AttackedTunnel(forward=echo, attack=draw, seed=seed, corruptions=1) as tunnel:
            for _ in range(3):
                echoed(tunnel.port)
        return list(drawn.values())

    assert firsts(1) == (ones := firsts(1)) and len({*ones, *firsts(2)}) == 6


@pytest.mark.parametrize("uncoded", [False, True])
def test_a_strategy_can_reset_and_stall(echo, uncoded):
    def faults(wire):
        if wire.data and wire.connection == 1:
            return Move("stall", seconds=0.05) if wire.sender == "alice" else Move("reset")
        return None

    with AttackedTunnel(forward=echo, attack=faults, uncoded=uncoded) as tunnel:
        try:
            got = echoed(tunnel.port)
        except ConnectionResetError:
            got = None
    assert got == (None if uncoded else b"pay 100")
    assert tunnel.result.moves["stall"] == tunnel.result.moves["reset"] == tunnel.result.spent == 1


def test_a_bare_outage_refuses_the_next_caller_and_a_lost_piece_is_a_lie(echo):
    def faults(wire):
        return Move("drop") if wire.connection == 1 else Move("reset", seconds=600)

    with AttackedTunnel(forward=echo, attack=faults, uncoded=True) as tunnel:
        assert echoed(tunnel.port) == b""
        for _ in range(2):
            with pytest.raises(OSError):
                echoed(tunnel.port)
    assert [each["wrong_at"]["alice"] for each in tunnel.result.connections] == [0, None]


@pytest.mark.parametrize("uncoded", [False, True])
def test_a_strategys_own_fault_is_raised_and_not_what_the_client_saw(echo, uncoded):
    faulty = {"attack": lambda wire: 1 / 0, "uncoded": uncoded, "reconnect_timeout": 0.1}
    with (
        pytest.raises(TaskError, match="ZeroDivision"),
        AttackedTunnel(forward=echo, **faulty) as t,
    ):
        echoed(t.port)


def test_what_cannot_start_is_raised_at_once():
    with pytest.raises(InputError, match="unknown option 'depth'"):
        AttackedTunnel(forward=9, depth=3)
    with pytest.raises(NetworkError, match="exited with 1"), AttackedTunnel(service="false {port}"):
        pytest.fail("it started")


NEVER = '[[step]]\nfrom = "alice"\nat = 5000\naction = "drop"\n'


@pytest.mark.parametrize(
    ("script", "status", "words"),
    [
        (NEVER + "[expect]\ncorrect = false\nspent = 999", 1, "spent    expected 999"),
        (NEVER, 1, "step 1 never fired"),
        (NEVER + "[expect]\nspent = 0", 0, ""),
    ],
)
def test_the_demo_checks_what_a_script_expects(spawn, echo, tmp_path, script, status, words):
    (path := tmp_path / "s.toml").write_text(script)
    ports = ("--accept", 0, "--forward", echo)
    demo = spawn("tunnel", "demo", *ports, "--attack", path, "--once", "--strict")
    echoed(demo.address().rpartition(":")[2])
    assert demo.finish() == status and words in demo.err and "CORRECT" in demo.out


@pytest.mark.parametrize(
    ("script", "words"),
    [
        ("", "is empty, so Eve does nothing"),
        ("[expect]\nalice.rounds = 3", "[expect]: unknown key 'alice'"),
        ("[tunnel]\nclient = 'x'\n[expect]\nclient.status = 0", "only edtc test checks client"),
    ],
)
def test_the_demo_refuses_what_it_could_not_check(command, tmp_path, script, words):
    (path := tmp_path / "s.toml").write_text(script)
    done = command("tunnel", "demo", "--accept", 0, "--forward", 9, "--attack", path, "--strict")
    assert done.status == 2 and words in done.err


@pytest.mark.parametrize(("flags", "status"), [((), 0), (("--uncoded",), 1)])
@pytest.mark.slow
def test_the_demo_records_a_trace(spawn, command, echo, tmp_path, flags, status):
    own = ("--attack", "impersonate", "--once", "--trace", tmp_path / "t.jsonl", *flags)
    demo = spawn("tunnel", "demo", "--accept", 0, "--forward", echo, *own)
    echoed(demo.address().rpartition(":")[2])
    assert demo.finish() == status and command("report", tmp_path / "t.jsonl").status == 0
    headline = "A lie came out of the bare" if status else "No false byte came out"
    assert headline in (tmp_path / "t.html").read_text("utf-8")


@pytest.mark.slow
def test_a_lone_eve_records_what_she_reads(spawn, command, echo, tmp_path):
    bob = spawn("tunnel", "bob", "--listen", 0, "--forward", echo)
    own = ("--attack", "impersonate", "--once", "--trace", tmp_path / "t.jsonl")
    eve = spawn("eve", "--listen", 0, "--connect", bob.address(), *own)
    alice = spawn("tunnel", "alice", "--accept", 0, "--connect", eve.address())
    echoed(alice.address().rpartition(":")[2])
    assert eve.finish() == command("report", tmp_path / "t.jsonl").status == 0
    assert "<code>pay 100</code>" in (tmp_path / "t.html").read_text("utf-8")
    assert "byte = 1\ncount = 10" in command("export", tmp_path / "t.jsonl").out


@pytest.mark.slow
def test_a_lone_eve_refuses_to_wait_for_encrypted_bytes(spawn, echo, tmp_path):
    (script := tmp_path / "s.toml").write_text(NEVER.replace("at = 5000", 'when = "pay"'))
    (key := tmp_path / "k").write_text(secrets.token_hex(32))
    bob = spawn("tunnel", "bob", "--listen", 0, "--forward", echo, "--key-file", key)
    eve = spawn("eve", "--listen", 0, "--connect", bob.address(), "--once", "--attack", script)
    alice = spawn("tunnel", "alice", "--stdio", "--connect", eve.address(), "--key-file", key)
    assert eve.finish() == 2 and "Eve cannot read encrypted bytes" in eve.err
    assert "Eve cannot read encrypted bytes" in alice.stderr.readline()
