"""Against labels with hints. The hints show Eve every message, and so what a victim lacks."""

from collections.abc import Iterator, Mapping
from random import Random
from typing import Any

from edtc_net.base.hashing import TAG_BYTES, child_tag, root_tag
from edtc_net.base.packing import pack
from edtc_net.base.terms import PARTNER, ROLES
from edtc_net.codes.repair.code import costliest_run
from edtc_net.codes.repair.codec import parse_symbol
from edtc_net.planning.plan import Plan
from edtc_proxy.eve.forgeries.hinted import HintedForgeries
from edtc_proxy.eve.history import History
from edtc_proxy.eve.segments import Genome


class _Chain:
    """One sender's true nodes, and those that no symbol passed on has carried."""

    def __init__(self, plan: Plan, sender: str, sent: History) -> None:
        self._plan = plan
        self._sent = sent
        self.tags = [root_tag(plan.code_seed, sender)]
        self.messages: list[bytes] = []
        self.lacking: dict[int, None] = {}  # rounds, in rising order
        self._round_of = {self.tags[0]: 0}

    def catch_up(self) -> "_Chain":
        for round in range(len(self.tags), len(self._sent) + 1):
            symbol = parse_symbol(self._sent[round - 1], self._plan)
            if symbol is None:  # forgotten, or sealed under a key
                break
            label, recent, _, repairs = symbol
            self.tags.append(label)
            self.messages.append(recent[-1])
            self._round_of[label] = round
            self.lacking[round] = None
            if round not in self._sent.deleted:
                for top, *messages in (recent, *repairs):
                    first = self._round_of.get(top, round) + 1
                    for carried in range(first, first + len(messages)):
                        self.lacking.pop(carried, None)
        return self

    def chunk(self, end: int, length: int) -> list[bytes]:
        start = max(0, end - length)
        return [self.tags[start], *self.messages[start:end]]


class RepairForgeries(HintedForgeries):
    payloads = ("shadow", "want", "chunk")

    def __init__(self, plan: Plan, random: Random, history: Mapping[str, History]) -> None:
        super().__init__(plan, random, history)
        self._chains = {role: _Chain(plan, role, history[role]) for role in ROLES}

    def junk(self, to: str) -> bytes:
        """It opens a gap that never closes."""
        return pack(self._junk())

    def _junk(self) -> list[Any]:
        parent, want = self.random.randbytes(TAG_BYTES), self.random.randbytes(TAG_BYTES)
        return [child_tag(parent, b""), [parent, b""], [want], []]

    def forge(self, payload: str, to: str) -> bytes:
        label, recent, wants, repairs = self._junk()
        partner = self._chains[PARTNER[to]].catch_up()
        if payload == "want":  # a request that takes a true one's place, for nothing new
            wants = self._chains[to].catch_up().tags[1:2]
        elif payload == "shadow" and partner.lacking:  # the want whose repair brings the least
            label = partner.tags[next(iter(partner.lacking))]
        elif payload == "chunk" and partner.lacking:  # a true chunk that splits the gap in two
            middle = (next(iter(partner.lacking)) + next(reversed(partner.lacking)) + 1) // 2
            label, repairs = partner.tags[middle], [partner.chunk(middle, 1)]
        return pack([label, recent, wants, repairs])

    def messages(self, sender: str) -> Iterator[bytes]:
        for payload in self.history[sender]:
            if (symbol := parse_symbol(payload, self.plan)) is None:
                return
            yield symbol[1][-1]

    @classmethod
    def spoofs(cls, plan: Plan) -> int:
        return costliest_run(plan.recent, plan.wants, plan.chunk)

    @classmethod
    def strong_plans(cls, plan: Plan, budget: int) -> Iterator[Genome]:
        yield from (cls.edge(plan, budget), cls.shadow(plan, budget))
