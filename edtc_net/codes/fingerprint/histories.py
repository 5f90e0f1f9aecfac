"""What a receiver has stored: a tree of histories that its partner may have said.

Most messages are empty, so only the others get a node. A history is a node and a length.
Invariant: no history is ever removed. Tags only name nodes in traces, and decide nothing.
"""

from collections import defaultdict

from edtc_net.base.hashing import child_tag
from edtc_net.codes.base import NODE_BYTES
from edtc_net.codes.fingerprint.symbols import Chunk, Item, fingerprint_of, message_of, text_of
from edtc_net.schemes.base import EMPTY, Reading, Scheme

HISTORY_BYTES = 160  # its place in the table of lengths
MESSAGE_BYTES = 3 * NODE_BYTES  # a node, with its table of children, its reading and its view


class Node:
    """A message, after those above it. Their text is the first `size` bytes of `shared`."""

    __slots__ = ("children", "longest", "reading", "shared", "size", "tag")

    def __init__(self, reading: Reading, tag: bytes, shared: bytearray) -> None:
        self.reading, self.tag, self.shared, self.size = reading, tag, shared, len(shared)
        self.children: dict[tuple[int, Item], Node] = {}
        self.longest = reading.round - 1  # of the stored histories whose last message this is


class Histories:
    def __init__(self, scheme: Scheme, root_tag: bytes) -> None:
        self._read = scheme.read
        self._of_length = defaultdict[int, list[Node]](list)
        self.memory = MESSAGE_BYTES
        self._store(Node(scheme.start, root_tag, bytearray()), 0)

    def attach(self, seed: bytes, chunk: Chunk) -> Node | None:
        """The chunk's last node, or None if no stored history leads to its fingerprint.

        Only the oldest that fits is extended, since under the seed 0 they all do.
        """
        start, length, fingerprint, items = chunk
        text = text_of(start, items)
        for node in self._of_length.get(start, ()):
            if fingerprint_of(seed, node.shared[: node.size] + text) == fingerprint:
                for round, item in enumerate(items, start + 1):
                    if item:
                        node = node.children.get((round, item)) or self._grow(node, round, item)
                self._store(node, start + length)
                return node
        return None

    def reading(self, node: Node, length: int) -> Reading:
        """Of the history that goes on from `node` with empty messages, which all read alike."""
        round, pending, view, done = node.reading
        if length == round:
            return node.reading
        return self._read(Reading(length - 1, pending, view, done), EMPTY)

    def _store(self, node: Node, length: int) -> None:
        while node.longest < length:
            node.longest += 1
            self._of_length[node.longest].append(node)
            self.memory += HISTORY_BYTES

    def _grow(self, parent: Node, round: int, item: Item) -> Node:
        self._store(parent, round - 1)
        shared, text = parent.shared, text_of(round - 1, [item])
        if len(shared) > parent.size:  # another branch has gone on from there
            shared = shared[: parent.size]
            self.memory += parent.size
        shared += text
        reading = self._read(self.reading(parent, round - 1), message_of(round, item))
        node = parent.children[round, item] = Node(reading, child_tag(parent.tag, text), shared)
        self.memory += MESSAGE_BYTES + 2 * len(text)
        return node
