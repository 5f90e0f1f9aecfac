"""The release rule: a message is certain once it has more votes than Eve could have cast.

Each decoded symbol votes for every node on its path. `threshold` is K and `window` is W.
Invariant: every node that is kept is the last certain one or lies below it, and its `votes` is the
number of symbols whose path holds it, among those of both the last W rounds and the last W frames.
"""

from collections import deque

from edtc_net.codes.base import NODE_BYTES


class Node:
    __slots__ = ("children", "message", "parent", "votes")

    def __init__(self, parent: "Node | None", message: bytes) -> None:
        self.parent = parent
        self.message = message
        self.children: list[Node] = []
        self.votes = 0


class Ballot:
    def __init__(self, threshold: int, window: int) -> None:
        self.threshold = threshold
        self.start = self._certain = Node(None, b"")
        self.size = 0  # in bytes, of the nodes that are not certain
        self.outvoted = 0  # messages on branches that lost
        self._window = window
        self._votes: deque[tuple[int, int, Node]] = deque()

    def read(self, parent: Node, message: bytes, /) -> Node:
        """The codec calls this for each node that it finds a way to."""
        parent.children.append(node := Node(parent, message))
        self.size += NODE_BYTES + len(message)
        return node

    def is_kept(self, node: Node) -> bool:
        return node.parent is not None or node is self._certain

    @property
    def standing(self) -> list[int]:
        """The votes of each message that could come next, highest first."""
        return sorted((child.votes for child in self._certain.children), reverse=True)

    def vote(self, tip: Node, round: int, frame: int) -> list[bytes]:
        """The messages that this vote makes certain, in order."""
        votes, window = self._votes, self._window
        while votes and (votes[0][0] <= round - window or votes[0][1] <= frame - window):
            node = votes.popleft()[2]
            while node.parent is not None:
                node.votes -= 1
                node = node.parent
        votes.append((round, frame, tip))
        node, won = tip, []
        while node.parent is not None:
            node.votes += 1
            if node.votes > self.threshold:
                won.append(node)
            node = node.parent
        return [self._release(node) for node in reversed(won)]

    def _release(self, node: Node) -> bytes:
        self._certain.children.remove(node)
        self.outvoted += self.drop_uncertain()
        self._certain, message = node, node.message
        self._detach(node)
        return message

    def drop_uncertain(self) -> int:
        """Forget all below the last certain node, and count it. Fewer votes release no lie."""
        waiting, self._certain.children = self._certain.children, []
        for node in waiting:
            waiting += node.children
            node.children = []
            self._detach(node)
        return len(waiting)

    def _detach(self, node: Node) -> None:
        self.size -= NODE_BYTES + len(node.message)
        node.parent, node.message = None, b""  # an old vote may still point here
