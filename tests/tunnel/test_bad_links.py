"""Both ends whole, with their hellos and time-outs, over a link with faults. On a virtual clock."""

from contextlib import contextmanager, suppress
from random import Random

import pytest
import trio
from keyed import KEY
from trio.testing import MockClock, memory_stream_pair
from tunnels import KINDS
from wires import MemoryPort

from edtc_net.base.hashing import child_tag, root_tag
from edtc_net.base.packing import pack
from edtc_net.base.terms import MIB, ROLES
from edtc_net.net.link import Link
from edtc_net.planning.options import Options
from edtc_net.tunnel.alice import AliceTunnel
from edtc_net.tunnel.application import Application
from edtc_net.tunnel.bob import BobTunnel
from edtc_net.tunnel.core.plan import tunnel_plan
from edtc_net.tunnel.core.streams import Mark
from edtc_net.tunnel.core.voting.messages import Cue, TunnelMessage, with_cue
from edtc_net.wire.framing import Broken, frame
from edtc_net.wire.hello import HELLO_LIMIT

REQUEST, REPLY = b"a request", b"its reply"


class Program(Application):
    """It says its bytes and ends: at once, or when it has heard the other's end."""

    def __init__(self, says, waits=False, rate=float("inf")):
        self.heard, self.closed_cleanly = bytearray(), None
        self._says, self._rate, self._has_heard_all = bytearray(says), rate, trio.Event()
        self._waits = waits

    async def _read(self, most):
        if self._waits:
            await self._has_heard_all.wait()
        data, self._says[:most] = bytes(self._says[:most]), b""
        return data

    async def _write(self, data):
        data = bytes(data[:65536])
        await trio.sleep(len(data) / self._rate)
        self.heard += data
        return len(data)

    def send_eof(self):
        self._has_heard_all.set()

    def close(self, cleanly):
        self.closed_cleanly = cleanly


class Path:
    """`fault(sender, link, index, frame)` gives the bytes to send on, or None to break the link."""

    def __init__(self, nursery, port, fault, rate):
        self._nursery, self._port, self._fault, self._rate = nursery, port, fault, rate
        self.links, self.tape, self.sinks = 0, [], {}

    async def dial(self):
        near, far = memory_stream_pair()
        ends = {"alice": Link(far, 1 << 24, "alice"), "bob": await self._port.dial()}
        ends["bob"].limit = 1 << 24
        for sender, other in (ROLES, ROLES[::-1]):
            self._nursery.start_soon(self._carry, self.links, sender, ends[sender], ends[other])
        self.links += 1
        return Link(near, HELLO_LIMIT, "bob")

    async def _carry(self, link, sender, source, sink):
        index, self.sinks[sender] = 0, sink
        with suppress(Broken):
            while (payload := await source.receive()) is not None:
                self.tape.append((sender, link, index, frame(payload)))
                if (data := await self._fault(*self.tape[-1])) is None:
                    break
                index += 1
                for at in range(0, len(data), 1000 if self._rate < MIB else MIB):
                    piece = data[at : at + (1000 if self._rate < MIB else MIB)]
                    await trio.sleep(len(piece) / self._rate)
                    await sink.send_in_turn(piece)
            else:
                return await sink.send_in_turn(None)
        # A memory stream has no reset, so a piece of a frame stands for one.
        for each in (source, sink):
            with suppress(Broken):
                await each.send_in_turn(b"\0")
            await each.reset()
        return None


async def harmless(sender, link, index, data):
    return data


