"""Unchanged programs as parties."""

import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest
import trio
from processes import PATIENCE
from trio.testing import memory_stream_pair
from watching import script, step, watch
from wires import call, start_bob, start_eve

from edtc_net import TaskError, run_party
from edtc_net.party.events import Believed
from edtc_net.peer.driver import slowest_round
from edtc_net.planning.options import Options
from edtc_net.run.setup import prepare
from edtc_net.wire.timer import timer_for
from edtc_proxy import simulate

ASK_BC = f"sh {Path(__file__).parents[3]}/examples/ask_bc.sh"
linux_only = pytest.mark.skipif(sys.platform != "linux", reason="only /proc shows a program wait")

# Statements with no output leave Bob waiting for more, and a query may give several rows.
ASK_SQLITE = """
echo 'create table t(n);'
for n in 3 14 15 92; do
    echo "insert into t values ($n + ${total:-0});"
    echo 'select sum(n) from t;'
    read total
done
echo 'select n from t order by n desc limit 2;'
read first; read second
echo "$total $first $second" > "$EDTC_ANSWER"
"""
ASK_TOTALS = """
n=7
for _ in 1 2 3 4 5 6 7 8 9 10; do echo $((n % 97)); read n; done
echo "$n" > "$EDTC_ANSWER"
"""
TOTALS_IN_C = r"""
#include <stdio.h>
int main(void) {
    long total = 1, n;
    while (scanf("%ld", &n) == 1) {
        printf("%ld\n", total = (total * 31 + n) % 1000003);
        fflush(stdout);
    }
    return !feof(stdin);
}
"""


def joined_by_pipes(alice, bob, answer):
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen(shlex.split(bob), **pipes) as partner:
        ends = {"stdin": partner.stdout, "stdout": partner.stdin}
        variables = os.environ | {"EDTC_ANSWER": str(answer)}
        subprocess.run(shlex.split(alice), env=variables, timeout=PATIENCE, check=True, **ends)
    return answer.read_text().removesuffix("\n")


@pytest.fixture(params=["bc", pytest.param("sqlite3", marks=linux_only), "gcc"])
def pair(request, require, sh, tmp_path):
    require(request.param)
    if request.param == "gcc":
        build = ["gcc", "-x", "c", "-o", tmp_path / "totals", "-"]
        subprocess.run(build, input=TOTALS_IN_C, text=True, check=True)
        return sh(ASK_TOTALS), str(tmp_path / "totals")
    return (ASK_BC, "bc -q") if request.param == "bc" else (sh(ASK_SQLITE), "sqlite3")


@pytest.mark.slow
def test_a_real_program_plays_bob_under_impersonation_as_it_does_over_pipes(
    pair, command, tmp_path
):
    alice, bob = pair
    expected, misled = joined_by_pipes(alice, bob, tmp_path / "answer"), set()
    for seed in range(4):
        run = watch(attack="impersonate", alice_exec=alice, bob_exec=bob, seed=seed)
        assert run.result.correct and run.result.alice.answer == expected
        misled |= {role for role in run.parties if run.wrong_votes(role)}
    assert misled == {"alice", "bob"}
    programs = ("--alice-exec", alice, "--bob-exec", bob)
    run = command("demo", *programs, "--attack", "impersonate", "--json").json
    assert (run["correct"], run["spent"], run["alice"]["answer"]) == (True, 72, expected)


@pytest.mark.parametrize("name", ["simulate", "demo"])
def test_a_quiet_run_starts_each_program_once(command, sh, tmp_path, name):
    note = 'echo "$EDTC_ROLE" >> starts\n'
    programs = ("--alice-exec", sh(note + ASK_TOTALS), "--bob-exec", sh(note + "cat"))
    assert command(name, *programs, "--attack", "none").status == 0
    assert (tmp_path / "starts").read_text().split() == ["alice", "bob"]


def test_a_program_gets_its_own_variables_and_no_others(sh, monkeypatch):
    monkeypatch.setenv("EDTC_KEY_FILE", "secret")
    tell = sh('env | grep ^EDTC_ | grep -v ANSWER | sort > "$EDTC_ANSWER"')
    runs = [simulate(alice_exec=tell, bob_exec=tell, bob_input="a b", coins=3) for _ in range(2)]
    assert re.fullmatch(r"EDTC_COINS=\d+\nEDTC_INPUT=\nEDTC_ROLE=alice", runs[0].alice.answer)
    assert re.fullmatch(r"EDTC_COINS=\d+\nEDTC_INPUT=a b\nEDTC_ROLE=bob", runs[0].bob.answer)
    assert runs[0].bob.answer == runs[1].bob.answer
    assert runs[0].bob.answer.split()[0] != runs[0].alice.answer.split()[0]


