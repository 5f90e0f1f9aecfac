"""A daemon whose stdout or stderr is closed, full or not read."""

import json
import logging
import os
import socket
import subprocess
import time
from contextlib import suppress

import pytest
from processes import PATIENCE, free_port
from released import chains

from edtc_net.cli.outbox import Outbox

TERMS = ("--depth", 2, "--input", "x")
TROUBLES = {"closed": "broken pipe", "full": "no space left", "unread": "nobody reads it"}


@pytest.fixture(params=TROUBLES)
def trouble(request):
    """A descriptor that takes no line, and what edtc should say of it."""
    reading, writing = os.pipe()
    if request.param == "full":
        if not os.path.exists("/dev/full"):
            pytest.skip("needs /dev/full")
        os.dup2(full := os.open("/dev/full", os.O_WRONLY), writing)
        os.close(full)
    elif request.param == "closed":
        os.dup2(writing, reading)
    else:
        fill(writing)
    yield writing, TROUBLES[request.param]
    os.close(reading)
    os.close(writing)


def fill(pipe):
    os.set_blocking(pipe, False)
    with suppress(BlockingIOError):
        while True:
            os.write(pipe, b"\n" * 4096)
    os.set_blocking(pipe, True)


def stopped(daemon):
    daemon.terminate()
    assert daemon.finish() == 143
    return daemon.err


def wait_for(port):
    deadline = time.monotonic() + PATIENCE
    while time.monotonic() < deadline:
        with suppress(ConnectionRefusedError), socket.create_connection(("127.0.0.1", port)):
            return
        time.sleep(0.02)


@pytest.mark.slow
def test_a_tunnel_and_its_eve_go_on_with_one_warning_and_a_count(spawn, trouble):
    (stdout, cause), (service, port) = trouble, chains.listener()
    bob = spawn("tunnel", "bob", "--listen", 0, "--forward", port, stdout=stdout)
    eve = spawn("eve", "--listen", 0, "--connect", bob.address(), "--attack", "none", stdout=stdout)
    alice = spawn("tunnel", "alice", "--accept", 0, "--connect", eve.address(), stdout=stdout)
    port = int(alice.address().rpartition(":")[2])
    with service:
        for _ in range(3):
            assert chains.ask(port, service) == (chains.REQUEST, chains.REPLY)
    for log in map(stopped, (alice, eve, bob)):
        assert log.count("cannot write to stdout") == 1 and cause in log
        assert "lost 3 lines of stdout" in log


def test_bobs_results_go_to_the_log_instead(spawn, command, trouble):
    bob = spawn("bob", "--listen", 0, *TERMS, "--json", stdout=trouble[0])
    address = bob.address()
    runs = [command("alice", "--connect", address, *TERMS, "--json").json["run"] for _ in range(3)]
    log = stopped(bob).splitlines()
    logged = [json.loads(line[8:]) for line in log if line.startswith("result: ")]
    assert [each["run"] for each in logged] == runs and "lost 3 lines of stdout" in log


@pytest.mark.slow
def test_neither_the_log_nor_a_tasks_prints_hold_bob_up(spawn, command, trouble, tmp_path):
    (tmp_path / "loud.py").write_text(
        "import sys\ndef move(*_):\n    if 'edtc run' in str(__import__('threading').enumerate()):"
        "\n        print('a move', file=sys.stderr)\n    return 1"
    )
    terms, port = (*TERMS, "--task", f"{tmp_path}/loud.py:move"), free_port()
    bob = spawn("bob", "--listen", port, *terms, stderr=trouble[0])
    wait_for(port)  # which he logs as a caller who left
    for _ in range(2):
        assert command("alice", "--connect", port, *terms).status == 0
        assert "confirmed" in bob.stdout.readline()
    stopped(bob)


@pytest.mark.parametrize("trouble", ["closed"], indirect=True)
@pytest.mark.parametrize("stderr", ["the same", "another"])
def test_bob_stops_once_a_result_can_be_written_nowhere(spawn, command, trouble, stderr):
    port, other = free_port(), subprocess.PIPE if stderr == "another" else trouble[0]
    bob = spawn("bob", "--listen", port, *TERMS, stdout=trouble[0], stderr=other)
    if bob.stderr:
        bob.stderr.close()
    assert command("alice", "--connect", port, *TERMS).status == 0
    assert bob.wait(PATIENCE) == 141


def test_lines_wait_up_to_a_limit_and_the_rest_are_counted(caplog):
    caplog.set_level(logging.INFO, "edtc")
    reading, writing = os.pipe()
    fill(writing)
    with open(reading, "rb") as source, open(writing, "w") as sink:
        stream = (outbox := Outbox("stdout", sink)).stream()
        for number in range(1100):
            stream.write(f"{number:1023}\n")
        lines = filter(bytes.strip, source)
        assert [int(next(lines)) for _ in range(1024)] == list(range(1024))
        outbox.settle()
    assert caplog.messages[1:] == ["lost 76 lines of stdout"]
