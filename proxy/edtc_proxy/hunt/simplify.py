"""Simplify a winning plan: first to few steps, then until no step or corruption can be removed.

Every accepted candidate is strictly smaller in that phase's order, so both phases end. A win is
not monotone in its corruptions, so the result is a local minimum, not the smallest win there is.
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import partial
from itertools import islice
from typing import TypeVar

from edtc_proxy.eve.segments import Genome, Moves
from edtc_proxy.hunt.plans import Space
from edtc_proxy.hunt.search import Trials
from edtc_proxy.scripts.steps import Step, steps_of

Candidate = TypeVar("Candidate")

_BATCH = 8
_LONGEST_STRIDE = 32


def fewest_steps(moves: Moves) -> list[Step]:
    """A duty cycle is many short runs in order of time, but a few long interleaved strides."""
    in_order = steps_of(moves)
    left, strides = dict(moves), list[Step]()
    while left and len(strides) < len(in_order):
        strides.append(longest := max(_strides(left), key=lambda step: step.count))
        for index in longest.indices:
            del left[longest.sender, index]
    return min(in_order, sorted(strides, key=lambda step: (step.at, step.sender)), key=len)


def _strides(moves: Moves) -> Iterator[Step]:
    """For each spacing, the longest evenly spaced run of one move."""
    places = sorted(moves)
    for every in range(1, _LONGEST_STRIDE + 1):
        lengths: dict[tuple[str, int], int] = {}
        for sender, index in reversed(places):
            after = (sender, index + every)
            goes_on = after in moves and moves[after] == moves[sender, index]
            lengths[sender, index] = 1 + lengths[after] if goes_on else 1
        first = max(places, key=lengths.__getitem__)
        yield Step(*first, moves[first], lengths[first], every if lengths[first] > 1 else 1)


def simplify(space: Space, winners: Iterable[Genome], trials: Trials) -> Moves:
    def size(genome: Genome) -> tuple[int, ...]:
        moves = space.moves(genome)
        oddness = sum(space.kinds.index(move) for move in moves.values())
        lateness = sum(index for _, index in moves)
        return len(fewest_steps(moves)), len(moves), oddness, len(genome), lateness

    def smaller(genome: Genome) -> Iterator[Genome]:
        limit = size(genome)
        return (each for each in _plainer(genome, space) if size(each) < limit)

    genome = _descend(min(winners, key=size), smaller, space.moves, trials)
    return _descend(space.moves(genome), partial(_lesser, space), dict, trials)


def _descend(
    best: Candidate,
    neighbours: Callable[[Candidate], Iterator[Candidate]],
    moves: Callable[[Candidate], Moves],
    trials: Trials,
) -> Candidate:
    """Go to the first neighbour that still wins, until none does."""
    candidates = neighbours(best)
    while batch := list(islice(candidates, _BATCH)):
        results = zip(batch, trials(map(moves, batch)), strict=True)
        if wins := [candidate for candidate, trial in results if not trial.correct]:
            best = wins[0]
            candidates = neighbours(best)
    return best


def _cuts(length: int) -> list[int]:
    """Half of `length`, a quarter, and so on down to 1."""
    return [length >> shift for shift in range(1, length.bit_length())]


def _plainer(genome: Genome, space: Space) -> Iterator[Genome]:
    for at, segment in enumerate(genome):
        before, after = genome[:at], genome[at + 1 :]
        yield before + after
        yield (replace(segment, count=space.budget, off=0),)
        paid = len(space.moves((*before, segment))) - len(space.moves(before))
        variants = [
            replace(segment, off=0),
            *(replace(segment, count=paid - cut) for cut in _cuts(paid)),
            *(replace(segment, move=move) for move in space.simpler_than(segment.move)),
            *(replace(segment, start=segment.start - cut) for cut in _cuts(segment.start)),
        ]
        yield from ((*before, variant, *after) for variant in variants)


def _lesser(space: Space, moves: Moves) -> Iterator[Moves]:
    """With corruptions removed or made simpler; changes that split no step come first."""
    steps = [[(step.sender, index) for index in step.indices] for step in fewest_steps(moves)]
    latest_first = sorted(moves, key=lambda place: place[::-1], reverse=True)

    def without(places: Iterable[tuple[str, int]]) -> Moves:
        gone = set(places)
        return {place: move for place, move in moves.items() if place not in gone}

    yield from map(without, steps)
    yield from (without(latest_first[:cut]) for cut in _cuts(len(moves)))
    for places in steps:
        yield from (without(places[-cut:]) for cut in _cuts(len(places)))
        yield from (without(places[:cut]) for cut in _cuts(len(places)))
    # All uses of one move change together first, which keeps their steps mergeable.
    kinds = dict.fromkeys(moves.values())
    for places in (*([at for at in moves if moves[at] == kind] for kind in kinds), *steps):
        simpler = space.simpler_than(moves[places[0]])
        yield from (moves | dict.fromkeys(places, move) for move in simpler)
    yield from (without([place]) for place in latest_first)
