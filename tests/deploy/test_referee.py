"""The containers' entry code, on loopback. compose_checks.py runs it in real containers."""

import json
import os
import re
import shutil
import subprocess
import sys
from contextlib import ExitStack
from functools import partial

import pytest
import trio
from processes import PATIENCE, free_port

from deploy.referee.common import Line
from edtc_net.cli.flags import variable_of
from edtc_net.planning.options import RUN
from edtc_proxy import simulate
from edtc_proxy.runs.endings import Ending, failure_among

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="the containers run Linux")


@pytest.fixture
def referee(project, environment, tmp_path):
    """Start a referee, in a folder of its own. All of a test's referees share `.port`."""

    def start(program, role, *options, **variables):
        (tmp_path / role).mkdir(exist_ok=True)
        process = subprocess.Popen(
            [sys.executable, "-m", "deploy.referee", str(start.port), program, role, *options],
            cwd=tmp_path / role,
            env=environment
            | {"PYTHONPATH": str(project)}
            | {variable_of(name): value for name, value in variables.items()},
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
        )
        stack.enter_context(process)
        stack.callback(process.terminate)
        return process

    start.port = free_port()
    with ExitStack() as stack:
        yield start


@pytest.fixture
def run(referee):
    """The status that all three referees exit with, and the judge's last line."""

    def start(role, *options, **variables):
        # The flag leaves EDTC_IDLE_TIMEOUT to the judge alone.
        return referee("edtc", role, *options, f"--idle-timeout={PATIENCE}", **variables)

    def play(alice=None, bob=None, **terms):
        terms |= {"silence": "0", "connect_timeout": str(PATIENCE), "reconnect_timeout": "1"}
        to_eve, to_bob = str(free_port()), str(free_port())
        started = [
            start("eve", "--listen", to_eve, "--connect", to_bob, "--once", **terms),
            start("alice", "--connect", to_eve, input=alice or "", **terms),
            start("bob", "--listen", to_bob, "--once", input=bob or "", **terms),
        ]
        logs = [process.communicate(timeout=PATIENCE)[0] for process in started]
        assert "Traceback" not in "".join(logs)
        (status,) = {process.returncode for process in started}
        return status, logs[0].splitlines()[-1]

    return play


def test_files_that_only_the_peers_hold_are_judged(run, tmp_path):
    for role, numbers in (("alice", "1\n9\n"), ("bob", "4\n")):
        (tmp_path / role).mkdir()
        (tmp_path / role / "numbers").write_text(numbers, encoding="utf-16")
    status, line = run("numbers", "numbers", task="median", json="1")
    assert (status, json.loads(line)["correct"], json.loads(line)["bob"]["answer"]) == (0, True, 4)


def test_a_users_code_in_all_three_folders_is_judged(run, project, tmp_path):
    for role in ("alice", "bob", "eve"):
        (tmp_path / role).mkdir()
        shutil.copy(project / "examples/codes/everything.py", tmp_path / role)
    status, line = run(decoder="everything.py:Everything", json="1")
    result = json.loads(line)
    assert (status, result["spent"], result["claimed"]["met"]) == (0, 4, True)


@pytest.mark.slow
def test_a_sample_is_named_and_real_inputs_pass_strict(run):
    terms = {"task": "compare", "json": "1"}
    result = json.loads(run("5", **terms)[1])
    assert (result["alice"]["sample_input"], result["bob"]["sample_input"]) == (False, True)
    assert run("5", "7", strict="1", **terms)[0] == 0


@pytest.mark.parametrize(
    ("reply", "status", "words"),
    [("[coin]", 0, "CORRECT"), ("1 // 0", 2, r"NONE: bob raised ZeroDivisionError.*line 3")],
)
@pytest.mark.slow
def test_a_conversation_is_judged_where_its_halves_are(run, tmp_path, reply, status, words):
    halves = {
        "alice": "await channel.send(channel.random.random())\n    await channel.receive()",
        "bob": f"coin = await channel.receive()\n    await channel.send({reply})",
    }
    for role, body in halves.items():
        (tmp_path / role).mkdir()
        (tmp_path / role / "mine.py").write_text(f"async def {role}(channel, secret):\n    {body}")
    ended = run(task="mine.py", depth="8", attack="impersonate")
    assert ended[0] == status and re.match(f"verdict +{words}", ended[1])


