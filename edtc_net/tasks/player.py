"""A task bound to one party's input, with every call into it checked."""

import json
import operator
from dataclasses import dataclass
from typing import Any, NamedTuple

from edtc_net.errors import TaskError, quoted
from edtc_net.tasks.base import Task
from edtc_net.usercode import USER_FAULTS, fault


@dataclass(frozen=True, repr=False)
class Player:
    task: Task
    role: str
    secret: Any
    word_bits: int

    def start(self) -> Any:
        try:
            return self.task.start()
        except USER_FAULTS as error:
            raise fault("the task's start", error) from error

    def move(self, state: Any) -> int:
        try:
            result = self.task.move(self.role, self.secret, state)
            word = operator.index(result) if hasattr(type(result), "__index__") else -1
        except USER_FAULTS as error:
            raise fault(f"the task's move for {self.role}", error) from error
        if word < 0 or word >> self.word_bits:
            raise TaskError(
                f"the task's move for {self.role} returned {quoted(result)}; "
                f"a word is an integer from 0 to 2**{self.word_bits} − 1 (see --word-bits)"
            )
        return int(word)

    def advance(self, state: Any, word: int) -> Any:
        try:
            return self.task.advance(state, word)
        except USER_FAULTS as error:
            raise fault("the task's advance", error) from error

    def answer(self, state: Any) -> Any:
        """The answer as JSON holds it, so it is the same in memory as from a process."""
        try:
            answer = self.task.answer(self.role, self.secret, state)
            return json.loads(json.dumps(answer, allow_nan=False))
        except USER_FAULTS as error:
            raise fault(f"the task's answer for {self.role}", error) from error


def noiseless_transcript(alice: Player, bob: Player, depth: int) -> list[int]:
    players, words = (alice, bob), []
    state = alice.start()
    for turn in range(depth):
        words.append(players[turn % 2].move(state))
        state = alice.advance(state, words[-1])
    return words


class _Spelling(NamedTuple):
    inner: Any
    moves: int  # made within this word
    heard: int
    memo: list[int]  # this party's whole word, once asked for


class SpelledPlayer:
    """A player of B-bit words as a player of bits.

    The speaker says the word from its top bit down, and the listener says 0 between the bits.
    That takes 2B − 1 moves, an odd number, so the turn passes to the listener.
    """

    def __init__(self, player: Player) -> None:
        self._player = player
        self._bits = player.word_bits

    def start(self) -> _Spelling:
        return _Spelling(self._player.start(), 0, 0, [])

    def move(self, state: _Spelling) -> int:
        if state.moves % 2:
            return 0
        if not state.memo:
            state.memo.append(self._player.move(state.inner))
        return state.memo[0] >> (self._bits - 1 - state.moves // 2) & 1

    def advance(self, state: _Spelling, bit: int) -> _Spelling:
        heard = state.heard if state.moves % 2 else state.heard << 1 | bit
        if state.moves == 2 * self._bits - 2:
            return _Spelling(self._player.advance(state.inner, heard), 0, 0, [])
        return _Spelling(state.inner, state.moves + 1, heard, state.memo)


def spell(words: list[int], word_bits: int) -> list[int]:
    return [int(bit) for word in words for bit in "0".join(f"{word:0{word_bits}b}")]


def unspell(bits: list[int], word_bits: int) -> list[int]:
    moves = 2 * word_bits - 1
    spellings = (bits[start : start + moves : 2] for start in range(0, len(bits), moves))
    return [int("".join(map(str, spelling)), 2) for spelling in spellings]