class Connection:
    def __init__(self, kind, fault=harmless, reply=REPLY, rate=1e8, then=None, **options):
        given = {"encrypt": "never", "corruptions": 2} | KINDS[kind] | options
        self._key = KEY if given.pop("keyed", False) else None
        self._options, self._link, self._then = Options(**given), (fault, rate), then
        self.client, self.services, self.results = Program(REQUEST), [], {}
        self._reply = reply

    def play(self):
        trio.run(self._main, clock=MockClock(autojump_threshold=0))
        return self

    @contextmanager
    def _reporting(self, run, end):
        yield lambda result: self.results.setdefault(end.role, result)

    async def _dial_service(self):
        self.services.append(Program(self._reply, waits=True))
        return self.services[-1]

    async def _main(self):
        options, self.port = self._options, MemoryPort()
        plan = tunnel_plan(options)
        self.bob = bob = BobTunnel(plan, options, self._key, None, self._reporting)
        bob._dial_service = self._dial_service
        async with trio.open_nursery() as nursery:
            self.bobs_life = trio.CancelScope()
            nursery.start_soon(self._serve, bob)
            self.path = Path(nursery, self.port, *self._link)
            alice = AliceTunnel(plan, options, self._key, self.path.dial, self._reporting)
            await alice.carry(self.client)
            self.seconds = trio.current_time()
            if self._then:
                await self._then(self)
            await trio.sleep(100)
            nursery.cancel_scope.cancel()

    async def _serve(self, bob):
        with self.bobs_life:
            await bob.serve([self.port])

    @property
    def is_right(self):
        endings = [self.results[role].ending for role in ROLES if role in self.results]
        programs = [self.client, *self.services]
        heard = [(each.heard, each.closed_cleanly) for each in programs]
        return endings == ["closed"] * 2 and heard == [(self._reply, True), (REQUEST, True)]


def flip(at, mask=1):
    async def damage(data):
        damaged = bytearray(data)
        damaged[at(data) if callable(at) else at] ^= mask
        return bytes(damaged)

    return damage


def delay(seconds):
    async def damage(data):
        await trio.sleep(seconds)
        return data

    return damage


def changed(change):
    async def damage(data):
        return change(data)

    return damage


def lengthened(by):
    return changed(lambda data: (len(data) - 4 + by).to_bytes(4) + data[4:])


