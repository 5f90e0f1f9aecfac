"""Simulated partners: honest parties of the true code, run by Eve on inputs of her own."""

from collections.abc import Iterable, Sequence
from typing import Any

from edtc_net.base.terms import PARTNER, ROLES
from edtc_net.base.words import word_name
from edtc_net.party.party import Party
from edtc_net.planning.options import Options
from edtc_net.planning.plan import Plan
from edtc_net.schemes.base import InvalidMessage
from edtc_net.schemes.tree import Edge
from edtc_net.tasks.assignment import Assignment
from edtc_net.tasks.pieces import spell, unspell
from edtc_proxy.eve.forgeries.base import Forgeries
from edtc_proxy.eve.impostors import Impostors

Edges = dict[tuple[int, bytes], Edge]  # by their pointer and their parent


class Twin:
    """Plays a round only when Eve forges, so its victim never misses one of its symbols."""

    def __init__(self, code: Forgeries, assignment: Assignment, limits: Options) -> None:
        self.party = Party(code.plan, assignment, limits, entropy=code.random.randbytes)
        self._code = code
        self._victim = code.history[PARTNER[assignment.role]]
        self._heard = 0

    def forge(self) -> bytes:
        if self.party.round == 0 and self.party.role == "alice":
            return self.party.step(None)
        *earlier, newest = self._victim[self._heard :] or self._victim[-1:] or [b""]
        self._heard = len(self._victim)
        for symbol in self._code.worth_decoding(earlier):
            self.party.codec.decode(symbol)
        return self.party.step(newest)

    def say(self, message: bytes) -> bytes:
        """The symbol for a message of Eve's choice, whatever the victim has said."""
        self.party.round += 1
        return self.party.codec.encode(message)


def rival(
    code: Forgeries, cast: Impostors, role: str, transcript: Sequence[int], limits: Options
) -> Twin | None:
    """`role` with an input that differs only in its last word, and with all its edges sent.

    Once the victim has decoded it, each of its symbols is a vote for one wrong leaf.
    """
    plan, first = code.plan, ROLES.index(role)
    if len(transcript) <= first:
        return None
    words = cast.near_miss(role, transcript)
    twin = Twin(code, cast.reciter(role, words), limits)
    party = twin.party
    tip = party.tree.start.vertex
    for heard in spell(words, plan)[1 - first :: 2]:
        tip = party.tree.child(tip, heard)
    while tip.first_unsent():
        twin.say(party.scheme.say(party.round + 1, tip))
    return twin


def overhear(code: Forgeries) -> list[int]:
    """The transcript so far, read off the wire: the one path in both parties' edges."""
    edges = [read_edges(code.plan, code.messages(role))[0] for role in ROLES]
    return unspell([edge.word for edge in path_of(code.plan, edges)], code.plan)


def read_edges(plan: Plan, messages: Iterable[bytes]) -> tuple[Edges, int]:
    """One party's edges, and the last of its rounds that left no edge half said."""
    reader = Party(plan, Impostors(plan, 0).reciter("bob", []), Options(), entropy=bytes).scheme
    edges: Edges = {}
    pending: Any = None
    whole = 0
    for round, message in enumerate(messages, 1):
        try:
            pending, completed = reader.parse(pending, round, message)
        except InvalidMessage:
            break
        edges |= {(edge.pointer, edge.parent): edge for edge in completed}
        whole = whole if pending else round
    return edges, whole


def path_of(plan: Plan, edges: Sequence[Edges]) -> list[Edge]:
    """From the root, as far as Alice's edges and Bob's lead."""
    path: list[Edge] = []
    word, pointers = 0, [0, 0]
    for turn in range(plan.tree_depth):
        edge = edges[turn % 2].get((pointers[turn % 2], word_name(word, plan.tree_bits)))
        if edge is None:
            break
        path.append(edge)
        word, pointers[turn % 2] = edge.word, edge.round
    return path
