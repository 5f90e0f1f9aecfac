"""What the command does with its streams, its signals and its exit status."""

import errno
import json
import os
import resource
import signal
import socket
import subprocess
from contextlib import ExitStack
from unittest.mock import Mock

import pytest
from processes import PATIENCE

needs_a_full_device = pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs /dev/full")

NOISY = """
import atexit, ctypes, os, subprocess, sys, warnings

atexit.register(os.write, 1, b"at exit")
ctypes.CDLL(None).printf(b"from C")
subprocess.run(["echo", '{"role": "bob", "level": "error", "message": "from a child"}'])
warnings.warn("a warning")

def move(role, secret, transcript):
    os.write(1, b".")
    os.write(2, b"\\xff")
    return 1

def faulty(role, secret, transcript):
    assert move(role, secret, transcript) and "bob" not in sys.argv, "never happens"
    return 1
"""


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "noisy.py").write_text(NOISY)
    return tmp_path


def messages(err):
    return [json.loads(line)["message"] for line in err.splitlines()]


@pytest.mark.parametrize("name", ["demo", "simulate"])
def test_nothing_that_a_task_writes_reaches_stdout_or_spoils_a_json_log(spawn, name):
    run = spawn(name, "--task", "noisy.py:move", "--depth", 4, "--json", "--log-format", "json")
    assert run.finish() == 0 and run.json["correct"]
    logged = "\n".join(messages(run.err))
    assert all(part in logged for part in ("from a child", "a warning", ".\ufffd", "at exit"))


def test_nothing_that_a_task_writes_hides_its_error(spawn):
    run = spawn("demo", "--task", "noisy.py:faulty", "--depth", 8, errors="replace")
    assert (run.finish(), run.out) == (2, "") and "AssertionError: never happens" in run.err


def test_a_trace_may_still_go_to_stdout(spawn):
    run = spawn("simulate", "--depth", 1, "--json", "--trace", "/dev/stdout")
    assert (run.finish(), run.err) == (0, "") and '{"event":"start"' in run.out


@pytest.mark.parametrize("flags", ["--colour --log-format=json", "--log-format json --rho lots"])
def test_bad_usage_is_json_too(command, flags):
    status, _, err = command("bob", *flags.split())
    assert status == 2 and len(messages(err)) == 1


def test_out_of_descriptors_a_daemon_warns_once_and_recovers(spawn, command):
    def limit():
        resource.setrlimit(resource.RLIMIT_NOFILE, (20, 20))

    terms = ("--depth", 2, "--input", "x")
    bob = spawn("bob", "--listen", 0, "--log-format", "json", *terms, preexec_fn=limit)
    address = bob.address()
    with ExitStack() as idle:
        for _ in range(16):
            idle.enter_context(socket.create_connection(address.split(":")))
        assert "too many open files" in json.loads(bob.stderr.readline())["message"]
    assert command("alice", "--connect", address, *terms).status == 0
    bob.terminate()
    assert bob.finish() == 143
    opened, confirmed, *rest = messages(bob.err)
    assert opened.startswith("opened by")
    assert confirmed.startswith("confirmed in round") and rest == ["stopped by SIGTERM"]


@needs_a_full_device
@pytest.mark.parametrize("arguments", ["--help", "--version", "code build --help"])
def test_help_that_cannot_be_written_is_one_line(spawn, arguments):
    with open("/dev/full", "w") as full:
        run = spawn(*arguments.split(), stdout=full)
    assert run.finish() == 2
    assert run.err == "error: cannot write the result: No space left on device\n"


def test_help_into_a_closed_pipe_is_not_taken_for_a_beaten_scheme(spawn):
    reading, writing = os.pipe()
    os.close(reading)
    run = spawn("plan", "--help", stdout=writing)
    os.close(writing)
    assert (run.finish(), run.err) == (128 + signal.SIGPIPE, "")


@needs_a_full_device
def test_a_log_that_cannot_be_written_keeps_the_status(spawn):
    with open("/dev/full", "w") as full:
        assert spawn("plan", "--rho", "lots", stderr=full).finish() == 2


@pytest.mark.parametrize("how", [signal.SIGTERM, signal.SIGINT])
def test_a_stream_of_signals_gives_one_line(spawn, how):
    bob = spawn("bob", "--listen", 0, "--input", "x")
    bob.address()
    for _ in range(PATIENCE * 2000):
        bob.send_signal(how)
        try:
            bob.wait(0.0005)
            break
        except subprocess.TimeoutExpired:
            pass
    assert (bob.finish(), bob.err) == (128 + how, f"warning: stopped by {how.name}\n")


@pytest.mark.parametrize("how", [signal.SIGTERM, signal.SIGINT])
def test_a_stopped_alice_resets_her_connection(spawn, folder, how):
    """The signal comes inside her own move, where no cancellation precedes it."""
    (folder / "t.py").write_text(
        f"import signal\ndef move(role, secret, words):\n"
        f"    if len(words) == 4: signal.raise_signal({int(how)})\n    return 0"
    )
    bob = spawn("bob", "--listen", 0, "--once", "--task", "t.py:move", "--reconnect-timeout", 0)
    assert spawn("alice", "--connect", bob.address(), "--task", "t.py:move").finish() == 128 + how
    assert bob.finish() == 3 and "was reset" in bob.err


