"""Whole runs of the fingerprint code: planning, Eve's best, its seeds, and its costs."""

import os
from fractions import Fraction
from random import Random

import plain_fingerprint
import pytest
from watching import watch

from edtc_net import InputError
from edtc_net.base.packing import pack
from edtc_net.codes.fingerprint import histories
from edtc_net.codes.fingerprint.symbols import parse_symbol, text_of
from edtc_net.planning.options import Options, checked
from edtc_net.planning.planner import make_plan, plan_from
from edtc_net.schemes.bounds import Bound
from edtc_proxy import Move, simulate
from edtc_proxy.api import scenario_from
from edtc_proxy.eve.attacks import IN_MODEL
from edtc_proxy.eve.forgeries.fingerprint import FITS_ALL, FITS_NONE, ZERO_SEED
from edtc_proxy.runs.simulation import cast, play

CODE = {"decoder": "fingerprint"}


def plan(**options):
    return make_plan(Options(**checked(CODE | options)))


def test_the_usual_hints_give_a_gamma_of_17_in_30():
    made = plan(depth=16, corruptions=300)
    assert (made.recent, made.wants, made.chunk, made.rounds) == (20, 4, 32, 8 + 1 + 1070 + 1)
    assert (made.guarantee, made.assumes) == ("sharp", ["random-seeds"])
    assert 2**-80 < made.summary()["error_bound"] < 2**-60
    assert make_plan(Options()).summary()["error_bound"] is None


@pytest.mark.parametrize("rho", ["0.13", "0.135", "0.14", "0.1402", "0.15", "0.16", "0.165"])
def test_hints_are_chosen_for_every_rate_and_n_stays_small(rho):
    made = plan(rho=rho)
    assert made.guarantee == "sharp" and "hash" not in made.assumes
    assert made.rounds < 4 * 33 / (1 - 6 * made.rho) + 20_000 * (rho == "0.165")
    assert plan_from(made.parameters()) == made


@pytest.mark.parametrize("slope", [Fraction(107, 30), 3 + Fraction(4, 61) + Fraction(1, 59)])
def test_the_least_n_is_found_for_any_slope(slope):
    bound = Bound("sharp", slope)
    for rho in (Fraction(0), Fraction(1, 20), Fraction(13, 100), bound.limit - Fraction(1, 999)):
        least = next(n for n in range(9999) if n > bound.need(16, int(2 * rho * n)))
        assert bound.least_rounds(16, rho) == least


@pytest.mark.parametrize(
    ("options", "complaint"),
    [
        ({"chunk": 33}, "must be even"),
        ({"chunk": 2}, "at least 4"),
        ({"chunk": 32, "recent": 15}, "at least half of chunk"),
        ({"rho": "0.166"}, r"below \S+ \(0.1653\).*--decoder resend"),
        ({"rho": "0.16", "wants": 4}, r"below \S+ \(0.153"),
        ({"decoder": "repair", "chunk": 65}, r"chunk \(65\) must be at most 64"),
    ],
)
def test_terms_that_the_proof_does_not_cover_are_refused(options, complaint):
    with pytest.raises(InputError, match=complaint):
        plan(**options)


def test_the_papers_theorems_need_a_step_of_five():
    assert [plan(chunk=chunk).guarantee for chunk in (8, 10)] == ["tight", "paper"]
    assert [plan(scheme="constant", chunk=n).guarantee for n in (8, 10)] == ["none", "tight"]


@pytest.mark.parametrize("attack", IN_MODEL)
def test_a_rate_of_16_percent_is_survived_with_no_hash(attack):
    run = simulate(attack=attack, rho="0.16", depth=4, **CODE)
    assert run.spent == run.plan.budget * (attack != "none")
    assert (run.correct, run.guarantee, run.assumes) == (True, "sharp", ["random-seeds"])
    assert run.alice.confirmed and run.bob.confirmed


@pytest.mark.parametrize(
    "options",
    [
        {"scheme": "constant", "depth": 4},
        {"early": True, "attack": "false-done", "depth": 8},
        {"word_bits": 300, "depth": 3},
        {"task": "compare", "alice_input": "3", "bob_input": "4"},
    ],
    ids=str,
)
def test_both_protocols_wide_words_and_early_need_no_hash(options):
    run = simulate(**CODE | options)
    assert run.spent and run.correct and run.assumes == ["random-seeds"]


@pytest.mark.parametrize(("output_at", "bound", "beaten"), [("round", 438, 400), ("end", 318, 280)])
def test_edge_beats_fingerprint_only_below_its_bound(output_at, bound, beaten):
    options = CODE | {"attack": "edge", "depth": 16, "output_at": output_at}
    run = simulate(corruptions=120, **options)
    assert (run.plan.rounds, run.spent, run.correct) == (bound, 120, True)
    assert not simulate(rounds=beaten, rho=Fraction(60, beaten), **options).correct


def test_under_shadow_a_fingerprint_run_is_confirmed_by_its_margin():
    run = simulate(attack="shadow", depth=16, corruptions=120, **CODE)
    assert run.correct and run.alice.confirmed and run.alice.votes < 120


@pytest.mark.parametrize(("payload", "moved"), [("raise", 16), ("lower", -16), ("want", 0)])
def test_a_forgery_moves_the_cursor_and_casts_no_vote(payload, moved):
    alice, bob, eve = cast(scenario_from(None, "none", CODE))
    symbol = None
    for _ in range(40):
        [(_, symbol)] = eve.relay("alice", alice.step(symbol))
        [(_, symbol)] = eve.relay("bob", bob.step(symbol))
    for _ in range(3):
        before, votes = alice.codec.cursor, alice.votes.most
        eve.relay("alice", alice.step(eve._forger.forge(payload, "alice")))
        assert (alice.codec.cursor - before, alice.votes.most) == (moved, votes)


