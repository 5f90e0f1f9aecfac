"""The claims of docs/theory/tunnel.md, and the behaviour of an end, in memory."""

from itertools import pairwise
from random import Random

import pytest
from tunnels import Tunnel, chatter

from edtc_net import InputError
from edtc_net.base.hashing import child_tag, root_tag
from edtc_net.base.packing import pack
from edtc_net.base.terms import MIB, PARTNER, ROLES
from edtc_net.planning.options import Options
from edtc_net.tunnel.core.plan import FLOW_BYTES, SEGMENT_BYTES, tunnel_plan
from edtc_net.tunnel.core.streams import Mark
from edtc_net.tunnel.core.voting.messages import Cue, TunnelMessage, split_cue, with_cue
from edtc_net.tunnel.core.voting.release import Ballot
from edtc_net.tunnel.core.voting.turns import AliceTurns, time_for_drops
from edtc_proxy import Move
from edtc_proxy.eve.attacks import BUILT_IN
from edtc_proxy.eve.tunnel import ledger
from edtc_proxy.eve.tunnel.attacks import REFUSED

ATTACKS = [name for name in BUILT_IN if name not in REFUSED]


@pytest.mark.parametrize("attack", ATTACKS)
def test_within_the_budget_a_true_beginning_is_released_and_all_of_it_arrives(attack):
    spent = 0
    for seed in range(12):
        random = Random(f"{attack}/{seed}")
        budget = random.choice([1, 2, 3, 10])
        faults = random.choice([{}, {"lose": 0.02, "copy": 0.03}])
        window = 10 * budget if faults else 5 * budget + 2
        tunnel = Tunnel(attack, seed=seed, corruptions=budget, window=window, **faults)
        assert chatter(tunnel, random).run() and tunnel.is_complete(), seed
        assert tunnel.alice.is_settled and not (tunnel.alice.is_aborted or tunnel.bob.is_aborted)
        spent += tunnel.eve.ledger.spent
    assert (spent > 40) == (attack != "none")


@pytest.mark.parametrize("attack", ATTACKS)
def test_with_a_key_no_budget_releases_a_wrong_byte(attack):
    for seed, budget in enumerate([3, 8, 30, 10_000]):
        tunnel = Tunnel(attack, keyed=True, seed=seed, corruptions=2, budget=budget, copy=0.05)
        ended = chatter(tunnel, Random(seed)).run(frames=1500)
        assert tunnel.is_truthful() and (attack == "none" or tunnel.eve.ledger.spent > 0)
        assert budget > 3 or (ended and tunnel.is_complete())


@pytest.mark.parametrize("budget", [0, 1, 10])
@pytest.mark.parametrize("sender", ROLES)
def test_one_corruption_past_the_budget_releases_a_lie(budget, sender):
    for spent, is_truthful in ((budget, True), (budget + 1, False)):
        tunnel = Tunnel("impersonate", corruptions=budget, budget=spent)
        tunnel.write(sender, b"pay 100")
        tunnel.run(seconds=5)
        assert tunnel.is_truthful() == is_truthful
        assert len(b"".join(tunnel.read.values())) == len(b"pay 100")


def test_after_a_lie_both_ends_come_to_a_dead_end():
    tunnel = Tunnel("impersonate", corruptions=1, budget=2)
    for at in range(3):
        tunnel.after(at, tunnel.write, "alice", b"pay 100")
    tunnel.close("bob")
    assert tunnel.run() and tunnel.alice.is_aborted
    assert "acknowledge" in (tunnel.alice.dead_end or tunnel.bob.dead_end)
    assert not tunnel.bob.incoming.has_ended


class OneLieWheneverPossible:
    lie = None

    def __call__(self, wire):
        if wire.sender == "bob":
            self.lie = self.lie or wire.forge("impersonate", to="alice")
            return Move("substitute", symbol=self.lie)
        return None


@pytest.mark.parametrize("counts_frames", [True, False])
def test_if_only_rounds_made_votes_expire_a_stall_would_let_a_lie_through(
    monkeypatch, counts_frames
):
    """Alice's timer earns Eve a refund while the first forgeries lie unread."""
    if not counts_frames:
        vote = Ballot.vote
        monkeypatch.setattr(Ballot, "vote", lambda ballot, tip, at, _: vote(ballot, tip, at, 0))
    tunnel = Tunnel(OneLieWheneverPossible, silence=0.05)
    tunnel.stall(tunnel.from_eve["alice"], 8)
    tunnel.run(seconds=10)
    assert tunnel.is_truthful() == counts_frames and tunnel.eve.ledger.spent > 10


