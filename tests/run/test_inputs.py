"""Samples, tables and pipes as a user gives them."""

import os
import subprocess
import threading
from pathlib import Path

import pytest

from proxy import simulate

MEDIAN = ("simulate", "--task", "median", "--attack", "none", "--rho", 0)


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "plain").write_text("3\n5\n9\n")
    (tmp_path / "empty").touch()
    return tmp_path


@pytest.mark.parametrize(("given", "other"), [("alice", "bob"), ("bob", "alice")])
def test_a_sample_beside_a_real_input_is_named_everywhere(command, given, other):
    arguments = (*MEDIAN, f"--{given}-input", "plain")
    status, out, err = command(*arguments)
    assert status == 0 and f"{other.title()}'s is the task's SAMPLE" in out
    assert (
        err == f"warning: there is no --{other}-input, so {other} plays the task's sample input\n"
    )
    run = command(*arguments, "--json", "--trace", "run.jsonl").json
    assert command("report", "run.jsonl").status == 0
    assert Path("run.html").read_text("utf-8").count("s sample<") == 1
    assert (run[given]["sample_input"], run[other]["sample_input"]) == (False, True)
    strict = command(*arguments, "--strict")
    assert (strict.status, strict.out) == (2, "") and f"{other} has no input" in strict.err


def test_with_no_input_at_all_the_summary_alone_says_so(command):
    status, out, err = command(*MEDIAN, "--column", "amount")
    assert (status, err) == (0, "") and "sample" in out


def test_a_lone_peer_says_that_it_plays_a_sample(spawn, command):
    bob = spawn("bob", "--listen", 0, "--once", "--json", "--task", "compare")
    peer = ("alice", "--connect", bob.address(), "--json", "--task", "compare")
    assert "sample input" in bob.stderr.readline()
    refused = command(*peer, "--strict")
    assert refused.status == 2 and "sample" in refused.err
    alice = command(*peer)
    assert alice.json["sample_input"] and "warning: there is no --input" in alice.err
    assert bob.finish() == 0 and bob.json["sample_input"]


@pytest.mark.parametrize(
    ("text", "options", "median", "skipped", "strict_status"),
    [
        ("l00\n200\n300\n", (), 250, ["l00"], 2),
        ("2024 sales\n10\n20\n30\n", (), 20, ["2024 sales"], 2),
        ("2024 sales\n10\n20\n30\n", ("--column", "2024 sales"), 20, [], 0),
        ("town,sum\na,10\nb,20\nc,30\n", (), 20, ["town,sum"], 0),
        ("id,sum\n1,10\n2,20\n3,30\n", ("--column", 2), 20, ["id,sum"], 0),
        ("sep=;\r\nOur year\r\n\r\ntown;sum\r\na;1,5\r\nb;2,5\r\n", (), 2, ["Our y", "town;"], 0),
        ("1,5\n2,5\n", ("--decimal", "comma"), 2, [], 0),
    ],
)
def test_a_table_gives_its_median_and_names_what_it_skips(
    command, folder, text, options, median, skipped, strict_status
):
    (folder / "t.csv").write_bytes(text.encode())
    arguments = (*MEDIAN, "--alice-input", "t.csv", "--bob-input", "t.csv", *options, "--json")
    done = command(*arguments)
    assert done.json["alice"]["answer"] == median
    warnings = done.err.splitlines()
    assert len(warnings) == 2 * len(skipped)
    for warning, line in zip(warnings, skipped * 2, strict=True):
        assert warning.startswith("warning: t.csv: line ") and line in warning
    assert command(*arguments, "--strict").status == strict_status


def test_a_column_is_an_option_in_python_too(folder):
    (folder / "t.csv").write_text("id,sum\n1,10\n2,20\n3,30\n")
    assert simulate("median", alice_input="t.csv", bob_input="t.csv", column=2).bob.answer == 20


def test_a_lone_peer_reads_a_dash_from_stdin(spawn, command, folder):
    with open("plain") as numbers:
        terms = ("--task", "median", "--rho", 0, "--json")
        bob = spawn("bob", "--listen", 0, "--once", *terms, "--input", "-", stdin=numbers)
    alice = command("alice", "--connect", bob.address(), *terms, "--input", "empty")
    assert alice.json["answer"] == 5 and bob.finish() == 0


