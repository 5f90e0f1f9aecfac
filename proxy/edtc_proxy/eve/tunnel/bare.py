"""Eve on a connection with no coding. Each read is a symbol, and whatever she sends is believed."""

from collections.abc import Mapping
from typing import Any

from edtc_net.base.errors import unknown
from edtc_net.base.terms import PARTNER, ROLES
from edtc_net.planning.options import Options
from edtc_proxy.eve.eve import Eve
from edtc_proxy.eve.forger import Forger
from edtc_proxy.eve.history import History, RecentHistory
from edtc_proxy.eve.moves import FORGERIES, Ledger
from edtc_proxy.eve.strategy import Attack
from edtc_proxy.eve.tunnel.eve import HISTORY_BYTES
from edtc_proxy.eve.tunnel.forger import LIES, altered, bytes_of

_READS_KEPT = 100
_JUNK_BYTES = 8  # for a partner who has said nothing yet


class BareForger(Forger):
    def data_in(self, symbol: bytes) -> bytes:
        return symbol

    def _saying(self, value: Any, to: str) -> bytes:
        return bytes_of(value)

    def _forged(self, payload: str, to: str) -> bytes:
        if payload not in FORGERIES:
            raise unknown("forgery", payload, FORGERIES)
        sent = self._history[PARTNER[to]]
        if payload in LIES and sent:
            return altered(sent[-1], self._random)
        if payload == "reflect" and self._history[to]:
            return self._history[to][-1]
        if payload == "replay" and (older := range(sent.forgotten, len(sent) - 1)):
            return sent[self._random.choice(older)]
        return self._random.randbytes(len(sent[-1]) if sent else _JUNK_BYTES)


class BareEve(Eve):
    """Her budget is for the whole connection."""

    _parties_skip_frames = False
    _meets_coding = False

    def _equipped(
        self, budget: int, attack: Attack, options: Options
    ) -> tuple[Mapping[str, History], Ledger, Forger]:
        history = {role: RecentHistory(HISTORY_BYTES, _READS_KEPT) for role in ROLES}
        return history, Ledger(budget), BareForger(self.plan, options, history, None)
