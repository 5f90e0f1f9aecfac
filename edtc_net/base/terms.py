"""The plain record of what both parties agree on. Eve knows all of it."""

from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from math import floor

from edtc_net.base.hashing import TAG_BYTES

ROLES = ("alice", "bob")
PARTNER = {"alice": "bob", "bob": "alice"}
MIB = 1 << 20
POINTER_BYTES = 4
MAX_DEPTH = 1_000_000
MAX_WORD_BITS = 8 * 64 * 1024
MAX_HINTS = 64  # an array on the wire holds a chunk of this many messages, and its tag
MAX_CHUNK = 1024  # messages in one chunk, under a code that takes more than MAX_HINTS
MAX_ROUNDS = 2**32 - 1  # a pointer to a round is four bytes


@dataclass(frozen=True)
class Terms:
    task: str
    depth: int
    word_bits: int
    rho: Fraction
    rounds: int
    scheme: str
    decoder: str
    label_bits: int
    output_at: str
    code_seed: int
    recent: int
    wants: int
    chunk: int
    page_slots: int
    live_points: int
    period: float
    early: bool
    tree_bits: int
    """The bits in one edge of the protocol tree: a whole word, or a piece of one."""

    @cached_property
    def budget(self) -> int:
        return floor(2 * self.rho * self.rounds)

    @cached_property
    def output_round(self) -> int:
        return self.rounds - self.budget

    @property
    def spelled(self) -> bool:
        """Whether words are carried a piece at a time."""
        return self.tree_bits < self.word_bits

    @property
    def moves_in_word(self) -> int:
        """A word of n pieces takes n moves, and n − 1 idle ones between them."""
        return 2 * -(-self.word_bits // self.tree_bits) - 1

    @property
    def tree_depth(self) -> int:
        """The T of the bounds."""
        return self.depth * self.moves_in_word

    @property
    def max_table(self) -> int:
        """constant: a cycle adds one edge and sends a bit of each, so a table is this short."""
        return 1 + self.rounds.bit_length()

    @cached_property
    def max_message_bytes(self) -> int:
        if self.scheme == "constant":
            return min(self.page_slots, self.max_table) + 1
        word_bytes = (self.tree_bits + 7) // 8
        return POINTER_BYTES + min(word_bytes, TAG_BYTES) + word_bytes


@dataclass(frozen=True)
class DecoderLimits:
    """What one party will spend on a run. Its partner need not agree."""

    search_work: int
    search_nodes: int
    max_memory: int