@pytest.mark.parametrize("starts_again", [True, False])
def test_if_eve_counted_frames_that_a_broken_link_lost_a_lie_would_get_through(
    monkeypatch, starts_again
):
    if not starts_again:
        monkeypatch.setattr(ledger.SlidingLedger, "connected", lambda _: None)
    lies = OneLieWheneverPossible()
    tunnel = Tunnel(lambda wire: None if 7.5 < tunnel.now < 8.1 else lies(wire), silence=0.08)
    hop = tunnel.from_eve["alice"]
    hop.rate = 5000  # so that she has read the forgeries, and little else, when the link breaks
    tunnel.stall(hop, 7.8)
    tunnel.after(8.05, tunnel.reset, 0.1)
    tunnel.after(8.1, tunnel.stall, hop, 0)
    tunnel.run(seconds=30)
    assert tunnel.is_truthful() == starts_again and tunnel.eve.ledger.spent >= 10


@pytest.mark.parametrize("attack", [OneLieWheneverPossible, "impersonate", "flood", "mixed"])
def test_at_her_budget_eve_gets_no_lie_through_on_any_link(attack):
    spent = 0
    for seed in range(15):
        random = Random(seed)
        budget, silence = random.choice([1, 2, 10]), random.choice([None, 0.01, 0.05, 1])
        link = {"rate": 5000 * 10 ** random.uniform(0, 4), "hop": 10 ** random.uniform(-3, -0.5)}
        terms = {"corruptions": budget, "window": 5 * budget + 2, "silence": silence}
        tunnel = Tunnel(attack, seed=seed, **terms, **link)
        tunnel.on_read = tunnel.write  # an echo, so that there is always something to lie about
        for _ in range(6):
            hop = random.choice([*tunnel.to_eve.values(), *tunnel.from_eve.values()])
            at, seconds = random.choice([0, 10 * random.random()]), 8 * random.random()
            tunnel.after(at, tunnel.stall, hop, seconds)
            if random.random() < 0.3:
                tunnel.after(at + seconds + 0.1 * random.random(), tunnel.reset)
        tunnel.write(random.choice(ROLES), random.randbytes(20_000))
        tunnel.run(frames=1000)
        assert tunnel.is_truthful() and not any(end.dead_end for end in tunnel.ends.values()), seed
        spent += tunnel.eve.ledger.spent
    assert spent > 100


@pytest.mark.parametrize("keyed", [False, True])
@pytest.mark.parametrize("first", ROLES)
def test_no_forged_cue_makes_alice_leave_before_bob_is_settled(keyed, first):
    def play(at):
        def not_busy(wire):
            is_due = (wire.sender, wire.index) == ("bob", at)
            return Move("substitute", symbol=pack([False, None, None])) if is_due else None

        tunnel = Tunnel(not_busy, keyed=keyed, corruptions=3)
        tunnel.close(first)
        tunnel.after(0.3, tunnel.closing.update, ROLES)
        assert tunnel.run() and tunnel.bob.is_settled and tunnel.is_complete()
        return tunnel.eve.ledger.spent

    assert sum(map(play, range(1, 25))) >= 3


@pytest.mark.parametrize("idle_timeout", [15, 40, 240])
@pytest.mark.parametrize("trick", ["a late hello", "one slow round", "forged cues", "an idle link"])
def test_no_trick_keeps_bob_waiting_for_his_idle_limit(trick, idle_timeout):
    budget, heard = int(time_for_drops(idle_timeout)) // (1 if idle_timeout < 100 else 4), [0]

    def strategy(wire):
        if wire.sender == "bob" or tunnel.now < start:
            return None
        if trick == "forged cues" and split_cue(wire.symbol)[0].is_busy:
            return Move("spoof", symbol=pack([False, None, None]))
        return Move("drop")

    tunnel = Tunnel(strategy, corruptions=budget, idle_timeout=idle_timeout)
    start = {
        "a late hello": 0,
        "one slow round": 0.3 * idle_timeout,
    }.get(trick, 20)
    tunnel.alice.greeted(0.3 * idle_timeout if trick == "a late hello" else 0)
    tunnel.stall(tunnel.from_eve["alice"], start * (trick == "one slow round"))
    tunnel.damage = lambda to, frame: (to == "bob" and heard.append(tunnel.now)) or [frame]
    assert tunnel.run(lambda: tunnel.eve.ledger.spent == budget)
    count = len(heard)
    assert tunnel.run(lambda: len(heard) > count)
    assert max(later - earlier for earlier, later in pairwise(heard)) < idle_timeout


