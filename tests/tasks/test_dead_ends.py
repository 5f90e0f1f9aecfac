"""A task may fail on words that no honest partner says. Only a fault on the true path counts."""

import sys
import time
from random import Random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from watching import watch

from edtc_net import Conversation, Task, TaskError
from edtc_net.base.terms import PARTNER, ROLES
from edtc_net.peer.driver import slowest_round
from edtc_net.planning.options import Options
from edtc_net.run.setup import prepare
from edtc_net.tasks.assignment import Assignment
from edtc_net.tasks.base import WordsTask
from edtc_net.tasks.talk.speech import END, WAIT, word_of
from edtc_net.usercode import timelimit
from edtc_net.wire.timer import timer_for
from edtc_proxy import Move, simulate
from edtc_proxy.api import scenario_from
from edtc_proxy.eve.attacks import IN_MODEL

DEPTH = 10


class Lookup(Task):
    """Honest words are 0 to 2, so only a forged one is out of range."""

    depth, word_bits = DEPTH, 8

    def start(self):
        return 0

    def move(self, role, secret, state):
        return (state + len(secret)) % 3

    def advance(self, state, word):
        return state + (1, 2, 4)[word]

    def answer(self, role, secret, state):
        return state


def counting(failure):
    """A plain function, whose honest words are 0, 1, 2 and so on."""

    def move(role, secret, words):
        return len(words) if words == tuple(range(len(words))) else failure()

    return move


async def alice(channel, secret):
    total = 0
    for key in "abcd":
        await channel.send({"key": key})
        (value,) = await channel.receive()
        total += 12 // value
    await channel.send(None)
    return total


async def bob(channel, secret):
    while question := await channel.receive():
        await channel.send([{"a": 1, "b": 2, "c": 3, "d": 4}[question["key"]]])


def hang():
    while True:
        pass


