"""Alice's timer on links of every speed, and frames whose length is damaged. On a virtual clock."""

from contextlib import suppress
from functools import partial
from math import exp, log

import pytest
import trio
from hypothesis import Phase, example, given, settings
from hypothesis import strategies as st
from trio.testing import MockClock, memory_stream_pair
from wires import call, start_bob

from edtc_net.net.link import Link
from edtc_net.wire.framing import Broken, frame
from edtc_net.wire.hello import HELLO_LIMIT

ROUND_TRIPS = st.floats(log(0.001), log(50)).map(exp)
MARGINS = st.floats(log(1.01), log(1000)).map(exp)  # the idle limit, over the slowest round trip


class Line:
    """Its round trip may change with the number of Alice's frames, and one frame may be damaged."""

    def __init__(self, nursery, bob, round_trip, damage=(None, 0, 0, 0)):
        self._nursery, self._bob, self._round_trip = nursery, bob, round_trip
        self._damage = damage  # direction, frame, byte and mask
        self._frames = {"up": 0, "down": 0}

    async def dial(self):
        near, far = memory_stream_pair()
        alice, bob = Link(far, 1 << 24, "alice"), await self._bob.dial()
        bob.limit = 1 << 24
        self._nursery.start_soon(self._carry, "up", alice, bob)
        self._nursery.start_soon(self._carry, "down", bob, alice)
        return Link(near, HELLO_LIMIT, "bob")

    async def _carry(self, direction, source, sink):
        inlet, outlet = trio.open_memory_channel(10_000)

        async def deliver():
            async for due, data in outlet:
                await trio.sleep_until(due)
                with suppress(Broken):
                    await sink.send_in_turn(data)

        self._nursery.start_soon(deliver)
        data = b""
        while data is not None:
            data = None
            with suppress(Broken):
                if (payload := await source.receive()) is not None:
                    data = bytearray(frame(payload))
            if data and (direction, self._frames[direction]) == self._damage[:2]:
                data[self._damage[2]] ^= self._damage[3]
            self._frames[direction] += 1
            delay = self._round_trip(self._frames["up"]) / 2
            inlet.send_nowait((trio.current_time() + delay, data))


def play(line, **options):
    async def main():
        async with trio.open_nursery() as nursery:
            bob = await start_bob(nursery, in_memory=True, once=True, **options)
            endings = await call(line(nursery, bob), silence=None, **options), await bob.ending()
            nursery.cancel_scope.cancel()
        return endings

    (alice, error), (bob, bobs_error) = trio.run(main, clock=MockClock(autojump_threshold=0))
    assert (error, bobs_error) == (None, None)
    assert alice.confirmed and bob.confirmed and alice.fingerprint == bob.fingerprint
    return alice, bob


@settings(max_examples=40, phases=[Phase.explicit, Phase.generate], report_multiple_bugs=False)
@given(ROUND_TRIPS, MARGINS, st.sampled_from([60, 200]))
@example(9, 240 / 9, 200)
@example(1.2, 25, 200)
@example(50, 1.01, 60)
def test_a_steady_link_costs_no_silence(round_trip, margin, rounds):
    line = partial(Line, round_trip=lambda _: round_trip)
    alice, _ = play(line, depth=8, rounds=rounds, idle_timeout=max(0.01, round_trip * margin))
    assert alice.silences == 0


@settings(max_examples=60, phases=[Phase.explicit, Phase.generate], report_multiple_bugs=False)
@given(ROUND_TRIPS, ROUND_TRIPS, MARGINS, st.integers(1, 10))
@example(0.001, 50, 4.8, 5)
@example(0.001, 9, 30 / 9, 1)
@example(0.001, 25, 1.2, 5)
@pytest.mark.slow
def test_a_round_trip_that_changes_is_learnt_once(before, after, margin, at):
    slowest = max(before, after)
    line = partial(Line, round_trip=lambda frames: before if frames <= at else after)
    idle = max(0.01, slowest * margin * 1.05)
    alice, _ = play(line, depth=8, corruptions=40, idle_timeout=idle)
    # Until the first late reply it looks like a run of drops, of which 30 fit into the idle limit.
    assert alice.silences <= 4 + slowest / min(8, max(1, idle / 30))


@pytest.mark.parametrize("keyed", [False, True])
@pytest.mark.parametrize("direction", ["up", "down"])
@pytest.mark.parametrize("byte", range(4))
def test_a_damaged_length_costs_a_few_corruptions(tmp_path, keyed, direction, byte):
    (tmp_path / "key").write_bytes(bytes(pow(7, n, 251) for n in range(32)))
    key = {"key_file": tmp_path / "key"} if keyed else {}
    for mask in (*(1 << bit for bit in range(8)), 0xFF):
        line = partial(Line, round_trip=lambda _: 0.01, damage=(direction, 4, byte, mask))
        alice, bob = play(line, depth=8, corruptions=4, idle_timeout=240, **key)
        assert alice.guarantee != "none" and alice.abstained + bob.abstained > 0
        if byte < 2:
            assert (alice.lost_symbols, alice.silences, bob.abstained) == (1, 1, 0)
        assert alice.lost_symbols <= 1 and max(alice.abstained, bob.abstained) <= 3


@pytest.mark.parametrize("direction", ["up", "down"])
def test_a_hello_whose_length_is_damaged_is_said_again(direction):
    line = partial(Line, round_trip=lambda _: 0.01, damage=(direction, 0, 0, 0x80))
    assert play(line, depth=8)[0].lost_symbols == 0
