"""A reader who follows the guide sees what it says. tests/deploy has the parts that need hosts."""

import json
import re
import shlex
import socket
from collections import Counter

import pytest
from manual import ROOT, blocks, follow, page, shell
from processes import PATIENCE

from edtc_net.base.words import fingerprint

CHAPTERS = sorted(path.name for path in ROOT.glob("docs/guide/*.md"))
BOB = "192.0.2.2:7000"
SEE_IT = "docs/guide/1-see-it.md"


def test_each_chapter_leads_to_the_next():
    ends = [page(f"docs/guide/{name}").splitlines()[-1] for name in CHAPTERS]
    assert [re.findall(r"\]\((.*?)\)", end) for end in ends] == [
        [name] for name in (*CHAPTERS[1:], "../README.md")
    ]


@pytest.mark.slow
def test_the_readmes_attack_finds_the_bug(require, tmp_path):
    require("redis-server", "redis-cli")
    assert follow(page("README.md"), tmp_path) == 1


def test_the_readmes_compose_command_is_the_one_that_ci_runs():
    assert blocks("docs/guide/5-compose.md", "sh")[0] in blocks("README.md", "sh")


@pytest.mark.slow
def test_the_readmes_hosts_pair_and_then_talk(spawn, tmp_path):
    """Each host is a folder here, and all their addresses are on loopback."""
    lines = re.findall(r"^edtc (.*?) +# on (\w+)'s host$", page("README.md"), re.MULTILINE)

    def start(line, addresses):
        command, host = line
        (tmp_path / host).mkdir(exist_ok=True)
        arguments = [addresses.get(word, word) for word in command.split()]
        return spawn(*arguments, cwd=tmp_path / host)

    pairing_bob, pairing_alice, bobs_end, alices_end = lines
    bob = start(pairing_bob, {BOB: 0})
    alice = start(pairing_alice, {BOB: bob.address()})
    assert (alice.finish(), bob.finish()) == (0, 0)
    assert re.search("[0-9a-f]{64}", alice.out)[0] in bob.out

    with socket.create_server(("127.0.0.1", 0)) as service:
        service.settimeout(PATIENCE)
        bob = start(bobs_end, {BOB: 0, "6379": service.getsockname()[1]})
        alice = start(alices_end, {BOB: bob.address(), "6380": 0})
        with socket.create_connection(alice.address().split(":"), PATIENCE) as client:
            client.sendall(b"?")
            with service.accept()[0] as served:
                served.sendall(served.recv(1) + b"!")
                assert client.makefile("rb").read(2) == b"?!"
    assert ", encrypted" in bob.stderr.readline()


def test_see_it(tmp_path):
    assert follow(page(SEE_IT), tmp_path) == 1
    leaves = {fingerprint([1, 1, 0, last])[:12]: f"110{last}" for last in (0, 1)}
    votes, happened = {"alice": Counter(), "bob": Counter()}, []
    start, *events = map(json.loads, (tmp_path / "tiny.jsonl").read_text().splitlines())
    for event in events:
        if event["event"] == "round":
            tally, leaf = votes[event["role"]], leaves.get(event["vote"])
            tally.update([leaf] if leaf else [])
            path = leaf or "1100"[: event["depth"]] or "?"
            happened.append([str(event["round"]), path, *(f"{k}:{n}" for k, n in tally.items())])
    ladder = blocks(SEE_IT, "text")[1].splitlines()
    drawn = [cells for line in ladder if (cells := re.findall(r"[\d:?]+", line))]
    assert drawn == happened[:13]
    size = "T = {depth}, K = {budget}, N = {rounds} and R = {output_round}"
    assert size.format(**start["plan"]) in page(SEE_IT)


def test_play_eve(spawn, tmp_path):
    (tmp_path / "tiny.toml").write_text(*blocks(SEE_IT, "toml"))
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    games = re.findall(r'make play ARGS="?([^"\n]*)', page("docs/guide/2-play-eve.md"))
    servers = [
        spawn("play", "--no-browser", "--listen", 0, *shlex.split(game), cwd=tmp_path)
        for game in games
    ]
    assert [server.stdout.readline()[:7] for server in servers] == ["http://"] * 3


@pytest.mark.slow
def test_script_an_attack(tmp_path):
    assert follow(page("docs/guide/3-script-an-attack.md"), tmp_path) == 4


def test_two_hosts_on_one_machine(tmp_path):
    assert follow(page("docs/guide/4-two-hosts.md"), tmp_path) == 1


@pytest.mark.slow
def test_your_protocol(require, tmp_path):
    require("bc")
    assert follow(page("docs/guide/6-your-protocol.md"), tmp_path) == 8
    assert "Bob was led to believe" in (tmp_path / "guess.html").read_text()
    assert (tmp_path / "guess.py").read_text() in page("examples/questions.py")


def test_your_code(tmp_path):
    assert follow(page("docs/guide/8-your-code.md"), tmp_path) == 7
    assert (tmp_path / "win.html").exists()


@pytest.mark.slow
def test_test_your_client(require, tmp_path):
    require("redis-server", "redis-cli")
    assert follow(page("docs/guide/9-test-your-client.md"), tmp_path) == 5
    assert "Connection 2" in (tmp_path / "lost-reply.html").read_text("utf-8")


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("```sh\nfalse\ntrue\n```", "this failed"),
        ("```sh\nfalse &\ntrue\n```", "this failed"),
        ("```sh\ntrue   # exits with 1\n```", "this failed"),
        ("```sh\nsh -c 'exit 2'   # exits with 1\n```", "this failed"),
        ("```sh\necho yes\n```\n\n```text\nno\n```", "was not printed"),
        ("```sh\necho yes\n```\n\n```sh\nmake demo\n```\n\n```text\nyes\n```", "was not printed"),
        ("Here is a file:\n\n```python\npass\n```", "where to save"),
    ],
)
def test_a_wrong_page_would_be_caught(text, complaint, tmp_path):
    with pytest.raises(AssertionError, match=complaint):
        follow(text, tmp_path)


def test_a_file_is_saved_added_to_and_replaced(tmp_path):
    steps = ("Save it as `a/b.txt`:", "Replace `a/b.txt` with this:", "Add this to `a/b.txt`:")
    follow("".join(f"{step}\n\n```text\n{n}\n```\n\n" for n, step in enumerate(steps)), tmp_path)
    assert shell("cat a/b.txt", tmp_path) == "1\n2\n"
