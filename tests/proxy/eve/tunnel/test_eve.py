from itertools import count

import pytest
from tunnels import Tunnel

from edtc_net import InputError
from edtc_net.base.packing import pack
from edtc_net.base.terms import ROLES
from edtc_net.tunnel.core.plan import tunnel_plan_from
from edtc_net.tunnel.core.voting.messages import Cue, with_cue
from edtc_proxy import Move
from edtc_proxy.eve.attacks import BUILT_IN
from edtc_proxy.eve.history import RecentHistory
from edtc_proxy.eve.tunnel.attacks import REFUSED, fitted
from edtc_proxy.scripts.loading import load_attack


def busy(tunnel):
    for role in ROLES:
        tunnel.write(role, b"ping")
    tunnel.on_read = lambda role, data: tunnel.write(role, data[:4])
    return tunnel


def test_a_greedy_eve_spends_k_in_each_window_and_never_more():
    spent_at = []

    def greedy(wire):
        spent_at.append(wire.index)
        return Move("substitute")

    busy(Tunnel(greedy, corruptions=3)).run(frames=1000)
    gaps = {later - earlier for earlier, later in zip(spent_at, spent_at[3:], strict=False)}
    assert gaps == {30 + 2} and len(spent_at) >= 45


@pytest.mark.parametrize("attack", [name for name in BUILT_IN if name not in (*REFUSED, "none")])
@pytest.mark.slow
def test_each_attack_keeps_spending_for_as_long_as_the_connection_lasts(attack):
    tunnel = busy(Tunnel(attack))
    tunnel.run(frames=2000)
    assert 60 <= tunnel.eve.ledger.spent <= 100 and tunnel.is_truthful()


def test_injected_copies_that_are_read_over_many_rounds_stay_within_the_budget():
    """Alice answers each copy of the first burst, and reads all of the second in one round."""
    bursts = [with_cue(Cue(False, turn), pack("false")) for turn in (None, 0)]

    def inject(wire):
        if bursts and wire.sender == "bob" and wire.index > 30 and wire.remaining == 10:
            return Move("inject", symbol=bursts.pop(0), copies=10)
        return None

    tunnel, read_in = busy(Tunnel(inject)), []
    while len(read_in) < 20:
        assert tunnel.run(lambda: tunnel.alice.blanks > len(read_in))
        read_in.append(tunnel.alice.turns.round)
    assert min(later - first for first, later in zip(read_in, read_in[10:], strict=False)) >= 100


@pytest.mark.parametrize("attack", REFUSED)
def test_the_other_attacks_are_refused_with_the_reason(attack):
    with pytest.raises(InputError, match=f"{attack} makes no sense against a tunnel: it "):
        Tunnel(attack)


def test_impersonate_changes_one_byte_of_what_she_saw():
    tunnel = Tunnel("impersonate", budget=11)
    tunnel.write("alice", sent := b"pay 100 to bob")
    tunnel.run(seconds=2)
    assert sum(a != b for a, b in zip(tunnel.read["bob"], sent, strict=True)) == 1


def script(tmp_path, *steps):
    text = "".join(f'[[step]]\nfrom = "alice"\naction = "substitute"\n{each}\n' for each in steps)
    (tmp_path / "script.toml").write_text(text)
    return tmp_path / "script.toml"


@pytest.mark.parametrize(("votes", "read"), [(10, b"truth"), (11, b"my lie")])
def test_a_script_can_say_the_lie(tmp_path, votes, read):
    tunnel = Tunnel(script(tmp_path, f'at = 1\ncount = {votes}\nsay = "my lie"'), budget=11)
    tunnel.write("alice", b"truth")
    tunnel.run(seconds=2)
    assert tunnel.read["bob"] == read


def test_her_account_says_that_the_budget_is_for_each_window():
    tunnel = Tunnel("burst", corruptions=1)
    tunnel.write("alice", b"truth")
    tunnel.run(seconds=2)
    assert tunnel.eve.ledger.account == "spent 1 corruption, at most 1 in any 10 rounds"


def test_a_script_must_fit_every_window_and_is_then_played_whole(tmp_path):
    tunnel = busy(Tunnel(script(tmp_path, "at = 1\ncount = 10", "at = 103\ncount = 10")))
    fitted(load_attack(tmp_path / "script.toml")).check(tunnel.plan.padded, None)
    tunnel.run(frames=300)
    assert tunnel.eve.ledger.spent == 20
    with pytest.raises(InputError, match="symbols 1 to 102 need 11 corruptions"):
        fitted(load_attack(script(tmp_path, "at = 1\ncount = 10", "at = 102"))).check(
            tunnel.plan.padded, None
        )


def test_her_history_keeps_a_window_and_reads_as_empty_before_it():
    history = RecentHistory(limit=10, count=3)
    for number in count(1):
        history.add(b"%d" % number)
        history.deleted.add(number)
        if number == 5:
            break
    assert (list(history), history[-2:]) == ([b"", b"", b"3", b"4", b"5"], [b"4", b"5"])
    history.add(bytes(9))
    assert (len(history), history.forgotten, history.deleted) == (6, 4, {5})


@pytest.mark.parametrize(
    "change",
    [{"tunnel": 2}, {"tunnel": True}, {"window": 3}, {"window": None}, {"corruptions": "1"}],
)
def test_a_hello_with_bad_terms_is_refused(change):
    plan = Tunnel().plan
    assert tunnel_plan_from(plan.parameters()) == plan
    with pytest.raises(InputError):
        tunnel_plan_from(plan.parameters() | change)


@pytest.mark.parametrize("attack", ["burst", "impersonate", "starve", "edge", "flood"])
def test_the_attacks_that_wait_for_bytes_attack_an_encrypted_tunnel_blind(attack):
    tunnel = busy(Tunnel(attack, keyed=True, encrypt="always"))
    tunnel.run(frames=400)
    assert tunnel.eve.ledger.spent >= 20 and tunnel.alice.blanks + tunnel.bob.blanks >= 20
    assert tunnel.is_truthful() and all(tunnel.read.values())
