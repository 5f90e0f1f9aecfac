"""The search decoder: the paper's wire, one bare label a symbol, and its argmin within a cap.

A suffix distance below 1 needs the last labels to agree, so the task is to find a node with the
label just received. An *anchor* is a node whose label was received; some are Eve's. Each keeps a
frontier of guesses between rounds, and each label tried is looked up among those received since.

A match pays off up to `label_bits` of a guess's cost. An anchor with `debt` left is only a lead,
which later matches may confirm: wide labels confirm at once, narrow ones after a few.

An anchor's `weight` is the number of matches on its path. If another path has more, the received
labels since the two forked put this one's suffix distance above 1, where the paper promises
nothing. The decoder then abstains, because every reply to a forger is one more edge that the
true partner has to guess.
"""

import heapq
from bisect import bisect_right
from collections import deque
from dataclasses import dataclass
from itertools import count
from math import log2
from operator import itemgetter

from edtc_net.base.hashing import child_tag, label_of, root_tag
from edtc_net.base.packing import pack
from edtc_net.base.terms import PARTNER, Terms
from edtc_net.codes.base import NODE_BYTES
from edtc_net.codes.search.costs import LABEL_BYTES, TRUSTED_LABEL_BITS
from edtc_net.codes.search.frontier import Batch, Frontier
from edtc_net.codes.search.guesses import ConstantGuesser, PolyGuesser, Supposition
from edtc_net.codes.search.symbols import parse_label
from edtc_net.schemes.base import Reading, Scheme
from edtc_net.theory.distance import suffix_distance

_RECENT = 128  # the latest anchors are searched from,
_TIPS = 16  # and the latest with none below them, however old,
_LEADS = 64  # and the best leads
_FIRST_WORK = 64  # below the last answer, before the others get a turn
_LEAST_WORK = 256
_PATIENCE = 40  # most misses are junk, so it takes this many in a row to reach full effort
_STEP_WORK = 8  # the time and memory of a step's bookkeeping, in labels
_DOUBT_BITS = 2  # of each match, for the many guesses that had a chance at it
_GAP_COST = 3.5  # any lower, and narrow labels let false paths go on for ever
_MOST_DEBT = 11
_SUFFIX_WINDOW = 16


@dataclass(eq=False, repr=False, slots=True)
class _Anchor:
    tag: bytes
    supposed: Supposition
    reading: Reading  # of a lead: that of the last confirmed anchor above it
    unread: tuple[bytes, ...] = ()  # the messages since that reading
    labels: tuple[int, ...] = ()  # the last few on its path
    position: int = 0  # of its label among those received, from 1
    weight: int = 0
    debt: float = 0
    base: bytes = b""  # the tag of the last confirmed anchor above it
    frontier: Frontier | None = None
    nodes: int = 0  # in the frontier


def _alignment_cost(skipped: int, deleted: int) -> float:
    """Spoofs add labels or delete them, one way at a time. Substitutions do both alike."""
    if skipped == deleted == 0:
        return 0
    spoofed = 1.5 * log2(1 + skipped) + 0.5 * log2(1 + deleted)
    return _GAP_COST + min(spoofed, 1.5 * log2(1 + abs(skipped - deleted)))


