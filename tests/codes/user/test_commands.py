"""A user's code in each command, and in the files that they pass to each other."""

import json
import shutil
import tomllib

import pytest
import trio
from manual import ROOT
from trio.testing import memory_stream_pair

from edtc_net import run_party
from edtc_proxy import simulate
from edtc_proxy.examples.sequence_numbers import SequenceNumbers

MINE = ("--decoder", "codes/mine.py:Everything")
SMALL = ("--depth", 6, "--corruptions", 4)


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    for name in ("codes", "out"):
        (tmp_path / name).mkdir()
    shutil.copy(ROOT / "examples/codes/everything.py", tmp_path / "codes/mine.py")
    monkeypatch.chdir(tmp_path)
    return tmp_path


def timeless(report):
    return report | {"seconds": 0, "eve": report["eve"] | {"seconds": 0}}


def test_a_claim_is_shown_apart_from_the_guarantee(command):
    for name in ("plan", "simulate"):
        done = command(name, *MINE, *SMALL)
        assert (done.status, done.err) == (0, "")
        assert "none: edtc proves nothing" in done.out and "author claims" in done.out
    assert "the first: Everything.decode" in command("simulate", *MINE, "--attack", "random").out
    assert command("plan", "--json").json["claimed"] is None


def test_demo_gives_each_process_the_code(command, monkeypatch):
    monkeypatch.setenv("EDTC_DECODER", MINE[1])
    demo, simulated = (command(name, *SMALL, "--json") for name in ("demo", "simulate"))
    assert demo.status == 0 and timeless(demo.json) == timeless(simulated.json)
    assert demo.json["decoder"] == "mine:Everything"


async def test_the_fixture_takes_the_class_over_tcp(edtc_run):
    options = {"decoder": SequenceNumbers, "depth": 6, "corruptions": 4, "attack": "one-sixth"}
    run = await edtc_run(tcp=True, **options)
    assert not run.correct and timeless(run.as_json()) == timeless(simulate(**options).as_json())


async def test_lone_parties_with_a_key_are_right_and_unconfirmed(folder):
    (folder / "key").write_text("0123456789abcdef")
    results = []

    async def play(stream, role):
        results.append(await run_party(stream, role, decoder=SequenceNumbers, key_file="key"))

    async with trio.open_nursery() as nursery:
        for stream, role in zip(memory_stream_pair(), ("alice", "bob"), strict=True):
            nursery.start_soon(play, stream, role)
    truth = simulate(attack="none").expected
    assert [(each.fingerprint, each.confirmed) for each in results] == [(truth, False)] * 2


def test_a_lone_eve_needs_her_own_copy_and_her_trace_replays(command, spawn, folder):
    (folder / "mine.py").write_text("open('loaded', 'w')")  # what the hello's name would import
    bob = spawn("bob", "--listen", 0, *MINE, *SMALL, "--once", "--json")
    to_bob = ("--listen", 0, "--connect", bob.address())
    lacking = spawn("eve", *to_bob)
    refused = command("alice", "--connect", lacking.address(), *MINE, *SMALL)
    assert refused.status == 3 and "give eve that code with --decoder" in refused.err
    assert not (folder / "loaded").exists()

    eve = spawn("eve", *to_bob, *MINE, "--once", "--trace", "out/eve.jsonl")
    alice = command("alice", "--connect", eve.address(), *MINE, *SMALL, "--json")
    assert (alice.status, bob.finish(), eve.finish()) == (1, 1, 0)
    assert "no output will be confirmed" in alice.err
    assert alice.json["fingerprint"] == bob.json["fingerprint"] is not None
    script = command("export", "out/eve.jsonl").out
    assert tomllib.loads(script)["run"]["decoder"] == MINE[1]
    (folder / "again.toml").write_text(script)
    replayed = command("simulate", "--attack", "again.toml", "--json").json
    assert replayed["alice"]["votes"] == alice.json["votes"]