def test_the_demo_exchanges_what_comes_through_pipes(spawn, folder):
    os.mkfifo("pipe")
    threading.Thread(target=(folder / "pipe").write_text, args=["by name"], daemon=True).start()
    inputs = ("--alice-input", "-", "--bob-input", "pipe", "--output", "in")
    demo = spawn("demo", "--task", "exchange", *inputs, stdin=subprocess.PIPE)
    demo.stdin.write("on stdin")
    assert demo.finish() == 0, demo.err
    assert (folder / "in/from-alice").read_text() == "on stdin"
    assert (folder / "in/from-bob").read_text() == "by name"


def test_stdin_is_not_split_between_two_readers(command):
    status, _, err = command(*MEDIAN, "--alice-input", "-", "--bob-input", "/dev/stdin")
    assert status == 2 and "can be read only once" in err


def test_a_file_named_by_a_dash_is_still_read(command, folder):
    (folder / "-").write_text("7\n")
    done = command(*MEDIAN, "--alice-input", "-", "--bob-input", "empty", "--json")
    assert done.json["bob"]["answer"] == 7 and "a file named -" in done.err


SNOOP = """
import os, sys
from edtc_net import Task

class Snoop(Task):
    depth = 2

    def move(self, role, secret, state):
        return 0

    def answer(self, role, secret, state):
        return [len(secret), "hush-42" in repr([sys.argv, os.environ])]
"""


def test_a_large_input_runs_and_is_on_no_command_line(command, folder, monkeypatch):
    (folder / "snoop.py").write_text(SNOOP)
    (folder / "big.toml").write_text(f'alice_input = "\\u0000{"hush-42" * 20_000}"')
    monkeypatch.setenv("EDTC_BOB_INPUT", "hush-42")
    run = command("demo", "--json", "--task", "snoop.py:Snoop", "--config", "big.toml").json
    assert (run["alice"]["answer"], run["bob"]["answer"]) == ([140_001, False], [7, False])


@pytest.mark.parametrize(
    ("options", "doubt"),
    [
        ("--task compare --column 2", "task compare has no use for --column"),
        ("--max-message 8", "no use for --max-message"),
        ("--max-size 1KiB", "no use for --max-size"),
        ("--task shaded.py:move", "json.py is hidden by the library"),
        ("--task median --rho 0 --alice-input empty --bob-input plain", "empty: it holds no num"),
        ("--task median --rho 0 --alice-input - --bob-input plain", "a file named -"),
        ("--decoder search --label-bits 8 --depth 8 --attack none", "no output will be confirmed"),
    ],
)
@pytest.mark.parametrize("strict", [(), ("--strict",)])
def test_a_doubt_is_a_warning_and_strict_refuses_it(command, folder, options, doubt, strict):
    (folder / "-").write_text("7\n")
    (folder / "json.py").touch()
    (folder / "shaded.py").write_text("import json\ndef move(*_): return 0")
    inputs = () if "--alice-input" in options else ("--alice-input", 1, "--bob-input", 2)
    arguments = ("simulate", *inputs, *options.split())
    status, _, err = command(*arguments, *strict)
    assert (status, err.split(":")[0]) == ((2, "error") if strict else (0, "warning"))
    assert doubt in err


def test_strict_refuses_to_receive_a_file_and_not_keep_it(command):
    arguments = ("--listen", 0, "--task", "exchange", "--input", "plain", "--strict")
    status, _, err = command("bob", *arguments)
    assert status == 2 and "there is no --output" in err


def test_a_config_may_name_a_file_at_home(command, folder, monkeypatch):
    monkeypatch.setenv("HOME", str(folder))
    (folder / "etc").mkdir()
    (folder / "etc/c.toml").write_text('alice_input = "~/plain"\ntrace = "~/run.jsonl"')
    run = command(*MEDIAN, "--config", "etc/c.toml", "--bob-input=~/plain", "--json").json
    assert run["bob"]["answer"] == 5 and (folder / "run.jsonl").exists()


def test_a_config_or_a_trace_may_come_on_stdin_but_not_beside_an_input(spawn, command):
    def piped(text, *arguments):
        run = spawn(*arguments, stdin=subprocess.PIPE)
        run.stdin.write(text)
        return run.finish(), run.err

    assert piped("depth = 2", "simulate", "--config", "-", "--trace", "run.jsonl") == (0, "")
    assert piped(Path("run.jsonl").read_text(), "report", "-", "--out", "run.html") == (0, "")
    status, _, err = command("bob", "--key-file", "/dev/stdin", "--input", "-")
    assert (status, err) == (2, "error: stdin cannot serve both --key-file and --input\n")
