"""`edtc test` on a script with [tunnel], and its trace, report and export."""

import json
import os
import signal
import stat
import sys
import time
from pathlib import Path

import pytest
from manual import ROOT
from processes import PATIENCE

from edtc_proxy.runs.tunnel import trace

COUNTING = f"{sys.executable} -IS {ROOT / 'tests/counting.py'}"
COMMANDS = {
    "service": f"{COUNTING} serve {{port}}",
    "client": f"{COUNTING} ask {{port}} incr",
    "after": f"{COUNTING} ask {{port}} get",
}


def step(**keys):
    return "[[step]]\n" + "".join(f"{k} = {json.dumps(v)}\n" for k, v in keys.items())


def bobs(action, **keys):
    return step(**{"from": "bob", "when": ":1", "action": action} | keys)


LIE = bobs("substitute", replace=":7", count=10)


@pytest.fixture
def script(tmp_path):
    def write(rest="", **tunnel):
        given = {key: value for key, value in (COMMANDS | tunnel).items() if value is not None}
        keys = "".join(f"{key} = {json.dumps(value)}\n" for key, value in given.items())
        (tmp_path / "s.toml").write_text(f"[tunnel]\n{keys}{rest}")
        return tmp_path / "s.toml"

    return write


def seen(result):
    return result["correct"], result["spent"], result["client"]["stdout"], result["after"]["stdout"]


def test_the_tunnel_outvotes_a_lie_that_the_bare_client_believes(command, script):
    verdict = command("test", "--json", script(LIE + "[expect_uncoded]\ncorrect = false")).json
    assert verdict["passed"] and not verdict["warnings"]
    assert seen(verdict["result"]) == (True, 10, "1\n", "1\n")
    assert seen(verdict["uncoded_result"]) == (False, 1, "7\n", "1\n")
    assert verdict["uncoded_result"]["connections"][0]["wrong_at"] == {"alice": None, "bob": 1}


def test_one_vote_more_gets_the_lie_through_and_the_failure_says_so(command, script, tmp_path):
    expect = '[expect]\ncorrect = true\nclient.stdout = "1\\n"'
    client = f"sh -c '{COMMANDS['client']}; echo oh dear >&2'"
    path = script(bobs("substitute", replace=":7", count=11) + expect, budget=11, client=client)
    done = command("test", path, "--junit", tmp_path / "report.xml")
    assert done.status == 1
    for text in (done.out, (tmp_path / "report.xml").read_text("utf-8")):
        assert 'expected "1\\n"  actual "7\\n"' in text and "client, stderr: oh dear" in text
        assert "forgery for 11 symbols; a lie came out, service → client, at byte 1" in text


def test_long_outputs_are_shown_where_they_differ(command, script):
    expected = "".join(f"{n}\n" for n in range(1, 61)).replace("55", "five")
    expect = f"[expect]\nafter.stdout = {json.dumps(expected)}"
    out = command("test", script(expect, after="seq 60")).out
    assert "differs from line 55" in out and '- "five\\n"' in out and '+ "55\\n"' in out


def test_a_step_applies_to_each_connection_or_to_the_one_that_it_names(command, script):
    steps = bobs("substitute", when=":", replace=":4") + step(
        **{"from": "alice", "connection": 2, "when": "get", "replace": "incr"}, action="substitute"
    )
    path = script(steps, client=f"{COUNTING} ask {{port}} get get get", uncoded=True, budget=2)
    assert seen(command("test", "--json", path).json["result"]) == (False, 4, "40\n41\n41\n", "1\n")


@pytest.mark.parametrize("seconds", [0, 0.3])
def test_the_tunnel_outlives_a_reset_that_ends_a_bare_connection(command, script, seconds):
    expect = "[expect_uncoded]\nclient.status = 1\nconnections = [{ending = 'reset'}]"
    verdict = command("test", "--json", "--strict", script(bobs("reset", seconds=seconds) + expect))
    result = verdict.json["result"]
    assert verdict.status == 0 and seen(result) == (True, 1, "1\n", "1\n")
    (connection,) = result["connections"]
    assert connection["alice"]["lost_symbols"] == 1 and connection["eve"]["seconds"] >= seconds


