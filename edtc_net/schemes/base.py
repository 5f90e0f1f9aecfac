"""What the two schemes share: a decoded message is read one symbol of Σ_in at a time."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any

from edtc_net.plan import Plan
from edtc_net.schemes.tree import Edge, Tree, Vertex, View

EMPTY = b""

# A decoded message's length, the scheme's unfinished business, and its path (None if it has no
# unique one, or is not valid). A plain tuple, because there is one for every round.
Reading = tuple[int, Any, View | None]


class InvalidMessage(Exception):
    """No honest party could have sent this."""


class Scheme(ABC):
    """One party's half of a protocol. A `message` here is one symbol of Σ_in."""

    def __init__(self, plan: Plan, tree: Tree) -> None:
        self.plan = plan
        self.tree = tree
        self.start: Reading = (0, None, tree.start)

    @abstractmethod
    def say(self, round: int, tip: Vertex | None) -> bytes:
        """This round's message, given the end of the decoded path."""

    @abstractmethod
    def parse(self, pending: Any, round: int, message: bytes) -> tuple[Any, Sequence[Edge]]:
        """What is still unfinished after the partner's message, and the edges it completes."""

    def read(self, reading: Reading, message: bytes) -> Reading:
        round, pending, view = reading
        round += 1
        if view is None or not (message or pending):
            return round, pending, view
        try:
            pending, edges = self.parse(pending, round, message)
        except InvalidMessage:
            return round, None, None
        for edge in edges:
            view = view and self.tree.follow(view, edge)
        return round, pending, view