def colliding(wire):
    """Bob's word, changed, and an edge of no path that makes the fingerprint the same again.

    The edge's parent is one whole block of the text, so it is the root of one linear equation.
    """
    if (wire.sender, wire.index) != ("bob", 1):
        return None
    seed, _, _, (_, _, _, [true]) = parse_symbol(wire.symbol, wire.plan)
    prime = 2**130 - 5
    point = int.from_bytes(seed, "little") & 0x0FFFFFFC0FFFFFFC0FFFFFFC0FFFFFFF

    def value(items):
        text, total = text_of(0, items), 0
        for at in range(0, len(text), 16):
            total = (total + int.from_bytes(text[at : at + 16] + b"\1", "little")) * point % prime
        return total

    while True:  # one root in four fits into a block
        lie, word = true[:20] + b"\1" + wire.random.randbytes(15), b"\1" * 16
        gap = value([true]) - value([lie, bytes(20) + word])
        if (root := gap * pow(point, -2, prime) % prime) < 2**128:
            items = [lie, bytes(4) + root.to_bytes(16, "little") + word]
            chunk = (0, wire.plan.recent, FITS_ALL, items)
            return Move("substitute", symbol=pack([ZERO_SEED, 0, chunk]))


def test_one_corruption_wins_if_a_seed_repeats_and_loses_if_it_is_fresh(monkeypatch):
    options = CODE | {"attack": colliding, "depth": 2, "word_bits": 128, "corruptions": 30}
    fresh = simulate(**options)
    assert (fresh.spent, fresh.correct, fresh.alice.runner_up) == (1, True, 1)
    monkeypatch.setattr(os, "urandom", lambda size: Random(1).randbytes(size))
    repeated = simulate(**options)
    assert (repeated.spent, repeated.correct, repeated.alice.confirmed) == (1, False, True)


def test_seeds_never_repeat_and_a_runs_json_does_not_depend_on_them(command):
    runs = [watch(attack="mixed", depth=8, **CODE) for _ in range(2)]
    symbols = [symbol for run in runs for sent in run.eve.history.values() for symbol in sent]
    assert len({parse_symbol(each, runs[0].result.plan)[0] for each in symbols}) == len(symbols)
    first, second = (command("simulate", "--decoder", "fingerprint", "--json").json for _ in "12")
    for each in (first, second):
        each.pop("seconds", None), each["eve"].pop("seconds")
    assert first == second


@pytest.mark.parametrize("depth", [200, 1000])
def test_a_quiet_run_sends_at_most_125_bytes_a_move(depth):
    run = simulate(attack="none", depth=depth, corruptions=depth // 8, **CODE)
    assert run.alice.bytes + run.bob.bytes <= 125 * depth


def planting(wire):
    """As many new histories as a symbol can hold, all of the same lengths."""
    if wire.sender != "alice":
        return None
    plan = wire.plan
    items = [wire.random.randbytes(plan.max_message_bytes) for _ in range(plan.chunk)]
    if wire.index == 1:
        return Move("substitute", symbol=pack([ZERO_SEED, 0, (0, 1, FITS_NONE, [])]))
    ask = parse_symbol(wire.history["bob"][-1], plan)[1]
    chunks = (ask, plan.chunk, FITS_ALL, items), (ask + plan.chunk, 9, FITS_ALL, items[:9])
    return Move("substitute", symbol=pack([ZERO_SEED, wire.index, *chunks]))


@pytest.mark.parametrize("attack", [planting, "switch", "none"])
def test_eve_forces_no_more_memory_bytes_or_fingerprints_than_are_stated(attack, monkeypatch):
    taken, real = [], histories.fingerprint_of
    monkeypatch.setattr(histories, "fingerprint_of", lambda *args: taken.append(1) or real(*args))
    run = watch(attack=attack, depth=16, corruptions=30, **CODE)
    made, bob = run.result.plan, run.parties["bob"]
    held = bob.codec.memory() + bob.tree.memory()
    assert run.result.correct and held <= made.worst_memory
    assert (held <= made.quiet_memory) == (attack == "none")
    assert max(map(len, bob.codec._histories._of_length.values())) <= 1 + 2 * run.result.spent
    assert len(taken) <= 2 * made.rounds * 3 * (1 + 2 * run.result.spent)
    assert max(map(len, run.eve.history["alice"])) <= made.max_symbol_bytes


@pytest.mark.parametrize("seed", range(12))
def test_the_codec_answers_any_symbols_as_the_plain_code_does(seed, monkeypatch):
    monkeypatch.setattr(os, "urandom", bytes)  # under the seed 0 the choice of a history matters
    random, heard, said = Random(seed), [], []
    forgeries = ("raise", "lower", "alter", "fork", "impersonate", "replay", "junk")

    def attack(wire):
        if random.random() < 0.4:
            return Move(random.choice(("spoof", "substitute")), random.choice(forgeries))
        return None

    options = CODE | {"depth": 6, "corruptions": 25, "chunk": 4, "recent": 2, "wants": 2}
    alice, bob, eve = cast(scenario := scenario_from(None, attack, options))
    plain = plain_fingerprint.PlainCode(scenario.plan.parameters(), bytes)
    decode, encode = bob.codec.decode, bob.codec.encode

    def decoding(symbol):
        reading, history = decode(symbol), plain.decode(symbol)
        heard.append((reading and reading.round, history and len(history)))
        return reading

    def encoding(message):
        said.append((encode(message), plain.encode(message)))
        return said[-1][0]

    bob.codec.decode, bob.codec.encode = decoding, encoding
    assert play(scenario, alice, bob, eve).spent == 25
    assert all(ours == theirs for ours, theirs in heard + said)
