"""A lie of the user's choice: a valid symbol in which the partner's next move is a given word.

The forged partner shares the true one's past, so that its symbol fits what the victim has already
decoded. If the partner has no move left on that path, the lie takes the place of its last one.
"""

from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import msgpack

from edtc_net.base.errors import InputError, quoted
from edtc_net.base.terms import PARTNER, ROLES
from edtc_net.planning.options import Options
from edtc_net.planning.plan import Plan
from edtc_net.tasks.pieces import spell, unspell
from edtc_net.tasks.talk.speech import END, LINES, word_of
from edtc_proxy.eve.forgeries.base import Forgeries
from edtc_proxy.eve.impostors import Impostors
from edtc_proxy.eve.twins import Twin, path_of, read_edges


def word_for(value: Any, plan: Plan) -> int:
    """The word in which a party of this plan says `value`, or an InputError."""
    speech = plan.speech
    if speech is None:
        return _number(value, plan.word_bits)
    try:
        payload = _line(value) if speech is LINES else msgpack.packb(value)
        speech.read(payload)
    except (ValueError, TypeError, OverflowError) as error:
        raise InputError(f"say: {quoted(value)} cannot be a message: {error}") from None
    if len(payload) > (longest := plan.word_bits // 8):
        raise InputError(f"say: it takes {len(payload):,} bytes, and --max-message is {longest:,}")
    return word_of(payload)


def _number(value: Any, bits: int) -> int:
    word = value
    if isinstance(value, str) and value.startswith("0x"):  # TOML's integers end at 2**63
        with suppress(ValueError):
            word = int(value, 16)
    if type(word) is not int or word < 0 or word >> bits:
        valid = "0 or 1" if bits == 1 else f"a whole number from 0 to 2**{bits} − 1"
        raise InputError(f"say: a move of this task is {valid}, not {quoted(value)}")
    return word


def _line(value: Any) -> bytes:
    if type(value) not in (str, bytes, int):
        raise TypeError("a program says a line of text")
    return value if isinstance(value, bytes) else str(value).encode()


class Puppet:
    """The forged partner of one victim. Lies in a row carry on down one branch."""

    def __init__(self, code: Forgeries, cast: Impostors, victim: str, limits: Options) -> None:
        self._code, self._cast, self._limits = code, cast, limits
        self._victim, self._role = victim, PARTNER[victim]
        self._told: list[bytes] = []
        self._untold: list[bytes] = []  # the rest of a lie that is too long for one symbol
        self._word: int | None = None
        self._told_at = 0  # how many symbols the true partner had sent by then

    def say(self, word: int) -> bytes | None:
        """None if Eve has heard too little to know where the lie would go."""
        sent = self._code.history[self._role]
        since = range(self._told_at + 1, len(sent) + 1)
        is_cut_off = bool(self._told) and sent.deleted.issuperset(since)
        if not (is_cut_off and self._untold and word == self._word):
            if not (found := self._lie(self._told if is_cut_off else self._true_past(), word)):
                return None
            self._told, self._untold = found
        reach = self._code.reach
        self._told, self._untold = self._told + self._untold[:reach], self._untold[reach:]
        self._word, self._told_at = word, len(sent)
        twin = self._twin([])
        return [twin.say(message) for message in self._told][-1]

    def _true_past(self) -> list[bytes]:
        """The partner's messages, up to the last symbol that Eve let through."""
        sent = self._code.history[self._role]
        passed = next((n for n in range(len(sent), 0, -1) if n not in sent.deleted), 0)
        return self._code.worked_out_messages(self._role)[:passed]

    def _twin(self, words: Sequence[int]) -> Twin:
        return Twin(self._code, self._cast.reciter(self._role, words), self._limits)

    def _lie(self, past: list[bytes], word: int) -> tuple[list[bytes], list[bytes]] | None:
        """The part of `past` that stays, and the messages that say `word` after it."""
        plan, first = self._code.plan, ROLES.index(self._role)
        own, whole = read_edges(plan, past)
        heard, _ = read_edges(plan, self._code.worked_out_messages(self._victim))
        path = path_of(plan, (heard, own) if first else (own, heard))
        words = unspell([edge.word for edge in path], plan)
        is_over = len(words) == plan.depth or (plan.speech and END in words[-1:])
        places = range(first, len(words) + (not is_over), 2)
        if not places:
            return None
        words = [*words[: places[-1]], word]
        start = places[-1] * plan.moves_in_word
        replaced = [edge.round - 1 for edge in path[start:][:1]]
        past = past[: min([whole, *replaced])]

        party = self._twin(words).party
        tip = party.tree.start.vertex
        for move, piece in enumerate(spell(words, plan)):
            if move % 2 != first:
                tip = party.tree.child(tip, piece)
            elif move < start:
                tip.sent = path[move].round
        lie: list[bytes] = []
        while tip.first_unsent():
            lie.append(party.scheme.say(len(past) + len(lie) + 1, tip))
        return (past, lie) if lie else None
