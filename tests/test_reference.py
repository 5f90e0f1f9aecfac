"""The reference lists every command, flag and JSON key, and its examples run."""

import json
import re
import secrets
import sys
from dataclasses import fields

import click
import pytest
from manual import ROOT, blocks, page, shell

from edtc_net.cli import edtc
from edtc_net.tunnel.result import TunnelResult
from edtc_proxy.eve.attacks import BUILT_IN
from edtc_proxy.runs.tunnel.judge import Connection
from edtc_proxy.runs.tunnel.outcome import TunnelOutcome
from edtc_proxy.runs.tunnel.trace import Act, Piece

ASKER = "sh -c 'echo 1; read a; echo 2; read a'"
ECHO = "sh -c 'while read a; do echo $a; done'"


def reference(*names):
    return "".join(page(f"docs/reference/{name}.md") for name in names)


def commands(command=edtc, name="edtc"):
    yield name, command
    if isinstance(command, click.Group):
        context = click.Context(command)
        for word in command.list_commands(context):
            yield from commands(command.get_command(context, word), f"{name} {word}")


def missing_commands_and_flags(text):
    names = {name for name, _ in commands() if not re.search(rf"`{name}\b", text)}
    flags = {
        flag
        for _, command in commands()
        for option in command.params
        if isinstance(option, click.Option) and not option.hidden
        for flag in (*option.opts, *option.secondary_opts)
    }
    return names | flags - set(re.findall(r"(?<![\w-])--?[a-z][\w-]*", text))


def keys(value):
    """Every key at any depth, except those of the user's own options and values."""
    if isinstance(value, dict):
        for key, inner in value.items():
            yield key
            if key not in ("options", "messages"):
                yield from keys(inner)
    elif isinstance(value, list):
        for inner in value:
            yield from keys(inner)


def missing_keys(value, text):
    found = set(keys(value))
    assert found
    return {key for key in found if f"`{key}`" not in text}


WHOLE = reference(*(path.stem for path in ROOT.glob("docs/reference/*.md")))


def test_every_command_and_flag_is_there():
    assert missing_commands_and_flags(WHOLE) == set()


@pytest.mark.parametrize("name", ["edtc tunnel demo", "--no-browser", "--window", "--out"])
def test_a_missing_command_or_flag_would_be_caught(name):
    assert missing_commands_and_flags(re.sub(rf"{name}(?![\w-])", "", WHOLE)) == {name}


def test_a_missing_key_would_be_caught():
    assert missing_keys({"a": [{"b": {"c": 1}}]}, "`a`, `b` and c") == {"c"}


@pytest.mark.parametrize(
    ("line", "pages"),
    [
        ("plan --rtt 50ms", "json"),
        ("plan --task exchange", "json"),
        ("simulate --depth 4", "json"),
        ("simulate --task examples/questions.py --corruptions 1", "json"),
        ("simulate --depth 4 --decoder examples/codes/everything.py:Everything", "json codes"),
        ("hunt --depth 4 --tries 1 --jobs 1", "json hunt"),
        ("test examples/attacks/substitution.toml", "json testing"),
        ("distance ab b", "tree-tools"),
        ("code build --depth 2", "tree-tools"),
        ("code check --label-bits 5", "tree-tools"),
        ("code potency --depth 3", "tree-tools"),
        ("code excellent", "tree-tools"),
        ("code encode 01", "tree-tools"),
        ("code decode --depth 2 1", "tree-tools"),
        ("code sizes --depth 2 --seeds 1", "tree-tools"),
    ],
)
def test_every_json_key_is_on_its_commands_page(command, monkeypatch, line, pages):
    monkeypatch.chdir(ROOT)
    printed = command(*line.split(), "--json").json
    assert missing_keys(printed, reference(*pages.split())) == set()


