"""Plain `async` functions as a task, wherever a task can go."""

import csv
import json
import shutil
from collections import Counter
from pathlib import Path
from random import Random

import msgpack
import pytest
import trio
from trio.testing import memory_stream_pair
from watching import watch

from edtc_net import Conversation, run_party
from edtc_proxy import simulate
from edtc_proxy.eve.attacks import IN_MODEL

EXAMPLES = Path(__file__).parents[3] / "examples"
QUESTIONS = str(EXAMPLES / "questions.py")
VALUES = [
    *(None, True, 0, -(2**63), 2**64 - 1, 0.25, float("inf"), "", "é\n\0", b"", b"\0\0\xff"),
    *([], [[1], {}], {1: "int", b"k": None}, msgpack.ExtType(5, b"x"), msgpack.Timestamp(7)),
]


@pytest.mark.parametrize("attack", IN_MODEL)
@pytest.mark.parametrize(
    "code",
    [{}, *({"decoder": name, "max_message": 12} for name in ("algebraic", "fingerprint"))],
    ids=["repair", "algebraic", "fingerprint"],
)
def test_the_search_by_questions_survives_every_attack(attack, code):
    run = simulate(QUESTIONS, attack=attack, bob_input="412", depth=22, **code)
    assert run.correct and run.alice.confirmed and run.bob.confirmed
    assert (run.alice.answer, run.spent) == (412, 0 if attack == "none" else run.plan.budget)
    assert run.alice.messages == run.bob.messages
    assert run.bob.messages[:2] == [{"above": 500}, False]


@pytest.mark.parametrize("options", [{"early": True}, {"period": 1}, {"corruptions": 9}], ids=str)
def test_it_goes_with_the_other_options(options):
    run = simulate(QUESTIONS, attack="impersonate", **options)
    assert run.correct and run.alice.answer == 737


@pytest.mark.parametrize(
    "options", [{"scheme": "constant", "rho": "1/100"}, {"decoder": "search"}], ids=str
)
def test_a_scheme_of_bits_spells_the_messages_out(options):
    async def alice(channel, secret):
        await channel.send(5)
        return await channel.receive()

    async def bob(channel, secret):
        await channel.send(await channel.receive() + 1)

    task = Conversation(alice, bob)
    run = simulate(task, attack="random", budget=20, depth=3, max_message=1, **options)
    assert run.correct and run.alice.answer == 6


async def tell(channel, values):
    for value in values:
        await channel.send(value)


async def listen(channel, count):
    return [repr(await channel.receive()) for _ in range(count)]


@pytest.mark.parametrize("speaker", ["alice", "bob"])
def test_any_msgpack_values_cross_several_in_a_row(speaker):
    listener = "bob" if speaker == "alice" else "alice"
    inputs = {f"{speaker}_input": VALUES, f"{listener}_input": len(VALUES)}
    run = simulate(Conversation(**{speaker: tell, listener: listen}), **inputs)
    assert run.correct and getattr(run, listener).answer == list(map(repr, VALUES))
    assert run.alice.messages == run.bob.messages == VALUES
    shown = json.loads(json.dumps(run.as_json(), allow_nan=False))["alice"]["messages"]
    assert shown[10] == {"hex": "0000ff"}


def test_both_may_send_before_either_receives():
    async def half(channel, secret):
        await tell(channel, [secret, secret + 1])
        return await listen(channel, 2)

    run = simulate(Conversation(half, half), alice_input=10, bob_input=20)
    assert run.correct and (run.alice.answer, run.bob.answer) == (["20", "21"], ["10", "11"])


def test_it_may_finish_before_anything_is_said():
    async def half(channel, secret):
        return secret

    run = simulate(Conversation(half, half), alice_input="a")
    assert run.correct and (run.alice.answer, run.bob.answer, run.bob.messages) == ("a", None, [])


def test_it_may_use_its_last_move():
    task = Conversation(tell, listen)
    assert simulate(task, alice_input=[1, 2, 3], bob_input=3, depth=5).bob.answer == ["1", "2", "3"]


def test_short_messages_do_not_pay_for_the_largest():
    sizes = [
        simulate(QUESTIONS, attack="none", max_message=most).alice.bytes for most in (200, 60_000)
    ]
    assert sizes[0] == sizes[1] < 100 * 720


async def test_the_largest_message_fills_a_word_but_for_its_mark(edtc_run):
    inputs = {"alice_input": [bytes(2**16 - 4)], "bob_input": 1}
    run = await edtc_run(
        Conversation(tell, listen), tcp=True, depth=2, max_message="64KiB", **inputs
    )
    assert run.correct and run.bob.messages == inputs["alice_input"]


def test_coins_are_private_fresh_and_the_same_on_every_branch():
    async def half(channel, secret):
        draws = [channel.random.getrandbits(60) for _ in range(5)]
        for draw in draws:
            await channel.send(draw)
            await channel.receive()
        return draws

    def draws(**options):
        run = simulate(Conversation(half, half), attack="switch", depth=12, **options)
        assert run.correct and run.alice.answer != run.bob.answer
        return run.alice.answer

    assert draws(coins=1) == draws(coins=1, seed=5) != draws(coins=2)
    assert draws() != draws()


