"""Whole runs with --decoder algebraic."""

import subprocess
import sys
import tracemalloc
from fractions import Fraction
from random import Random

import pytest
from keyed import keyed_session
from plain_algebraic import PlainCode
from watching import script, step, watch

from edtc_net import InputError
from edtc_net.base.terms import ROLES
from edtc_net.codes.algebraic import field, prefixes
from edtc_net.codes.algebraic.costs import Costs
from edtc_net.codes.algebraic.encoder import Encoder
from edtc_net.codes.algebraic.labels import shared_layout
from edtc_net.codes.algebraic.messages import Numbering
from edtc_net.planning.options import Options, checked
from edtc_net.run.setup import prepare
from edtc_net.schemes.base import DONE, EMPTY
from edtc_net.schemes.poly import edge_message
from edtc_proxy import simulate
from edtc_proxy.eve.attacks import IN_MODEL

CODE = {"decoder": "algebraic"}


def setup_of(**given):
    return prepare(Options(**checked(CODE | given)))


def party_of(role="bob", **given):
    setup = setup_of(**given)
    return setup.party(setup.assignment(role, None))


def is_confirmed_and_right(run):
    return run.correct and run.alice.confirmed and run.bob.confirmed


@pytest.mark.parametrize("attack", IN_MODEL)
def test_the_papers_rounds_survive_the_whole_budget(attack):
    watched = watch(attack=attack, **CODE)
    run = watched.result
    assert (run.plan.rounds, run.plan.output_round) == (720, 648)
    assert run.spent == (0 if attack == "none" else 72)
    assert is_confirmed_and_right(run) and (run.guarantee, run.assumes) == ("paper", [])
    assert min(run.alice.votes, run.bob.votes) >= 648 - 33 - 4 * 72
    if attack != "drop":  # a dropped symbol has no reception to judge
        assert run.spent <= watched.bad_decodings() <= 4 * run.spent


def test_at_one_sixth_eve_still_wins():
    run = simulate(attack="one-sixth", rho="1/6", rounds=720, **CODE)
    assert not run.is_right(run.alice) and not run.alice.confirmed and run.guarantee == "none"


def test_a_symbol_is_short_and_depends_on_its_senders_messages_and_n_alone():
    watched, plain = watch(attack="mixed", code_seed=5, **CODE), PlainCode(720, 2887)
    for role in ROLES:
        sent = list(watched.eve.history[role])
        assert max(map(len, sent)) == watched.result.plan.max_symbol_bytes == 59
        layout = shared_layout(720, 2881)
        said = [layout.parse(symbol)[1] & layout.share_mask for symbol in sent]
        assert all(sent[i] == plain.symbol(plain.label(said[: i + 1])) for i in range(0, 648, 7))


def test_a_genuine_label_can_vote_wrongly_so_k_votes_prove_nothing():
    flips = script(step("bob", 1, "substitute", "nearest", count=2))
    watched = watch(attack=flips, depth=2, corruptions=2, **CODE)
    plan = watched.result.plan
    assert len(watched.wrong_votes("alice")) == 3 > plan.budget
    assert (plan.vote_threshold, plan.rounds) == (8, 21)
    assert is_confirmed_and_right(watched.result)


