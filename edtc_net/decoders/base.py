"""One party's use of the tree code, in both directions."""

from typing import Protocol

from edtc_net.schemes.base import Reading


class Codec(Protocol):
    tag: bytes
    """The node of everything sent so far."""
    decoded_tag: bytes
    """The node of the latest decoding that did not abstain."""

    @property
    def capped(self) -> bool:
        """Whether a limit on work or memory has cost more than the proofs allow."""

    def encode(self, message: bytes) -> bytes:
        """The packed symbol for this party's next message."""

    def decode(self, symbol: bytes | None) -> Reading | None:
        """The partner's whole message as of this symbol, or None to abstain."""

    def memory(self) -> int:
        """An estimate, in bytes."""