def test_with_a_key_no_budget_gets_a_lie_through(command, script):
    path = script(bobs("substitute", replace=":7", count=30), budget=30, encrypt="never")
    result = command("test", "--json", "--strict", "--keyed", path).json["result"]
    assert seen(result) == (True, 30, "1\n", "1\n")
    assert "key" in result["connections"][0]["alice"]["assumes"]


def test_a_stall_costs_nothing(command, script):
    path = script(bobs("stall", seconds=0.3), budget=0)
    result = command("test", "--json", "--strict", path).json["result"]
    assert (result["spent"], result["moves"]["stall"]) == (0, 1)
    assert result["connections"][0]["eve"]["seconds"] >= 0.3


@pytest.mark.parametrize(
    ("rest", "tunnel", "warning"),
    [
        (bobs("drop", when="no such bytes"), {}, "step 1 never fired"),
        (bobs("stall", connection=2, seconds=1) + "[expect]\nspent = 0", {}, "step 1 never fired"),
        (bobs("inject", count=2), {"uncoded": True}, "step 1 acted on only 1 of its 2 symbols"),
        ("", {}, "no step and no attack"),
        ("", {"attack": "none", "client": "echo {port}"}, "made no connection"),
        ("[expect]\ncorrect = true", {"attack": "none", "after": "false"}, "after exited with 1"),
    ],
)
def test_a_script_that_shows_nothing_gets_a_warning(command, script, rest, tunnel, warning):
    done = command("test", "--strict", script(rest, **tunnel))
    assert done.status == 1 and warning in done.err


@pytest.mark.parametrize(
    ("tunnel", "error"),
    [
        ({"service": "sh -c 'sleep 99' {port}", "timeout": 0.2}, "service, 'sh', did not listen"),
        ({"service": "sh -c 'echo why >&2; exit 4' {port}"}, "exited with 4 before it listened"),
        ({"service": "sh -c 'echo why >&2; exit 4' {port}"}, "its output ends with 'why'"),
        pytest.param(
            {"client": "sh -c 'sleep 99' {port}", "timeout": 3},
            "the client, 'sh', did not finish in 3 s",
            marks=pytest.mark.slow,
        ),
    ],
)
def test_a_command_that_hangs_or_never_listens_is_named(command, script, tunnel, error):
    done = command("test", script(attack="none", **tunnel))
    assert done.status == 3 and error in done.out


@pytest.mark.parametrize(
    ("rest", "tunnel", "error"),
    [
        ("", {"client": None}, "needs a client"),
        ("", {"service": None}, "give either service"),
        ("", {"forward": 9}, "give either service"),
        ("", {"client": "true"}, "must have {port}"),
        ("", {"client": "no-such-program {port}"}, "client's program 'no-such-program' is not"),
        ("", {"servise": "x"}, "did you mean 'service'"),
        ("", {"timeout": "soon"}, "timeout: expected seconds"),
        ("[run]", {}, "give [tunnel] or [run]"),
        ("[expect]\nclient.stdot = ''", {}, "did you mean 'stdout'"),
        ("[expect]\nafter.status = 0", {"after": None}, "has no command after"),
        ("[expect]\nconnections = [1]", {}, "a list of tables"),
        (bobs("drop", at=1), {}, "give 'at' or 'when'"),
        (bobs("drop", when=""), {}, "the text is empty"),
        (bobs("drop", replace="x"), {}, "only a substitute or an inject"),
        (bobs("drop", seconds=1), {}, "only a reset or a stall has seconds"),
        (LIE, {"keyed": True}, 'give encrypt = "never"'),
        (bobs("stall"), {}, "a stall needs seconds"),
        (bobs("drop", count=11), {}, "step 1: over budget"),
    ],
)
def test_a_bad_script_is_refused_before_anything_starts(command, script, rest, tunnel, error):
    done = command("test", script(rest, **tunnel))
    assert done.status == 2 and error in done.err and not done.out


def test_only_the_port_is_put_into_a_command(command, script):
    path = script(attack="none", after="echo '{a} $HOME {{port}}' ;")
    out = command("test", "--json", path).json["result"]["after"]["stdout"]
    assert out.startswith("{a} $HOME {") and out.endswith("} ;\n") and out[11:-4].isdigit()