def test_the_papers_rounds_meet_the_bound_from_depth_two_on():
    for rho in (Fraction(k, 1000) for k in range(56)):
        for depth in (2, 3, 4, 5, 64):
            plan = setup_of(depth=depth, rho=str(rho), rounds="paper").plan
            assert plan.guarantee == "paper" and plan.rounds > -(-depth // 2) + 1 + 9 * plan.budget
    assert setup_of(depth=1, rho="0", rounds="paper").plan.guarantee == "none"
    assert setup_of(depth=1, rho="0").plan.rounds == 3


def test_messages_are_numbered_and_any_other_element_is_invalid():
    numbering = Numbering(setup_of(rounds=20, early=True).plan)
    assert numbering.count == 82
    assert numbering.number(edge_message(3, b"\1", 0)) == 1 + 4 * 3 + 2
    assert (numbering.message(0), numbering.message(81)) == (EMPTY, DONE)
    assert [numbering.number(numbering.message(n)) for n in range(82)] == list(range(82))
    for early, number, valid in ((True, 81, True), (True, 82, False), (False, 81, False)):
        codec, layout = party_of(rounds=20, early=early).codec, shared_layout(20, 82)
        encoder = Encoder(layout)
        for index in range(1, 21):
            reading = codec.decode(layout.pack(index, encoder.push(number * (index == 20))))
        assert (reading.view is not None, reading.done) == (valid, valid)


@pytest.mark.parametrize(("bits", "moves"), [(30, 1), (128, 1), (129, 3), (300, 5)])
def test_wide_words_cross_whole_or_in_pieces(bits, moves):
    run = simulate(attack="mixed", word_bits=bits, depth=4, **CODE)
    assert is_confirmed_and_right(run) and run.plan.tree_depth == 4 * moves


@pytest.mark.parametrize("task", ["compare", "median", "first-difference", "exchange"])
def test_every_built_in_task(task):
    assert is_confirmed_and_right(simulate(task, attack="edge", corruptions=3, **CODE))


def test_stopping_early_and_clocks():
    early = simulate(attack="none", early=True, depth=8, rounds=400, rho="1/100", **CODE)
    assert is_confirmed_and_right(early) and early.alice.rounds < 80
    assert is_confirmed_and_right(simulate(attack="false-done", early=True, depth=16, **CODE))
    skewed = simulate(attack="mixed", budget=9, period=0.01, skew="0.02", depth=16, **CODE)
    assert is_confirmed_and_right(skewed) and skewed.corruptions > 9


@pytest.mark.parametrize(
    ("arguments", "complaint"),
    [
        ("--scheme constant", "labels grow as log² N"),
        ("--depth 100000", "at most 399,457 rounds with 1-bit moves"),
        ("--task exchange --max-size 1MiB", "--max-size may be"),
        ("--rounds sharp", "not proved"),
        ("--rho 0.06", "below 1/18"),
    ],
)
def test_what_the_code_cannot_carry_is_refused_in_one_line(command, arguments, complaint):
    status, out, err = command("simulate", "--decoder", "algebraic", *arguments.split())
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert complaint in err


def test_without_flint_a_plan_works_and_a_run_says_what_to_install():
    program = (
        "import sys; sys.modules['flint'] = None; from edtc_net import cli\n"
        "for name in ('plan', 'simulate'): print(cli.run([name, '--decoder', 'algebraic']))"
    )
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert "with no other condition" in done.stdout and done.stdout.endswith("this code\n0\n2\n")
    assert done.stderr.count("\n") == 1 and "pip install 'edtc[algebraic]'" in done.stderr


def flood(party, count, random):
    """Far past any budget: labels that each decode to a new branch, and then junk at any index."""
    layout = shared_layout(party.plan.rounds, Numbering(party.plan).count)
    encoder, prime = Encoder(layout), layout.field.prime
    true = [None, *(encoder.push(0) for _ in range(22))]
    for index in (*range(1, 8), *range(15, 23)):  # the tile (8, 8) is left with just 8 shares
        yield layout.pack(index, true[index])
    shift = layout.shift(3, 1, 22)
    for _ in range(count):
        yield layout.pack(
            22, true[22] & ~(layout.share_mask << shift) | random.randrange(prime) << shift
        )
    for index in random.choices(range(1, layout.rounds + 1), k=count):
        yield layout.pack(index, random.getrandbits(layout.label_bits[index]) & layout.ones * 3)


@pytest.mark.parametrize("bits", [1, 128])
def test_no_number_of_forgeries_grows_memory_past_the_stated_bound(bits):
    party = party_of(rounds=40, depth=2, word_bits=bits)
    symbols, sizes, cached = list(flood(party, 600, Random(1))), [], []
    tracemalloc.start()
    for symbol in symbols:
        party.codec.decode(symbol)
        sizes.append(party.codec.memory())
        cached.append(len(party.codec.decoder.prefixes.states))
    traced, _ = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert traced <= max(sizes) <= Costs(party.plan).worst < party.plan.worst_memory
    assert max(cached) > prefixes.ROOM * 40 and cached != sorted(cached)


@pytest.mark.parametrize("attack", ["none", "switch"])
def test_the_memory_estimate_is_not_low(attack):
    watched = watch(attack=attack, depth=32, **CODE)
    sent, party = list(watched.eve.history["bob"]), party_of("alice", depth=32)
    tracemalloc.start()
    codec = party.plan.code.codec(party.plan, "alice", party.scheme, party.plan.limits, bytes)
    for index, symbol in enumerate(sent, 1):
        codec.encode(EMPTY)
        codec.decode(None if attack == "switch" and index % 9 == 0 else symbol)
    traced, _ = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert traced <= codec.memory() + party.tree.memory() <= 4 * traced
    assert (codec.memory() <= party.plan.quiet_memory) == (attack == "none")


def keyed_run(loss, seed):
    """All that a key leaves Eve, with no budget: blanks, and replays in either direction."""
    setup, random = setup_of(early=True, depth=12), Random(seed)
    parties = [setup.party(setup.assignment(role, None), keyed_session(role)) for role in ROLES]
    sent, turn, symbol = ([], []), 0, None
    while not parties[turn].finished:
        sent[turn].append(symbol := parties[turn].step(symbol))
        if random.random() < loss:
            turn = random.randrange(2)
            symbol = random.choice([None, *sent[1 - turn]])
        else:
            turn = 1 - turn
    return [party.result() for party in parties]


def test_with_a_key_one_vote_is_proof_however_much_eve_spends():
    truth = simulate(depth=12).alice.transcript
    assert all(party.confirmed and party.rounds <= 9 for party in keyed_run(0, 0))
    results = [party for seed in range(40) for party in keyed_run(seed / 40, seed)]
    assert all(party.transcript in (None, truth) and not party.runner_up for party in results)
    assert {party.confirmed for party in results} == {True, False}


def test_flint_is_never_given_a_composite_modulus(monkeypatch):
    monkeypatch.setattr(field, "prime_above", lambda number: 91)
    with pytest.raises(InputError, match="91 is not prime"):
        field.Field(90)
