"""Slow links, stalls and outages, on a virtual clock and with no option given."""

import logging
from contextlib import suppress

import pytest
import trio
from trio.testing import memory_stream_pair
from wires import call, start_bob

from edtc_net import NetworkError
from edtc_net.net.link import Link
from edtc_net.planning.options import Options
from edtc_net.wire.framing import Broken
from edtc_net.wire.hello import HELLO_LIMIT
from edtc_net.wire.timer import AdaptiveTimer

TIMEOUTS = [f"{name}_timeout" for name in ("connect", "reconnect", "hello", "idle")]
DEFAULTS = {"silence": None} | {name: getattr(Options, name) for name in TIMEOUTS}


class Path:
    """A link with a delay. From second 5 it stalls, or is down, for `trouble` seconds."""

    def __init__(self, nursery, bob, rtt=0.05, trouble=0, down=False):
        self._nursery, self._bob, self._delay, self._down = nursery, bob, rtt / 2, down
        self._until = 5 + trouble

    def _in_trouble(self):
        return 5 <= trio.current_time() < self._until

    async def dial(self):
        if self._down and self._in_trouble():
            await trio.sleep_forever()  # nothing answers, not even with a refusal
        near, far = memory_stream_pair()
        ends = Link(far, 1 << 24, "alice"), await self._bob.dial()
        ends[1].limit = 1 << 24
        for source, sink in (ends, ends[::-1]):
            self._nursery.start_soon(self._carry, source, sink)
        return Link(near, HELLO_LIMIT, "bob")

    async def _carry(self, source, sink):
        async def deliver(payload, earlier, done):
            await trio.sleep(self._delay)
            await earlier.wait()
            if self._in_trouble() and self._down:
                await source.reset()
                await sink.reset()
            elif self._in_trouble():
                await trio.sleep_until(self._until)
            with suppress(Broken):
                await (sink.send_in_turn(None) if payload is None else sink.send(payload))
            done.set()

        earlier, payload = trio.Event(), b""
        earlier.set()
        with suppress(Broken):
            while payload is not None:
                payload = await source.receive()
                self._nursery.start_soon(deliver, payload, earlier, earlier := trio.Event())


async def over(nursery, options=DEFAULTS, **path):
    bob = await start_bob(nursery, in_memory=True, once=True, **options)
    alice = await call(Path(nursery, bob, **path), **options)
    return alice, await bob.ending()


@pytest.mark.parametrize("seconds", [50, 60])
async def test_a_stall_costs_at_most_ten_corruptions(autojump_clock, nursery, caplog, seconds):
    caplog.set_level(logging.INFO, "edtc")
    (alice, error), (bob, bobs_error) = await over(nursery, trouble=seconds)
    assert error is bobs_error is None and alice.confirmed and bob.confirmed
    assert 0 < alice.silences <= 10 and alice.guarantee == "paper"
    assert caplog.text.count("is silent; waiting for up to") == caplog.text.count("is back") == 2


async def test_a_fixed_timer_pays_for_each_second(autojump_clock, nursery):
    (alice, _), _ = await over(nursery, DEFAULTS | {"silence": 1}, trouble=50)
    assert alice.silences >= 49


@pytest.mark.parametrize("seconds", [40, 60])
async def test_an_outage_ends_right(autojump_clock, nursery, caplog, seconds):
    caplog.set_level(logging.INFO, "edtc")
    (alice, error), (bob, bobs_error) = await over(nursery, trouble=seconds, down=True)
    assert error is bobs_error is None and alice.confirmed and bob.confirmed
    assert alice.fingerprint == bob.fingerprint and alice.lost_symbols == 1
    assert "trying for 75 s to resume" in caplog.text and "waiting 75 s for alice" in caplog.text


async def test_a_longer_outage_ends_the_run_with_its_cause(autojump_clock, nursery):
    (alice, error), (_, bobs_error) = await over(nursery, trouble=500, down=True)
    assert isinstance(error, NetworkError) and "cannot resume after 75 s" in str(error)
    assert "not resumed within 75 s" in str(bobs_error) and not alice.confirmed


@pytest.mark.parametrize(("rtt", "most"), [(0.3, 0), (0.99, 0), (1.5, 2), (5, 4)])
async def test_the_timer_learns_a_slow_round_trip(autojump_clock, nursery, rtt, most):
    (alice, error), _ = await over(nursery, DEFAULTS | {"depth": 16}, rtt=rtt)
    assert error is None and alice.confirmed and alice.silences <= most
    assert alice.locked_round <= 8 + 18 + 2 + most  # one symbol in flight, not several


def test_the_timer_stays_between_its_floor_and_its_cap():
    timer, seen = AdaptiveTimer(1, idle_limit=240), []
    for _ in range(5):
        timer.fired()
        seen.append(timer.seconds)
    for _ in range(2):  # the first may answer any of the six symbols, so it changes nothing
        timer.answered(0.01)
        seen.append(timer.seconds)
    timer.answered(1000)
    assert [*seen, timer.seconds] == [2, 4, 8, 8, 8, 8, 1, 60]
