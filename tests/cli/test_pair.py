"""`edtc pair`, and the task beneath it."""

import json
import re
import signal
from contextlib import contextmanager

import pytest
import trio
from manual import ROOT
from processes import free_port
from wires import Daemon, Tap, options_of, start_eve

from edtc_net import EdtcError
from edtc_net.base.terms import ROLES
from edtc_net.peer.answerer import BobServer
from edtc_net.peer.caller import calling
from edtc_net.peer.pairing import Pairing
from edtc_net.wire.keys import Share, hkdf
from edtc_proxy.eve.attacks import BUILT_IN
from edtc_proxy.scripts.loading import load_attack

TERMS = ("--task", "pair", "--decoder", "resend", "--corruptions", 20)


def keys_in(folder):
    return [(folder / role).read_text() for role in ROLES]


async def paired(nursery, folder, attack, in_memory=True, **eves):
    """Each party's result, and Eve's."""
    options = options_of(silence=None)
    alice, bob = (Pairing(role, options, str(folder / role)) for role in ROLES)
    daemon = Daemon()

    @contextmanager
    def reporting(player):
        with daemon.reporter(player.name, player.party) as keep:
            yield keep

    daemon.server = BobServer(bob.setup, bob.assignment, None, reporting)
    target = eve = await start_eve(
        nursery, await daemon.start(nursery, in_memory), attack, in_memory, **eves
    )
    if not in_memory:
        target = await Tap(eve).start(nursery)
    async with calling(alice.setup, alice.assignment, None) as caller:
        hers, _ = await caller.play(await caller.start(target.dial, "eve"), target.dial)
    his, _ = await daemon.ending()
    return (alice, hers), (bob, his), (await eve.ending())[0], target


def is_playable(attack, folder):
    try:
        load_attack(attack).check(Pairing("bob", options_of(), str(folder / "x")).setup.plan, None)
    except EdtcError:
        return False
    return True


@pytest.mark.parametrize("attack", BUILT_IN)
async def test_under_every_attack_both_get_one_key(autojump_clock, nursery, tmp_path, attack):
    if not is_playable(attack, tmp_path):
        assert attack in ("false-done", "fat")
        return
    *parties, eve, _ = await paired(nursery, tmp_path, attack)
    checks = [pairing.conclude(result) for pairing, result in parties]
    ours, theirs = keys_in(tmp_path)
    assert ours == theirs and checks[0] == checks[1] != ours.strip()
    assert (eve.budget, eve.spent) == (20, 0 if attack == "none" else 20)


async def test_no_secret_is_on_the_wire(nursery, tmp_path):
    (alice, result), (bob, _), eve, tap = await paired(nursery, tmp_path, "impersonate", False)
    alice.conclude(result)
    shares, wire = (alice._share, bob._share), b"".join(tap.seen.values())
    secrets = [share._private.private_bytes_raw() for share in shares]
    secrets += [
        shares[0].shared_with(shares[1].public),
        bytes.fromhex((tmp_path / "alice").read_text()),
    ]
    assert eve.spent == 20 and all(share.public.lstrip(b"\0") in wire for share in shares)
    assert not any(form in wire for each in secrets for form in (each, each.hex().encode()))


async def test_past_the_budget_no_count_gives_no_key(autojump_clock, nursery, tmp_path):
    *parties, eve, _ = await paired(nursery, tmp_path, "burst", budget=100)
    for pairing, result in parties:
        with pytest.raises(EdtcError, match="not confirmed"):
            pairing.conclude(result)
    assert eve.spent > 40 and not list(tmp_path.iterdir())


def test_two_hosts_pair_through_eve_and_then_talk_in_secret(spawn, command, tmp_path):
    def options(role):
        return ("--out", tmp_path / role, "--trace", tmp_path / f"{role}.jsonl")

    bob = spawn("pair", "bob", "--listen", 0, *options("bob"))
    eve = spawn(
        *("eve", "--listen", 0, "--connect", bob.address(), "--once", "--json"),
        *("--attack", "impersonate", "--trace", tmp_path / "eve.jsonl"),
    )
    alice = command("pair", "alice", "--connect", eve.address(), "--json", *options("alice"))
    assert (alice.status, bob.finish(), eve.finish(), eve.json["spent"]) == (0, 0, 0, 20)
    ours, theirs = keys_in(tmp_path)
    assert re.fullmatch(r"[0-9a-f]{64}\n", ours) and ours == theirs
    assert re.fullmatch("[0-9a-f]{64}", alice.json["check"]) and alice.json["check"] in bob.out
    assert alice.json["rounds"] <= 63 and {
        (tmp_path / r).stat().st_mode & 0o777 for r in ROLES
    } == {0o600}
    traces = "".join(path.read_text() for path in tmp_path.glob("*.jsonl"))
    assert ours.strip() not in traces + alice.out + alice.err + bob.out + bob.err

    bob = spawn("bob", "--listen", 0, "--once", "--depth", 2, "--key-file", tmp_path / "bob")
    secret = ("--depth", 2, "--key-file", tmp_path / "alice", "--json", "--strict", "--input", "x")
    assert command("alice", "--connect", bob.address(), *secret).json["encrypted"]