def test_an_unforeseen_exception_has_a_status_of_its_own(command, monkeypatch):
    monkeypatch.setattr(json, "dumps", lambda value: 1 / 0)
    status, _, err = command("plan", "--json")
    assert (status, len(err.splitlines())) == (70, 1) and "ZeroDivisionError" in err
    monkeypatch.setenv("EDTC_TRACEBACK", "1")
    assert "Traceback" in command("plan", "--json").err


@pytest.mark.parametrize(
    "line",
    [
        *(f'{key} = "a\\u0000b"' for key in ("trace", "alice_input", "output")),
        *(f"{key} = 0x{'f' * 3600}" for key in ("rho", "alice_input", "listen", "depth", "scheme")),
    ],
    ids=lambda line: line[:18],
)
def test_a_config_that_no_system_can_hold_is_one_line(command, folder, line):
    (folder / "c.toml").write_text(f'task = "exchange"\n{line}')
    status, out, err = command("simulate", "--config", "c.toml")
    assert (status, out, len(err.splitlines())) == (2, "", 1)


def test_a_task_file_whose_name_is_not_utf8_runs(command, folder):
    name = os.fsdecode(b"caf\xe9.py")
    (folder / name).write_text("def move(role, secret, transcript): return 1")
    run = command("demo", "--json", "--depth", 2, "--task", f"{name}:move").json
    assert (run["correct"], run["task"]) == (True, "caf\ufffd:move")


@pytest.mark.parametrize(
    ("encoding", "arguments", "shown"),
    [
        ("ascii", "plan", "floor(2*rho*N)"),
        ("cp1252", "simulate --depth 2", "rho = 0.05"),
        ("ascii", "demo --help", "1/epsilon^2"),
        ("cp1252", "plan --rho 0.3 --rounds paper", "rho"),
    ],
)
def test_a_narrow_terminal_gets_words_and_ascii_signs(spawn, encoding, arguments, shown):
    run = spawn(*arguments.split(), env=os.environ | {"PYTHONIOENCODING": encoding})
    run.finish()
    text = run.out + run.err
    assert shown in text and text.isascii() and "\\" not in text


def test_every_sign_in_the_source_has_an_ascii_form():
    import io
    import tokenize
    from pathlib import Path

    from edtc_net.cli.console import legible

    root, narrow = Path(__file__).parents[2], io.TextIOWrapper(io.BytesIO(), "ascii")
    for path in (*root.glob("edtc_net/cli/*.py"), *root.glob("proxy/*/cli/*.py")):
        with open(path, "rb") as file:
            texts = [
                t.string for t in tokenize.tokenize(file.readline) if t.type != tokenize.COMMENT
            ]
        if path.name != "live.py":  # it draws for a terminal, and chooses its own signs
            assert {c for c in legible("".join(texts), narrow) if not c.isascii()} == set(), path


@pytest.mark.parametrize("hide", ["sys.stderr.close()", "sys.stderr = None", "os.close(2)"])
def test_a_task_that_silences_stderr_does_not_hide_its_error(spawn, folder, hide):
    (folder / "t.py").write_text(f"import os, sys\n{hide}\ndef move(*_): return 1 / 0")
    run = spawn("simulate", "--task", "t.py:move")
    assert run.finish() == 2 and "ZeroDivisionError" in run.err


@pytest.mark.parametrize("error", [OSError(errno.EMFILE, "Too many open files"), MemoryError()])
def test_a_shortage_is_not_blamed_on_edtc(command, monkeypatch, error):
    monkeypatch.setattr(json, "dumps", Mock(side_effect=error))
    status, _, err = command("plan", "--json")
    assert status == 2 and "this machine" in err


def test_a_task_that_is_a_module_is_one_line(command):
    status, _, err = command("simulate", "--task", "os:path")
    assert status == 2 and "a task is a move function" in err


@pytest.mark.parametrize(
    ("arguments", "name"),
    [
        ("report run.jsonl", "run.html"),
        ("code build --depth 2 --output mine.toml", "mine.toml"),
        ("hunt --depth 2 --tries 1 --jobs 1 --out mine.toml", "mine.toml"),
        ("sweep --depth 2 --seeds 1 --jobs 1 --rho 0 --attack none --out mine.csv", "mine.csv"),
        ("test bad.toml --junit pom.xml", "pom.xml"),
    ],
)
def test_a_result_replaces_only_its_own_kind_of_file(command, folder, arguments, name):
    command("simulate", "--depth", 1, "--trace", "run.jsonl")
    (folder / name).write_text("mine")
    assert f"{name}.old" in command(*arguments.split()).err
    assert "is kept" not in command(*arguments.split()).err
    assert (folder / f"{name}.old").read_text() == "mine" != (folder / name).read_text("utf-8")