@linux_only
def test_lines_cross_byte_for_byte_even_empty_unfinished_or_several_at_once(sh, tmp_path):
    run = simulate(alice_exec=sh(r"printf 'a\r\n\n\377\0\nlast'"), bob_exec=sh("cat > heard.$$"))
    assert run.correct and run.bob.messages == ["a\r", "", "\\xff\0", "last"]
    assert b"a\r\n\n\xff\0\nlast\n" in [each.read_bytes() for each in tmp_path.glob("heard.*")]


@linux_only
def test_bob_may_speak_first_and_is_told_when_alice_has_gone(sh):
    bob = sh('echo hello; wc -l > "$EDTC_ANSWER"')
    run = simulate(alice_exec=sh('read word; echo "$word"; echo again'), bob_exec=bob)
    assert (run.correct, run.alice.answer, run.bob.answer) == (True, None, "2")
    assert run.alice.messages == ["hello", "hello", "again"]


def test_a_command_is_split_but_meets_no_shell():
    run = simulate(alice_exec="echo '$HOME  *' ; true", bob_exec="cat", attack="none")
    assert run.bob.messages[0] == "$HOME  * ; true"


def test_a_script_runs_its_programs_in_its_own_folder(command, tmp_path):
    (tmp_path / "line").write_text("hello\n")
    run = 'alice_exec = "cat line"\nbob_exec = "head -n 1"\nattack = "none"'
    (tmp_path / "run.toml").write_text(run)
    done = command("simulate", "--config", tmp_path / "run.toml", "--json")
    assert done.json["alice"]["messages"] == ["hello", "hello"]


def test_sweep_and_hunt_take_programs_at_their_usual_depth(command, sh):
    programs = ("--alice-exec", sh(ASK_TOTALS), "--bob-exec", "cat", "--jobs", 1)
    swept = command("sweep", *programs, "--attack", "burst", "--rho", "0.05", "--seeds", 1)
    assert swept.status == 0 and "T = 64" in swept.err
    assert "No win" in command("hunt", *programs, "--tries", 2).out


BUFFERS = f"{sys.executable} -I -c 'import sys\nfor line in sys.stdin: print(line)'"


@pytest.mark.parametrize(
    ("bob", "words"),
    [
        ("sleep 60", r"no line in 0.3 s \(--move-timeout\); it hangs"),
        ("printf 'name? '; sleep 60", "it printed 'name\\? ' with no newline"),
        ("yes", "more than 64 lines: it floods"),
        ("cat /dev/zero", "a line of more than 1,024 bytes: it floods"),
        ("yes >&2", "it hangs.*its stderr ends with 'y'"),
        pytest.param(f"exec {BUFFERS}", "both wait.*buffer its output", marks=linux_only),
        (
            "read n; echo no such table >&2; exit 4",
            "status 4; its stderr ends with 'no such table'",
        ),
        ("kill -SEGV $$", r"killed by signal 11 \(Segmentation fault"),
        pytest.param("printf 'name? '; cat >&2", "'name.*no newline", marks=linux_only),
        pytest.param("read n; echo bad syntax >&2; cat", "wait.*'bad syntax'", marks=linux_only),
    ],
    ids=lambda text: text[:12],
)
def test_a_faulty_program_is_told_the_likely_cause(command, sh, bob, words):
    # No time limit may pass but the one that is meant to.
    limit = 0.3 if "0.3" in words or "sleep" in bob or "hangs" in words else PATIENCE
    programs = ("--alice-exec", "sh -c 'echo 1; read n'", "--bob-exec", sh(bob))
    status, out, err = command("simulate", *programs, "--move-timeout", limit, "--attack", "none")
    assert (status, out, len(err.splitlines())) == (2, "", 1)
    assert re.search(words, err) and "after the messages: alice '1'" in err