def test_a_confirmed_but_wrong_output_is_beaten(run):
    status, line = run(attack="one-sixth", budget="720", json="1")
    result = json.loads(line)
    assert (status, result["correct"], result["alice"]["confirmed"]) == (1, False, True)


@pytest.mark.slow
def test_a_bob_who_never_hears_a_keyed_symbol_is_not_waited_for(run, tmp_path):
    (key := tmp_path / "key").write_text("0123456789abcdef")
    cut_off = {"attack": "one-sixth", "budget": "720", "key_file": str(key)}
    status, line = run(**cut_off, idle_timeout="0.1", reconnect_timeout="0")
    assert status == 1
    assert "Bob's output is missing" in line


@pytest.mark.parametrize(
    ("given", "blamed"),
    [
        ({"rho": "2"}, "EDTC_RHO"),
        ({"attack": "nonsense"}, "eve refused"),
        ({"task": "compare", "bob": "twelve"}, "bob refused"),
    ],
)
@pytest.mark.slow
def test_bad_input_ends_all_three_with_2(run, given, blamed):
    status, line = run(**given)
    assert status == 2
    assert re.match(f"verdict +NONE: {blamed}", line)


async def test_no_input_is_asked_for_while_eve_lives(referee, tmp_path):
    lingering_eve = tmp_path / "lingering-eve"
    quiet = simulate(attack="none", depth=2).as_json()
    report = json.dumps(quiet["eve"] | {"role": "eve"})
    lingering_eve.write_text(f"#!/bin/sh\necho $$ > pid; sleep 1; echo '{report}'\n")
    lingering_eve.chmod(0o755)
    judge = referee(str(lingering_eve), "eve")
    lines = {}
    with trio.fail_after(PATIENCE):
        for role in ("alice", "bob"):
            while role not in lines:
                try:
                    stream = await trio.open_tcp_stream("127.0.0.1", referee.port)
                    lines[role] = Line(stream, "eve")
                except OSError:
                    await trio.sleep(0.05)
            await lines[role].send(role)
        for role, line in lines.items():
            assert await line.receive() == {"do": "play"}
            await line.send(Ending(role, 0, quiet[role]))
        assert (await lines["alice"].receive())["do"] == "reveal"
    with pytest.raises(ProcessLookupError):
        os.kill(int((tmp_path / "eve/pid").read_text()), 0)

    for line in lines.values():
        await line.close()
    log, _ = await trio.to_thread.run_sync(partial(judge.communicate, timeout=PATIENCE))
    assert judge.returncode == 3
    assert "NONE: alice's container was stopped" in log


@pytest.mark.parametrize(
    ("endings", "status", "words"),
    [
        ([("alice", 3, None), ("eve", 2, None)], 2, "eve refused"),
        ([("alice", 3, {}), ("bob", -9, None)], 3, "bob's process was killed by signal 9"),
        ([("bob", 1, None)], 3, "bob's process exited with 1"),
        ([("alice", 3, {}), ("eve", 3, {})], 3, "eve had a network failure"),
        ([("alice", 3, None)], 3, "alice had a network failure"),
    ],
)
def test_the_first_cause_of_a_failure_is_named(endings, status, words):
    failure = failure_among([Ending(*ending) for ending in endings])
    assert failure.exit_status == status
    assert words in str(failure)


def test_a_peer_that_eve_cut_short_is_still_judged():
    endings = [Ending("alice", 1, {}), Ending("bob", 3, {}), Ending("eve", 0, {})]
    assert failure_among(endings) is None


def test_compose_passes_on_every_option_of_the_demo(project):
    named = re.findall(r"EDTC_\w+", (project / "docker-compose.yml").read_text())
    options = {*RUN, "pace"} - {"eve_input"}  # a lone Eve never runs the protocol
    assert {variable_of(name) for name in options} <= set(named)