class SearchCodec:
    def __init__(self, terms: Terms, role: str, scheme: Scheme, work: int, nodes: int) -> None:
        self._terms, self._scheme = terms, scheme
        self._max_work, self._max_nodes = work, nodes
        self._guesser = (PolyGuesser if terms.scheme == "poly" else ConstantGuesser)(scheme)
        self.tag = root_tag(terms.code_seed, role)
        self.decoded_tag = root_tag(terms.code_seed, PARTNER[role])

        supposed = self._guesser.settle(Supposition(), scheme.start)
        self._heaviest = root = _Anchor(self.decoded_tag, supposed, scheme.start)
        self._confirmed = {root.tag: root}
        self._recent = deque([root])
        self._tips = {root.tag: root}
        self._leads: dict[bytes, _Anchor] = {}
        self._searched: dict[_Anchor, None] = {}  # those with a frontier
        self._nodes = 0
        self._confirmed_when_cleared = 1

        self._received: list[int | None] = []
        self._positions: dict[int, list[int]] = {}
        self._abstained = 0
        self._misses_in_a_row = 0
        self._order = count()

        # These last for one round.
        self._work = 0
        self._schedule: list[tuple[float, int, float, _Anchor]] = []
        self._found: dict[_Anchor, float] = {}

    @property
    def capped(self) -> bool:
        """The proofs allow 4K bad decodings: K on corrupted symbols, and 3K/2 more a party.

        The tree is never searched whole, and junk looks like a label that is out of reach, so
        every label that got no answer counts.
        """
        return 2 * self._abstained > 3 * self._terms.budget

    def memory(self) -> int:
        history = 4 * len(self._confirmed) + len(self._received)
        return LABEL_BYTES * self._nodes + NODE_BYTES * history

    def encode(self, message: bytes) -> bytes:
        self.tag = child_tag(self.tag, message)
        return pack(label_of(self.tag, self._terms.label_bits))

    def decode(self, symbol: bytes | None) -> Reading | None:
        label = parse_label(symbol, self._terms.label_bits)
        self._received.append(label)
        if label is None:
            return None
        self._positions.setdefault(label, []).append(len(self._received))
        self._look_for(label)
        found = [anchor for anchor in self._found if anchor.weight >= self._heaviest.weight]
        if not found:
            self._abstained += 1
            self._misses_in_a_row += 1
            return None
        self._misses_in_a_row = 0
        self._heaviest = min(found, key=self._rank) if len(found) > 1 else found[0]
        self.decoded_tag = self._heaviest.tag
        return self._heaviest.reading

    def _rank(self, anchor: _Anchor) -> tuple[float, float]:
        distance = suffix_distance(anchor.labels, self._received[-_SUFFIX_WINDOW:])
        return float(distance), self._found[anchor]

    def _look_for(self, label: int) -> None:
        self._found = {}
        self._make_room()
        effort = _LEAST_WORK + self._max_work * self._misses_in_a_row // _PATIENCE
        allowance = min(effort, self._max_work)
        self._work = first = min(_FIRST_WORK, allowance - allowance // 2)
        # Narrow labels collide, so there the first match is not the end of it.
        thorough = self._terms.label_bits < TRUSTED_LABEL_BITS
        self._search(label, {self._heaviest: 0}, thorough)
        if not self._found:
            self._work += allowance - first
            self._search(label, self._penalties(), thorough=False)

    def _penalties(self) -> dict[_Anchor, float]:
        """For each anchor, the cost of supposing that the partner's path goes on from there."""
        recent, tips = enumerate(reversed(self._recent)), enumerate(reversed(self._tips.values()))
        return (
            {anchor: 3 + 2 * log2(1 + age) for age, anchor in recent}
            | {anchor: 1 + log2(1 + age) for age, anchor in tips}
            | {lead: self._lead_penalty(lead) for lead in self._leads.values()}
            | {self._heaviest: 0}
        )

    def _lead_penalty(self, lead: _Anchor) -> float:
        return lead.debt + 2 * log2(1 + max(0, self._heaviest.weight - lead.weight))

    def _make_room(self) -> None:
        if len(self._leads) > _LEADS:
            best = heapq.nsmallest(_LEADS, self._leads.values(), key=self._promise)
            self._leads = {lead.tag: lead for lead in best}
        # With no new anchor since the last clearing, the search would only repeat itself.
        if self._nodes >= self._max_nodes and len(self._confirmed) > self._confirmed_when_cleared:
            self._confirmed_when_cleared = len(self._confirmed)
            self._forget(list(self._searched))
        elif len(self._searched) > 2 * (_RECENT + _TIPS + _LEADS):
            wanted = self._penalties()
            self._forget([anchor for anchor in self._searched if anchor not in wanted])

    def _promise(self, lead: _Anchor) -> float:
        """A true lead is followed by a match at once, so one that is not soon fades."""
        return self._lead_penalty(lead) + (lead.frontier.cost if lead.frontier else 0)

    def _forget(self, anchors: list[_Anchor]) -> None:
        for anchor in anchors:
            self._nodes -= anchor.nodes
            anchor.frontier, anchor.nodes = None, 0
            del self._searched[anchor]

    def _search(self, label: int, penalties: dict[_Anchor, float], thorough: bool) -> None:
        self._schedule = []
        tried: list[tuple[float, _Anchor, Batch]] = []
        for anchor, penalty in penalties.items():
            self._enlist(anchor, penalty)
            if anchor.frontier:
                tried += [(penalty + b.cost, anchor, b) for b in anchor.frontier.tried(label)]
        for _, anchor, batch in sorted(tried, key=itemgetter(0)):
            if self._work <= 0:
                return
            self._weigh(anchor, batch, label, len(self._received))
        while self._schedule and (thorough or not self._found):
            most = min(self._work, self._max_nodes - self._nodes)
            if most <= 0:
                return
            *_, penalty, anchor = heapq.heappop(self._schedule)
            self._advance(anchor, most)
            self._enlist(anchor, penalty)

    @property
    def _horizon(self) -> float:
        """A match on a dearer guess would be no better than chance."""
        return self._terms.label_bits + _MOST_DEBT

    def _enlist(self, anchor: _Anchor, penalty: float) -> None:
        cost = penalty + (anchor.frontier.cost if anchor.frontier else 0)
        if cost <= self._horizon:
            heapq.heappush(self._schedule, (cost, next(self._order), penalty, anchor))

    def _advance(self, anchor: _Anchor, most: int) -> None:
        if anchor.frontier is None:
            bits = self._terms.label_bits
            anchor.frontier = Frontier(self._guesser, anchor.tag, anchor.supposed, bits)
            self._searched[anchor] = None
        batch = anchor.frontier.advance(most) if anchor.frontier.cost <= self._horizon else None
        size = min(most, _STEP_WORK + len(batch.tags)) if batch else 1
        self._work -= size
        self._nodes += size
        anchor.nodes += size
        if batch:
            for label in self._positions.keys() & batch.labels:
                positions = self._positions[label]
                start = bisect_right(positions, anchor.position)
                for position in positions[start : start + 4]:
                    self._weigh(anchor, batch, label, position)

    def _weigh(self, above: _Anchor, batch: Batch, label: int, position: int) -> None:
        """Credit the nodes of `batch` that have the label received at `position`."""
        skipped, deleted = position - above.position - 1, batch.depth - 1
        if skipped < 0:
            return
        credit = self._terms.label_bits - _DOUBT_BITS - _alignment_cost(skipped, deleted)
        debt = above.debt + batch.cost - credit
        if debt > _MOST_DEBT:
            return
        for index, tag in enumerate(batch.tags):
            if batch.labels[index] != label:
                continue
            anchor = self._confirmed.get(tag)
            if anchor is None:
                if tag in self._leads and self._leads[tag].debt <= debt:
                    continue
                anchor = self._grow(above, batch.path(index), position, debt)
                self._enlist(anchor, anchor.debt)
            if position == len(self._received) and debt <= 0:
                self._found[anchor] = min(debt, self._found.get(anchor, 0))

    def _grow(
        self, above: _Anchor, path: list[tuple[bytes, bytes]], position: int, debt: float
    ) -> _Anchor:
        self._work -= _STEP_WORK + len(path)
        # Two frontiers can reach one node. It must get the weight of every match above it.
        for at in reversed(range(len(path) - 1)):
            if nearer := self._confirmed.get(path[at][1]):
                above, path = nearer, path[at + 1 :]
                break
        messages, tags = zip(*path, strict=True)
        supposed = above.supposed
        for message in messages:
            supposed = self._guesser.after(supposed, message)
        labels = (label_of(tag, self._terms.label_bits) for tag in tags[-_SUFFIX_WINDOW:])
        anchor = _Anchor(
            tag=tags[-1],
            supposed=supposed._replace(quiet=0) if debt > 0 else supposed,
            reading=above.reading,
            unread=above.unread + messages,
            labels=(*above.labels, *labels)[-_SUFFIX_WINDOW:],
            position=position,
            weight=above.weight + 1,
            debt=max(debt, 0),
            base=above.base if above.debt else above.tag,
        )
        if anchor.debt:
            self._leads[anchor.tag] = anchor
        else:
            self._confirm(anchor)
        return anchor

    def _confirm(self, anchor: _Anchor) -> None:
        for message in anchor.unread:
            anchor.reading = self._scheme.read(anchor.reading, message)
        anchor.unread = ()
        anchor.supposed = self._guesser.settle(anchor.supposed, anchor.reading)
        self._leads.pop(anchor.tag, None)
        self._tips.pop(anchor.base, None)
        self._confirmed[anchor.tag] = self._tips[anchor.tag] = anchor
        if len(self._tips) > _TIPS:
            del self._tips[next(iter(self._tips))]
        self._recent.append(anchor)
        if len(self._recent) > _RECENT:
            self._recent.popleft()
        if anchor.weight > self._heaviest.weight:
            self._heaviest = anchor
