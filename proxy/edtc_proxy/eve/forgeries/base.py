"""What Eve can do against a code. The defaults need to know nothing about it."""

from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from random import Random

from edtc_net.base.packing import pack
from edtc_net.base.terms import PARTNER, ROLES
from edtc_net.planning.plan import Plan
from edtc_proxy.eve.forgeries.fields import with_a_field_altered
from edtc_proxy.eve.history import History
from edtc_proxy.eve.moves import Move
from edtc_proxy.eve.segments import Genome, Segment


def last_listener(plan: Plan) -> tuple[str, int]:
    """The party that does not make the last move, and the round of its own last one."""
    return ROLES[plan.tree_depth % 2], max(1, plan.tree_depth // 2)


class Forgeries:
    """One is made for each run. It may use only `random` and what has crossed, so runs replay."""

    payloads: tuple[str, ...] = ()
    """Those of `moves.AIMED` that `forge` makes. The hunt uses them."""
    meets_coding = True
    """False for the bare protocol, which has no votes and no guarantee to speak of."""

    def __init__(self, plan: Plan, random: Random, history: Mapping[str, History]) -> None:
        self.plan = plan
        self.random = random
        self.history = history

    def junk(self, to: str) -> bytes:
        """Best if well-formed, so that the victim cannot just discard it."""
        return pack(self.random.randbytes(4))

    def forge(self, payload: str, to: str) -> bytes:
        sent = self.history[PARTNER[to]]
        if payload == "alter" and sent:
            return with_a_field_altered(sent[-1], self.random_here) or self.junk(to)
        return self.junk(to)

    @property
    def random_here(self) -> Random:
        """Seeded by the place alone, so that the hunt can remove one forgery and keep the rest."""
        return Random(f"{self._salt}/{[len(self.history[role]) for role in ROLES]}")

    @cached_property
    def _salt(self) -> int:
        return self.random.getrandbits(64)

    def messages(self, sender: str) -> Iterator[bytes]:
        """The sender's messages from the first on, as far as Eve can read them off the wire."""
        return iter(())

    def worked_out_messages(self, sender: str) -> list[bytes]:
        """As `messages`, with those that take Eve some work. Only a chosen lie needs them."""
        return list(self.messages(sender))

    @property
    def reach(self) -> int:
        """How many new messages a victim can decode from one symbol."""
        return 1

    def worth_decoding(self, missed: Sequence[bytes]) -> Sequence[bytes]:
        """Those of its victim's symbols that a simulated partner needs, to catch up."""
        return missed

    @classmethod
    def edge(cls, plan: Plan, budget: int) -> Genome:
        """The strongest attack known against this code."""
        victim, start = last_listener(plan)
        return (Segment(victim, Move("spoof", "fork"), start, budget),)

    @classmethod
    def shadow(cls, plan: Plan, budget: int) -> Genome:
        """Half the budget opens a gap, and the rest keeps its repair aimed at the wrong end."""
        victim, start = last_listener(plan)
        gap = Segment(PARTNER[victim], Move("substitute"), start, budget // 2)
        return gap, Segment(victim, Move("spoof", "shadow"), start + gap.count + 1, budget, 1, 1)

    @classmethod
    def false_done(cls, plan: Plan, budget: int) -> Genome:
        """The party that makes the last move is sure first. From then on it hears only DONE."""
        victim = PARTNER[last_listener(plan)[0]]
        sure_at = (plan.tree_depth + 1) // 2 + (plan.vote_threshold or 0)
        return (Segment(victim, Move("spoof", "done"), sure_at, budget),)

    @classmethod
    def strong_plans(cls, plan: Plan, budget: int) -> Iterator[Genome]:
        """Where the hunt starts, beside the plans that suit any code."""
        yield cls.edge(plan, budget)
