"""What the partner is likely to have sent next, for the search decoder to try in order.

A cost is roughly −log₂ of a probability. The partner is honest, which says a lot: it answers
this party's last edge, never leaves a vertex twice, and sends any other edge only when a forgery
has fooled it. Every message that an honest partner can send is reached at some cost.
"""

import heapq
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import islice
from math import inf, log2
from typing import Any, NamedTuple

from edtc_net.schemes.base import EMPTY, InvalidMessage, Reading, Scheme
from edtc_net.schemes.constant import BIT, COMPLETE, DEAD, MORE_PAGES, NEW, Slot, TableCopy, describe
from edtc_net.schemes.poly import edge_message

_DUE_COST = 1.3
_CHAIN_COST = 2.2
_JUMP_COST = 5.0
_SURPRISE_COST = 5.0
_PREDICTED_PLACES = 10

Place = tuple[int, int]  # where an edge hangs: its pointer, and its parent edge's word


@dataclass(frozen=True, eq=False, repr=False, slots=True)
class _Sent:
    """The partner's edges, newest first. The oldest stands for the root, in round 0."""

    before: "_Sent | None"
    round: int
    place: Place | None
    level: int


class Belief(NamedTuple):
    """The partner's side of the run, supposing that the guesses so far are right."""

    round: int
    pending: Any
    sent: _Sent
    due: Place | None  # where its answer to this party's last edge would hang
    quiet: int  # empty messages guessed in a row
    fooled: bool  # its last edge was not due


# A message of None promises only that nothing cheaper is left, which keeps the search lazy.
Guess = tuple[float, bytes | None, Belief]


class Guesser(ABC):
    def __init__(self, scheme: Scheme, partner: str) -> None:
        self._scheme = scheme
        self._partner_opens = partner == "alice"
        self._levels = (scheme.tree.depth + self._partner_opens) // 2
        self._jumps = lru_cache(maxsize=64)(self._free_places)
        self.start = Belief(0, None, _Sent(None, 0, None, 0), None, 0, False)

    @abstractmethod
    def guesses(self, belief: Belief) -> Iterator[Guess]:
        """The partner's possible next messages, likeliest first."""

    def settle(self, belief: Belief, reading: Reading) -> Belief:
        """The belief at a confirmed node, where this party knows its own reply."""
        view, due = reading[2], None
        if view and view.vertex.depth < self._scheme.tree.depth:
            due = (view.round, view.vertex.said or 0)
        return belief._replace(due=due, quiet=0)

    def _open_below(self, edge: _Sent) -> Sequence[Place]:
        if edge.level >= self._levels:
            return ()
        if edge.round == 0 and self._partner_opens:
            return ((0, 0),)
        return ((edge.round, 0), (edge.round, 1))

    def _free_places(self, newest: _Sent) -> list[tuple[float, Place]]:
        """Places below older edges. A forger starts at the root, or goes on where it left off."""
        edges: list[_Sent] = [newest]
        while edges[-1].before:
            edges.append(edges[-1].before)
        taken = {edge.place for edge in edges}
        places, dead_ends = [], 0
        for age, edge in enumerate(edges[1:]):
            free = [place for place in self._open_below(edge) if place not in taken]
            rank = min(age + 1, edge.level)
            if len(free) == 2:
                rank, dead_ends = min(rank, dead_ends), dead_ends + 1
            places += [(_JUMP_COST + 2 * log2(1 + rank), place) for place in free]
        return sorted(places)

    def _near_places(self, belief: Belief) -> Iterator[tuple[float, Place]]:
        if belief.due:
            yield _DUE_COST, belief.due
        for place in self._open_below(belief.sent):
            if place != belief.due:
                yield _CHAIN_COST + (0 if belief.fooled else 1), place

    def _far_places(self, belief: Belief) -> Iterator[tuple[float, Place]]:
        return (each for each in self._jumps(belief.sent) if each[1] != belief.due)

    @staticmethod
    def _quiet_cost(belief: Belief) -> float:
        """A run of n empty messages costs about log n, so a long burst of junk stays in reach."""
        if belief.quiet:
            return log2(1 + 1 / belief.quiet)
        return 3.0 if belief.fooled else 1.0

    def _after(self, belief: Belief, message: bytes) -> Belief:
        round, pending, sent, due, quiet, fooled = belief
        if not (message or pending):
            return Belief(round + 1, None, sent, due, quiet + 1, False)
        pending, edges = self._scheme.parse(pending, round + 1, message)
        for edge in edges:
            place = (edge.pointer, edge.parent[0])
            above = sent
            while above.before and above.round != edge.pointer:
                above = above.before
            sent = _Sent(sent, edge.round, place, above.level + 1)
            due, fooled = (None, False) if place == due else (due, True)
        return Belief(round + 1, pending, sent, due, 0, fooled)


