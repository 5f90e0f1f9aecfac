"""Simulated partners: honest parties of the true code, run by Eve on inputs of her own.

Any protocol is an instance of pointer jumping, so a twin needs only the plan, never the task.
"""

from collections.abc import Mapping, Sequence
from typing import Any

from edtc_net.decoders.repair import parse_symbol
from edtc_net.options import Options
from edtc_net.party import Party
from edtc_net.plan import ROLES, Plan
from edtc_net.schemes.base import InvalidMessage
from edtc_net.schemes.tree import Edge
from edtc_net.tasks.base import Task
from edtc_net.tasks.pjp import PointerJumping
from edtc_net.tasks.player import Player, spell, unspell
from edtc_net.words import word_name


class _Recital(Task):
    """Says the given words whatever it hears, and zeros when they run out."""

    def start(self) -> int:
        return 0

    def move(self, role: str, secret: Sequence[int], state: int) -> int:
        return secret[state] if state < len(secret) else 0

    def advance(self, state: int, word: int) -> int:
        return state + 1


class Twin:
    """Plays a round only when Eve forges, so its victim never misses one of its symbols."""

    def __init__(self, plan: Plan, player: Player, victim: Sequence[bytes], limits: Options):
        self.party = Party(plan, player, limits)
        self._victim = victim
        self._heard = 0
        # A symbol repeats the messages before it, and only the last few wants are answered.
        self._stride = plan.recent if plan.decoder == "repair" else 1

    def forge(self) -> bytes:
        if self.party.round == 0 and self.party.role == "alice":
            return self.party.step(None)
        *earlier, newest = self._victim[self._heard :] or self._victim[-1:] or [b""]
        self._heard = len(self._victim)
        tail = self.party.plan.wants
        for symbol in earlier[: -tail : self._stride] + earlier[-tail:]:
            self.party.codec.decode(symbol)
        return self.party.step(newest)


def stranger(plan: Plan, role: str, seed: int, victim: Sequence[bytes], limits: Options) -> Twin:
    """`role` with another input."""
    task = PointerJumping(plan.word_bits)
    player = Player(task, role, task.parse(f"eve/{seed}"), plan.word_bits)
    return Twin(plan, player, victim, limits)


def rival(
    plan: Plan, role: str, transcript: Sequence[int], victim: Sequence[bytes], limits: Options
) -> Twin | None:
    """`role` with an input that differs only in its last word, and with all its edges sent.

    Once the victim has decoded it, each of its symbols is a vote for one wrong leaf.
    """
    first = ROLES.index(role)
    if len(transcript) <= first:
        return None
    last = range(first, len(transcript), 2)[-1]
    words = [*transcript[:last], transcript[last] ^ 1]
    twin = Twin(plan, Player(_Recital(), role, words, plan.word_bits), victim, limits)
    party = twin.party
    tip = party.tree.start.vertex
    for heard in (spell(words, plan.word_bits) if plan.spelled else words)[1 - first :: 2]:
        tip = party.tree.child(tip, heard)
    while tip.first_unsent():
        party.round += 1
        party.codec.encode(party.scheme.say(party.round, tip))
    return twin


def overhear(plan: Plan, history: Mapping[str, Sequence[bytes]]) -> list[int]:
    """The transcript so far, read off the hints: the one path in both parties' edges."""
    reader = Party(plan, Player(_Recital(), "bob", [], plan.word_bits), Options()).scheme
    edges: list[dict[tuple[int, bytes], Edge]] = [{}, {}]
    for sent, role in zip(edges, ROLES, strict=True):
        pending: Any = None
        for round, payload in enumerate(history[role], 1):
            symbol = parse_symbol(payload, plan)
            if symbol is None:
                break
            try:
                pending, completed = reader.parse(pending, round, symbol[1][-1])
            except InvalidMessage:
                break
            sent |= {(edge.pointer, edge.parent): edge for edge in completed}
    words, pointers = [0], [0, 0]
    for turn in range(plan.tree_depth):
        edge = edges[turn % 2].get((pointers[turn % 2], word_name(words[-1], plan.tree_bits)))
        if edge is None:
            break
        words.append(edge.word)
        pointers[turn % 2] = edge.round
    if plan.spelled:
        return unspell(words[1:], plan.word_bits)[: (len(words) - 1) // (2 * plan.word_bits - 1)]
    return words[1:]
