"""A key that two peers share, and what is derived from it."""

import hmac

MAC_BYTES = 16


class Key:
    """A class of its own, so that no repr or traceback ever shows the secret."""

    def __init__(self, secret: bytes) -> None:
        self._secret = secret

    def derive(self, purpose: str, context: bytes) -> bytes:
        return hmac.digest(self._secret, f"edtc/1/{purpose}/".encode() + context, "sha256")

    def mixed_with(self, shared: bytes, purpose: str, context: bytes) -> bytes:
        """A key that needs both this one and a secret of X25519."""
        return hkdf(shared, self._secret, purpose, context)


def hkdf(shared: bytes, salt: bytes | None, purpose: str, context: bytes) -> bytes:
    from cryptography.hazmat.primitives.hashes import SHA256
    from cryptography.hazmat.primitives.kdf.hkdf import HKDF

    return HKDF(SHA256(), 32, salt, f"edtc/1/{purpose}/".encode() + context).derive(shared)


class Share:
    """One party's half of an X25519 exchange. Only `public` may leave it."""

    BYTES = 32

    def __init__(self, random: bytes) -> None:
        from cryptography.hazmat.primitives.asymmetric.x25519 import X25519PrivateKey

        self._private = X25519PrivateKey.from_private_bytes(random)
        self.public = self._private.public_key().public_bytes_raw()

    def shared_with(self, public: bytes) -> bytes | None:
        """None if `public` is no key, or one that gives the all-zero secret."""
        from cryptography.hazmat.primitives.asymmetric.x25519 import X25519PublicKey

        try:
            return self._private.exchange(X25519PublicKey.from_public_bytes(public))
        except ValueError:
            return None
