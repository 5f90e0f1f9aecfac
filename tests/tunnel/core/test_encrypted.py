"""The encrypted end, in memory."""

from random import Random

import pytest
from tunnels import Tunnel, chatter

from edtc_net import NetworkError
from edtc_net.base.terms import MIB, PARTNER, ROLES
from edtc_net.tunnel.core.encrypted.end import FLOW_BYTES, EncryptedEnd
from edtc_net.tunnel.core.encrypted.frames import LARGEST_FRAME, WRAPPING_BYTES, Frame, Kind
from edtc_net.tunnel.core.encrypted.reassembly import Reassembly
from edtc_net.tunnel.core.streams import Mark
from edtc_proxy import Move


def encrypted(attack="none", **options):
    tunnel = Tunnel(attack, keyed=True, encrypt="auto", **options)
    assert isinstance(tunnel.alice, EncryptedEnd)
    return tunnel


def sending(tunnel, size, sender="alice"):
    tunnel.write(sender, Random(0).randbytes(size))
    tunnel.closing.update(ROLES)
    return tunnel


def counter_of(payload):
    return payload[{0xC4: 2, 0xC5: 3, 0xC6: 5}[payload[0]] :][:8]


@pytest.mark.parametrize("seed", range(30))
def test_whatever_the_link_does_all_arrives_and_no_counter_is_used_twice(seed):
    random = Random(seed)
    tunnel = encrypted(seed=seed, hop=10 ** random.uniform(-4, -0.5))
    seen, faults, share = {role: [] for role in ROLES}, [], random.choice([0.05, 0.2, 0.4])

    def damage(to, frame):
        seen[to].append(frame)
        if random.random() > share:
            return [frame]
        older, reflected = random.choice(seen[to]), random.choice(seen[PARTNER[to]] or [b""])
        flipped = bytearray(frame)
        flipped[random.randrange(len(frame))] ^= 1
        faults.append(frame)
        return random.choice([[], [frame, frame], [older], [frame, older], [reflected], [flipped]])

    tunnel.damage = lambda to, frame: map(bytes, damage(to, frame))
    for role in ROLES:
        tunnel.write(role, b"plain text " * random.choice([2, 30_000]))
    assert chatter(tunnel, random).run() and tunnel.is_complete() and tunnel.bob.is_settled
    assert faults or share < 0.1
    for frames in seen.values():
        assert len(set(map(counter_of, frames))) == len(frames)
        assert b"plain text" not in b"".join(frames)


@pytest.mark.parametrize("attack", ["random", "drop", "replay", "mixed", "periodic", "desync"])
@pytest.mark.parametrize("budget", [10, 40])
def test_eve_only_delays_it(attack, budget):
    tunnel = sending(encrypted(attack, budget=budget, rate=2e6), 3 * MIB)
    assert tunnel.run() and tunnel.is_complete() and tunnel.eve.ledger.spent >= 5


def test_a_frame_that_overtakes_another_makes_it_a_loss():
    tunnel, held = sending(encrypted(), 200_000), []

    def swap(to, frame):
        if to == "bob" and len(frame) > 1000 and len(held) < 2:
            held.append(frame)
            return held[::-1] if len(held) == 2 else []
        return [frame]

    tunnel.damage = swap
    assert tunnel.run() and tunnel.is_complete()
    assert (tunnel.bob.blanks, tunnel.alice.resent) == (1, 1)


def test_a_stall_makes_probes_and_sends_nothing_again():
    tunnel = sending(encrypted(), MIB)
    tunnel.after(0.05, tunnel.stall, tunnel.from_eve["alice"], 60)
    assert tunnel.run() and tunnel.is_complete() and tunnel.now > 60
    assert tunnel.alice.resent == 0 and tunnel.wire_bytes < 1.03 * MIB


