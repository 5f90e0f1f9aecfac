"""Eve in one connection of a tunnel."""

from collections.abc import Mapping, Sequence

from edtc_net.base.terms import MIB, ROLES
from edtc_net.planning.options import Options
from edtc_net.planning.plan import Plan
from edtc_net.tunnel.core.plan import PaddedPlan
from edtc_proxy.eve.eve import Delivery, Eve
from edtc_proxy.eve.history import History, RecentHistory
from edtc_proxy.eve.strategy import Attack
from edtc_proxy.eve.tunnel.attacks import fitted
from edtc_proxy.eve.tunnel.forger import TunnelForger
from edtc_proxy.eve.tunnel.ledger import SlidingLedger

HISTORY_BYTES = 8 * MIB


class TunnelEve(Eve):
    plan: PaddedPlan
    ledger: SlidingLedger
    _forger: TunnelForger
    _parties_skip_frames = False
    fitted = staticmethod(fitted)

    def _equipped(
        self, budget: int, attack: Attack, options: Options
    ) -> tuple[Mapping[str, History], SlidingLedger, TunnelForger]:
        window = self.plan.window
        history = {role: RecentHistory(HISTORY_BYTES, window) for role in ROLES}
        ledger = SlidingLedger(budget, window, history)
        return history, ledger, TunnelForger(self.plan, options, history)

    def relay(self, sender: str, symbol: bytes) -> Sequence[Delivery]:
        self._forger.last_sender = sender
        deliveries = super().relay(sender, symbol)
        self._forger.passed[sender] += any(payload is symbol for _, payload in deliveries)
        for to, _ in deliveries:
            self.ledger.delivered[to] += 1
        return deliveries

    def connected(self) -> None:
        self.ledger.connected()


def eve_class(plan: Plan) -> type[Eve]:
    """The one place that asks which kind of plan it has. All else follows from the class."""
    return TunnelEve if plan.window else Eve