def test_the_keys_of_separate_peers_and_their_logs_are_there(spawn, command):
    as_json = ("--json", "--log-format", "json")
    bob = spawn("bob", "--listen", 0, "--once", "--depth", 4, *as_json)
    eve = spawn("eve", "--listen", 0, "--connect", bob.address(), "--once", *as_json)
    alice = command("alice", "--connect", eve.address(), "--depth", 4, *as_json)
    assert bob.finish() == eve.finish() == 0
    logged = [json.loads(line) for line in (alice.err + bob.err + eve.err).splitlines()]
    assert logged
    assert missing_keys([alice.json, bob.json, eve.json, logged], reference("json")) == set()


def test_the_keys_of_a_tunnel_are_there():
    end = {field.name: None for field in fields(TunnelResult)}
    assert missing_keys(end, reference("tunnel")) == set()
    assert missing_keys(Connection("run").as_json(), reference("testing")) == set()
    assert missing_keys(TunnelOutcome().as_json() | {"moves": 0}, reference("testing")) == set()
    assert (
        missing_keys([dict.fromkeys(each._fields) for each in (Act, Piece)], reference("attacks"))
        == set()
    )


def test_the_events_and_keys_of_a_trace_are_there(command, tmp_path):
    (script := tmp_path / "tiny.toml").write_text(*blocks("docs/guide/1-see-it.md", "toml"))
    events = []
    for attack in ([script], ["impersonate", "--depth", 4, "--budget", 40]):
        command("simulate", "--trace", tmp_path / "run.jsonl", "--attack", *attack)
        events += map(json.loads, (tmp_path / "run.jsonl").read_text().splitlines())
    kinds = {event["event"]: None for event in events}
    assert {"told", "truth"} <= kinds.keys()
    assert missing_keys([kinds, events], reference("attacks", "json")) == set()


def test_every_attack_is_there():
    assert missing_keys(dict.fromkeys(BUILT_IN), reference("attacks")) == set()


def test_the_script_passes(command, tmp_path):
    (tmp_path / "script.toml").write_text(*blocks("docs/reference/attacks.md", "toml"))
    assert "1 passed" in command("test", tmp_path / "script.toml").out


def test_the_config_is_valid(command, tmp_path):
    (tmp_path / "config.toml").write_text(*blocks("docs/reference/commands.md", "toml"))
    assert command("plan", "--json", "--config", tmp_path / "config.toml").json["task"] == "median"


def test_the_tables_are_read(tmp_path):
    assert shell(*blocks("docs/reference/inputs.md", "sh"), tmp_path).count("answer 30.5") == 2


def test_two_parties_play_over_streams(tmp_path):
    (example,) = blocks("docs/reference/python.md", "python")
    (tmp_path / "streams.py").write_text(example + "print('both confirmed')")
    assert shell("python streams.py", tmp_path).endswith("both confirmed\n")


@pytest.mark.skipif(sys.platform != "linux", reason="a program can pass its turn only on Linux")
@pytest.mark.parametrize(
    ("row", "alice", "bob"),
    [(0, ASKER, ECHO), (1, ECHO, ASKER), (2, "sh -c 'cat > /dev/null'", "seq 3")],
)
def test_programs_need_the_depth_that_is_given(command, row, alice, bob):
    depth = int(re.findall(r"exit \| (\d+) \|", reference("protocols"))[row])
    run = ("simulate", "--alice-exec", alice, "--bob-exec", bob, "--corruptions", 0, "--depth")
    assert command(*run, depth).status == 0
    assert "too many moves" in command(*run, depth - 1).err


@pytest.mark.parametrize("attack", ["mixed", "replay"])
def test_with_a_key_a_conversation_is_started_once(spawn, command, tmp_path, attack):
    (tmp_path / "edtc.key").write_text(secrets.token_hex(32))
    (tmp_path / "noisy.py").write_text(
        page("examples/questions.py").replace("secret):\n", "secret):\n    print('started')\n")
    )
    run = ("--task", tmp_path / "noisy.py", "--depth", 24, "--key-file", tmp_path / "edtc.key")
    bob = spawn("bob", "--listen", 0, "--once", *run)
    eve = spawn("eve", "--listen", 0, "--connect", bob.address(), "--once", "--attack", attack)
    alice = command("alice", "--connect", eve.address(), *run)
    assert alice.status == bob.finish() == 0
    assert alice.err.count("started") == bob.err.count("started") == 1
