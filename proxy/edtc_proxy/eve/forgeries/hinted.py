"""What holds for any code whose symbols repeat w messages and answer the last m requests."""

from collections.abc import Sequence

from edtc_net.planning.plan import Plan
from edtc_proxy.eve.forgeries.base import Forgeries, last_listener
from edtc_proxy.eve.moves import Move
from edtc_proxy.eve.segments import Genome, Segment


class HintedForgeries(Forgeries):
    @property
    def reach(self) -> int:
        return self.plan.recent

    def worth_decoding(self, missed: Sequence[bytes]) -> Sequence[bytes]:
        tail = self.plan.wants
        return [*missed[: -tail : self.plan.recent], *missed[-tail:]]

    @classmethod
    def edge(cls, plan: Plan, budget: int) -> Genome:
        """A gap hides the victim's last edge, and then runs of wrong votes hold up its repair."""
        (victim, start), vote = last_listener(plan), Move("spoof", "fork")
        gap = Segment(victim, vote, start, plan.recent)
        return gap, Segment(victim, vote, start + plan.recent + 1, budget, cls.spoofs(plan), 1)

    @classmethod
    def spoofs(cls, plan: Plan) -> int:
        """How many in a row cost the most for each. With m, a true request is pushed out."""
        return plan.wants