def is_alive(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().split()[2] != "Z"
    except OSError:
        return False


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux finds a process that has detached")
@pytest.mark.parametrize("stop", [None, signal.SIGINT, signal.SIGKILL])
@pytest.mark.slow
def test_no_process_is_left_however_it_ends(spawn, script, tmp_path, stop):
    service = f"sh -c 'setsid sleep 99 & echo $! $$ >> pids; exec {COMMANDS['service']}'"
    client = f"sh -c 'sleep 99 & echo $! $$ >> pids; touch up; {'wait' * bool(stop)}' {{port}}"
    test = spawn("test", script(attack="none", service=service, client=client))
    deadline = time.monotonic() + PATIENCE / 10
    while not (tmp_path / "up").exists() and time.monotonic() < deadline:
        time.sleep(0.01)
    if stop:
        test.send_signal(stop)
    test.finish()
    pids = (tmp_path / "pids").read_text().split()
    while any(map(is_alive, pids)) and time.monotonic() < deadline:
        time.sleep(0.01)
    assert len(pids) == 4 and not any(map(is_alive, pids))


@pytest.mark.parametrize(
    ("rest", "tunnel"),
    [
        (bobs("substitute", replace=":7", count=11), {"budget": 11}),
        (bobs("reset", seconds=0.1) + step(**{"from": "alice", "at": 3}, action="spoof"), {}),
        ("", {"attack": "impersonate", "uncoded": True, "seed": 3}),
    ],
)
@pytest.mark.slow
def test_an_export_repeats_her_actions_at_the_same_bytes(command, script, tmp_path, rest, tunnel):
    (tmp_path / "t.jsonl").write_text('{"event":"start"}')
    first = command("test", "--json", script(rest, trace="t.jsonl", **tunnel)).json["result"]
    assert stat.S_IMODE(os.stat(tmp_path / "t.jsonl").st_mode) == 0o600
    assert command("export", tmp_path / "t.jsonl", "--out", tmp_path / "again.toml").status == 0
    assert "byte = " in (tmp_path / "again.toml").read_text()
    again = command("test", "--json", "--strict", tmp_path / "again.toml")
    assert again.status == 0 and first["spent"] and seen(again.json["result"]) == seen(first)
    assert again.json["result"]["moves"] == first["moves"]


def test_the_report_shows_the_lie_and_keeps_the_bytes_as_text(command, script, tmp_path):
    client = f"{COUNTING} ask {{port}} incr '<img src=x>\u202e'"
    lie = bobs("substitute", replace=":7", count=11, connection=1)
    command("test", script(lie, trace="t.jsonl", budget=11, client=client))
    assert command("report", tmp_path / "t.jsonl").status == 0
    page = (tmp_path / "t.html").read_text("utf-8")
    assert "A lie came out, service → client, at byte 1." in page and "<code>:7\\n</code>" in page
    assert "substitute (a chosen lie) ×11" in page and "How long each piece waited" in page
    assert "&lt;img src=x&gt;\\u202e" in page and "<img" not in page
    assert stat.S_IMODE(os.stat(tmp_path / "t.html").st_mode) == 0o600


def test_a_trace_is_bounded_and_says_that_it_was_cut(command, script, tmp_path, monkeypatch):
    monkeypatch.setattr(trace, "MOST_BYTES", 1000)
    client = f"{COUNTING} ask {{port}}" + " incr" * 10
    command("test", script(attack="impersonate", trace="t.jsonl", client=client))
    lines = (tmp_path / "t.jsonl").read_text().splitlines()
    assert [json.loads(line)["event"] for line in lines[-2:]] == ["cut", "result"]
    assert sum(map(len, lines[:-3])) <= 1000
    command("report", tmp_path / "t.jsonl")
    assert "was cut there" in (tmp_path / "t.html").read_text("utf-8")
    assert "reached its limit" in command("export", tmp_path / "t.jsonl").err


@pytest.mark.slow
def test_no_damaged_trace_gives_a_traceback(command, script, tmp_path):
    command("test", script(LIE, trace="t.jsonl", uncoded=True))
    entries = list(map(json.loads, (tmp_path / "t.jsonl").read_text().splitlines()))
    statuses = set()
    for entry in entries:
        for table in (entry, *(each for each in entry.values() if isinstance(each, dict))):
            for key, kept in list(table.items()):
                for table[key] in (None, "x", -1, 2**62, {}):
                    (tmp_path / "bad.jsonl").write_text("\n".join(map(json.dumps, entries)))
                    for name in ("report", "export"):
                        statuses.add(command(name, tmp_path / "bad.jsonl").status)
                table[key] = kept
    assert statuses == {0, 2}
