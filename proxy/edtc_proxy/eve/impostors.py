"""What Eve's twins say. They need only the plan, and never load the task."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from random import Random
from typing import Any

from edtc_net.base.terms import ROLES
from edtc_net.planning.plan import Plan
from edtc_net.tasks.assignment import Assignment
from edtc_net.tasks.base import Task, Words, WordsTask
from edtc_net.tasks.builtin.pjp import PointerJumping
from edtc_net.tasks.talk.replay import is_over
from edtc_net.tasks.talk.speech import END, SPEECHES, WAIT, Speech
from edtc_proxy.eve.lies import PLAINEST, altered

PathSoFar = Callable[[], Sequence[int]]


class _Recital(WordsTask):
    """Says the given words whatever it hears, and `afterwards` when they run out."""

    def __init__(self, afterwards: int) -> None:
        self._afterwards = afterwards

    def move(self, role: str, secret: Sequence[int], state: Words) -> int:
        return secret[state.count] if state.count < len(secret) else self._afterwards


class Impostors:
    """For words that are plain numbers. Any such protocol is an instance of pointer jumping."""

    def __init__(self, plan: Plan, seed: int) -> None:
        self._plan = plan
        self._seed = seed

    def stranger(self, role: str, overheard: PathSoFar) -> Assignment:
        """`role` with another input."""
        task = PointerJumping(self._plan.word_bits)
        return Assignment(task, role, task.parse(f"eve/{self._seed}"), task.word_bits)

    def reciter(self, role: str, words: Sequence[int]) -> Assignment:
        return Assignment(_Recital(0), role, words, self._plan.word_bits)

    def near_miss(self, role: str, words: Sequence[int]) -> list[int]:
        """These words, up to a late one of `role` that is changed."""
        last = range(ROLES.index(role), len(words), 2)[-1]
        return [*words[:last], words[last] ^ 1]

    def is_whole(self, words: Sequence[int]) -> bool:
        return len(words) == self._plan.depth


@dataclass(frozen=True, repr=False)
class _Talker(Assignment):
    def is_over(self, state: Any) -> bool:
        return is_over(state)


class _Liar(WordsTask):
    """Says what the true partner said, altered at the first chance and then half the time."""

    def __init__(self, speech: Speech, word_bits: int, random: Random) -> None:
        self._speech, self._word_bits, self._random = speech, word_bits, random
        self._has_lied = False

    def move(self, role: str, secret: PathSoFar, state: Words) -> int:
        seen, move = secret(), state.count
        word = seen[move] if move < len(seen) else None
        if word is None or word == WAIT == state.last:
            recent = seen[move % 2 :: 2][-8:]
            models = [each for each in recent if each not in (WAIT, END)]
            word = self._random.choice(models or [PLAINEST[self._speech]])
        if self._has_lied and self._random.random() < 0.5:
            return word
        lie = altered(word, self._speech, self._word_bits, self._random)
        self._has_lied |= lie != word
        return lie


class _Talkers(Impostors):
    """For words that are messages, where a random number would only be a dead end."""

    def __init__(self, plan: Plan, seed: int, speech: Speech) -> None:
        super().__init__(plan, seed)
        self._speech = speech
        self._random = Random(f"lies/{seed}")

    def _talker(self, task: Task, role: str, secret: Any) -> Assignment:
        return _Talker(task, role, secret, self._plan.word_bits)

    def stranger(self, role: str, overheard: PathSoFar) -> Assignment:
        liar = _Liar(self._speech, self._plan.word_bits, self._random)
        return self._talker(liar, role, overheard)

    def reciter(self, role: str, words: Sequence[int]) -> Assignment:
        return self._talker(_Recital(END), role, words)

    def near_miss(self, role: str, words: Sequence[int]) -> list[int]:
        own = range(ROLES.index(role), len(words), 2)
        for move in reversed(own):
            lie = altered(words[move], self._speech, self._plan.word_bits, self._random)
            if lie != words[move]:
                return [*words[:move], lie]
        return [*words[: own[-1]], WAIT if words[own[-1]] == END else END]

    def is_whole(self, words: Sequence[int]) -> bool:
        return super().is_whole(words) or END in words[-1:]


def impostors_for(plan: Plan, seed: int) -> Impostors:
    """The hello's name for the task only chooses among these."""
    speech = SPEECHES.get(plan.task)
    if speech is None or PLAINEST[speech] >> plan.word_bits:
        return Impostors(plan, seed)
    return _Talkers(plan, seed, speech)
