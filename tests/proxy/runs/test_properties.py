"""What is proved, checked on arbitrary attack plans. Each check also meets a run that fails it."""

from math import log2

from hypothesis import given, settings
from hypothesis import strategies as st
from watching import script, step, watch

from edtc_net.base.terms import ROLES
from edtc_net.codes.repair.code import beta
from edtc_net.codes.repair.codec import RepairCodec
from edtc_net.schemes.constant import Constant
from edtc_net.schemes.poly import Poly
from edtc_proxy.api import scenario_from
from edtc_proxy.eve.moves import PAYLOADS, Move
from edtc_proxy.scripts.steps import steps_of

MOVES = st.one_of(
    st.builds(Move, st.sampled_from(["substitute", "spoof"]), st.sampled_from(PAYLOADS)),
    st.builds(Move, st.just("spoof"), st.sampled_from(["impersonate", "rival"])),
    st.builds(Move, st.sampled_from(["substitute", "spoof"]), symbol=st.binary(max_size=4)),
    st.just(Move("drop")),
)


@st.composite
def runs(draw, **choices):
    """A run under bursts of moves, which go on until the budget is placed or there are twelve."""
    recent = draw(st.sampled_from([1, 2, 3, 8]))
    options = {
        "depth": draw(st.integers(1, 12)),
        "word_bits": draw(st.sampled_from([1, 1, 3])),
        "recent": recent,
        "chunk": recent * draw(st.integers(1, 2)),
        "wants": draw(st.sampled_from([1, 2, 4])),
    } | {name: draw(st.sampled_from(values)) for name, values in choices.items()}
    scenario = scenario_from(None, "none", options)
    plan, moves, at = scenario.plan, {}, 1
    for _ in range(12):
        if len(moves) == plan.budget:
            break
        sender, move = draw(st.sampled_from(ROLES)), draw(MOVES)
        # Bursts do the most harm close together.
        at = draw(st.integers(at, at + 3) | st.integers(1, plan.rounds))
        count, every = draw(st.integers(1, plan.budget - len(moves))), draw(st.integers(1, 3))
        for index in range(at, plan.rounds + 1, every)[:count]:
            moves[sender, index], at = move, index
    told = draw(st.sampled_from([None, scenario.truth]))
    return watch(attack=script(*steps_of(moves), transcript=told), **options)


NOISY_RUNS = runs(rho=["1/10", "1/5", "2/5"], rounds=[20, 61, 100])


def both_reach_the_output_round(run):
    return min(run.result.alice.rounds, run.result.bob.rounds) >= run.result.plan.output_round


def bad_decodings_are_few(run):
    return run.bad_decodings() <= beta(run.result.plan.recent) * run.result.spent


def only_bad_decodings_delay_the_right_votes(run):
    most = (run.result.plan.depth + 1) // 2 + 1 + run.bad_decodings()
    return all(len(run.rounds(role)) - len(run.right_votes(role)) <= most for role in ROLES)


def protocol_2_makes_progress(run):
    """Lemma D.5 summed over the path, with Lemma D.6 for the descriptions' lengths."""
    plan = run.result.plan
    descriptions = plan.depth * (log2(2 * plan.rounds / plan.depth) + 4)
    most = descriptions + (2 + 1 / plan.live_points) * run.bad_decodings()
    return all(len(run.rounds(role)) - len(run.right_votes(role)) <= most for role in ROLES)


def confirmed_outputs_are_right(run):
    parties = (run.result.alice, run.result.bob)
    return all(run.result.is_right(party) for party in parties if party.confirmed)


@settings(max_examples=150)
@given(runs(rho=["0.03", "0.045", "0.05"], rounds=["paper"]))
def test_the_output_is_right_at_the_papers_rounds(run):
    assert run.result.correct and run.result.guarantee == "paper"


@settings(max_examples=250)
@given(runs(rho=["0.05", "0.07", "0.08"], rounds=["tight"]))
def test_the_output_is_right_and_confirmed_at_the_tight_rounds(run):
    assert run.result.correct and run.result.guarantee != "none"
    assert run.result.alice.confirmed and run.result.bob.confirmed


def test_the_output_is_wrong_with_too_few_rounds_or_too_much_noise():
    for options in ({"rounds": 36}, {"budget": 400}):
        result = watch(attack="impersonate", **options).result
        assert not result.correct and result.guarantee == "none"


@settings(max_examples=200)
@given(NOISY_RUNS)
def test_a_corruption_costs_at_most_beta_bad_decodings(run):
    assert bad_decodings_are_few(run)


def test_without_repairs_a_burst_costs_more_than_beta(monkeypatch):
    burst = script(step("alice", 5, "substitute", count=8))
    assert bad_decodings_are_few(watch(attack=burst, depth=16))
    monkeypatch.setattr(RepairCodec, "_first_own", lambda codec, wants: 0)
    assert not bad_decodings_are_few(watch(attack=burst, depth=16))


@settings(max_examples=100)
@given(NOISY_RUNS)
def test_only_bad_decodings_delay_the_right_votes(run):
    assert only_bad_decodings_delay_the_right_votes(run)


def test_a_party_that_dawdles_delays_the_right_votes(monkeypatch):
    say = Poly.say
    monkeypatch.setattr(Poly, "say", lambda poly, n, tip: say(poly, n, tip if n % 2 else None))
    assert not only_bad_decodings_delay_the_right_votes(watch(attack="none", depth=16))


@settings(max_examples=100)
@given(NOISY_RUNS)
def test_within_budget_both_reach_the_output_round_and_confirm_nothing_wrong(run):
    assert both_reach_the_output_round(run)
    assert confirmed_outputs_are_right(run)


@settings(max_examples=60)
@given(runs(scheme=["constant"], word_bits=[1], rho=["0.05", "0.1"], rounds=[200]))
def test_protocol_2_has_few_bad_decodings_and_only_they_delay_it(run):
    assert bad_decodings_are_few(run) and protocol_2_makes_progress(run)


def test_a_protocol_2_party_that_dawdles_makes_too_little_progress(monkeypatch):
    say = Constant.say
    monkeypatch.setattr(Constant, "say", lambda own, n, tip: say(own, n, None if n % 20 else tip))
    run = watch(attack="none", scheme="constant", depth=8, rounds=200)
    assert run.result.correct and not protocol_2_makes_progress(run)


def test_one_spoof_over_budget_strands_a_party_before_the_output_round():
    run = watch(attack="desync", depth=16, budget=19)
    assert run.result.plan.budget == 18
    assert not both_reach_the_output_round(run)
    assert run.result.bob.transcript is None


def test_over_budget_a_wrong_output_can_be_confirmed():
    assert not confirmed_outputs_are_right(watch(attack="one-sixth", depth=16, budget=170))
