"""Authentication with a shared key: HMAC-SHA256, cut to 128 bits. Nothing is encrypted."""

import hmac
from collections.abc import Callable

from edtc_net.base.packing import pack, unpack
from edtc_net.base.terms import PARTNER

MAC_BYTES = 16


def _mac(key: bytes, data: bytes) -> bytes:
    return hmac.digest(key, data, "sha256")[:MAC_BYTES]


class Key:
    """A class of its own, so that no repr or traceback ever shows the secret."""

    def __init__(self, secret: bytes) -> None:
        self._secret = secret

    def derive(self, purpose: str, context: bytes) -> bytes:
        return hmac.digest(self._secret, f"edtc/1/{purpose}/".encode() + context, "sha256")


class Seal:
    """One run's symbol keys. Each side adds randomness, so no other run's symbol fits."""

    def __init__(
        self, key: Key, role: str, run: bytes, nonce: bytes, admit: Callable[[], None] | None = None
    ) -> None:
        """`admit` is called before the first authentic symbol is opened, and may raise."""
        self._own = key.derive(f"symbols/{role}", run + nonce)
        self._partners = key.derive(f"symbols/{PARTNER[role]}", run + nonce)
        self.proven = False  # a symbol has shown that the partner holds the key
        self._admit = admit

    def close(self, symbol: bytes) -> bytes:
        return pack(_mac(self._own, symbol) + symbol)

    def open(self, payload: bytes) -> bytes:
        """The symbol inside, or a blank."""
        sealed = unpack(payload)
        if type(sealed) is not bytes:
            return b""
        symbol = sealed[MAC_BYTES:]
        if not hmac.compare_digest(sealed[:MAC_BYTES], _mac(self._partners, symbol)):
            return b""
        if self._admit and not self.proven:
            self._admit()
        self.proven = True
        return symbol
