"""Whole runs on memory streams and a virtual clock."""

from random import Random
from types import SimpleNamespace

import pytest
import trio
from trio.testing import memory_stream_pair
from wires import call, hello, start_bob, start_eve

from edtc_net import InputError, NetworkError, TaskError, run_party
from edtc_net.net.link import Link
from edtc_net.planning.options import Options
from edtc_net.run.setup import prepare
from edtc_net.wire.framing import frame
from edtc_net.wire.hello import read_hello, write_hello
from edtc_proxy import Move, simulate


class Shredder(trio.abc.Stream):
    """Hands over a few bytes at a time."""

    def __init__(self, stream, sizes):
        self._stream, self._sizes = stream, sizes

    async def receive_some(self, max_bytes=None):
        return await self._stream.receive_some(self._sizes())

    async def send_all(self, data):
        await self._stream.send_all(data)

    async def wait_send_all_might_not_block(self):
        pass

    async def aclose(self):
        await self._stream.aclose()


async def both(streams, **options):
    results = {}

    async def play(stream, role):
        results[role] = await run_party(stream, role, **options)

    async with trio.open_nursery() as nursery:
        for stream, role in zip(streams, ("alice", "bob"), strict=True):
            nursery.start_soon(play, stream, role)
    return results["alice"], results["bob"]


@pytest.mark.parametrize("largest", [1, 7, 100])
async def test_frames_cut_at_any_byte_give_the_same_run(autojump_clock, largest):
    random = Random(largest)
    streams = [Shredder(s, lambda: random.randint(1, largest)) for s in memory_stream_pair()]
    whole = simulate(attack="none", depth=4)
    assert await both(streams, depth=4) == (whole.alice, whole.bob)


async def alice_against(nursery, behave, **options):
    """Alice's run with a Bob who says hello and then does as `behave` does."""
    near, far = memory_stream_pair()

    async def bob():
        link = Link(far, 1 << 20, "alice")
        fields = read_hello(await link.receive(), "alice", "alice").fields
        await link.send(write_hello({**fields, "role": "bob", "nonce": bytes(16)}, None))
        await link.receive()
        await behave(link)

    nursery.start_soon(bob)
    return await run_party(near, "alice", **options)


async def test_a_malformed_symbol_is_a_blank_and_the_run_goes_on(autojump_clock, nursery):
    setup = prepare(Options())
    bob = setup.party(setup.assignment("bob", None))
    rubbish = [b"", b"\xc1", b"\x01\x02", b"\x91" * 2000, b"\xdd\xff\xff\xff\xff"]

    async def behave(link):
        for payload in rubbish:
            await link.send(payload)
            symbol = await link.receive()
        while symbol:
            await link.send(bob.step(symbol))
            symbol = await link.receive()

    result = await alice_against(nursery, behave)
    assert result.confirmed and result.abstained >= len(rubbish) and result.rounds == 720
    assert result.transcript == simulate().alice.transcript


async def test_one_late_reply_leaves_only_one_symbol_in_flight(autojump_clock, nursery):
    setup = prepare(Options(rounds="tight"))
    bob = setup.party(setup.assignment("bob", None))

    async def behave(link):
        symbol = setup.party(setup.assignment("alice", None)).step(None)
        await trio.sleep(1.5)
        while symbol:
            await trio.sleep(0.01)
            await link.send(bob.step(symbol))
            symbol = await link.receive()

    result = await alice_against(nursery, behave, rounds="tight")
    assert result.confirmed and result.silences == 1


async def stall(link):
    await trio.sleep_forever()


async def close(link):
    await link.close()


async def truncate(link):
    await link.send_in_turn(frame(b"abcdef")[:7])
    await link.close()


async def overflow(link):
    await link.send_in_turn(b"\xff\xff\xff\xff")


async def trickle(link):
    for byte in frame(bytes(1000)):
        await link.send_in_turn(bytes([byte]))
        await trio.sleep(1)


@pytest.mark.parametrize(
    ("behave", "options", "cause"),
    [
        (stall, {}, "stalled for 30 s"),
        (stall, {"depth": 1}, "stalled for the last 11 rounds"),
        (stall, {"period": 1}, "stalled"),
        (trickle, {}, "stalled for 30 s"),
        (close, {}, "closed the connection in round 1, before the output round 648"),
        (close, {"period": 1}, "before the output round"),
        (truncate, {}, "middle of a frame"),
        (overflow, {}, "oversized frame"),
        (overflow, {"period": 1}, "oversized frame"),
    ],
)
async def test_a_failed_partner_is_one_error_and_no_hang(
    autojump_clock, nursery, behave, options, cause
):
    with pytest.raises(NetworkError, match=cause):
        await alice_against(nursery, behave, idle_timeout=30, **options)
    assert trio.current_time() < 40


