"""Against the bare protocol, where any word is a valid symbol."""

from edtc_net.base.packing import pack, unpack_symbol
from edtc_net.base.terms import PARTNER
from edtc_proxy.eve.forgeries.user import UsersForgeries
from edtc_proxy.examples.uncoded import symbol_of, word_in


class UncodedForgeries(UsersForgeries):
    meets_coding = False

    def junk(self, to: str) -> bytes:
        """A random word, but not the partner's latest: that would corrupt nothing."""
        bits, sent = self.plan.word_bits, self.history[PARTNER[to]]
        latest = word_in(unpack_symbol(sent[-1]), bits) if sent else None
        return pack(symbol_of((latest or 0) ^ self.random.randrange(1, 1 << bits), bits))