DAMAGES = {
    "a flip at the start": flip(4, 0x10),
    "a flip in the middle": flip(lambda data: len(data) // 2),
    "a flip at the end": flip(-1),
    "a huge length": flip(0, 0x40),
    "a large length": flip(1),
    "a longer length": lengthened(4),
    "a shorter length": lengthened(-4),
    "a deleted byte": changed(lambda data: data[:-1]),
    "a cue that is not busy": changed(lambda data: frame(pack([False, None, None]))),
    "a loss": changed(lambda data: b""),
    "a break": changed(lambda data: None),
    "a short delay": delay(3),
    "a long delay": delay(15),
}


def with_a_break(damage=None, place=None):
    """The first link breaks at Bob's second frame, so that there is a resumption to harm."""

    async def fault(sender, link, index, data):
        if (sender, link, index) == place:
            return await damage(data)
        return None if (sender, link, index) == ("bob", 0, 1) else data

    return fault


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("damage", DAMAGES)
def test_each_frame_of_a_connection_can_be_harmed_in_turn(kind, damage):
    clean = Connection(kind, with_a_break()).play()
    places = [place[:3] for place in clean.path.tape]
    assert clean.is_right and ("alice", 1, 0) in places and len(places) >= 10
    for place in places:
        harmed = Connection(kind, with_a_break(DAMAGES[damage], place)).play()
        if place[1:] == (0, 0) and harmed.results["alice"].ending == "cut":
            assert not (harmed.services or harmed.client.heard or harmed.client.closed_cleanly)
        else:
            assert harmed.is_right, (place, harmed.results)


@pytest.mark.slow
@pytest.mark.parametrize("sender", ROLES)
def test_no_byte_of_a_resumptions_hello_is_needed(sender):
    *_, hello = next(
        each
        for each in Connection("plain", with_a_break()).play().path.tape
        if each[:3] == (sender, 1, 0)
    )
    for at in range(len(hello)):
        fault = with_a_break(flip(at, 0x20), (sender, 1, 0))
        assert Connection("plain", fault).play().is_right, at


@pytest.mark.parametrize("kind", KINDS)
def test_a_recording_does_not_make_the_service_run_a_request_twice(kind):
    async def replay(connection):
        link = await connection.port.dial()
        for sender, _, _, data in connection.path.tape:
            with suppress(Broken):
                await link.send_in_turn(data if sender == "alice" else b"")
                await trio.sleep(0.02)

    assert Connection(kind, then=replay).play().is_right


@pytest.mark.parametrize("kind", ["authenticated", "encrypted"])
@pytest.mark.parametrize("forgets", ["at once", "and is played a recording"])
def test_a_restarted_bob_is_never_given_a_request_again(kind, forgets):
    def play(at):
        async def fault(sender, link, index, data):
            if (sender, link, index) != ("bob", 0, at):
                return data
            done.bob._seats.clear()  # all that he knew
            for _, _, _, recorded in done.path.tape[: forgets != "at once"]:
                await (await done.port.dial()).send_in_turn(recorded)
                await trio.sleep(0.01)
            return None

        return (done := Connection(kind, fault)).play()

    for at in (1, 2):
        done = play(at)
        assert done.results["alice"].ending == "cut" and done.seconds < 1
        assert len(done.services) == 1 and not done.client.closed_cleanly
        sent_later = [each for each in done.path.tape if each[0] == "alice" and each[1] and each[2]]
        assert not sent_later


def frames_of_a_lie():
    root, lie = root_tag(0, "alice"), TunnelMessage(Mark.MORE, 0, 0, b"a lie").packed()
    return frame(with_cue(Cue(True, 1), pack([child_tag(root, lie), [root, lie], [], []])))


@pytest.mark.parametrize("harm", ["a pause", "a shorter length"])
def test_frames_that_are_only_the_clients_data_cast_no_votes(harm):
    forged, harmed = frames_of_a_lie(), []

    async def fault(sender, link, index, data):
        if harmed or forged not in data:
            return data
        harmed.append(at := data.index(forged))
        if harm == "a shorter length":
            return (at - 4).to_bytes(4) + data[4:]
        for piece, pause in ((data[:at], 0.6), (forged, 0.001)):
            await done.path.sinks[sender].send_in_turn(piece)
            await trio.sleep(pause)
        return data[at + len(forged) :]

    done = Connection("plain", fault)
    done.client = Program(request := b"put " + 3 * forged + b"\n")
    assert done.play().services[0].heard == request and harmed


@pytest.mark.parametrize("kind", ["plain", "authenticated"])
def test_a_late_hello_does_not_make_k_drops_outlast_the_idle_limit(kind):
    async def fault(sender, link, index, data):
        await trio.sleep(4 * ((sender, index) == ("alice", 0)))
        return b"" if sender == "alice" and 1 <= index <= 3 else data

    done = Connection(kind, fault, corruptions=3, idle_timeout=15).play()
    assert done.is_right and done.results["alice"].silences == 3


@pytest.mark.parametrize("kind", KINDS)
def test_a_slow_link_is_not_cut_while_bytes_arrive(kind):
    reply = Random(0).randbytes(400_000)
    done = Connection(kind, reply=reply, rate=7000, idle_timeout=30, corruptions=10).play()
    assert done.is_right and done.path.links == 1 and done.seconds < 1.4 * 400_000 / 7000


@pytest.mark.parametrize("kind", KINDS)
def test_a_large_frame_with_a_damaged_length_is_soon_given_up(kind):
    async def fault(sender, link, index, data):
        return await lengthened(4)(data) if len(data) > 30_000 and not link else data

    done = Connection(kind, fault, reply=bytes(4_000_000), idle_timeout=40).play()
    assert done.is_right and done.path.links == 2 and done.seconds < 5


def test_an_encrypted_connection_outlives_a_deleted_byte_in_every_100_kb():
    left = [100_000]

    async def fault(sender, link, index, data):
        kept = bytearray(data)
        while sender == "bob" and left[0] < len(kept):
            del kept[left[0]]
            left[0] += 100_000
        left[0] -= len(kept) * (sender == "bob")
        return bytes(kept)

    done = Connection("encrypted", fault, reply=Random(0).randbytes(2 * MIB)).play()
    assert done.is_right and done.path.links > 15 and done.seconds < 60


@pytest.mark.parametrize("kind", KINDS)
def test_a_stopped_end_first_writes_out_what_it_has_released(kind):
    async def stop_bob(connection):
        await trio.sleep(2)
        assert 0 < len(connection.services[0].heard) < 3 * MIB
        connection.bobs_life.cancel()

    async def slow_service():
        done.services.append(Program(b"", rate=100_000))
        return done.services[0]

    done = Connection(kind, then=stop_bob)
    done.client, done._dial_service = Program(bytes(3 * MIB)), slow_service
    [service], bob = done.play().services, done.results["bob"]
    assert (len(service.heard), service.closed_cleanly) == (3 * MIB, True)
    assert (bob.received, bob.ending) == (3 * MIB, "closed")
