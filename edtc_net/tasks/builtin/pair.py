"""Each party says an X25519 public key. The private keys stay outside, safe from rewinding."""

import re

from edtc_net.base.errors import quoted
from edtc_net.base.terms import ROLES
from edtc_net.tasks.base import QUICK, Task

KEY_BYTES = 32


class Pair(Task):
    edtc_traits = QUICK
    depth = 2
    word_bits = 8 * KEY_BYTES
    # The examples of RFC 7748, section 6.1, whose private keys everyone knows.
    samples = (
        "8520f0098930a754748b7ddcb43ef75a0dbf3a0d26381af4eba4a98eaa9b4e6a",
        "de9edb7d7b7dc1b4d35b61c2ece435373f8343c85b78674dadfc7e146f882b4f",
    )

    def parse(self, text: str) -> int:
        if not re.fullmatch(r"[0-9a-fA-F]{64}", text.strip()):
            raise ValueError(f"expected a public key of 64 hex digits, got {quoted(text, 12)}")
        return int(text, 16)

    def move(self, role: str, secret: int, state: tuple[int, ...]) -> int:
        return secret

    def answer(self, role: str, secret: int, state: tuple[int, ...]) -> str:
        """The partner's public key."""
        return state[1 - ROLES.index(role)].to_bytes(KEY_BYTES).hex()
