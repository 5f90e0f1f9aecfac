from contextlib import nullcontext
from functools import partial

import pytest
import trio
from trio.testing import lockstep_stream_pair, memory_stream_pair, wait_all_tasks_blocked

from edtc_net import NetworkError
from edtc_net.net.link import Link
from edtc_net.net.watchdog import idle_limit
from edtc_net.wire.framing import Broken, Frames, Truncated, frame

PAYLOADS = [b"one", b"", b"x" * 300, b"last"]
WIRE = b"".join(map(frame, PAYLOADS))


async def link_after(data, limit=1000):
    near, far = memory_stream_pair()
    await far.send_all(data)
    await far.send_eof()
    return Link(near, limit, "bob")


def test_frames_cut_at_any_byte_read_the_same():
    for cut in range(len(WIRE) + 1):
        frames, found = Frames(1000, "bob"), []
        for piece in (WIRE[:cut], WIRE[cut:]):
            frames.pending += piece
            found += iter(frames.pop, None)
        assert found == PAYLOADS


async def test_of_several_waiting_symbols_the_newest_is_read():
    link = await link_after(WIRE)
    assert await link.receive_newest() == b"last"
    assert await link.receive_newest() is None


async def test_an_oversized_frame_is_refused_on_its_header_and_can_be_resumed():
    assert await (await link_after(frame(bytes(1000)))).receive() == bytes(1000)
    with pytest.raises(NetworkError, match="oversized frame: 1,001 bytes") as caught:
        await (await link_after((1001).to_bytes(4))).receive()
    assert isinstance(caught.value, Broken)


@pytest.mark.parametrize("length", range(1, 7))
async def test_a_close_inside_a_frame_is_no_clean_close(length):
    with pytest.raises(Truncated, match="middle of a frame"):
        await (await link_after(WIRE[:length])).receive()


async def test_a_flood_of_frames_lets_other_tasks_run(nursery):
    turns = []

    async def neighbour():
        while True:
            turns.append(await trio.lowlevel.checkpoint())

    link = await link_after(frame(b"") * 1000)
    nursery.start_soon(neighbour)
    await link.receive_newest()
    assert len(turns) > 500


async def test_senders_take_turns_in_order_and_one_who_gives_up_blocks_nobody():
    near, far = lockstep_stream_pair()
    link, impatient = Link(near, 1000, "bob"), trio.CancelScope()

    async def give_up():
        with impatient:
            await link.send_in_turn(b"never")

    async with trio.open_nursery() as nursery:
        for data in (b"one ", b"two ", b"never", b"three", None):
            nursery.start_soon(give_up if data == b"never" else partial(link.send_in_turn, data))
            await wait_all_tasks_blocked()
        impatient.cancel()
        assert b"".join([piece async for piece in far]) == b"one two three"


@pytest.mark.parametrize(("rate", "lives"), [(2000, True), (20, False)])
async def test_the_bytes_of_a_long_frame_are_signs_of_life(autojump_clock, nursery, rate, lives):
    near, far = memory_stream_pair()
    link, wire = Link(near, 10**6, "bob"), frame(bytes(100_000))

    async def trickle():
        for at in range(0, len(wire), rate):
            await far.send_all(wire[at : at + rate])
            await trio.sleep(1)

    nursery.start_soon(trickle)
    outcome = nullcontext() if lives else pytest.raises(NetworkError, match="stalled for 10 s")
    with outcome, idle_limit(10, "bob") as link.on_progress:
        assert len(await link.receive()) == 100_000
