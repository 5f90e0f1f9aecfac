"""`edtc test` with a user's own Alice or Bob. conformance_checks.py has the suite."""

import json
import os
from xml.etree import ElementTree

import pytest
from planted import FOREIGN, planted, python

from edtc_net.base.terms import ROLES

slow = pytest.mark.slow
SMALL = '[run]\ndepth = 8\ncorruptions = 4\nattack = "impersonate"\n'
PRINT = '    print(json.dumps({"transcript": words and [f"{word:x}" for word in words]}))'
NOISE = "    print('my last words', file=sys.stderr, flush=True)\n"


@pytest.fixture
def tried(command, tmp_path):
    def run(role, peer, *more, script=SMALL):
        (tmp_path / "small.toml").write_text(script)
        return command("test", tmp_path / "small.toml", f"--{role}-peer", peer, *more)

    return run


def test_two_foreign_peers_play_each_other_on_the_given_task_and_inputs(tried):
    task = ("--task", "compare", "--alice-input", 3, "--bob-input", -5, "--keyed", "--json")
    done = tried("alice", python(FOREIGN), "--bob-peer", python(FOREIGN), *task)
    result = done.json["result"]
    assert (done.status, done.json["warnings"], result["spent"]) == (0, [], 4)
    assert result["bob"]["fingerprint"] == result["expected"] and result["bob"]["encrypted"]
    assert "confirmed" not in result["bob"]  # it did not say, and edtc does not make it up


def test_the_command_reads_the_contracts_line_and_77_skips(tried, command, tmp_path):
    peer = f"sh -c 'cat > {tmp_path}/line; exit 77'"
    done = tried("bob", peer, "--bob-input", "é", "--junit", tmp_path / "report.xml")
    assert done.status == 0 and done.out.endswith("0 passed, 0 failed, 1 skipped\n")
    assert "77" in ElementTree.parse(tmp_path / "report.xml").find(".//skipped").get("message")
    (line,) = (tmp_path / "line").read_text().splitlines()
    assert (orders := json.loads(line)).pop("address").startswith("127.0.0.1:")
    plan = command("plan", "--json", "--depth", 8, "--corruptions", 4).json
    assert orders == {"version": 1, "role": "bob", "input": "é", "plan": plan, "key_file": None}
    assert tried("bob", peer, "--strict").status == 1  # nothing was tested


def test_a_tunnels_script_is_skipped(tried):
    done = tried("bob", "true", script='[tunnel]\nforward = 1\nclient = "echo {port}"\n')
    assert "SKIP" in done.out and "no place for a peer" in done.out


def test_what_cannot_work_is_refused_before_any_run(tried, command, tmp_path):
    assert "needs --alice-peer or --bob-peer" in command("test", "--conformance").err
    assert "bob's program 'no-such-peer' is not found" in tried("bob", "no-such-peer").err
    (tmp_path / "binary").write_bytes(b"\xff")
    files = ("--task", "exchange", "--bob-input", tmp_path / "binary")
    assert "not UTF-8" in tried("bob", "true", *files, script='[run]\nattack = "none"').err


@pytest.mark.parametrize("role", ["bob", pytest.param("alice", marks=slow)])
def test_a_wrong_transcript_fails_whatever_the_script_expects(tried, tmp_path, role):
    peer = planted(tmp_path, PRINT, f"{NOISE}    words = [*words[:-1], 1 - words[-1]]\n{PRINT}")
    done = tried(role, peer, script=f"{SMALL}[expect]\nspent = 4\n{role}.confirmed = true\n")
    assert done.status == 1 and f"BAD {role}.transcript" in done.out and "move 8: " in done.out
    assert f"{role}'s peer's stderr: my last words" in done.out
    assert f"does not print it: {role}.confirmed" in done.err


@slow
def test_a_wrong_move_is_the_peers_fault_and_not_the_tasks(tried, tmp_path):
    done = tried("bob", planted(tmp_path, 'H(b"pjp")', 'H(b"other")'))
    assert done.status == 1 and "bob's peer sent symbol" in done.out


@slow
def test_outside_the_suite_a_harmless_breach_is_a_warning(tried, tmp_path):
    peer = planted(tmp_path, 'self.messages), terms["recent"])', "self.messages), 7)")
    done = tried("bob", peer)
    assert done.status == 0 and "bob's peer sent symbol 8 with recent" in done.err


ROUND = "        self.messages.append(self.say(words))\n"
MIDWAY = ROUND + "        if len(self.messages) == 3:\n        " + NOISE + "            "


@slow
@pytest.mark.parametrize("role", ROLES)
@pytest.mark.parametrize(
    ("old", "new", "said"),
    [
        (ROUND, MIDWAY + "time.sleep(600)\n", "hung after 2 symbols"),
        (ROUND, MIDWAY + "os.kill(os.getpid(), 9)\n", "was killed by signal 9"),
        (PRINT, f"{NOISE}{PRINT}\n    sys.exit(5)", "exited with 5"),
        (PRINT, f"{NOISE}    print('done')", "printed no JSON object with a transcript"),
        (PRINT, NOISE + "    print('{\"transcript\": [true]}')", "no list of words"),
        ("    if not command.can_play:", NOISE + "    command.hello['chunk'] = 9\n    if 0:",
         "chunk is"),
    ],
    ids=["hangs", "is killed", "fails", "no JSON", "no words", "other terms"],
)  # fmt: skip
def test_a_failure_names_the_peer_and_shows_its_stderr(tried, tmp_path, role, old, new, said):
    patience = ("--peer-timeout", 5) if "hung" in said else ()
    done = tried(role, planted(tmp_path, old, new), *patience)
    assert done.status == 3 and f"{role}'s peer, " in done.out
    assert said in done.out and "my last words" in done.out


@slow
def test_an_alice_whose_frames_never_open_does_not_leave_bob_waiting(tried, tmp_path):
    peer = planted(tmp_path, "edtc/1/frames/", "edtc/1/other/")
    done = tried("alice", peer, "--keyed", "--peer-timeout", 5)
    assert done.status == 3 and "none of its frames opened" in done.out


@slow
def test_an_alice_who_prints_a_transcript_and_never_plays_fails(tried):
    done = tried("alice", python("-c", "print('{\"transcript\": []}')"))
    assert done.status == 3 and "exited before it had sent a symbol" in done.out


@slow
@pytest.mark.parametrize(("role", "said"), [("alice", "did not connect"), ("bob", "not listen")])
def test_a_peer_that_never_begins_is_ended_with_all_that_it_started(tried, tmp_path, role, said):
    peer = f"sh -c 'echo thinking >&2; setsid sleep 600 & echo $$ $! > {tmp_path}/pids; wait'"
    done = tried(role, peer, "--peer-timeout", 1)
    assert done.status == 3 and said in done.out and "thinking" in done.out
    for pid in map(int, (tmp_path / "pids").read_text().split()):
        with pytest.raises(ProcessLookupError):
            os.kill(pid, 0)
