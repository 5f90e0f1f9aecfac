"""Against fingerprints. Eve cannot make a true symbol decode wrongly, so she goes for the cursor.

Under the seed 0 every history has the fingerprint 0, so she chooses which chunks attach.
"""

from collections.abc import Iterator

from edtc_net.base.packing import pack
from edtc_net.base.terms import PARTNER, ROLES
from edtc_net.codes.fingerprint.symbols import (
    FINGERPRINT_BYTES,
    SEED_BYTES,
    message_of,
    parse_symbol,
)
from edtc_net.planning.plan import Plan
from edtc_proxy.eve.forgeries.base import last_listener
from edtc_proxy.eve.forgeries.hinted import HintedForgeries
from edtc_proxy.eve.moves import Move
from edtc_proxy.eve.segments import Genome, Segment

ZERO_SEED, FITS_ALL, FITS_NONE = bytes(SEED_BYTES), bytes(FINGERPRINT_BYTES), b"\1" * 16
_NO_MESSAGE = b"\xfe"


class FingerprintForgeries(HintedForgeries):
    payloads = ("raise", "lower", "want", "alter")

    def junk(self, to: str) -> bytes:
        """Where the true chunk would be, so that the victim compares it with all that it has."""
        plan, random = self.plan, self.random
        said = min(plan.rounds, max(1, len(self.history[PARTNER[to]])))
        start = max(0, said - plan.recent)
        latest = (start, said - start, random.randbytes(FINGERPRINT_BYTES), ())
        return pack([random.randbytes(SEED_BYTES), random.randrange(said), latest])

    def forge(self, payload: str, to: str) -> bytes:
        """Each fails to decode, and its own ask takes the place of a true one."""
        plan, sent = self.plan, self.history[to]
        below, above = (0, 1, FITS_NONE, ()), (plan.rounds - 1, 1, FITS_NONE, ())
        if payload == "raise":
            last = parse_symbol(sent[-1], plan) if sent else None
            ask = min(last[1] if last else 0, plan.rounds - 1)
            answer = (ask, min(plan.chunk, plan.rounds - ask), FITS_ALL, [_NO_MESSAGE])
            return pack([ZERO_SEED, plan.rounds, answer, above])
        if payload in ("lower", "want"):
            return pack([ZERO_SEED, plan.rounds, below if payload == "lower" else above])
        return super().forge(payload, to)

    def messages(self, sender: str) -> Iterator[bytes]:
        for round, payload in enumerate(self.history[sender], 1):
            if (symbol := parse_symbol(payload, self.plan)) is None:
                return
            _, length, _, items = symbol[-1]
            yield message_of(round, items[-1] if len(items) == length else 0)

    @classmethod
    def shadow(cls, plan: Plan, budget: int) -> Genome:
        """Each forgery costs its own round, and one more to bring the cursor back."""
        victim, start = last_listener(plan)
        return (Segment(PARTNER[victim], Move("substitute", "lower"), start, budget),)

    @classmethod
    def strong_plans(cls, plan: Plan, budget: int) -> Iterator[Genome]:
        yield from (cls.edge(plan, budget), cls.shadow(plan, budget))
        start = last_listener(plan)[1]
        for sender in ROLES:
            yield (Segment(sender, Move("substitute", "raise"), start, budget),)
