"""Each run has one thread and one context, and keeps a result from the round that confirms it."""

import decimal
import sqlite3
import threading
from contextvars import ContextVar
from functools import partial

import pytest
import trio
from processes import PATIENCE
from trio.testing import memory_stream_pair
from watching import script, step
from wires import Tap, call, start_bob, start_eve

from edtc_net import Conversation, NetworkError, TaskError, run_party
from edtc_net.run import received
from edtc_net.wire.framing import FAREWELL
from edtc_proxy import Move, simulate

SMALL = {"depth": 12, "corruptions": 1}
NAME = ContextVar("name", default="nobody")


async def rounding(channel, secret):
    decimal.getcontext().prec = 3
    NAME.set("alice")
    await channel.send(7)
    theirs = await channel.receive()
    await channel.send(None)
    return [theirs, str(decimal.Decimal(1) / 7), NAME.get()]


async def exact(channel, secret):
    seen = NAME.get()
    NAME.set("bob")
    await channel.send([str(decimal.Decimal(1) / await channel.receive()), seen])
    await channel.receive()
    return NAME.get()


ANSWERS = [["0.1428571428571428571428571429", "nobody"], "0.143", "alice"], "bob"


@pytest.mark.parametrize("attack", ["none", "impersonate"])
def test_a_conversation_has_a_context_of_its_own(attack):
    with decimal.localcontext():
        run = simulate(Conversation(rounding, exact), attack=attack, depth=12)
        assert (run.alice.answer, run.bob.answer, decimal.getcontext().prec) == (*ANSWERS, 28)


async def test_it_keeps_that_context_from_round_to_round_in_a_daemon(nursery):
    bob = await start_bob(nursery, Conversation(rounding, exact), **SMALL)
    alice, _ = await call(bob, Conversation(rounding, exact), **SMALL)
    assert (alice.answer, (await bob.ending())[0].answer) == ANSWERS


async def test_each_run_of_a_daemon_keeps_one_thread(nursery):
    threads, together = [], threading.Barrier(3, timeout=PATIENCE)

    async def ask(channel, secret):
        for number in range(4):
            await channel.send(number)
            await channel.receive()

    async def look_up(channel, secret):
        database, own = sqlite3.connect(":memory:"), {threading.get_ident()}
        threads.append(own)
        for _ in range(4):
            number = await channel.receive()
            together.wait()
            own.add(threading.get_ident())
            await channel.send(database.execute("select ? + 1", (number,)).fetchone()[0])

    task, options = Conversation(ask, look_up), SMALL | {"move_timeout": 60}
    bob = await start_bob(nursery, task, **options)
    for _ in range(3):
        nursery.start_soon(partial(call, bob, task, **options))
    assert (await bob.ending(3))[1] is None
    assert [error for _, error in bob.endings] == [None] * 3
    assert list(map(len, threads)) == [1, 1, 1]


@pytest.mark.parametrize("role", ["alice", "bob"])
async def test_run_party_lets_other_tasks_run_and_can_be_cancelled_in_a_move(role):
    thinking, released, was_released = threading.Event(), threading.Event(), []

    async def think(channel, secret):
        thinking.set()
        was_released.append(released.wait(60))

    async def speak(channel, secret):
        await channel.send(1)

    task = Conversation(*((think, speak) if role == "alice" else (speak, think)))
    async with trio.open_nursery() as nursery:
        for stream, each in zip(memory_stream_pair(), ("alice", "bob"), strict=True):
            nursery.start_soon(
                partial(run_party, stream, each, task, move_timeout=PATIENCE, **SMALL)
            )
        await trio.to_thread.run_sync(thinking.wait)
        nursery.cancel_scope.cancel()
    assert was_released == []
    released.set()


async def test_cancelling_run_party_ends_a_program_that_thinks(tmp_path):
    program = f"sh -c 'echo $EDTC_ANSWER > {tmp_path}/started; sleep 600'"
    stream, others = memory_stream_pair()[0], set(threading.enumerate())
    async with trio.open_nursery() as nursery:
        nursery.start_soon(partial(run_party, stream, "alice", exec=program, move_timeout=600))
        while not (tmp_path / "started").exists():
            await trio.sleep(0.01)
        nursery.cancel_scope.cancel()
    with trio.fail_after(PATIENCE):
        while any(each.name == "edtc run" for each in set(threading.enumerate()) - others):
            await trio.sleep(0.01)


