"""What a tree code must say about itself, and one party's use of it."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Mapping, Sequence
from fractions import Fraction
from typing import NamedTuple, Protocol

from edtc_net.base.errors import InputError
from edtc_net.base.terms import MAX_HINTS, MAX_WORD_BITS, DecoderLimits, Terms
from edtc_net.schemes.base import Reading, Scheme
from edtc_net.schemes.bounds import Bound

NODE_BYTES = 280  # a tag, a table entry and a small tuple
NO_COLLISION = {"hash": "the hash has no collision"}
NO_EARLY_CLOSE = {"no-early-close": "nobody closes the link before round N"}
WIDE_WORD_BITS = 1024

Entropy = Callable[[int], bytes]
"""Gives so many bytes that nobody could have predicted, Eve least of all."""


class Hints(NamedTuple):
    recent: int
    wants: int
    chunk: int


class TooLarge(InputError):
    """A refusal that a shorter protocol would not get."""


class Codec(Protocol):
    """One party's use of the code, in both directions. Tags name nodes in traces."""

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


class CodeSpec(ABC):
    """Everything that depends on the choice of `--decoder`. One object serves every run."""

    widest_word = MAX_WORD_BITS
    """In bits. A wider word is cut into pieces."""
    best_word: int | None = None
    """The width for a task that is free to choose, if the code has a favourite."""
    label_bits: int | None = 0
    """For the hello: 0 if labels have no one width, and None to take `--label-bits`."""
    keyed_is_true = False
    """Whether true labels alone never decode wrongly, so that under a key one vote is proof.
    Only such a code can stop early."""
    longest_chunk = MAX_HINTS
    """The most that `recent` and `chunk` may be."""
    headroom = Fraction(0)
    """Planning takes more hints once ρ is within this share of their limit, where N soars."""
    fixed_items: tuple[str, ...] = ()
    """The names of a symbol's items, if the wire page leaves a party no choice in any of them."""
    is_users = False
    claim: Bound | None = None
    """What a user says of their own code, under Protocol 1. It sets N, and is no guarantee."""

    @abstractmethod
    def codec(
        self, terms: Terms, role: str, scheme: Scheme, limits: DecoderLimits, entropy: Entropy
    ) -> Codec: ...

    @abstractmethod
    def max_symbol_bytes(self, terms: Terms) -> int:
        """An upper bound on an honest symbol."""

    @abstractmethod
    def bounds(self, terms: Terms) -> Sequence[Bound]:
        """Those proved for Protocol 1, oldest first. Planning asks before `rounds` is known."""

    @abstractmethod
    def vote_threshold(self, terms: Terms) -> int | None:
        """The most votes that Eve's budget can earn wrong leaves, or None if nobody knows."""

    @abstractmethod
    def worst_memory(self, terms: Terms, limits: DecoderLimits) -> int:
        """The most that Eve's budget can make of `Codec.memory` plus `Tree.memory`."""

    def hints(self, given: Mapping[str, int], tree_bits: int) -> Hints:
        """With defaults for those not given. The hello has them, even for a code that has none."""
        return Hints(1 if tree_bits > WIDE_WORD_BITS else 8, 4, 16)._replace(**given)

    def quiet_memory(self, terms: Terms) -> int:
        """`Codec.memory` after a run with no noise."""
        return 2 * NODE_BYTES * terms.rounds

    def check(self, terms: Terms) -> None:  # noqa: B027 - most codes take any terms
        """Raise an InputError, or TooLarge, for terms that this code cannot carry."""

    def check_installed(self) -> None:  # noqa: B027 - most codes need nothing more
        """Raise an InputError that says what to install. A plan or a report needs nothing."""

    def rehearse(self, terms: Terms) -> None:  # noqa: B027 - the tests have tried ours
        """Raise a TaskError for a mistake that shows even with no noise."""

    def faults(self, codec: Codec) -> tuple[int, str | None]:
        """How many of this codec's decodings failed by a fault in the code, and the first."""
        return 0, None

    def doubt(self, terms: Terms) -> str | None:
        """Why no bound applies to these terms, whatever N is."""
        return None

    def meets_paper(self, terms: Terms) -> bool:
        """Whether the paper's theorem carries over to this code, given that N meets it."""
        return True

    def assumes(self, terms: Terms) -> Mapping[str, str]:
        """What its proofs rest on beside the budget: a name, and words to follow "if"."""
        return {}

    def error_bound(self, terms: Terms) -> float | None:
        """For a randomised code, the most chance that its proofs fail in one run."""
        return None

    def cap_text(self, limits: DecoderLimits) -> str | None:
        """The limits past which its decoder gives up, if it has any."""
        return None

    def most_hinted(self, terms: Terms, fixed: Collection[str]) -> Terms:
        """Terms under which its bounds reach furthest, with the `fixed` ones left alone."""
        return terms

    def strengthened(self, terms: Terms, fixed: Collection[str]) -> Terms | None:
        """Terms under which a bound reaches `terms.rho`, with the `fixed` ones left alone."""
        return None

    def slowest_round(self, terms: Terms) -> float:
        """Seconds to allow for one decoding. Above 0, a daemon decodes in a thread."""
        return 0