@pytest.mark.parametrize("keyed", [False, True])
@pytest.mark.parametrize("sender", ROLES)
@pytest.mark.parametrize("rate", [5_000, 20_000])
def test_segments_fit_a_slow_link(keyed, sender, rate):
    tunnel, receiver = Tunnel(keyed=keyed, rate=2 * rate), PARTNER[sender]  # there are two hops
    tunnel.run(seconds=1)
    tunnel.write(sender, Random(0).randbytes(400_000))
    tunnel.closing.update(ROLES)
    assert tunnel.run(lambda: tunnel.read[receiver], seconds=7)
    assert tunnel.run(seconds=2 * 400_000 / rate) and tunnel.is_complete()


@pytest.mark.parametrize("keyed", [False, True])
@pytest.mark.parametrize("sender", ROLES)
def test_two_mebibytes_cross_a_link_that_flips_a_bit_in_every_100_kb(keyed, sender):
    tunnel = Tunnel(keyed=keyed)
    tunnel.flip_bits(100_000, tunnel.random)
    tunnel.write(sender, Random(0).randbytes(2 * MIB))
    tunnel.closing.update(ROLES)
    assert tunnel.run() and tunnel.is_complete()
    assert 2.3 * MIB < tunnel.wire_bytes < 6 * MIB


@pytest.mark.parametrize("has_rule", [True, False])
def test_without_the_echo_rule_copies_circle_and_stall_the_tunnel(monkeypatch, has_rule):
    if not has_rule:
        monkeypatch.setattr(AliceTurns, "_answers", lambda turns, cue: True)

    def every_eleventh(wire):
        return Move("substitute") if wire.sender == "alice" and wire.index % 11 == 0 else None

    tunnel = Tunnel(every_eleventh)
    for copy in range(1, 25):  # spread over one round trip, so that each is answered by itself
        tunnel.after(0.0015 * copy, lambda: tunnel.alice.turns.connected(tunnel.now))
    tunnel.after(1, tunnel.write, "alice", b"question")
    tunnel.write("bob", b"greeting")
    assert tunnel.run(lambda: tunnel.read["bob"], frames=1500) == has_rule


def rounds_waited(tunnel, sender, data=b"x"):
    end, arrived = tunnel.ends[sender], sum(map(len, tunnel.read.values())) + len(data)
    tunnel.write(sender, data)
    assert tunnel.run(lambda: end.outgoing.sent == len(tunnel.written[sender]))
    said_in = end.turns.round
    assert tunnel.run(lambda: sum(map(len, tunnel.read.values())) == arrived)
    return end.turns.round - said_in


@pytest.mark.parametrize("sender", ROLES)
def test_a_message_waits_k_rounds_when_quiet_and_none_with_a_key(sender):
    assert rounds_waited(Tunnel(), sender) == 10
    assert rounds_waited(Tunnel(keyed=True), sender) == 0


@pytest.mark.parametrize("attack", ATTACKS)
def test_in_the_shortest_window_a_message_waits_less_than_two(attack):
    tunnel = Tunnel(attack, corruptions=4, window=22)
    waits = [rounds_waited(tunnel, ROLES[n % 3 % 2]) for n in range(25)]
    assert max(waits) < 2 * 22 and (attack != "edge" or max(waits) >= 3 * 4)