async def test_a_quick_task_is_played_with_no_thread(nursery):
    before, bob = set(threading.enumerate()), await start_bob(nursery, in_memory=True, depth=2)
    counts = []
    near = (await bob.dial())._stream
    nursery.start_soon(partial(run_party, near, "alice", depth=2))
    while not bob.endings:
        counts.append(len(set(threading.enumerate()) - before))
        await trio.lowlevel.checkpoint()
    assert set(counts) == {0}


async def test_a_file_is_taken_back_if_the_votes_show_that_eve_overspent(
    nursery, tmp_path, monkeypatch
):
    options = {"task": "exchange", "max_size": 40, "rounds": 200, "rho": "1/100"}
    bob = await start_bob(nursery, **options)
    lie = script(step("alice", 1, "spoof", "impersonate", count=60))
    eve = await start_eve(nursery, bob, lie, budget=60)
    seen = []

    def keep(data, path, keep=received.keep):
        keep(data, path)
        seen.extend(tmp_path.iterdir())

    monkeypatch.setattr(received, "keep", keep)
    result, error = await call(eve, output=tmp_path, **options)
    assert seen and (result.confirmed, error, list(tmp_path.iterdir())) == (False, None, [])


@pytest.mark.parametrize("keyed", [False, True])
@pytest.mark.parametrize("failing", ["alice", "bob"])
async def test_a_peer_is_told_at_once_that_its_partner_has_failed(
    autojump_clock, nursery, tmp_path, failing, keyed
):
    def move(role, secret, words):
        return 1 // 0 if role == failing and words else 0

    (tmp_path / "key").write_bytes(bytes(pow(7, n, 251) for n in range(32)))
    options = SMALL | ({"key_file": tmp_path / "key", "early": True} if keyed else {})
    bob = await start_bob(nursery, move, in_memory=True, once=True, **options)
    errors = {"alice": (await call(bob, move, **options))[1], "bob": (await bob.ending())[1]}
    assert isinstance(errors.pop(failing), TaskError) and trio.current_time() < 10
    (error,) = errors.values()
    assert isinstance(error, NetworkError) and f"{failing}'s side failed" in str(error)


async def test_a_forged_farewell_is_only_a_blank(nursery):
    def forge(wire):
        return Move("substitute", symbol=FAREWELL) if wire.index == 2 else None

    bob = await start_bob(nursery, in_memory=True, depth=8)
    result, error = await call(await start_eve(nursery, bob, forge, in_memory=True), depth=8)
    assert (result.confirmed, error) == (True, None) and result.abstained


@pytest.mark.parametrize("gently", [False, True])
@pytest.mark.parametrize("keyed", [False, True])
@pytest.mark.parametrize("sender", ["alice", "bob"])
async def test_a_forged_farewell_before_a_break_does_not_end_the_run(
    nursery, tmp_path, sender, keyed, gently
):
    """They are two corruptions, even if a relay turns the reset into a clean close."""

    def forge(wire):
        is_due = (wire.sender, wire.index) == (sender, 2)
        return Move("substitute", symbol=FAREWELL) if is_due else None

    (tmp_path / "key").write_bytes(bytes(pow(7, n, 251) for n in range(32)))
    options = {"depth": 8, "corruptions": 2} | ({"key_file": tmp_path / "key"} if keyed else {})
    bob = await start_bob(nursery, **options)
    if sender == "bob":  # the break comes in place of the frame that answers the forgery
        tap = Tap(await start_eve(nursery, bob, forge), [("up", 3, 0)], gently)
        door = await tap.start(nursery)
    else:
        door = await start_eve(
            nursery, await Tap(bob, [("down", 2, 0)], gently).start(nursery), forge
        )
    alice, error = await call(door, **options)
    assert (alice.confirmed, alice.lost_symbols, error) == (True, 1, None)
    assert (await bob.ending())[1] is None


async def test_in_a_daemon_a_forged_word_that_blocks_is_a_dead_end(nursery):
    released, was_released = threading.Event(), []

    async def ask(channel, secret):
        for _ in range(3):
            await channel.send(1)
            await channel.receive()

    async def block(channel, secret):
        database = sqlite3.connect(":memory:")
        for _ in range(3):
            if await channel.receive() != 1:
                was_released.append(released.wait(PATIENCE))
            await channel.send(database.execute("select 1").fetchone()[0])

    def eve(wire):
        return Move("substitute", say=2) if (wire.sender, wire.index) == ("alice", 1) else None

    task, options = Conversation(ask, block), SMALL | {"move_timeout": 1}
    bob = await start_bob(nursery, task, **options)
    alice, error = await call(await start_eve(nursery, bob, eve), task, **options)
    assert (alice.confirmed, error, (await bob.ending())[1], was_released) == (True, None, None, [])
    released.set()
