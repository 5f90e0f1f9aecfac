"""Each inequality of docs/theory/fingerprint.md, after every round of seeded attacked runs."""

import re
from collections import Counter
from dataclasses import dataclass
from fractions import Fraction
from itertools import accumulate
from math import ceil
from random import Random

import pytest
from manual import page

from edtc_net.base.terms import PARTNER, ROLES
from edtc_net.codes.fingerprint.symbols import parse_symbol
from edtc_net.party.events import Round
from edtc_net.party.party import SHORT_NAME
from edtc_proxy import Move
from edtc_proxy.api import scenario_from
from edtc_proxy.runs.simulation import cast, play

PAGE = page("docs/theory/fingerprint.md")
FORGERIES = ("junk", "replay", "impersonate", "fork", "fork", "raise", "lower", "want", "alter")


class Bursts:
    """A short pattern of moves and pauses, repeated, on the scale of the code's own windows."""

    def __init__(self):
        self._ahead = []

    def __call__(self, wire):
        random, plan = wire.random, wire.plan
        while not self._ahead:
            for _ in range(random.randint(1, 3)):
                action = random.choice(("spoof", "substitute"))
                aim = random.choice(ROLES), Move(action, random.choice(FORGERIES))
                length = random.choice((1, 1, plan.wants, plan.recent, plan.recent + plan.chunk))
                self._ahead += [aim] * length + [(aim[0], None)] * random.randint(0, 1)
            self._ahead *= random.choice((1, 1, 3, 10))
        sender, move = self._ahead[0]
        if sender != wire.sender:
            return None
        del self._ahead[0]
        return move


@dataclass
class Played:
    role: str
    forged: bool = False
    decoded: bool = True
    answered: bool = False
    attached: int = 0  # the furthest end
    cursor: int = 0
    is_true: bool = True
    vote: int = 0  # 1 for the true leaf, and −1 for a wrong one


def watched(attack, **options):
    """The plan, the result, and every round of both parties in the order of play."""
    scenario = scenario_from(None, attack, {"decoder": "fingerprint"} | options)
    rounds, votes, last = [], [], {}
    *parties, eve = cast(scenario, lambda event: type(event) is Round and votes.append(event))

    def spy_on(party):
        step, codec, attach = party.step, party.codec, party.codec._histories.attach

        def attaching(seed, chunk):
            if node := attach(seed, chunk):
                rounds[-1].attached = max(rounds[-1].attached, chunk[0] + chunk[1])
            return node

        def stepping(symbol):
            forged = bool(rounds) and (rounds[-1].role == party.role or symbol != last["sent"])
            rounds.append(played := Played(party.role, forged))
            ask, parsed = max(0, codec.cursor), parse_symbol(symbol, scenario.plan)
            if parsed:
                _, _, answers, latest = parsed
                played.answered = ask >= latest[0] or any(ask == start for start, *_ in answers)
            last["sent"] = step(symbol)
            played.cursor, played.decoded = codec.cursor, votes[-1].decoded is not None
            played.is_true = len(votes) == 1 or votes[-1].decoded == votes[-2].sent
            return last["sent"]

        party.step, codec._histories.attach = stepping, attaching

    for party in parties:
        spy_on(party)
    result = play(scenario, *parties, eve)
    for played, event in zip(rounds, votes, strict=True):
        played.vote = event.vote and (1 if event.vote == result.expected[:SHORT_NAME] else -1)
    return result, rounds


def seeded_runs(count):
    for seed in range(count):
        random = Random(seed)
        step = random.choice((2, 3, 5, 9, 16))
        yield watched(
            random.choice((Bursts, Bursts, Bursts, Bursts, "edge", "shadow", "mixed", "drop")),
            **{"chunk": 2 * step, "recent": step + random.choice((0, 0, 1, step)), "seed": seed},
            **{"wants": random.randint(1, 5), "depth": random.randint(1, 12)},
            corruptions=random.randint(1, 60),
        )


def in_turn(moves):
    """An attack that makes these moves on the run's symbols, from Alice's first on."""
    return lambda wire: moves[wire.time - 1] if wire.time <= len(moves) else None


def rare_runs():
    """Bob fails unanswered with no long turn of Alice's, which random attacks seldom cause."""
    hide, spoof = Move("substitute", "want"), Move("spoof", "want")
    small = {"chunk": 4, "recent": 2, "depth": 4, "corruptions": 12}
    yield watched(in_turn([None] * 11 + [hide, spoof, spoof]), wants=3, **small)
    yield watched(in_turn([hide] * 2 + [hide, hide, None, None] * 5), wants=1, **small)
    yield watched(in_turn([spoof] * 2), wants=3, **small)