FRAGILE = {
    "advance raises": (Lookup, {}),
    "move raises": (counting(lambda: 1 // 0), {"word_bits": 8}),
    "move exits": (counting(sys.exit), {"word_bits": 8}),
    "move returns nonsense": (counting(lambda: "no"), {"word_bits": 8}),
    "conversation": (Conversation(alice, bob), {"max_message": 8}),
}


class Babble(WordsTask):
    """Says the true words up to a point, and any words at all from there."""

    def move(self, role, secret, state):
        truth, honest_until, random, bits = secret
        if state.count < min(honest_until, len(truth)):
            return truth[state.count]
        noise = (random.getrandbits(bits), word_of(random.randbytes(random.randrange(4))))
        return random.choice((*noise, WAIT, END, random.choice(truth))) % 2**bits


def babbling(scenario, random):
    """Bursts of well-coded symbols, each from a new partner who has heard all of its victim's."""
    plan, left, twin = scenario.plan, 0, None

    def strategy(wire):
        nonlocal left, twin
        if not left and random.random() < 0.3:
            secret = scenario.truth, random.randrange(DEPTH), random, plan.word_bits
            assignment = Assignment(Babble(), PARTNER[wire.sender], secret, plan.word_bits)
            left, twin = random.randint(1, 6), scenario.setup.party(assignment)
            if twin.role == "alice":
                twin.step(None)
            for symbol in list(wire.history[wire.sender])[: wire.index - 1]:
                twin.step(symbol)
        if not left or twin.role == wire.sender:
            return None
        left -= 1
        return Move("spoof", symbol=twin.step(wire.symbol))

    return strategy


@pytest.mark.parametrize("decoder", ["repair", "algebraic"])
@pytest.mark.parametrize("name", FRAGILE)
@pytest.mark.slow
def test_no_random_forged_word_ends_a_run_within_the_budget(name, decoder):
    task, options = FRAGILE[name]
    options = options | {"depth": DEPTH, "decoder": decoder}
    quiet, met = simulate(task, attack="none", **options), []

    @settings(max_examples=25)
    @given(st.integers(0, 2**32))
    def check(seed):
        eve = babbling(scenario_from(task, "none", options), Random(seed))
        run = watch(task, attack=eve, **options)
        assert run.result.correct and run.result.spent == run.result.plan.budget
        for role in ROLES:
            result = getattr(run.result, role)
            assert result.confirmed and result.answer == getattr(quiet, role).answer
        trees = (party.tree for party in run.parties.values())
        met.append(any(vertex.fault for tree in trees for vertex in tree._children.values()))

    check()
    assert sum(met) > len(met) / 3


@pytest.mark.parametrize("kind", [pytest.fail.Exception, GeneratorExit, BaseException])
def test_an_exception_of_any_kind_is_a_dead_end(kind):
    def throw():
        raise kind("forged")

    async def half(channel, secret):
        for _ in range(3):
            await channel.send(1)
            if await channel.receive() != 1:
                throw()

    for task, options in ((counting(throw), {"word_bits": 8}), (Conversation(half, half), {})):
        run = watch(task, attack="one-sixth", depth=8, **options)
        faults = [vertex.fault for vertex in run.parties["alice"].tree._children.values()]
        assert run.result.correct and any("forged" in str(each) for each in faults)


@pytest.mark.parametrize("attack", IN_MODEL)
def test_a_lookup_survives_every_attack(attack):
    run = simulate(Lookup, attack=attack)
    assert run.correct and run.alice.confirmed and run.bob.confirmed


@pytest.mark.parametrize(
    "options", [{"scheme": "constant", "rho": "1/30"}, {"decoder": "search"}], ids=str
)
def test_a_word_that_is_spelled_out_can_be_a_dead_end_too(options):
    task = counting(lambda: 1 // 0)
    run = watch(task, attack="one-sixth", depth=3, word_bits=2, **options)
    assert run.result.correct
    assert any(vertex.fault for vertex in run.parties["alice"].tree._children.values())


def test_a_move_that_hangs_on_a_forged_word_is_a_dead_end():
    run = watch(counting(hang), attack="one-sixth", depth=6, word_bits=8, move_timeout=0.5)
    faults = [vertex.fault for vertex in run.parties["alice"].tree._children.values()]
    assert run.result.correct and any("took more than 0.5 s" in str(each) for each in faults)


def test_it_is_one_with_no_time_limit_given(monkeypatch):
    monkeypatch.setattr("edtc_proxy.runs.scenario.DEFAULT_MOVE_SECONDS", 0.5)
    run = watch(counting(hang), attack="one-sixth", depth=6, word_bits=8)
    faults = [vertex.fault for vertex in run.parties["alice"].tree._children.values()]
    assert run.result.correct and any("see --move-timeout" in str(each) for each in faults)


def test_a_slow_state_machine_is_given_the_time_that_it_takes(monkeypatch):
    monkeypatch.setattr("edtc_proxy.runs.scenario.DEFAULT_MOVE_SECONDS", 0.01)
    assert simulate(lambda role, secret, words: time.sleep(0.2) or 1, depth=1).correct


@pytest.mark.parametrize(
    ("options", "limit", "timer"),
    [({}, 60, 1), ({"idle_timeout": 900}, 900, 1), ({"move_timeout": 5}, 5, 6)],
    ids=str,
)
def test_a_lone_state_machine_has_a_time_limit_too(options, limit, timer):
    setup = prepare(Options(**options), Lookup)
    party = setup.party(setup.lone_assignment("alice"))
    assert party.assignment.move_timeout == limit
    assert timer_for("alice", setup.options, slowest_round(party)).seconds == timer


def test_a_stall_of_the_whole_process_is_no_hang(monkeypatch):
    looks = iter([0, 0.05, 50, *(50 + tick / 20 for tick in range(1, 99))])
    monkeypatch.setattr(timelimit, "monotonic", looks.__next__)
    countdown = timelimit.Countdown(1)
    verdicts = [countdown.is_over() for _ in range(22)]
    assert not any(verdicts[:10]) and verdicts[-1]


def test_a_fault_on_the_true_path_shows_its_line_and_the_words():
    def move(role, secret, words):
        return 6 // (3 - len(words))

    with pytest.raises(
        TaskError, match=r"Zero.*dead_ends.py, line \d+\); after the words: 2, 3, 6$"
    ):
        simulate(move, word_bits=8)


def test_a_fault_in_advance_shows_the_words_too():
    class Short(Lookup):
        def move(self, role, secret, state):
            return state

    with pytest.raises(TaskError, match=r"advance raised IndexError.*; after the words: 0, 1, 3$"):
        simulate(Short)


def test_a_dead_end_that_eve_overspends_on_is_her_win():
    run = simulate(Lookup, attack="one-sixth", budget=200)
    assert not run.correct and not run.alice.confirmed and "IndexError" in run.alice.dead_end


def test_a_lone_peer_reports_a_true_fault_once_eve_could_not_have_forged_it(spawn, tmp_path):
    (tmp_path / "mine.py").write_text("def move(role, secret, words):\n    return [1][len(words)]")
    terms = ("--task", f"{tmp_path}/mine.py:move", "--reconnect-timeout", 0, "--json")
    bob = spawn("bob", "--listen", 0, "--once", *terms)
    alice = spawn("alice", "--connect", bob.address(), *terms)
    assert (bob.finish(), alice.finish()) == (2, 3)
    assert "IndexError: list index out of range (mine.py, line 2); after the words: 1" in bob.err
    assert (bob.json["rounds"], bob.json["confirmed"], alice.json["confirmed"]) == (
        73,
        False,
        False,
    )
