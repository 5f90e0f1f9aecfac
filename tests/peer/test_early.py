"""Stopping early between real peers: the hello's offer, keys, and Eve in between."""

from dataclasses import replace
from random import Random

import pytest
import trio
from wires import call, start_bob, start_eve

from edtc_net.codes.table import CODES
from edtc_net.planning.describe import guarantee_text
from edtc_proxy import Move, simulate
from edtc_proxy.eve.attacks import IN_MODEL

ABLE = [name for name, code in CODES.items() if code.keyed_is_true]
TRUTH = simulate().alice.transcript


@pytest.fixture
def key(tmp_path):
    (tmp_path / "key").write_text("a key that is long enough")
    return {"key_file": tmp_path / "key"}


async def through_eve(nursery, alice, bob, attack="none", **eves):
    server = await start_bob(nursery, in_memory=True, once=True, **bob)
    eve = await start_eve(nursery, server, attack, in_memory=True, once=True, **eves)
    alices, bobs = await call(eve, silence=1, **alice), (None, None)
    with trio.move_on_after(1000):  # if no symbol carried the key, Bob counts it as no run
        bobs = await server.ending()
    return alices, bobs, await eve.ending()


@pytest.mark.parametrize("decoder", ABLE)
async def test_with_a_key_a_quiet_run_takes_as_long_as_no_coding(
    autojump_clock, nursery, key, decoder
):
    options = key | {"early": True, "decoder": decoder}
    *parties, (_, eves_error) = await through_eve(nursery, options, options)
    for result, error in parties:
        assert error is eves_error is None and result.transcript == TRUTH
        assert result.confirmed and result.stopped_early and result.rounds <= 34


@pytest.mark.parametrize(("early", "keyed"), [(True, True), (True, False), (False, True)])
async def test_a_guarantee_names_the_key_only_where_one_vote_is_taken_as_proof(
    autojump_clock, nursery, key, early, keyed
):
    options = (key if keyed else {}) | {"early": early, "depth": 4}
    (alice, _), (bob, _), _ = await through_eve(nursery, options, options)
    assert alice.assumes == bob.assumes == (["hash", "key"] if early and keyed else ["hash"])
    run = replace(simulate(early=early, depth=4, attack="none"), alice=alice, bob=bob)
    assert ("have the key" in guarantee_text(run.plan, run.assumes)) == (early and keyed)


@pytest.mark.parametrize("attack", ["none", "mixed", "impersonate", "false-done", "drop"])
async def test_peers_stop_where_the_simulator_does(autojump_clock, nursery, attack):
    early, expected = {"early": True}, simulate(attack=attack, early=True)
    alice, bob, (_, error) = await through_eve(nursery, early, early, attack)
    assert (alice, bob, error) == ((expected.alice, None), (expected.bob, None), None)


def withhold(wire):
    """Under a key her only tools are true symbols, in any order, and blanks."""
    random = wire.random
    if random.random() < 0.7:
        return Move(random.choice(("spoof", "substitute")), random.choice(("replay", "reflect")))
    return None


@pytest.mark.parametrize("decoder", ABLE)
@pytest.mark.parametrize("attack", [*IN_MODEL, withhold])
async def test_with_a_key_ten_budgets_confirm_no_wrong_output(
    autojump_clock, nursery, key, attack, decoder
):
    options = key | {"early": True, "decoder": decoder, "depth": 8, "reconnect_timeout": 0}
    truth = simulate(depth=8).alice.transcript
    *parties, _ = await through_eve(nursery, options, options, attack, budget=90)
    assert all(result.transcript in (truth, None) for result, _ in parties if result)


async def test_without_a_key_ten_budgets_do(autojump_clock, nursery):
    options = {"early": True, "depth": 8, "reconnect_timeout": 0}
    (alice, _), *_ = await through_eve(nursery, options, options, "one-sixth", budget=90)
    assert alice.confirmed and alice.transcript != simulate(depth=8).alice.transcript


@pytest.mark.parametrize("task", ["pjp", "exchange"])
@pytest.mark.parametrize("eager", ["alice", "bob"])
async def test_if_only_one_has_it_both_play_the_whole_run(
    autojump_clock, nursery, caplog, key, eager, task
):
    given = [key | {"task": task, "early": role == eager} for role in ("alice", "bob")]
    *parties, (eve, eves_error) = await through_eve(nursery, *given, "random")
    for result, error in parties:
        assert error is eves_error is None and result.confirmed and not result.stopped_early
        assert result.rounds >= result.output_round and result.votes > eve.budget == eve.spent
    assert caplog.text.count("so the whole run is played") == 1


async def test_swapping_a_mebibyte_takes_at_most_25_rounds(autojump_clock, nursery, key, tmp_path):
    given = []
    for seed in range(2):
        (tmp_path / f"{seed}").write_bytes(Random(seed).randbytes(1 << 20))
        given.append(key | {"task": "exchange", "early": True, "input": tmp_path / f"{seed}"})
    *parties, _ = await through_eve(nursery, *given)
    for result, error in parties:
        assert error is None and result.confirmed and result.rounds <= 25
        assert result.answer["bytes"] == 1 << 20


async def test_a_party_that_is_sure_only_after_round_r_outputs_what_it_said_done_for(
    autojump_clock, nursery, key
):
    def blackout(wire):
        return Move("spoof") if wire.sender == "alice" else None

    options = key | {"early": True, "depth": 4, "rounds": 40, "rho": "1/8"}  # R = 30
    (alice, _), (bob, _), _ = await through_eve(nursery, options, options, blackout, budget=31)
    assert bob.confirmed and bob.stopped_early and alice.rounds > 30
    assert alice.confirmed and alice.transcript == bob.transcript == TRUTH[:4]
