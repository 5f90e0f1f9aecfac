"""The search decoder alone: Bob's codec, fed labels of Alice's tree."""

import tracemalloc
from functools import reduce
from itertools import accumulate, count, islice
from random import Random

import pytest
from watching import watch

from edtc_net.base.hashing import child_tag, label_of, root_tag
from edtc_net.base.packing import pack, unpack
from edtc_net.codes.search import frontier
from edtc_net.codes.search.guesses import ConstantGuesser, PolyGuesser, Supposition
from edtc_net.planning.options import Options
from edtc_net.run.setup import prepare
from edtc_net.schemes.base import EMPTY
from edtc_net.schemes.poly import edge_message
from edtc_net.theory.distance import suffix_distance

ZERO, ONE = edge_message(0, b"\0", 0), edge_message(0, b"\0", 1)


def bob(**options):
    setup = prepare(Options(decoder="search", **options))
    return setup.party(setup.assignment("bob", None))


def node(messages, code_seed=0):
    return reduce(child_tag, messages, root_tag(code_seed, "alice"))


def labels(messages, bits=32, code_seed=0):
    tags = accumulate(messages, child_tag, initial=root_tag(code_seed, "alice"))
    return [label_of(tag, bits) for tag in tags][1:]


def junk(how_many, bits=32):
    random = Random(0)
    return [random.getrandbits(bits) for _ in range(how_many)]


def feed(codec, received):
    """The node of each answer, or None for an abstention."""
    return [codec.decode(pack(label)) and codec.decoded_tag for label in received]


@pytest.fixture
def hashed(monkeypatch):
    """Every message that a search has tried."""
    tried = []

    def counting(tag, message):
        tried.append(message)
        return child_tag(tag, message)

    monkeypatch.setattr(frontier, "child_tag", counting)
    return tried


@pytest.mark.parametrize("value", [-1, 1 << 32, True, 1.0, "1", [1], None])
def test_anything_but_a_label_is_a_blank_and_costs_no_search(value, hashed):
    codec = bob(rho=0, rounds=10).codec
    assert codec.decode(pack(value)) is None
    assert not hashed
    assert not codec.capped
    assert feed(codec, labels([ONE])) == [node([ONE])]


def test_a_label_is_found_below_a_deleted_edge_and_a_silence():
    sent = [ONE, EMPTY, EMPTY]
    assert feed(bob().codec, labels(sent)[-1:]) == [node(sent)]


def test_a_gap_too_deep_for_one_round_is_closed_over_several():
    chain = [edge_message(at, bytes([at % 2]), 1) for at in range(5)]
    sent = chain + [EMPTY] * 40
    answers = feed(bob().codec, labels(sent)[4:])
    assert answers[0] is None
    assert answers[-1] == node(sent)


def test_a_silence_as_long_as_a_large_budget_stays_in_reach():
    party = bob(depth=512)
    sent = [*[EMPTY] * party.plan.budget, ONE, *[EMPTY] * 100]
    assert feed(party.codec, labels(sent)[party.plan.budget :])[-1] == node(sent)


def test_a_path_with_fewer_matches_gets_no_answer_until_it_draws_level():
    first, second = [ZERO, EMPTY, EMPTY], [ONE, EMPTY, EMPTY]
    answers = feed(bob().codec, labels(first) + labels(second))
    assert answers[2:] == [node(first), None, None, node(second)]


def test_the_true_path_is_found_again_after_a_forger_has_grown_its_tip():
    true = [ZERO, EMPTY, EMPTY, EMPTY, EMPTY, EMPTY, EMPTY]
    forged = [*true[:2], edge_message(1, b"\0", 1), EMPTY, EMPTY]
    answers = feed(bob().codec, labels(forged) + labels(true)[2:])
    assert answers[4] == node(forged)
    assert answers[-1] == node(true)


def test_of_two_nodes_with_one_label_the_nearer_by_suffix_distance_wins_not_the_likelier():
    start = [EMPTY] * 3
    likelier, nearer = [*start, EMPTY], [*start, EMPTY, EMPTY, ONE]
    seed = next(s for s in count() if labels(likelier, 12, s)[-1] == labels(nearer, 12, s)[-1])
    near, far = labels(nearer, 12, seed), labels(likelier, 12, seed)
    received = [*near[:3], *junk(2, 12), near[-1]]
    assert suffix_distance(near, received) < suffix_distance(far, received)
    assert feed(bob(label_bits=12, code_seed=seed).codec, received)[-1] == node(nearer, seed)


@pytest.mark.parametrize("scheme", ["poly", "constant"])
@pytest.mark.parametrize(("work", "bits"), [(1, 32), (300, 32), (300, 8)])
def test_no_round_tries_more_labels_than_search_work(scheme, work, bits, hashed):
    codec = bob(scheme=scheme, search_work=work, label_bits=bits).codec
    for label in junk(50, bits):
        before = len(hashed)
        codec.decode(pack(label))
        assert len(hashed) - before <= work
    assert hashed


def test_a_full_table_ends_the_search_but_still_answers_from_what_it_holds(hashed):
    codec = bob(search_nodes=2000).codec
    feed(codec, junk(60))
    assert 200 < len(hashed) <= 2000
    sent = [ONE, *[EMPTY] * 30]
    assert feed(codec, labels(sent))[-1] == node(sent)


@pytest.mark.parametrize("scheme", ["poly", "constant"])
def test_the_memory_estimate_errs_high_but_not_far(scheme):
    codec = bob(scheme=scheme, search_nodes=15_000).codec
    tracemalloc.start()
    try:
        feed(codec, junk(40))
        used = tracemalloc.get_traced_memory()[0]
    finally:
        tracemalloc.stop()
    assert used < codec.memory() < used * 2.2  # it backs a cap, and sizes vary with the Python


def test_the_cap_bites_at_the_first_unanswered_label_past_one_and_a_half_budgets():
    party = bob(rounds=100)
    assert party.plan.budget == 10
    *allowed, one_more = junk(16)
    feed(party.codec, allowed)
    assert not party.codec.capped
    feed(party.codec, [one_more])
    assert party.codec.capped


@pytest.mark.parametrize(
    ("guesser", "options"),
    [
        (PolyGuesser, {"depth": 16}),
        (ConstantGuesser, {"scheme": "constant", "depth": 8, "rounds": 300}),
        (ConstantGuesser, {"scheme": "constant", "depth": 8, "rounds": 300, "page_slots": 1}),
        (ConstantGuesser, {"scheme": "constant", "depth": 8, "rounds": 300, "live_points": 2}),
    ],
)
def test_whatever_a_fooled_partner_sends_is_guessed_and_guesses_come_cheapest_first(
    guesser, options
):
    for seed in range(3):
        run = watch(attack="mixed", seed=seed, budget=60, **options)
        guesses, supposed = guesser(run.parties["bob"].scheme), Supposition()
        for symbol in run.eve.history["alice"]:
            message = unpack(symbol)[1][-1]  # the repair decoder's hints give it away
            costs, groups = zip(*islice(guesses.guesses(supposed), 5000), strict=True)
            assert any(message in group for group in groups)
            assert list(costs) == pytest.approx(sorted(costs))
            supposed = guesses.after(supposed, message)
