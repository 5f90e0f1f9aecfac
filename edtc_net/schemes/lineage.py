"""Tree nodes that reach any ancestor in O(log depth) steps, by skew-binary jump pointers."""

from collections.abc import Callable
from typing import Self


class Lineage:
    __slots__ = ("jump", "level", "parent")

    def __init__(self, parent: Self | None) -> None:
        self.parent = parent
        self.level: int = 0 if parent is None else parent.level + 1
        self.jump: Self | None = parent
        if parent and parent.jump and (far := parent.jump.jump):
            near = parent.jump
            if parent.level - near.level == near.level - far.level:
                self.jump = far

    def highest(self, holds: Callable[[Self], bool]) -> Self:
        """The top of the unbroken run of nodes, from this one up, for which `holds` is true."""
        node = self
        while node.parent and holds(node.parent):
            node = node.jump if node.jump and holds(node.jump) else node.parent
        return node