@pytest.mark.parametrize(("keyed", "most"), [(True, 2.1), (False, 2 * 10 + 3)])
@pytest.mark.parametrize("thinking", [0, 0.03, 0.2, 30])
def test_the_round_trips_of_a_reply(keyed, most, thinking):
    tunnel = Tunnel(keyed=keyed, hop=0.0125)
    tunnel.on_read = lambda role, data: (
        role == "bob" and tunnel.after(0.002, tunnel.write, role, data)
    )
    tunnel.run(seconds=2)
    for asked in range(1, 6):
        began = tunnel.now
        tunnel.write("alice", b"?")
        assert tunnel.run(lambda asked=asked: len(tunnel.read["alice"]) == asked)
        assert tunnel.now - began <= most * 0.05
        tunnel.run(seconds=thinking)


@pytest.mark.parametrize("keyed", [True, False])
def test_an_idle_connection_has_only_heartbeats_and_does_not_grow(keyed):
    tunnel = Tunnel(keyed=keyed)
    tunnel.run(seconds=1000)
    frames, memory = tunnel.frames, tunnel.alice._codec.memory()
    tunnel.run(seconds=1000)
    assert 190 <= tunnel.frames - frames <= 210 and tunnel.alice.turns.silences == 0
    assert tunnel.alice._codec.memory() <= 1.2 * memory


@pytest.mark.parametrize("attack", ["none", "mixed"])
def test_a_slow_reader_stops_the_sender_and_the_other_direction_goes_on(attack):
    tunnel = Tunnel(attack)
    tunnel.paused.add("bob")
    tunnel.write("alice", Random(0).randbytes(9 * MIB))
    tunnel.run(seconds=200)
    frames = tunnel.frames
    tunnel.run(seconds=100)
    assert len(tunnel.bob.incoming.buffer) == tunnel.alice.outgoing.sent == FLOW_BYTES
    assert tunnel.frames - frames < 60
    tunnel.write("bob", b"meanwhile")
    assert tunnel.run(lambda: tunnel.read["alice"] == b"meanwhile", seconds=30)
    tunnel.paused.clear()
    tunnel.closing.update(ROLES)
    assert tunnel.run(seconds=100) and tunnel.is_complete()
    kept = max(end._codec.memory() + end.ballot.size for end in tunnel.ends.values())
    assert kept < (50_000 if attack == "none" else MIB)  # forged segments stay until room is short


@pytest.mark.parametrize("budget", [10, 35, 200])
@pytest.mark.parametrize("is_idle", [True, False])
def test_the_whole_budget_in_drops_fits_into_the_idle_limit(budget, is_idle):
    def drops(wire):
        return Move("drop") if tunnel.now > 30 and wire.sender == "alice" else None

    tunnel = Tunnel(drops, corruptions=budget)
    tunnel.run(seconds=30)
    tunnel.write("alice", b"" if is_idle else b"x")
    assert tunnel.run(lambda: tunnel.eve.ledger.spent)
    since, heard = tunnel.now, tunnel.bob.turns.round
    assert tunnel.run(lambda: tunnel.bob.turns.round > heard + 1)
    assert tunnel.eve.ledger.spent == budget and tunnel.now - since < Options.idle_timeout - 10


@pytest.mark.parametrize("silence", [None, 0])
def test_alice_keeps_her_own_short_idle_limit_from_passing(silence):
    tunnel = Tunnel(keyed=True)
    options = Options(idle_timeout=1, silence=silence)
    tunnel.alice.turns = AliceTurns(options, 10)
    tunnel.alice.turns.connected(0)
    for _ in range(20):
        heard = tunnel.bob.turns.round
        assert tunnel.run(lambda heard=heard: tunnel.bob.turns.round > heard, seconds=0.9)


def test_a_half_close_leaves_the_other_direction_open():
    tunnel = Tunnel("mixed")
    tunnel.close("alice")
    assert not tunnel.run(seconds=60) and tunnel.bob.incoming.has_ended
    tunnel.write("bob", b"late")
    tunnel.close("bob")
    assert tunnel.run() and tunnel.is_complete()


def test_an_abort_follows_the_bytes_before_it_and_a_stream_cut_short_has_no_end():
    for size, arrives in ((100, 100), (FLOW_BYTES + 1, FLOW_BYTES)):
        tunnel = Tunnel()
        tunnel.paused.add("bob")
        tunnel.write("alice", bytes(size))
        tunnel.close("alice")
        tunnel.run(lambda: tunnel.alice.outgoing.has_ended)  # noqa: B023
        tunnel.alice.abort(Mark.RESET)
        assert tunnel.run() and tunnel.bob.incoming.abort is Mark.RESET
        assert len(tunnel.bob.incoming.buffer) == arrives
        assert tunnel.bob.incoming.has_ended == (size == arrives)