@pytest.mark.slow
@pytest.mark.parametrize(("damage", "most"), [("5% of frames", 1.15), ("a bit in 10 kB", 2)])
def test_the_wire_bytes_of_32_mebibytes(damage, most):
    tunnel = sending(encrypted(lose=0.05), 32 * MIB)
    if "bit" in damage:
        tunnel.flip_bits(10_000, tunnel.random)
    assert tunnel.run(frames=200_000) and tunnel.is_complete()
    assert 1.02 < tunnel.wire_bytes / (32 * MIB) <= most


def test_requests_that_never_fill_a_frame_still_get_through_dense_damage():
    tunnel = encrypted()
    tunnel.flip_bits(3000, tunnel.random)
    for count in range(1, 4):
        tunnel.write("alice", bytes(10_000))
        assert tunnel.run(lambda n=count: len(tunnel.read["bob"]) == 10_000 * n, seconds=10)


@pytest.mark.parametrize("thinking", [0, 0.03, 30])
def test_a_reply_takes_one_round_trip(thinking):
    tunnel = encrypted(hop=0.0125)
    tunnel.on_read = lambda role, data: role == "bob" and tunnel.write(role, data)
    for asked in range(1, 6):
        began = tunnel.now
        tunnel.write("alice", b"?")
        assert tunnel.run(lambda asked=asked: len(tunnel.read["alice"]) == asked)
        assert tunnel.now - began == pytest.approx(0.05)
        tunnel.run(seconds=thinking)


@pytest.mark.parametrize("rate", [5_000, 100_000, 10_000_000])
def test_a_slow_link_is_kept_full_and_its_queue_short(rate):
    tunnel, waits = sending(encrypted(hop=0.0125), 30 * min(rate, 300_000)), []
    hop = tunnel.to_eve["alice"]
    hop.rate, seconds = rate, len(tunnel.written["alice"]) / rate
    for tenth in range(4, 9):
        tunnel.after(seconds * tenth / 10, lambda: waits.append(hop.free_at - tunnel.now))
    assert tunnel.run() and tunnel.is_complete()
    assert tunnel.now < 1.25 * seconds + 0.4 and max(waits) < (0.8 if rate < 10_000 else 0.3)


def test_an_idle_connection_has_only_heartbeats():
    tunnel = encrypted()
    tunnel.run(seconds=1000)
    assert 190 <= tunnel.frames <= 450 and not tunnel.alice.is_aborted


def test_a_slow_reader_stops_the_sender_and_the_other_direction_goes_on():
    tunnel = encrypted(lose=0.05)
    tunnel.paused.add("bob")
    tunnel.write("alice", Random(0).randbytes(FLOW_BYTES + 3 * MIB))
    tunnel.run(seconds=300)
    frames = tunnel.frames
    tunnel.run(seconds=100)
    assert len(tunnel.bob.incoming.buffer) == tunnel.alice.outgoing.sent == FLOW_BYTES
    assert tunnel.frames - frames < 60
    tunnel.write("bob", b"meanwhile")
    assert tunnel.run(lambda: tunnel.read["alice"] == b"meanwhile", seconds=3)
    tunnel.is_lost = lambda to, until=tunnel.now + 1: tunnel.now < until  # the news of his reading
    tunnel.paused.clear()
    tunnel.closing.update(ROLES)
    assert tunnel.run(seconds=30) and tunnel.is_complete()


@pytest.mark.parametrize("first", ROLES)
def test_a_half_close_leaves_the_other_direction_open(first):
    tunnel, other = encrypted(lose=0.2), PARTNER[first]
    tunnel.close(first)
    assert not tunnel.run(seconds=60) and tunnel.ends[other].incoming.has_ended
    tunnel.write(other, b"late")
    tunnel.close(other)
    assert tunnel.run() and tunnel.is_complete() and tunnel.bob.is_settled


