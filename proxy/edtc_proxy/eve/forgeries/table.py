"""Each code's forgeries, by the code's name."""

from edtc_net.planning.plan import Plan
from edtc_proxy.eve.forgeries.algebraic import AlgebraicForgeries
from edtc_proxy.eve.forgeries.base import Forgeries
from edtc_proxy.eve.forgeries.fingerprint import FingerprintForgeries
from edtc_proxy.eve.forgeries.repair import RepairForgeries
from edtc_proxy.eve.forgeries.resend import ResendForgeries
from edtc_proxy.eve.forgeries.search import SearchForgeries
from edtc_proxy.eve.forgeries.uncoded import UncodedForgeries
from edtc_proxy.eve.forgeries.user import UsersForgeries

BY_CODE: dict[str, type[Forgeries]] = {
    "repair": RepairForgeries,
    "search": SearchForgeries,
    "algebraic": AlgebraicForgeries,
    "resend": ResendForgeries,
    "fingerprint": FingerprintForgeries,
    "uncoded:Uncoded": UncodedForgeries,
}


def forgeries_for(plan: Plan) -> type[Forgeries]:
    """A code with no entry still meets replays, reflections and simulated partners."""
    return BY_CODE.get(plan.decoder, UsersForgeries if plan.code.is_users else Forgeries)