def test_a_long_gap_is_repaired():
    tunnel = Tunnel(silence=0.1)
    tunnel.is_lost = lambda to: to == "bob" and tunnel.alice.turns.round < 600
    for at in range(50):
        tunnel.after(at, tunnel.write, "alice", bytes([at]) * 1000)
    tunnel.after(50, tunnel.closing.update, ROLES)
    assert tunnel.run() and tunnel.is_complete() and tunnel.bob.undecoded > 250


@pytest.mark.parametrize(("rtt", "most"), [(0.004, 0), (3, 3), (20, 6)])
def test_the_timer_learns_the_round_trip_from_echoes(rtt, most):
    tunnel = Tunnel(hop=rtt / 4)
    tunnel.closing.update(ROLES)
    assert tunnel.run() and tunnel.is_complete() and tunnel.alice.turns.silences <= most


def symbols(*messages, parent=None):
    """Frames of an Alice who says whatever she likes."""
    parent = parent or root_tag(0, "alice")
    for message in messages:
        tag = child_tag(parent, message)
        yield with_cue(Cue(True, None), pack([tag, [parent, message], [], []]))
        parent = tag


def said(mark=Mark.MORE, released=0, taken=0, segment=b""):
    return TunnelMessage(mark, released, taken, segment).packed()


@pytest.mark.parametrize(
    ("messages", "cause"),
    [
        ([b""], "malformed"),
        ([b"\x09" + bytes(16)], "malformed"),
        ([said(released=1)], "does not fit"),
        ([said(taken=1)], "does not fit"),
        ([said(Mark.END), said(segment=b"x")], "after the end"),
        ([said(segment=bytes(SEGMENT_BYTES))] * 17, "flow control"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_certain_message_that_no_partner_says_is_a_dead_end(messages, cause):
    bob = Tunnel(corruptions=0).bob
    for frame in symbols(*messages, said(Mark.END)):
        bob.receive(frame, 0)
    assert cause in bob.dead_end and bob.own_abort is Mark.DEAD_END
    assert bob.incoming.has_ended == (cause == "after the end")


@pytest.mark.parametrize("is_attached", [True, False])
def test_no_flood_of_forgeries_passes_the_limits_on_memory(is_attached):
    tunnel = Tunnel(corruptions=1)
    bob, plan, random = tunnel.bob, tunnel.plan, Random(0)
    for _ in range(100):
        message = said(segment=random.randbytes(8).ljust(SEGMENT_BYTES))
        [frame] = symbols(message, parent=None if is_attached else random.randbytes(16))
        bob.receive(frame, 0)
        assert bob.ballot.size <= plan.uncertain_bytes
        assert bob._codec.memory() <= plan.unattached_bytes + 20_000
    tunnel.write("alice", b"still true")
    tunnel.closing.update(ROLES)
    assert tunnel.run() and tunnel.is_complete()


def test_any_damaged_frame_is_read_without_an_error():
    random, tunnel = Random(0), Tunnel(reconnect_timeout=0)
    frames = [tunnel.alice.speak(0) for _ in range(5)]
    for _ in range(3000):
        frame = bytearray(random.choice(frames))
        frame[random.randrange(len(frame))] = random.randrange(256)
        for end in tunnel.ends.values():
            end.receive(bytes(frame[: random.choice([None, random.randrange(70)])]), 0)
    assert tunnel.bob.blanks > 1000 and tunnel.bob.undecoded > 100 and tunnel.is_truthful()


@pytest.mark.parametrize(
    ("options", "cause"),
    [({"window": 51}, "at least 5K . 2 = 52"), ({"corruptions": 1001}, "may be 1,000")],
)
def test_terms_with_no_proof_or_past_the_limits_are_refused(options, cause):
    with pytest.raises(InputError, match=cause):
        tunnel_plan(Options(**options))
    assert tunnel_plan(Options(window=52)).window == 52
    assert tunnel_plan(Options(corruptions=0)).window == 2
