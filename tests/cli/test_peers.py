"""alice, bob and eve as real processes."""

import json
import os
import signal
import socket
import time
from itertools import permutations

import pytest
from processes import free_port
from wires import hello

from edtc_net.wire.framing import frame
from edtc_proxy import simulate

PATIENT = ("--idle-timeout", 600, "--reconnect-timeout", 0)
ALICE = ("alice", "--silence", 0, "--connect-timeout", 600, *PATIENT)
BOB = ("bob", "--hello-timeout", 600, *PATIENT)
EVE = ("eve", "--hello-timeout", 600, "--connect-timeout", 600, *PATIENT)
LATE_BOB = ("alice", "eve", "bob")


def one_error(process, status, cause):
    assert process.finish() == status
    news = ("confirmed in round", "opened by")
    (line,) = (each for each in process.err.splitlines() if not any(n in each for n in news))
    assert line.startswith("error: ") and cause in line


@pytest.mark.parametrize("order", list(permutations(LATE_BOB)), ids="-".join)
@pytest.mark.slow
def test_every_start_order_works(spawn, order):
    bobs, eves = free_port(), free_port()
    commands = {
        "alice": (*ALICE, "--connect", eves),
        "eve": (*EVE, "--listen", eves, "--connect", bobs, "--once"),
        "bob": (*BOB, "--listen", bobs, "--once"),
    }
    running = {}
    for role in order:
        if role == "bob" and order == LATE_BOB:
            time.sleep(10)
        running[role] = spawn(*commands[role], "--json")
        time.sleep(0.5) if role == "alice" else running[role].address()
    expected = simulate().as_json()
    for role, process in running.items():
        assert process.finish() == 0
        shared = set(expected[role]) - {"seconds"}
        assert {key: process.json[key] for key in shared} == {k: expected[role][k] for k in shared}


def has_ipv6():
    try:
        socket.create_server(("::1", 0), family=socket.AF_INET6).close()
    except OSError:
        return False
    return True


@pytest.mark.parametrize("host", ["localhost", "[::1]"])
def test_a_daemon_serves_run_after_run_with_a_line_and_a_trace_each(spawn, tmp_path, host):
    if host == "[::1]" and not has_ipv6():
        pytest.skip("no IPv6 loopback")
    bob = spawn(*BOB, "--listen", f"{host}:0", "--depth", 4, "--trace", tmp_path / "t.jsonl")
    port = bob.address().rpartition(":")[2]
    for secret in ("one", "two"):
        alice = spawn(*ALICE, "--connect", f"{host}:{port}", "--depth", 4, "--input", secret)
        assert alice.finish() == 0
        run = alice.out.split(":")[0].split()[-1]
        words = simulate(depth=4, alice_input=secret).alice.transcript
        assert bob.stdout.readline().startswith(f"bob, run {run}: {''.join(map(str, words))} (conf")
        assert (tmp_path / f"t-{run}.jsonl").exists()


@pytest.mark.parametrize("command", [BOB, (*EVE, "--connect", 1)], ids=["bob", "eve"])
def test_a_bare_port_is_loopback_and_sigterm_stops_the_daemon(spawn, command):
    daemon = spawn(*command, "--listen", 0, "--log-format", "json")
    host, port = daemon.address().split(":")
    assert host == "127.0.0.1"
    with socket.create_connection((host, port)):
        daemon.terminate()
        assert daemon.finish() == 128 + signal.SIGTERM
    assert json.loads(daemon.err)["message"] == "stopped by SIGTERM"


@pytest.mark.parametrize("once", [(), ("--once",)])
def test_sigterm_stops_a_bob_whose_task_never_returns(spawn, tmp_path, once):
    (tmp_path / "stuck.py").write_text(
        "def move(role, secret, transcript):\n"
        "    if transcript: print('stuck', flush=True)\n"
        "    while transcript: pass\n"
        "    return 0\n"
    )
    task = ("--task", f"{tmp_path}/stuck.py:move", "--input", "any")
    bob = spawn(*BOB, "--listen", 0, *task, *once)
    spawn(*ALICE, "--connect", bob.address(), *task)
    assert "stuck\n" in iter(bob.stderr.readline, "")
    bob.terminate()
    assert bob.finish() == 128 + signal.SIGTERM


def test_a_port_in_use_and_a_closed_port_are_one_line_each(spawn):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        one_error(spawn("bob", "--listen", port), 3, "address already in use")
    one_error(spawn("alice", "--connect", port, "--connect-timeout", 1), 3, f"127.0.0.1:{port}")


def test_a_mismatch_ends_all_three_with_its_name(spawn):
    bob = spawn(*BOB, "--listen", 0, "--once")
    eve = spawn(*EVE, "--listen", 0, "--connect", bob.address(), "--once")
    alice = spawn(*ALICE, "--connect", eve.address(), "--rho", "4%")
    for process in (alice, eve, bob):
        one_error(process, 3, "rho is '1/25' for alice and '1/20' for bob")


