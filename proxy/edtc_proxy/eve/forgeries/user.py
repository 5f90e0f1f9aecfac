"""Against a user's code, of which Eve knows only its two methods."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import product
from random import Random

from edtc_net.base.terms import PARTNER, ROLES
from edtc_net.codes.user.code import UsersCode
from edtc_net.codes.user.guard import Guarded
from edtc_net.planning.plan import Plan
from edtc_net.schemes.base import EMPTY
from edtc_proxy.eve.forgeries.base import Forgeries, last_listener
from edtc_proxy.eve.history import History
from edtc_proxy.eve.moves import Move
from edtc_proxy.eve.segments import Genome, Segment

_OTHER_LENGTHS = ("ahead", "behind", "resized")


class _Listener:
    """An instance of the code that gets every symbol of one sender, deleted ones too."""

    def __init__(self, code: Guarded, sent: History) -> None:
        self._code = code
        self._sent = sent
        self._heard = 0
        self._messages: list[bytes] = []

    def messages(self) -> list[bytes]:
        for symbol in self._sent[self._heard :]:
            self._messages = self._code.decode(symbol) or self._messages
        self._heard = len(self._sent)
        return self._messages


class _Double:
    """An instance that has done what one party has: heard its symbols, and said its messages."""

    def __init__(self, code: Guarded, heard: History) -> None:
        self._code = code
        self._heard = heard
        self._read = 0
        self.rounds = 0

    def say(self, message: bytes) -> bytes:
        self.rounds += 1
        if self._read < min(self.rounds, len(self._heard)):
            self._code.decode(self._heard[self._read])
            self._read += 1
        return self._code.encode(message)


class UsersForgeries(Forgeries):
    payloads = ("alter", "rewrite", *_OTHER_LENGTHS)

    def __init__(self, plan: Plan, random: Random, history: Mapping[str, History]) -> None:
        super().__init__(plan, random, history)
        self._listeners: dict[str, _Listener] = {}
        self._doubles: dict[str, _Double] = {}
        self._ladders: dict[str, list[bytes]] = {}

    def _instance(self, role: str) -> Guarded:
        assert isinstance(self.plan.code, UsersCode)
        return self.plan.code.instance(self.plan, role)

    def _overheard(self, sender: str) -> Sequence[bytes]:
        if sender not in self._listeners:
            code = self._instance(PARTNER[sender])
            self._listeners[sender] = _Listener(code, self.history[sender])
        return self._listeners[sender].messages()

    def messages(self, sender: str) -> Iterator[bytes]:
        return iter(self._overheard(sender))

    def forge(self, payload: str, to: str) -> bytes:
        if payload in _OTHER_LENGTHS:
            ladder = self._ladder(to)
            if payload == "resized":
                return self.random_here.choice(ladder)
            return ladder[-1 if payload == "ahead" else 0]
        return self._rewritten(to) if payload == "rewrite" else super().forge(payload, to)

    def _ladder(self, to: str) -> list[bytes]:
        """The code's own symbols for pasts of 1, 2, 3, 4, 6, 9... and N messages.

        They are the partner's messages as far as Eve first heard them, and then empty ones.
        """
        if to not in self._ladders:
            sender, rounds = PARTNER[to], self.plan.rounds
            said, double = (
                self._overheard(sender),
                _Double(self._instance(sender), self.history[to]),
            )
            ladder, rung = [], 1
            for message in [*said, *[EMPTY] * rounds][:rounds]:
                symbol = double.say(message)
                if double.rounds == rung:
                    ladder.append(symbol)
                    rung = min(rounds, rung + max(1, rung // 2))
            self._ladders[to] = ladder
        return self._ladders[to]

    def _rewritten(self, to: str) -> bytes:
        """The code's own symbol, so any checksum in it holds, for a past with one word changed.

        The first is for the partner's latest round, and later ones carry that past on.
        """
        sender = PARTNER[to]
        said, rounds = self._overheard(sender), max(1, len(self.history[sender]))
        changed = None
        if sender not in self._doubles:
            self._doubles[sender] = _Double(self._instance(sender), self.history[to])
            changed = max((at for at, message in enumerate(said) if message), default=None)
        double = self._doubles[sender]
        while True:
            message = said[double.rounds] if double.rounds < len(said) else EMPTY
            symbol = double.say(self._other(message) if double.rounds == changed else message)
            if double.rounds >= rounds:
                return symbol

    def _other(self, message: bytes) -> bytes:
        """With the lowest bit of its word flipped. In Protocol 1 the word 0 takes no byte."""
        plan = self.plan
        word_start = plan.max_message_bytes - (plan.tree_bits + 7) // 8
        if plan.scheme == "poly" and len(message) <= word_start:
            return message + b"\1"
        return message[:-1] + bytes([message[-1] ^ 1])

    @classmethod
    def strong_plans(cls, plan: Plan, budget: int) -> Iterator[Genome]:
        """What beats most codes that trust their past: a lie or a gap while moves are under way."""
        yield cls.edge(plan, budget)
        last_round = last_listener(plan)[1]
        lies = (Move("substitute", "rewrite"), Move("spoof", "rewrite"), Move("substitute", "fork"))
        for move, sender, start in product(
            (*lies, Move("substitute"), Move("drop")), ROLES, ((last_round + 1) // 2, last_round)
        ):
            yield (Segment(sender, move, start, budget),)
        for payload, sender in product(_OTHER_LENGTHS, ROLES):
            yield (Segment(sender, Move("substitute", payload), 1, budget),)
