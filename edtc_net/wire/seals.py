"""The two ways to seal a symbol under a key. A payload that does not open gives None."""

import hmac

from edtc_net.base.packing import pack, unpack
from edtc_net.base.terms import PARTNER
from edtc_net.wire.keys import MAC_BYTES, Key

_COUNTER_BYTES = 8
_NONCE_BYTES = 12


def _mac(key: bytes, data: bytes) -> bytes:
    return hmac.digest(key, data, "sha256")[:MAC_BYTES]


class Authenticator:
    """HMAC-SHA256, cut to 128 bits. Each side adds randomness, so no other run's symbol fits."""

    def __init__(self, key: Key, role: str, run: bytes, nonce: bytes) -> None:
        self._own = key.derive(f"symbols/{role}", run + nonce)
        self._partners = key.derive(f"symbols/{PARTNER[role]}", run + nonce)

    def seal(self, symbol: bytes) -> bytes:
        return pack(_mac(self._own, symbol) + symbol)

    def open(self, payload: bytes) -> bytes | None:
        sealed = unpack(payload)
        if type(sealed) is not bytes:
            return None
        mac, symbol = sealed[:MAC_BYTES], sealed[MAC_BYTES:]
        return symbol if hmac.compare_digest(mac, _mac(self._partners, symbol)) else None


class Cipher:
    """ChaCha20-Poly1305, with a key for each direction and a counter as the nonce.

    Invariant: `sealed` only rises, so no nonce is used twice; and so does `opened`, so no frame is
    read twice.
    """

    def __init__(self, own: bytes, partners: bytes) -> None:
        from cryptography.exceptions import InvalidTag
        from cryptography.hazmat.primitives.ciphers.aead import ChaCha20Poly1305

        self.sealed = 0  # the counter of the last frame that was sealed
        self.opened = 0  # and of the last that opened
        self._encrypt = ChaCha20Poly1305(own).encrypt
        self._decrypt = ChaCha20Poly1305(partners).decrypt
        self._forged = InvalidTag

    def seal(self, symbol: bytes) -> bytes:
        self.sealed += 1
        nonce = self.sealed.to_bytes(_NONCE_BYTES)
        return pack(nonce[-_COUNTER_BYTES:] + self._encrypt(nonce, symbol, None))

    def open(self, payload: bytes) -> bytes | None:
        sealed = unpack(payload)
        if type(sealed) is not bytes:
            return None
        counter = int.from_bytes(sealed[:_COUNTER_BYTES])
        if counter <= self.opened:
            return None
        try:
            nonce = counter.to_bytes(_NONCE_BYTES)
            symbol = self._decrypt(nonce, memoryview(sealed)[_COUNTER_BYTES:], None)
        except self._forged:
            return None
        self.opened = counter
        return symbol