@pytest.mark.parametrize(
    ("sent", "cause"),
    [
        (frame(hello(version=9)), "wire versions differ"),
        (frame(hello()) + b"\x7f\xff\xff\xff", "oversized frame"),
        (frame(hello()) + frame(b"abc")[:5], "middle of a frame"),
        (frame(hello()) + frame(b""), "before the output round"),
    ],
    ids=["version", "oversized", "truncated", "early close"],
)
def test_a_bad_caller_is_one_line_and_no_output(spawn, sent, cause):
    bob = spawn(*BOB, "--listen", 0, "--once")
    with socket.create_connection(bob.address().split(":")) as caller:
        caller.sendall(sent)
        caller.shutdown(socket.SHUT_WR)
        one_error(bob, 3, cause)
    assert bob.out == ""


def test_an_unconfirmed_output_says_so_and_exits_1(spawn):
    run = ("--rho", "1/6", "--rounds", 600, "--depth", 16)
    bob = spawn(*BOB, "--listen", 0, "--once", *run)
    eve = spawn(*EVE, "--listen", 0, "--connect", bob.address(), "--attack", "one-sixth")
    alice = spawn(*ALICE, "--connect", eve.address(), *run)
    assert alice.finish() == 1 and "UNCONFIRMED" in alice.out and "no guarantee" in alice.out
    assert bob.finish() == 0


def test_lone_peers_exchange_files_under_a_key_that_no_trace_holds(spawn, tmp_path):
    files = {"alice": os.urandom(3000), "bob": b""}
    (tmp_path / "key").write_text(key := "a shared secret of some length")
    for role, data in files.items():
        (tmp_path / role).write_bytes(data)

    def options(role):
        return (
            *("--task", "exchange", "--max-size", "4KiB", "--input", role, "--key-file", "key"),
            *("--output", f"{role}.got", "--trace", f"{role}.jsonl"),
        )

    bob = spawn(*BOB, "--listen", 0, "--once", *options("bob"), cwd=tmp_path)
    alice = spawn(*ALICE, "--connect", bob.address(), *options("alice"), cwd=tmp_path)
    assert alice.finish() == bob.finish() == 0
    assert (tmp_path / "alice.got").read_bytes() == files["bob"]
    assert (tmp_path / "bob.got").read_bytes() == files["alice"]
    assert key not in (tmp_path / "bob.jsonl").read_text() + bob.err + bob.out
    again = spawn(*ALICE, "--connect", 1, *options("alice"), cwd=tmp_path)
    one_error(again, 2, "will not be overwritten")


def test_a_file_that_appears_during_the_run_is_kept_and_so_is_the_received_one(spawn, tmp_path):
    files = ("--input", __file__, "--output", tmp_path / "got")
    bob = spawn(*BOB, "--listen", 0, "--once", "--task", "exchange", *files)
    address = bob.address()
    (tmp_path / "got").write_text("mine")
    spawn(*ALICE, "--connect", address, "--task", "exchange")
    one_error(bob, 2, "the received file is")
    assert (tmp_path / "got").read_text() == "mine"
    assert next(tmp_path.glob("got.*")).read_text().startswith("Dear Bob")


def test_an_eve_killed_after_alices_output_round_does_not_strand_bob(spawn, tmp_path):
    (tmp_path / "dying.py").write_text(
        "import os\n"
        "from proxy import Move\n"
        "def attack(wire):\n"
        "    if wire.index == 655: os.kill(os.getpid(), 9)\n"
        "    if wire.sender == 'alice' and wire.index <= 20: return Move('spoof')\n"
    )
    resuming, port = ("--reconnect-timeout", 600, "--json"), free_port()
    bob = spawn(*BOB, "--listen", 0, "--once", *resuming)
    relay = (*EVE, "--listen", port, "--connect", bob.address(), "--once")
    eve = spawn(*relay, "--attack", f"{tmp_path}/dying.py:attack")
    alice = spawn(*ALICE, "--connect", eve.address(), *resuming)
    eve.finish()
    assert spawn(*relay).finish() == alice.finish() == bob.finish() == 0
    assert bob.json["lost_symbols"] == 1


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs a device that is always full")
def test_a_peer_that_cannot_write_its_one_result_says_so(spawn):
    with open("/dev/full", "w") as full:
        bob = spawn(*BOB, "--listen", 0, "--once", stdout=full)
    spawn(*ALICE, "--connect", bob.address())
    one_error(bob, 2, "cannot write the result")


def test_closed_streams_are_no_crash(spawn):
    assert spawn("plan", preexec_fn=lambda: os.close(1)).finish() == 0
    quiet = spawn("simulate", preexec_fn=lambda: os.close(2))
    assert quiet.finish() == 0 and "CORRECT" in quiet.out


def test_a_lone_peer_is_told_that_the_bound_for_the_end_may_not_confirm(command):
    terms = ("--corruptions", 100, "--depth", 16, "--output-at", "end")
    run = command("simulate", *terms, "--attack", "shadow", "--json")
    assert run.json["correct"] and not run.json["alice"]["confirmed"] and not run.err
    lone = command("bob", "--listen", 0, *terms, "--input", "b", "--strict")
    assert lone.status == 2 and "leave the right output unconfirmed" in lone.err
