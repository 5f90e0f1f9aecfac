"""The search decoder: the paper's wire, one bare label a symbol, and its argmin within a cap.

A suffix distance below 1 needs the last labels to agree, so the task is to find a node with the
label just received. An *anchor* is a node that received labels have confirmed; some are Eve's.
Each keeps a best-first frontier of guesses between rounds, and each label tried is looked up
among all those received. A match pays off up to `label_bits` of a guess's cost, and a guess that
is paid off becomes an anchor: at once with wide labels, after a few matches with narrow ones.
"""

import heapq
from bisect import bisect_right
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import count
from math import log2
from typing import Any, NamedTuple

from edtc_net.decoders.guesses import Belief, ConstantGuesser, Guess, PolyGuesser
from edtc_net.decoders.repair import NODE_BYTES
from edtc_net.packing import pack, unpack
from edtc_net.plan import PARTNER, TRUSTED_LABEL_BITS, Plan
from edtc_net.schemes.base import Reading, Scheme
from edtc_net.treecode.distance import suffix_distance
from edtc_net.treecode.hashed import child_tag, label_of, root_tag

_ANCHORS = 128  # the latest ones are searched from
_TIPS = 16  # and so are the latest with no anchor below them, however old
_FIRST_TRIES = 12  # below the newest anchor, before the others get a turn
_WORK_PER_MISS = 256  # most misses are junk, so effort grows only as they go on
_EVIDENCE_BITS = 2
_SUFFIX_WINDOW = 16
_GUESS_BYTES = 1100


class _Node(NamedTuple):
    tag: bytes
    parent: "_Node | None"
    message: bytes
    belief: Belief
    cost: float
    position: int  # among the received labels, of the last one matched on the way here
    unmatched: int  # messages since that match
    anchor: "_Anchor"


@dataclass(eq=False, repr=False, slots=True)
class _Anchor:
    tag: bytes
    reading: Reading
    belief: Belief
    labels: tuple[int, ...]  # the last few on its path
    position: int
    frontier: list[Any] | None = None


def parse_label(payload: bytes | None, label_bits: int) -> int | None:
    label = unpack(payload) if payload else None
    return label if type(label) is int and 0 <= label < 1 << label_bits else None