def test_a_replay_gets_the_input_whole():
    async def alice(channel, cards):
        while cards:
            await channel.send(cards.pop())
            await channel.receive()

    async def bob(channel, count):
        for _ in range(count):
            await channel.send(await channel.receive())

    cards = list(range(9))
    for seed in range(4):
        assert simulate(Conversation(alice, bob), alice_input=cards, bob_input=9, seed=seed).correct
    assert cards == list(range(9))


@pytest.mark.parametrize("attack", ["none", "impersonate", "switch"])
def test_a_quiet_run_starts_each_half_once_and_a_forged_branch_once_more(attack):
    starts = Counter()

    async def half(channel, role):
        starts[role] += 1
        for number in range(30):
            await channel.send(number)
            await channel.receive()

    run = watch(Conversation(half, half), attack=attack, alice_input="alice", bob_input="bob")
    assert run.result.correct
    for role, party in run.parties.items():
        parents = Counter(parent for parent, _ in party.tree._children)
        branches = sum(parents.values()) - len(parents)
        judges = attack != "none"
        assert 1 <= starts[role] - judges <= 1 + branches
    assert (starts.total() == 2) == (attack == "none")


@pytest.mark.parametrize("seed", range(3))
def test_the_reconciliation_finds_every_difference(seed):
    random = Random(seed)
    ours, theirs = ({*range(1, 900)} ^ set(random.sample(range(1, 999), 3)) for _ in range(2))
    inputs = [",".join(map(str, numbers)) for numbers in (ours, theirs)]
    task = str(EXAMPLES / "reconcile.py")
    run = simulate(task, alice_input=inputs[0], bob_input=inputs[1], seed=seed, coins=seed)
    assert run.correct
    assert run.alice.answer["only mine"] == run.bob.answer["only theirs"] == sorted(ours - theirs)
    assert run.bob.answer["only mine"] == run.alice.answer["only theirs"] == sorted(theirs - ours)


async def test_the_fixture_plays_it_over_tcp(edtc_run):
    task = Conversation(tell, listen)
    run = await edtc_run(task, attack="impersonate", tcp=True, alice_input=[b"x"], bob_input=1)
    assert run.correct and run.bob.answer == ["b'x'"]


async def test_run_party_needs_only_its_own_half():
    results = {}

    async def play(stream, role, half, secret):
        results[role] = await run_party(stream, role, Conversation(**{role: half}), input=secret)

    async with trio.open_nursery() as nursery:
        near, far = memory_stream_pair()
        nursery.start_soon(play, near, "alice", tell, [{"a": 1}, 2])
        nursery.start_soon(play, far, "bob", listen, 2)
    assert results["bob"].answer == ["{'a': 1}", "2"]
    assert all(each.confirmed and not each.task_differs for each in results.values())


def test_the_demo_and_the_simulator_give_the_same_run(command):
    options = ("--task", EXAMPLES / "reconcile.py", "--coins", 4, "--depth", 20, "--json")
    runs = [command(name, *options).json for name in ("demo", "simulate")]
    for run in runs:
        del run["seconds"], run["eve"]["seconds"]
    assert runs[0] == runs[1] and runs[0]["correct"]


def test_a_daemon_with_its_own_half_draws_new_coins_for_each_run(spawn, tmp_path):
    (tmp_path / "a.py").write_text(
        "async def alice(channel, secret):\n    return await channel.receive()\n"
    )
    (tmp_path / "b.py").write_text(
        "async def bob(channel, secret):\n    await channel.send(channel.random.random())\n"
    )
    address = spawn("bob", "--listen", 0, "--task", tmp_path / "b.py", "--depth", 4).address()
    options = ("--connect", address, "--task", tmp_path / "a.py", "--depth", 4, "--json")
    callers = [spawn("alice", *options, "--strict") for _ in range(2)]
    assert [alice.finish() for alice in callers] == [0, 0]
    first, second = (alice.json for alice in callers)
    assert first["messages"] == [first["answer"]] != second["messages"]


def test_the_other_commands_take_it(command, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copy(EXAMPLES / "reconcile.py", "mine.py")
    task = ("--task", "mine.py", "--depth", 12, "--alice-input", "1-9", "--bob-input", "2-9")
    assert "up to T = 64 moves of 1,024 bytes" in command("plan", "--task", "mine.py").out

    first = command("simulate", *task, "--trace", "run.jsonl", "--json").json
    Path("saved").mkdir()
    assert command("export", "run.jsonl", "--out", "saved/again.toml").status == 0
    again = command("simulate", "--attack", "saved/again.toml", "--json").json
    assert again["alice"] == first["alice"] and again["bob"] == first["bob"]
    assert command("test", "saved").status == 0

    assert command("hunt", *task, "--tries", 6, "--jobs", 1).status == 0
    grid = ("--attack", "uncoded,switch", "--rho", "0,0.05", "--seeds", 2, "--rounds", 140)
    rows = csv.DictReader(command("sweep", *task, *grid, "--jobs", 2).out.splitlines())
    assert [row["success_rate"] for row in rows if row["attack"] == "switch"] == ["1", "1"]


def test_a_trace_of_objects_cannot_become_a_script(command, tmp_path):
    simulate(Conversation(tell, listen), alice_input=[1], bob_input=1, trace=tmp_path / "run")
    status, _, err = command("export", tmp_path / "run")
    assert status == 2 and "inputs were Python objects" in err
