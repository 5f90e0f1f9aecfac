"""The nodes below one node of the tree code, visited likeliest first, for the search decoder.

Nodes whose paths differ only in words that nobody can predict share a cost and a future, so they
are hashed as one batch. Deep in a search the batches are large, and a node costs about one hash.
"""

import heapq
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice, product, starmap
from math import inf

from edtc_net.base.hashing import TAG_BITS, child_tag
from edtc_net.codes.search.guesses import Guess, Guesser, Supposition

_LARGEST_BATCH = 256


@dataclass(eq=False, repr=False, slots=True)
class Batch:
    """A slice, from `start` on, of every tag of `parent` followed by every one of `messages`."""

    parent: "Batch | None"
    messages: tuple[bytes, ...]
    start: int
    tags: list[bytes]
    labels: list[int]
    cost: float
    depth: int

    def path(self, index: int) -> list[tuple[bytes, bytes]]:
        """Each message and tag on the way down to this batch's node at `index`."""
        steps, batch = [], self
        while batch.parent:
            above, choice = divmod(batch.start + index, len(batch.messages))
            steps.append((batch.messages[choice], batch.tags[index]))
            batch, index = batch.parent, above
        return steps[::-1]


# A cost, a tie-break, a batch, what it supposes, its dearer guesses, and the rest of this one.
_Entry = tuple[float, int, Batch, Supposition, Iterator[Guess] | None, tuple[bytes, ...], int]


class Frontier:
    def __init__(
        self, guesser: Guesser, tag: bytes, supposed: Supposition, label_bits: int
    ) -> None:
        self._guesser = guesser
        self._shift = TAG_BITS - label_bits
        self._heap: list[_Entry] = []
        self._pushes = 0
        self._first: dict[int, Batch] = {}
        self._later: dict[int, list[Batch]] = {}  # apart, since wide labels seldom repeat
        self._queue(Batch(None, (), 0, [tag], [], 0, 0), supposed, guesser.guesses(supposed))

    @property
    def cost(self) -> float:
        """No node that is still untried is cheaper."""
        return self._heap[0][0] if self._heap else inf

    def tried(self, label: int) -> list[Batch]:
        """The batches so far that hold this label, cheapest first."""
        return [self._first[label], *self._later.get(label, ())] if label in self._first else []

    def advance(self, most: int) -> Batch | None:
        """One step: a batch of at most `most` new nodes, or None if it only made guesses."""
        cost, _, parent, supposed, guesses, messages, start = heapq.heappop(self._heap)
        if guesses is None:
            supposed = self._guesser.after(supposed, parent.messages[0])
            self._queue(parent, supposed, self._guesser.guesses(supposed))
            return None
        if not messages:
            self._queue(parent, supposed, guesses)
            return None
        stop = start + min(most, _LARGEST_BATCH)
        tags = list(starmap(child_tag, islice(product(parent.tags, messages), start, stop)))
        shift, number = self._shift, int.from_bytes
        labels = [number(tag) >> shift for tag in tags]
        batch = Batch(parent, messages, start, tags, labels, cost, parent.depth + 1)
        remember = self._first.setdefault
        for label in labels:
            if remember(label, batch) is not batch:
                self._later.setdefault(label, []).append(batch)
        # The next guesses are put off, because on a quiet channel they are never needed.
        unfinished = messages if stop < len(parent.tags) * len(messages) else ()
        self._push(cost, parent, supposed, guesses, unfinished, stop)
        self._push(cost, batch, supposed, None, (), 0)
        return batch

    def _queue(self, parent: Batch, supposed: Supposition, guesses: Iterator[Guess]) -> None:
        if guess := next(guesses, None):
            self._push(parent.cost + guess[0], parent, supposed, guesses, guess[1], 0)

    def _push(
        self,
        cost: float,
        parent: Batch,
        supposed: Supposition,
        guesses: Iterator[Guess] | None,
        messages: tuple[bytes, ...],
        start: int,
    ) -> None:
        self._pushes += 1
        heapq.heappush(self._heap, (cost, self._pushes, parent, supposed, guesses, messages, start))