@pytest.mark.parametrize(("budget", "has_the_key"), [(20, False), (63, True)])
def test_only_past_her_budget_does_eve_get_alices_key(
    spawn, command, tmp_path, budget, has_the_key
):
    hers = Share(bytes(range(32)))
    (tmp_path / "false_bob.py").write_text(
        "from edtc_proxy import Move\n"
        "def lie(wire):\n"
        f"    word = 0x{hers.public.hex()}\n"
        "    return Move('substitute', say=word) if wire.sender == 'bob' else None"
    )
    bob = spawn("pair", "bob", "--listen", 0, "--out", tmp_path / "bob", "--json")
    attack = ("--attack", f"{tmp_path}/false_bob.py:lie", "--budget", budget)
    eve = spawn("eve", "--listen", 0, "--connect", bob.address(), "--once", *attack)
    out = ("--out", tmp_path / "alice", "--json")
    alice = command("pair", "alice", "--connect", eve.address(), *out)
    assert alice.status == bob.finish() == 0
    public = bytes.fromhex(bob.json["answer"])
    key = hkdf(hers.shared_with(public), None, "pair/key", public + hers.public)
    assert (keys_in(tmp_path)[0] == f"{key.hex()}\n") == has_the_key
    assert (alice.json["check"] != bob.json["check"]) == has_the_key


def test_a_public_key_that_gives_the_zero_secret_is_refused(spawn, command, tmp_path):
    bob = spawn("bob", "--listen", 0, "--once", *TERMS, "--input", "00" * 32)
    alice = command("pair", "alice", "--connect", bob.address(), "--out", tmp_path / "key")
    assert (alice.status, alice.out) == (3, "") and "a secret that anyone knows" in alice.err
    assert "delete that file and pair again" in alice.err and not list(tmp_path.iterdir())


@pytest.mark.parametrize("role", ROLES)
def test_a_file_that_exists_is_refused_before_the_run(command, tmp_path, role):
    (tmp_path / "key").write_text("precious")
    address = ("--connect" if role == "alice" else "--listen", free_port())
    done = command("pair", role, *address, "--out", tmp_path / "key")
    assert (done.status, (tmp_path / "key").read_text()) == (2, "precious") and "exists" in done.err
    assert "--out FILE is required" in command("pair", role, *address).err


@pytest.mark.slow
@pytest.mark.parametrize("stop", [signal.SIGTERM, signal.SIGKILL])
@pytest.mark.parametrize("seconds", [0.2, 0.7, 1.0, 1.3])
def test_a_stop_leaves_a_whole_key_or_none(spawn, tmp_path, stop, seconds):
    clock = ("--period", 0.02, "--reconnect-timeout", 0)
    bob = spawn("pair", "bob", "--listen", 0, "--out", tmp_path / "bob", *clock)
    alice = spawn(
        *("pair", "alice", "--connect", bob.address(), "--out", tmp_path / "alice", *clock),
    )
    trio.run(trio.sleep, 0.3 + seconds)
    bob.send_signal(stop)
    bob.wait(), alice.kill(), alice.wait()
    keys = [path.read_text() for path in tmp_path.iterdir() if path.name in ROLES]
    assert len(set(keys)) <= 1 and all(re.fullmatch(r"[0-9a-f]{64}\n", key) for key in keys)


def test_the_task_runs_in_the_demo_and_in_a_script(command):
    result = json.loads(command("demo", *TERMS, "--attack", "edge", "--json").out)
    assert result["correct"] and result["eve"]["spent"] == 20
    assert "1 passed" in command("test", ROOT / "examples/attacks/pairing.toml").out