def test_a_trace_is_drawn_and_exported_without_the_codes_file(command, folder, monkeypatch):
    run = command("simulate", *MINE, *SMALL, "--trace", "out/run.jsonl", "--json").json
    (folder / "codes").rename("hidden")
    assert command("report", "out/run.jsonl").status == 0
    assert "mine:Everything" in (folder / "out/run.html").read_text()
    (folder / "again.toml").write_text(command("export", "out/run.jsonl").out)
    missing = command("simulate", "--attack", "again.toml")
    assert missing.status == 2 and "cannot read codes/mine.py" in missing.err
    (folder / "hidden").rename("codes")
    monkeypatch.chdir("/")
    again = command("simulate", "--attack", folder / "again.toml", "--json").json
    assert again["alice"] == run["alice"]


def test_a_class_is_recorded_by_its_file(command, folder):
    run = simulate(decoder=SequenceNumbers, depth=6, corruptions=4, trace="out/run.jsonl")
    start = json.loads((folder / "out/run.jsonl").read_text().splitlines()[0])
    assert start["plan"]["claimed"] == run.plan.claimed
    (folder / "again.toml").write_text(command("export", "out/run.jsonl").out)
    again = command("simulate", "--attack", "again.toml", "--json").json
    assert again["bob"] == run.as_json()["bob"]


def test_a_configs_path_starts_from_its_folder_and_a_module_has_the_same_name(command, folder):
    (folder / "out/config.toml").write_text('decoder = "../codes/mine.py:Everything"')
    by_file = command("plan", "--config", "out/config.toml", "--json").json
    module = "edtc_proxy.examples.sequence_numbers:SequenceNumbers"
    names = {
        command("plan", "--decoder", each, "--json").json["decoder"]
        for each in (module, f"{ROOT}/examples/codes/sequence_numbers.py:SequenceNumbers")
    }
    assert (by_file["decoder"], names) == ("mine:Everything", {"sequence_numbers:SequenceNumbers"})


def test_a_sweep_shows_where_the_code_breaks(command):
    grid = ("--depth", 4, "--rounds", 40, "--rho", "0.1,0.2", "--attack", "edge", "--seeds", 2)
    lines = command("sweep", *MINE, *grid, "--jobs", 2).out.splitlines()
    rows = ["edge,0.1,40,8,none,2,2,1", "edge,0.2,40,16,none,2,0,0"]
    assert lines[1:] == [f"{row},mine:Everything" for row in rows]


FRAGILE = """
from edtc_net import Code

class Fragile(Code):
    said = ()

    def encode(self, message):
        self.said += (message,)
        return list(self.said)

    def decode(self, symbol):
        return symbol[:]
"""


def test_decode_faults_show_in_the_summary_the_report_and_a_peers_log(command, spawn, tmp_path):
    (tmp_path / "fragile.py").write_text(FRAGILE)
    code = ("--decoder", f"{tmp_path}/fragile.py:Fragile")
    attack = tmp_path / "seven.toml"
    attack.write_text('[[step]]\nfrom = "alice"\nat = 2\naction = "substitute"\nsymbol = "07"')
    fault = "abstained once on a fault in the code; the first: Fragile.decode raised TypeError"
    done = command("simulate", *code, *SMALL, "--attack", attack, "--trace", tmp_path / "run")
    command("report", tmp_path / "run")
    page = (tmp_path / "run.html").read_text()
    assert fault in done.out and fault in page and "Guarantee:" not in page
    bob = spawn("bob", "--listen", 0, "--once", "--json", *code, *SMALL)
    eve = spawn(
        "eve", "--listen", 0, "--connect", bob.address(), "--once", *code, "--attack", attack
    )
    alice = spawn("alice", "--connect", eve.address(), "--json", *code, *SMALL)
    assert (alice.finish(), bob.finish()) == (1, 1) and fault in bob.err