@pytest.mark.parametrize("sender", ROLES)
@pytest.mark.parametrize(("size", "arrives"), [(100, 100), (FLOW_BYTES + 1, FLOW_BYTES)])
def test_an_abort_follows_the_bytes_before_it_and_a_stream_cut_short_has_no_end(
    sender, size, arrives
):
    tunnel = encrypted(lose=0.1)
    end, incoming = tunnel.ends[sender], tunnel.ends[PARTNER[sender]].incoming
    tunnel.paused.add(PARTNER[sender])
    tunnel.write(sender, bytes(size))
    tunnel.close(sender)
    tunnel.run(lambda: end.outgoing.has_ended)
    end.abort(Mark.RESET)
    assert tunnel.run() and incoming.abort is Mark.RESET and tunnel.bob.is_settled
    assert (len(incoming.buffer), incoming.has_ended) == (arrives, size == arrives)


@pytest.mark.parametrize(
    ("dropped", "cause"),
    [(200, "every frame with bytes was lost for 30 s"), (0, "nothing was acknowledged for 30 s")],
)
def test_an_eve_who_passes_only_probes_or_nothing_ends_it_at_the_idle_limit(dropped, cause):
    def drops(wire):
        return Move("substitute") if len(wire.symbol) > dropped else None

    tunnel = sending(encrypted(drops, budget=10**6, idle_timeout=30), 1000)
    with pytest.raises(NetworkError, match=cause):
        tunnel.run(seconds=32)
    assert tunnel.now > 30 and tunnel.eve.ledger.spent > 10


def test_rare_acknowledgements_make_bytes_go_twice_and_end_nothing():
    tunnel, passed = encrypted(idle_timeout=6), [0]

    def is_lost(to):
        if to == "alice" and tunnel.now >= passed[-1] + 1:
            return passed.append(tunnel.now)
        return to == "alice"

    tunnel.is_lost = is_lost
    for at in range(4000):
        tunnel.after(at / 500, tunnel.write, "alice", b"x")
    tunnel.run(seconds=30)
    assert len(tunnel.read["bob"]) == 4000 and tunnel.alice.resent > 10


def said(kind, offset=0, newest=0, taken=0, data=b""):
    return Frame(kind, offset, False, newest, 0, taken, data).packed()


@pytest.mark.parametrize(
    ("frames", "cause"),
    [
        ([b"short"], "malformed"),
        ([b"\x09" + said(Kind.PROBE)[1:]], "malformed"),
        ([said(Kind.BYTES)], "size does not fit"),
        ([said(Kind.END, data=b"x")], "size does not fit"),
        ([said(Kind.BYTES, data=bytes(LARGEST_FRAME + 1))], "size does not fit"),
        ([said(Kind.PROBE, newest=1)], "acknowledgement does not fit"),
        ([said(Kind.PROBE, taken=1)], "acknowledgement does not fit"),
        ([said(Kind.BYTES, FLOW_BYTES + 3, data=b"x")], "flow control"),
        ([said(Kind.END, at) for at in range(1, 9)], "flow control"),
        ([said(Kind.END), said(Kind.BYTES, 1, data=b"x")], "after the end"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_is_past_the_limits_is_refused(frames, cause):
    tunnel = encrypted()
    with pytest.raises(NetworkError, match=f"alice has the key, but .*{cause}"):
        for frame in frames:
            tunnel.bob.receive(tunnel.alice.session.seal(frame), 0)


def test_the_wrapping_is_as_stated():
    sealed = encrypted().alice.session.seal(said(Kind.BYTES, data=bytes(LARGEST_FRAME)))
    assert 4 + len(sealed) == LARGEST_FRAME + WRAPPING_BYTES


@pytest.mark.parametrize("seed", range(20))
def test_pieces_that_overlap_in_any_order_give_the_stream_once(seed):
    random = Random(seed)
    stream, pieces = random.randbytes(300), [(Kind.OPENING, 0, b""), (Kind.END, 301, b"")] * 2
    for size in (7, 16, 100):
        pieces += [(Kind.BYTES, 1 + at, stream[at : at + size]) for at in range(0, 300, size)]
    random.shuffle(pieces)
    reassembly = Reassembly()
    parts = [part for piece in pieces for part in reassembly.add(*piece, 1000)]
    assert [kind for kind, _ in parts if kind] == [parts[0][0], parts[-1][0]] == [6, 1]
    assert b"".join(data for _, data in parts) == stream