@pytest.mark.parametrize("name", ["simulate", "demo"])
@pytest.mark.parametrize(
    ("ending", "words"),
    [
        ("exit 1", "status 1 after its partner had finished"),
        ("sleep 60", "did not exit within 1 s"),
    ],
)
@pytest.mark.slow
def test_taking_the_end_of_input_badly_is_only_a_warning(command, sh, name, ending, words):
    bob = sh(f'cat; echo done > "$EDTC_ANSWER"; {ending}')
    programs = ("--alice-exec", "sh -c 'echo 1; read n'", "--bob-exec", bob, "--move-timeout", 1)
    done = command(name, *programs, "--attack", "none", "--json")
    assert (done.status, done.json["bob"]["answer"]) == (0, "done")
    assert re.fullmatch(f"warning: .*bob's program .*{words}.*\n", done.err)


def test_a_program_that_is_not_deterministic_is_told_so(sh):
    with pytest.raises(TaskError, match="not deterministic"):
        simulate(alice_exec=sh("echo $$; read n; echo $$; read n"), bob_exec="cat")


@pytest.mark.parametrize("reaction", ["exit 1", "kill -KILL $$", "yes", "sleep 60"])
def test_a_program_that_fails_on_a_lie_is_at_a_dead_end(sh, reaction):
    bob = sh(f'while read n; do [ "$n" = 1 ] || {reaction}; echo ok; done')
    lie = script(step("bob", 1, "spoof", "impersonate", count=6))
    options = {
        "depth": 8,
        "move_timeout": 1,
        "alice_exec": sh("for n in 1 1 1; do echo 1; read n; done"),
    }
    run = watch(attack=lie, bob_exec=bob, **options)
    assert run.result.correct and run.result.bob.confirmed
    assert any(type(event) is Believed and event.fault for event in run.events)


def test_alices_timer_allows_for_a_replay_in_which_every_move_is_slow():
    setup = prepare(Options(exec="true", depth=20, move_timeout=3))
    party = setup.party(setup.assignment("alice", None))
    party.close()
    assert timer_for("alice", setup.options, slowest_round(party)).seconds > 3 * (20 // 2 + 1)


@pytest.mark.slow
def test_time_on_eves_branch_costs_a_lone_alice_no_silence(spawn, sh, tmp_path):
    terms = ("--depth", 6, "--move-timeout", 1.5, "--json")
    slow = sh('while read n; do [ "$n" = 1 ] || { touch hung; sleep 60; }; echo ok; done')
    bob = spawn("bob", "--listen", 0, "--once", "--exec", slow, *terms)
    lie = '[[step]]\nfrom = "bob"\nat = 1\ncount = 4\naction = "spoof"\nwith = "impersonate"'
    (tmp_path / "lie.toml").write_text(lie)
    attack = ("--attack", tmp_path / "lie.toml")
    eve = spawn("eve", "--listen", 0, "--once", "--connect", bob.address(), *attack)
    asker = sh("for n in 1 2; do echo 1; read n; done")
    alice = spawn("alice", "--connect", eve.address(), "--exec", asker, *terms)
    assert [each.finish() for each in (alice, bob, eve)] == [0, 0, 0]
    assert (alice.json["silences"], alice.json["guarantee"]) == (0, "paper")
    assert alice.json["messages"] == ["1", "ok", "1", "ok"] and (tmp_path / "hung").exists()


async def test_the_hello_carries_no_command():
    near, far = memory_stream_pair()
    async with trio.open_nursery() as nursery:
        nursery.start_soon(lambda: run_party(near, "alice", exec="echo private", input="secret"))
        hello = await far.receive_some()
        nursery.cancel_scope.cancel()
    assert b"program" in hello and not re.search(b"echo|private|secret", hello)


async def test_a_lone_eve_waits_as_long_as_alices_timer_does(nursery, autojump_clock):
    """Alice's timer is longer than the idle limit, so one dropped symbol could end the run."""
    bob = await start_bob(nursery, in_memory=True, exec="cat", depth=4, idle_timeout=5, once=True)
    lose = script(step("bob", 2, "drop"))
    eve = await start_eve(nursery, bob, lose, in_memory=True, idle_timeout=5, once=True)
    asker = "sh -c 'echo 1; read n'"
    result, error = await call(eve, exec=asker, depth=4, idle_timeout=5, silence=None)
    assert (error, result.confirmed, result.silences) == (None, True, 1)
