"""What the partner is likely to have sent next, for the search decoder to try in order.

A cost is roughly −log₂ of a probability. The partner is honest, which says a lot: it answers
this party's last edge, is silent while it cannot decode, and sends any other edge only when a
forgery has fooled it. Every message that an honest partner can send is reached at some cost.
"""

import heapq
from abc import ABC, abstractmethod
from collections.abc import Iterator
from functools import lru_cache
from itertools import chain, islice, product
from math import inf, log2
from typing import Any, NamedTuple

from edtc_net.schemes.base import EMPTY, Reading, Scheme
from edtc_net.schemes.constant import COMPLETE, DEAD, MORE_PAGES, NEW, Slot, TableCopy, describe
from edtc_net.schemes.poly import edge_message

_DUE_COST = 1.5  # the answer to this party's last edge
_CHAIN_COST = 2.0  # two unknown bits: a fooled partner goes on down the forger's path
_STRAY_COST = 3.5  # the same edge from a partner that was not yet fooled
_JUMP_COST = 4.5  # an edge below an older one
_SURPRISE_COST = 5.0
_LONG_SILENCE = 32
_LANDMARKS = 6
_PREDICTED_POINTERS = 8

# Messages that are equally likely and say the same about the future, and the cost of each.
# With no messages it promises only that nothing cheaper is left, which keeps the search lazy.
Guess = tuple[float, tuple[bytes, ...]]
# A cost, a pointer to one of the partner's edges, and the words that may stand below that edge.
_Places = tuple[float, int, tuple[int, ...]]


class _Sent:
    """The rounds of the partner's edges, newest first. Round 0 stands for the root."""

    __slots__ = ("before", "round")

    def __init__(self, round: int, before: "_Sent | None") -> None:
        self.round, self.before = round, before


class Supposition(NamedTuple):
    """The partner's side of the run, supposing that the guesses so far are right."""

    round: int = 0
    pending: Any = None
    sent: _Sent = _Sent(0, None)
    first: tuple[int, ...] = (0,)  # its first few edges, where a new forger branches off
    left: tuple[int, ...] = ()  # the ends of the paths that it left last
    due: tuple[int, int] | None = None  # the pointer and parent word of the answer it owes
    fooled: bool = False  # its last edge was not due
    quiet: int = 0  # empty messages guessed in a row


class Guesser(ABC):
    def __init__(self, scheme: Scheme) -> None:
        self._scheme = scheme

    def guesses(self, supposed: Supposition) -> Iterator[Guess]:
        """The partner's possible next messages, likeliest first."""
        return self._guesses(supposed) if supposed.round < self._scheme.terms.rounds else iter(())

    @abstractmethod
    def _guesses(self, supposed: Supposition) -> Iterator[Guess]: ...

    def after(self, supposed: Supposition, message: bytes) -> Supposition:
        round, pending, sent, first, left, due, fooled, quiet = supposed
        if not (message or pending):
            return Supposition(round + 1, None, sent, first, left, due, False, quiet + 1)
        pending, edges = self._scheme.parse(pending, round + 1, message)
        for edge in edges:
            if edge.pointer != sent.round:
                left = (sent.round, *(end for end in left if end != edge.pointer))[:_LANDMARKS]
            if len(first) < _LANDMARKS:
                first += (edge.round,)
            sent = _Sent(edge.round, sent)
            fooled = (edge.pointer, edge.parent[0]) != due
            due = due if fooled else None
        return Supposition(round + 1, pending, sent, first, left, due, fooled, 0)

    def settle(self, supposed: Supposition, reading: Reading) -> Supposition:
        """What is supposed at a confirmed node, where this party knows its own reply."""
        view, due = reading.view, None
        if view and view.vertex.depth < self._scheme.tree.depth:
            due = (view.round, view.vertex.said or 0)
        return supposed._replace(due=due, quiet=0)

    def _with_silence(self, supposed: Supposition, edges: Iterator[Guess]) -> Iterator[Guess]:
        """A run of n empty messages costs log n or less, so any burst of junk stays in reach."""
        if supposed.quiet:
            slope = 0.25 if _LONG_SILENCE < supposed.quiet < self._scheme.terms.budget else 1
            cost = slope * log2(1 + 1 / supposed.quiet)
        else:
            cost = 4.0 if supposed.fooled else 1.0
        least = 1 + _hazard(supposed, due=supposed.due is not None)
        if cost <= least:
            return chain(((cost, (EMPTY,)), (least, ())), edges)
        return heapq.merge(edges, [(cost, (EMPTY,))])


def _hazard(supposed: Supposition, due: bool) -> float:
    """An edge after a silence is a surprise, but less so if it is the one that was owed."""
    return log2(1 + supposed.quiet) * (0.4 if due else 1)