class SearchCodec:
    def __init__(self, plan: Plan, role: str, scheme: Scheme, work: int, nodes: int) -> None:
        self._plan, self._scheme = plan, scheme
        self._max_work, self._max_nodes = work, nodes
        self._guesser = (PolyGuesser if plan.scheme == "poly" else ConstantGuesser)(
            scheme, PARTNER[role]
        )
        self.tag = root_tag(plan.code_seed, role)
        self.decoded_tag = root_tag(plan.code_seed, PARTNER[role])

        belief = self._guesser.settle(self._guesser.start, scheme.start)
        root = _Anchor(self.decoded_tag, scheme.start, belief, (), 0)
        self._known = {root.tag: root}
        self._latest = deque([root])
        self._tips = {root: None}

        self._received: list[int | None] = []
        self._positions: dict[int, list[int]] = {}
        self._tried: dict[int, list[_Node]] = {}
        self._nodes = 0
        self._known_when_cleared = 1
        self._order = count()
        self._schedule: list[tuple[float, int, float, _Anchor]] = []
        self._found: dict[_Anchor, float] = {}
        self._misses_in_a_row = 0
        self._abstained = 0

    @property
    def capped(self) -> bool:
        """The proofs allow 4K bad decodings: K on forgeries, and 3K/2 abstentions a party."""
        return 2 * self._abstained > 3 * self._plan.budget

    def encode(self, message: bytes) -> bytes:
        self.tag = child_tag(self.tag, message)
        return pack(label_of(self.tag, self._plan.label_bits))

    def decode(self, symbol: bytes | None) -> Reading | None:
        label = parse_label(symbol, self._plan.label_bits)
        self._received.append(label)
        self._found = {}
        if label is not None:
            self._look_for(label)
        if not self._found:
            self._misses_in_a_row += label is not None
            self._abstained += 1
            return None
        self._misses_in_a_row = 0
        best, *others = self._found
        if others:
            best = min(self._found, key=lambda each: (self._distance(each), self._found[each]))
            self._promote(best)
        self.decoded_tag = best.tag
        return best.reading

    def _distance(self, anchor: _Anchor) -> float:
        return float(suffix_distance(anchor.labels, self._received[-_SUFFIX_WINDOW:]))

    def _look_for(self, label: int) -> None:
        position = len(self._received)
        self._positions.setdefault(label, []).append(position)
        self._schedule = []
        self._enlist(self._latest[-1], 0)
        for node in self._tried.get(label, ())[-_ANCHORS:]:
            self._weigh(node, position)
        if self._nodes >= self._max_nodes and len(self._known) > self._known_when_cleared:
            self._forget_guesses()
        # Narrow labels collide, so the first match is not the end of it.
        first_tries = min(_FIRST_TRIES, self._max_work)
        self._search(first_tries, thorough=self._plan.label_bits < TRUSTED_LABEL_BITS)
        if not self._found:
            self._enlist_all()
            allowance = min(self._max_work, _WORK_PER_MISS * (1 + self._misses_in_a_row))
            self._search(allowance - first_tries, thorough=False)

    def _forget_guesses(self) -> None:
        """Make room. With no new anchor since the last time, it would only repeat itself."""
        for anchor in (*self._latest, *self._tips):
            anchor.frontier = None
        self._tried, self._nodes, self._known_when_cleared = {}, 0, len(self._known)
        self._enlist_all()

    def _enlist_all(self) -> None:
        penalties = {
            anchor: 2 + 2 * log2(1 + age) for age, anchor in enumerate(reversed(self._latest))
        }
        penalties |= {anchor: log2(1 + age) for age, anchor in enumerate(reversed(self._tips))}
        self._schedule = []
        for anchor, penalty in penalties.items():
            self._enlist(anchor, penalty)

    def _enlist(self, anchor: _Anchor, penalty: float) -> None:
        if anchor.frontier is None:
            anchor.frontier = []
            self._queue(_Node(anchor.tag, None, b"", anchor.belief, 0, anchor.position, 0, anchor))
        if anchor.frontier:
            entry = (penalty + anchor.frontier[0][0], -next(self._order), penalty, anchor)
            heapq.heappush(self._schedule, entry)

    def _queue(self, node: _Node) -> None:
        if node.anchor.frontier is not None:
            heapq.heappush(node.anchor.frontier, (node.cost, next(self._order), node, None, None))

    def _search(self, work: int, thorough: bool) -> None:
        while work > 0 and self._schedule and self._nodes < self._max_nodes:
            if self._found and not thorough:
                return
            _, _, penalty, anchor = heapq.heappop(self._schedule)
            if anchor.frontier:
                work -= self._try_next(anchor.frontier)
                if anchor.frontier:
                    self._enlist(anchor, penalty)

    def _try_next(self, frontier: list[Any]) -> bool:
        """Take the frontier's cheapest entry. True if that meant trying a label."""
        guesses: Iterator[Guess]
        _, _, parent, guesses, guess = heapq.heappop(frontier)
        guesses = guesses or self._guesser.guesses(parent.belief)
        if following := next(guesses, None):
            entry = (parent.cost + following[0], next(self._order), parent, guesses, following)
            heapq.heappush(frontier, entry)
        if guess is None or guess[1] is None:
            return False
        cost, message, belief = guess
        tag = child_tag(parent.tag, message)
        if tag in self._known and self._known[tag].frontier is not None:
            return True  # it has a frontier of its own
        node = _Node(
            tag, parent, message, belief, parent.cost + cost, parent.position,
            parent.unmatched + 1, parent.anchor,
        )  # fmt: skip
        label = label_of(tag, self._plan.label_bits)
        self._tried.setdefault(label, []).append(node)
        self._nodes += 1
        confirmed = False
        if positions := self._positions.get(label):
            start = bisect_right(positions, node.position)
            confirmed = any([self._weigh(node, at) for at in positions[start : start + 4]])  # noqa: C419
        if not confirmed:
            self._queue(node)
        return True

    def _weigh(self, node: _Node, position: int) -> bool:
        """Credit `node` with matching the label at `position`. True if that confirms it."""
        skipped, deleted = position - node.position - 1, node.unmatched - 1
        # Spoofs skip labels or delete them; substitutions do both alike.
        oddity = min(skipped, abs(skipped - deleted) + 0.5)
        cost = node.cost + 2 * log2(1 + oddity) + _EVIDENCE_BITS - self._plan.label_bits
        if cost > 0 and self._plan.label_bits < TRUSTED_LABEL_BITS:
            if cost < node.cost:
                self._nodes += 1
                self._queue(node._replace(cost=cost, position=position, unmatched=0))
            return False
        anchor = self._known.get(node.tag) or self._confirm(node, position)
        self._promote(anchor)
        if position == len(self._received):
            self._found[anchor] = min(cost, self._found.get(anchor, cost))
        else:
            self._misses_in_a_row = self._max_work  # on the trail: catch up at full effort
            self._enlist(anchor, 0)
        return True

    def _confirm(self, node: _Node, position: int) -> _Anchor:
        path, top = [], node
        while top.parent is not None:
            path.append(top)
            top = top.parent
        reading, labels = node.anchor.reading, node.anchor.labels
        for step in reversed(path):
            reading = self._scheme.read(reading, step.message)
            labels = (*labels[1 - _SUFFIX_WINDOW :], label_of(step.tag, self._plan.label_bits))
        belief = self._guesser.settle(node.belief, reading)
        anchor = self._known[node.tag] = _Anchor(
            node.tag, reading, belief, labels, position
        )
        self._tips.pop(node.anchor, None)
        self._tips[anchor] = None
        if len(self._tips) > _TIPS:
            del self._tips[next(iter(self._tips))]
        return anchor

    def _promote(self, anchor: _Anchor) -> None:
        if anchor in self._tips:
            self._tips[anchor] = self._tips.pop(anchor)
        if self._latest[-1] is not anchor:
            self._latest.append(anchor)
        if len(self._latest) > _ANCHORS:
            oldest = self._latest.popleft()
            if oldest not in self._tips and oldest not in self._latest:
                oldest.frontier = None

    def memory(self) -> int:
        return _GUESS_BYTES * self._nodes + 3 * NODE_BYTES * (len(self._known) + len(self._received))