@pytest.mark.parametrize("period", [0, 1])
async def test_a_faulty_task_is_a_task_error(autojump_clock, nursery, period):
    def move(role, secret, transcript):
        return 1 // (len(transcript) - 2) ** 2 if role == "alice" else 0

    bob = await start_bob(nursery, move, in_memory=True, once=True, period=period)
    _, error = await call(bob, move, period=period)
    assert isinstance(error, TaskError) and "ZeroDivisionError" in str(error)


async def test_run_party_refuses_bad_arguments_and_silence(autojump_clock):
    with pytest.raises(InputError, match="did you mean 'alice'"):
        await run_party(memory_stream_pair()[0], "Alice")
    with pytest.raises(InputError, match="did you mean 'depth'"):
        await run_party(memory_stream_pair()[0], "bob", deph=3)
    with pytest.raises(NetworkError, match="no hello from alice in 10 s"):
        await run_party(memory_stream_pair()[0], "bob")


async def test_drops_give_the_simulators_run(autojump_clock, nursery):
    bob = await start_bob(nursery, in_memory=True)
    eve = await start_eve(nursery, bob, "drop", in_memory=True, seed=5)
    expected = simulate(attack="drop", seed=5)
    assert await call(eve, silence=1) == (expected.alice, None)
    assert await bob.ending() == (expected.bob, None)
    assert expected.correct and expected.spent == 72


def drop_and_inject(wire):
    if wire.index % 40 == 7:
        return Move("drop" if wire.sender == "alice" else "inject", "impersonate")
    return None


@pytest.mark.parametrize("attack", ["none", drop_and_inject])
@pytest.mark.parametrize("skew", ["2%", "-2%"])
async def test_clock_driven_peers_with_skew_are_correct(autojump_clock, nursery, attack, skew):
    bob = await start_bob(nursery, in_memory=True, period=1, skew=skew, once=True)
    eve = await start_eve(nursery, bob, attack, in_memory=True, once=True)
    alice, error = await call(eve, period=1)
    (bobs, bobs_error), (eves, _) = await bob.ending(), await eve.ending()
    assert error is bobs_error is None and alice.confirmed and bobs.confirmed
    assert alice.transcript == bobs.transcript == simulate().alice.transcript
    assert 13 <= abs(alice.rounds - bobs.rounds) <= 16
    assert 13 <= eves.non_alternating <= 16
    assert (eves.spent > 30) == (attack != "none")


async def test_run_party_saves_an_exchange(autojump_clock, tmp_path):
    await both(memory_stream_pair(), task="exchange", output=tmp_path)
    assert next(tmp_path.glob("from-alice-*")).read_text().startswith("Dear Bob")


def test_a_peer_claims_no_guarantee_that_its_own_counts_disprove():
    assert simulate().alice.guarantee == "paper"
    assert simulate(attack="random", budget=1200).alice.guarantee == "none"
    skewed = simulate(attack="none", period=1, skew="40%", output_at="end").alice
    assert skewed.confirmed and skewed.guarantee == "none"


@pytest.mark.parametrize("hangs_up_after", [0, 51])
async def test_resuming_does_not_hurry_a_clock(autojump_clock, nursery, hangs_up_after):
    """Or Eve could forge in a second the votes for which a pairing's --period should take hours."""
    bob = await start_bob(nursery, in_memory=True, period=100)
    for attempt in range(20):
        link = await bob.dial()
        await link.send(hello(options={"period": 100}, attempt=attempt, resume=attempt > 0))
        await link.receive()
        await link.send(b"forged")
        await trio.sleep(hangs_up_after)
        await link.close()
        await trio.sleep(0.01)
    assert 1 < bob.actors[0].round <= 2 + trio.current_time() / 100


@pytest.mark.parametrize("lifetime", [0.1, 3.2, 3.7])
@pytest.mark.parametrize("outage", [0, 2.2, 2.6])
async def test_a_break_costs_a_clocked_run_one_silence(autojump_clock, nursery, lifetime, outage):
    terms, links = {"period": 1, "depth": 2, "corruptions": 10}, []
    bob = await start_bob(nursery, in_memory=True, once=True, **terms)

    async def cut(link):
        await trio.sleep(lifetime)
        await link.reset()

    async def dial():
        await trio.sleep(outage)
        links.append(await bob.dial())
        if len(links) <= 3:
            nursery.start_soon(cut, links[-1])
        return links[-1]

    alice, error = await call(SimpleNamespace(dial=dial), **terms)
    his, _ = await bob.ending()
    assert alice.confirmed and his.confirmed and error is None
    assert alice.lost_symbols == 3 >= alice.silences + his.silences