def inequalities(plan, rounds):
    """After each round, each claim as (its name, the left side, the terms on the right)."""
    c, w, m = plan.chunk // 2, plan.recent, plan.wants
    tally = {role: Counter() for role in ROLES}
    turns = []  # each a list of one party's rounds in a row
    for played in rounds:
        own, other = tally[played.role], tally[PARTNER[played.role]]
        own.update(r=1, f=played.forged, u=played.forged and not played.decoded)
        own.update(
            right=played.vote == 1, margin=played.vote or 0, bad=played.forged or not played.decoded
        )
        if turns and turns[-1][0].role == played.role:
            turns[-1].append(played)
            own["long"] += len(turns[-1]) == m + 1
        else:
            before = turns[-1][0] if turns else None
            turns.append([played])
            own["b"] += played.forged
            own["z"] += played.forged and before.forged
            if before and before is not rounds[0] and not (played.forged or before.forged):
                own.update(
                    good=played.decoded and before.decoded,
                    meetings=1,
                    own_fails=not played.decoded,
                    other_fails=not before.decoded,
                )
        if not played.forged and played is not rounds[0]:
            own["gaps"] += other["r"] - own["heard"] > w
            own["heard"], own["v"] = other["r"], max(own["v"], played.attached)
            own.update(genuine=1, A=not played.decoded and played.answered)
            own.update(U=not played.decoded and not played.answered)
        psi = other["r"] - own["v"] + abs(played.cursor - own["v"] + c)
        d, f = other["r"] - own["genuine"], own["f"] + other["f"]
        yield "potential", psi + (c - 1) * own["A"], {
            "deletions": d, "unanswered": own["U"], "forgeries": 2 * own["f"],
            "failing forgeries": (c - 2) * own["u"],
        }  # fmt: skip
        yield "unanswered", own["U"], {"partner's forgeries": other["f"]}
        yield "meetings", own["r"] + own["z"], {
            "meetings": own["meetings"], "opening": 1, "forged": own["f"], "dirty": other["b"],
        }  # fmt: skip
        yield "progress", own["good"], {"votes": own["right"], "moves": ceil(plan.depth / 2)}
        yield "own failures", own["own_fails"], {"answered": own["A"], "long": other["long"]}
        yield "partner's failures", own["other_fails"], {
            "answered": other["A"], "gaps": other["gaps"], "long": own["long"], "z": own["z"],
        }  # fmt: skip
        yield (
            "bad rounds",
            own["bad"] + other["bad"],
            {"3f": 3 * f, "repairs": Fraction(4 * f, c - 1)},
        )
        yield "margin", own["r"] - own["margin"], {
            "moves": ceil(plan.depth / 2) + 1, "own forgeries": own["f"], "again": own["f"],
            "dirty turns": other["b"], "partner's failing forgeries": other["u"],
            "gamma": (Fraction(4, c - 1) + Fraction(1, m) + Fraction(1, w)) * f,
        }  # fmt: skip


@pytest.fixture(scope="module")
def runs():
    return [*seeded_runs(100), *rare_runs()]


@pytest.fixture(scope="module")
def broken(runs):
    """The claims that failed, each with the term that was left out, or with None."""
    found, terms = set(), set()
    for result, rounds in runs:
        for claim, left, right in inequalities(result.plan, rounds):
            spare = sum(right.values()) - left
            terms.update((claim, term) for term in right)
            found.update((claim, term) for term, size in right.items() if size > spare)
            found.update([(claim, None)] * (spare < 0))
    return found, terms


def test_the_fingerprint_inequalities_hold_after_every_round(runs, broken):
    assert [claim for claim, term in broken[0] if term is None] == []
    for result, rounds in runs:
        assert result.spent and all(each.is_true for each in rounds if each.decoded > each.forged)
        assert result.correct and result.alice.confirmed and result.bob.confirmed


def test_each_fingerprint_inequality_fails_without_any_one_of_its_terms(broken):
    found, terms = broken
    assert terms - found == set()


def test_the_manuals_example_walks_as_its_table_says():
    blank, lower = Move("substitute", symbol=b"\xc0"), Move("substitute", "lower")
    attack = in_turn([None] * 8 + [blank, None] * 4 + [lower])
    result, rounds = watched(attack, chunk=4, recent=2, wants=1, corruptions=5)
    bobs = [each for each in rounds if each.role == "bob"]
    claims = inequalities(result.plan, rounds)
    sums = [left for claim, left, _ in claims if claim == "potential"][1::2]
    answered = accumulate(each.answered and not (each.forged or each.decoded) for each in bobs)
    found = [
        (each.cursor, left - count) for each, left, count in zip(bobs, sums, answered, strict=False)
    ]
    table = re.findall(r"^\| (?:\d+ to )?(\d+) \|.*\| (\d+) \| \d+ \| (\d+) \|$", PAGE, re.M)
    assert len(table) == 8
    assert [found[int(t) - 1] for t, _, _ in table] == [(int(a), int(psi)) for _, a, psi in table]