class PolyGuesser(Guesser):
    def guesses(self, belief: Belief) -> Iterator[Guess]:
        quiet, hazard = self._quiet_cost(belief), log2(1 + belief.quiet)
        if quiet < _CHAIN_COST:
            yield quiet, EMPTY, self._after(belief, EMPTY)
            yield hazard + (_DUE_COST if belief.due else _CHAIN_COST), None, belief
        yield from self._edges(belief, hazard, self._near_places(belief))
        if quiet >= _CHAIN_COST:
            yield quiet, EMPTY, self._after(belief, EMPTY)
        yield hazard + _JUMP_COST, None, belief
        yield from self._edges(belief, hazard, self._far_places(belief))

    def _edges(
        self, belief: Belief, hazard: float, places: Iterator[tuple[float, Place]]
    ) -> Iterator[Guess]:
        for cost, (pointer, parent) in places:
            for word in (0, 1):
                message = edge_message(pointer, bytes([parent]), word)
                yield hazard + cost, message, self._after(belief, message)


_Choices = list[tuple[float, bytes]]


class ConstantGuesser(Guesser):
    def guesses(self, belief: Belief) -> Iterator[Guess]:
        hazard = log2(1 + belief.quiet)
        if not belief.pending:
            yield self._quiet_cost(belief), EMPTY, self._after(belief, EMPTY)
            yield hazard + (_DUE_COST if belief.due else _CHAIN_COST), None, belief
        served, waiting, began = belief.pending or TableCopy()
        room = self._scheme.plan.page_slots
        columns = []
        for slot in waiting[:room]:
            choices = self._next_flags(belief, slot)
            columns.append([(cost - choices[0][0], flags) for cost, flags in choices])
        busy_cost = _SURPRISE_COST if served or waiting else 0
        if len(waiting) > room:
            columns.append([(0, MORE_PAGES)])
        elif len(waiting) == room:
            columns.append([(0, b""), (busy_cost, MORE_PAGES)])
        else:
            new = self._next_flags(belief, Slot(began or belief.round + 1, ""))
            nothing_new = [(0.0, b"")] if waiting else []
            columns.append(nothing_new + [(hazard + busy_cost + c, flags) for c, flags in new])
        for cost, page in _cheapest_first(columns):
            try:
                yield cost, page, self._after(belief, page)
            except InvalidMessage:
                continue

    def _next_flags(self, belief: Belief, slot: Slot) -> _Choices:
        """Each byte that could come next for `slot`, priced by the likeliest edge it fits."""
        length = len(slot.bits) + 1
        likeliest: dict[int, float] = {}
        places = (*self._near_places(belief), *islice(self._far_places(belief), _PREDICTED_PLACES))
        for cost, (pointer, parent) in places:
            for word in (0, 1) if pointer < slot.began else ():
                bits = describe(slot.began, pointer, parent, word)
                if len(bits) >= length and bits.startswith(slot.bits):
                    flags = int(bits[length - 1]) | (COMPLETE if len(bits) == length else 0)
                    likeliest[flags] = min(cost, likeliest.get(flags, inf))
        unforeseen = min(likeliest.values(), default=0) + _SURPRISE_COST
        costs = {bit: likeliest.get(bit, unforeseen) for bit in (0, 1)}
        # Live points come in whole lots and go one to a bit, so an edge can die only here.
        if length % self._scheme.plan.live_points == 0:
            costs |= {bit | DEAD: costs[bit] + 1 for bit in (0, 1)}
        if length > 1:
            costs |= {flags: likeliest.get(flags, unforeseen + 1) for flags in (COMPLETE, COMPLETE | BIT)}
        new = 0 if slot.bits else NEW
        return sorted((cost, bytes([flags | new])) for flags, cost in costs.items())


def _cheapest_first(columns: list[_Choices]) -> Iterator[tuple[float, bytes]]:
    """Every way to pick one choice from each sorted column, without listing them all first."""
    heap = [(sum(column[0][0] for column in columns), (0,) * len(columns), 0)]
    while heap:
        cost, picks, first_free = heapq.heappop(heap)
        yield cost, b"".join(column[pick][1] for column, pick in zip(columns, picks, strict=True))
        for at in range(first_free, len(columns)):
            column, pick = columns[at], picks[at]
            if pick + 1 < len(column):
                dearer = cost + column[pick + 1][0] - column[pick][0]
                heapq.heappush(heap, (dearer, (*picks[:at], pick + 1, *picks[at + 1 :]), at))
