"""Search for the attack plan that leaves the smallest vote margin. Eve knows both inputs.

A party's margin is the right leaf's votes minus the best wrong leaf's, when it gives its output.
The search climbs from the best plan of each family, so that one strong shape cannot crowd out
the rest. Plans are drawn in batches of a fixed size: the number of workers changes nothing.
"""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import islice
from random import Random
from typing import NamedTuple

from edtc_net.base.terms import ROLES
from edtc_net.party.events import Event, Round
from edtc_proxy.eve.segments import Genome, Moves
from edtc_proxy.hunt.plans import Space
from edtc_proxy.runs.scenario import Scenario
from edtc_proxy.runs.simulation import cast, play
from edtc_proxy.scripts.script import Script
from edtc_proxy.scripts.steps import Step

BATCH = 32
_FRESH_SHARE = 0.15


class TrialResult(NamedTuple):
    """How one plan fared, by the party that fared worse. The smaller, the better for Eve."""

    correct: bool
    margin: int
    head_start: int  # the rounds from the first right vote to the output
    party: str
    right_votes: int
    wrong_votes: int
    spent: int
    fewest_votes: int  # for the right leaf, at either party
    confirmed: bool  # both outputs
    guarantee: str  # the run's
    fault: str | None  # the first of a user's decode

    @property
    def score(self) -> tuple[bool, int, int]:
        return self.correct, self.margin, self.head_start


Trials = Callable[[Iterable[Moves]], Iterator[TrialResult]]


@dataclass(frozen=True)
class Found:
    genome: Genome
    trial: TrialResult


def attempt(scenario: Scenario, moves: Moves, is_told: bool = True) -> TrialResult:
    """`is_told` says whether Eve knows the true transcript beforehand."""
    steps = [Step(sender, index, move) for (sender, index), move in moves.items()]
    attack = Script("hunt", steps, transcript=scenario.truth if is_told else None).attack()
    ballots: dict[str, list[tuple[int, str]]] = {role: [] for role in ROLES}

    def note_vote(event: Event) -> None:
        if isinstance(event, Round) and event.vote:
            ballots[event.role].append((event.round, event.vote))

    result = play(scenario, *cast(replace(scenario, attack=attack), note_vote))
    standings, right_votes = [], []
    for party in (result.alice, result.bob):
        counted = [ballot for ballot in ballots[party.role] if ballot[0] <= party.output_round]
        right = [round for round, leaf in counted if result.expected.startswith(leaf)]
        others = Counter(leaf for _, leaf in counted if not result.expected.startswith(leaf))
        wrong = max(others.values(), default=0)
        head_start = party.output_round - right[0] if right else 0
        standing = (result.is_right(party), len(right) - wrong, head_start)
        standings.append((*standing, party.role, len(right), wrong))
        right_votes.append(len(right))
    confirmed = result.alice.confirmed and result.bob.confirmed
    fault = result.alice.first_decode_fault or result.bob.first_decode_fault
    return TrialResult(
        *min(standings), result.spent, min(right_votes), confirmed, result.guarantee, fault
    )


def search(space: Space, trials: Trials, tries: int, seed: int) -> Iterator[Found]:
    """Each plan as it is tried. It ends after `tries`, or with the batch that holds a win."""
    random = Random(f"hunt/{seed}")
    champions: dict[object, Found] = {}
    seen: set[int] = set()
    classics = space.classics()

    def draw() -> Genome:
        if not champions or random.random() < _FRESH_SHARE:
            return space.fresh(random)
        ranked = sorted(champions.values(), key=lambda found: found.trial.score)
        parent = ranked[int(len(ranked) * random.random() ** 3)]
        return space.mutated(parent.genome, random.choice(ranked).genome, random)

    def untried() -> Genome:
        for _ in range(8):  # a tiny budget has few plans, so a repeat must be allowed in the end
            genome = draw()
            if (key := hash(frozenset(space.moves(genome).items()))) not in seen:
                break
        seen.add(key)
        return genome

    for done in range(0, tries, BATCH):
        size = min(BATCH, tries - done)
        batch = list(islice(classics, size))
        batch += [untried() for _ in range(size - len(batch))]
        plans = [space.moves(genome) for genome in batch]
        for genome, moves, trial in zip(batch, plans, trials(plans), strict=True):
            found = Found(genome, trial)
            family = _family(moves, trial)
            # An equal score takes over, so that the climb can cross a plateau.
            if trial.score <= champions.get(family, found).trial.score:
                champions[family] = found
            yield found
        if not all(found.trial.correct for found in champions.values()):
            return


def _family(moves: Moves, trial: TrialResult) -> object:
    """Who suffers, Eve's two commonest kinds of move, and whether she goes for wrong votes."""
    kinds = Counter((sender, move.action) for (sender, _), move in moves.items())
    main = tuple(kind for kind, count in kinds.most_common(2) if 8 * count >= len(moves))
    return trial.party, main, 2 * trial.wrong_votes > len(moves)