def _places(supposed: Supposition) -> Iterator[_Places]:
    """Where the next edge may hang, likeliest first. Lazy, because old edges are many."""
    hazard, due = _hazard(supposed, due=False), supposed.due

    def below(cost: float, pointer: int) -> _Places:
        return hazard + cost, pointer, (1 - due[1],) if due and due[0] == pointer else (0, 1)

    if due:
        yield _hazard(supposed, due=True) + _DUE_COST, due[0], (due[1],)
    edge: _Sent | None = supposed.sent
    yield below(_CHAIN_COST if supposed.fooled else _STRAY_COST, supposed.sent.round)
    offered, rank = {supposed.sent.round}, 0
    while edge or rank < _LANDMARKS:
        edge = edge and edge.before
        pointers = supposed.left[rank : rank + 1] + supposed.first[rank : rank + 1]
        rank += 1
        for pointer in (*pointers, edge.round) if edge else pointers:
            if pointer not in offered:
                offered.add(pointer)
                yield below(_JUMP_COST + 2 * supposed.fooled + 1.5 * log2(rank), pointer)


class PolyGuesser(Guesser):
    def _guesses(self, supposed: Supposition) -> Iterator[Guess]:
        edges = ((cost, _edges(pointer, words)) for cost, pointer, words in _places(supposed))
        return self._with_silence(supposed, edges)


@lru_cache(maxsize=1024)
def _edges(pointer: int, parents: tuple[int, ...]) -> tuple[bytes, ...]:
    return tuple(edge_message(pointer, bytes([up]), word) for up in parents for word in (0, 1))


class ConstantGuesser(Guesser):
    def _guesses(self, supposed: Supposition) -> Iterator[Guess]:
        pages = self._pages(supposed)
        return pages if supposed.pending else self._with_silence(supposed, pages)

    def _pages(self, supposed: Supposition) -> Iterator[Guess]:
        waiting = (supposed.pending or TableCopy()).waiting
        room = self._scheme.terms.page_slots
        places = list(islice(_places(supposed), _PREDICTED_POINTERS))
        columns = [self._next_flags(slot, places) for slot in waiting[:room]]
        if len(waiting) > room:
            columns.append([(0, (MORE_PAGES,))])
        elif len(waiting) == room:
            columns.append([(0, (b"",)), (_SURPRISE_COST, (MORE_PAGES,))])
        elif waiting:
            new = _first_flags(places, _SURPRISE_COST - _DUE_COST)
            columns.append([(0, (b"",)), *new])
        else:
            columns.append(_first_flags(places, 1 - _DUE_COST))
        yield from _cheapest_first(columns)

    def _next_flags(self, slot: Slot, places: list[_Places]) -> list[Guess]:
        """Each byte that could come next for `slot`, priced by the likeliest edge that it fits."""
        length = len(slot.bits) + 1
        # The second bit is the edge's own word: either value, with no bearing on the rest.
        tail = slot.bits[2:]
        fits: dict[int, float] = {}
        for cost, pointer, words in places:
            if pointer < slot.began and int(slot.bits[0]) in words:
                bits = describe(slot.began, pointer, 0, 0)
                if len(bits) >= length and bits.startswith(tail, 2):
                    flags = int(bits[length - 1]) | (COMPLETE if len(bits) == length else 0)
                    fits.setdefault(flags, cost)
        least = min(fits.values(), default=inf)
        costs = {}
        for bit in (0, 1) if length > 2 else (0,):
            distance = int(f"1{tail}{bit}", 2) if length > 2 else 1
            for flags, shortest in ((bit | COMPLETE, distance), (bit, 2 * distance)):
                if shortest <= slot.began:
                    unforeseen = _SURPRISE_COST if fits else 2.0
                    costs[flags] = fits[flags] - least if flags in fits else unforeseen
            # Live points come in whole lots and go one to a bit, so an edge can die only here.
            if bit in costs and length % self._scheme.terms.live_points == 0:
                costs[bit | DEAD] = costs[bit] + 1
        if length == 2:
            return sorted((c + 1, (bytes([f]), bytes([f | 1]))) for f, c in costs.items())
        return sorted((cost, (bytes([flags]),)) for flags, cost in costs.items())


def _first_flags(places: list[_Places], extra: float) -> list[Guess]:
    """The first byte of a new edge, which holds its parent's word."""
    costs = (min(cost for cost, _, words in places if word in words) for word in (0, 1))
    return sorted((extra + cost, (bytes([NEW | word]),)) for word, cost in enumerate(costs))


def _cheapest_first(columns: list[list[Guess]]) -> Iterator[Guess]:
    """Every way to pick one choice from each sorted column, without listing them all first."""
    heap = [(sum(column[0][0] for column in columns), (0,) * len(columns), 0)]
    while heap:
        cost, picks, first_free = heapq.heappop(heap)
        parts = (column[pick][1] for column, pick in zip(columns, picks, strict=True))
        yield cost, tuple(map(b"".join, product(*parts)))
        for at in range(first_free, len(columns)):
            column, pick = columns[at], picks[at]
            if pick + 1 < len(column):
                dearer = cost + column[pick + 1][0] - column[pick][0]
                heapq.heappush(heap, (dearer, (*picks[:at], pick + 1, *picks[at + 1 :]), at))
