"""What the repair code costs and promises. docs/theory/repair.md proves its bounds.

`recent`, `wants` and `chunk` are w, m and c there.
"""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from itertools import product

from edtc_net.base.errors import InputError
from edtc_net.base.hashing import TAG_BITS, TAG_BYTES
from edtc_net.base.terms import MAX_HINTS, DecoderLimits, Terms
from edtc_net.codes.base import (
    NO_COLLISION,
    NO_EARLY_CLOSE,
    NODE_BYTES,
    Codec,
    CodeSpec,
    Entropy,
    Hints,
)
from edtc_net.codes.repair.codec import RepairCodec
from edtc_net.schemes.base import Scheme
from edtc_net.schemes.bounds import Bound
from edtc_net.schemes.tree import vertex_bytes


def beta(recent: int) -> Fraction:
    """Bad decodings per corruption, at most."""
    return 3 + Fraction(1, recent)


def gamma(recent: int, wants: int, chunk: int) -> Fraction:
    """The most rounds spent on repairs, for each symbol deleted."""
    return _repair_costs(recent, wants, chunk)[costliest_run(recent, wants, chunk)]


def costliest_run(recent: int, wants: int, chunk: int) -> int:
    """The number of deletions in a row that attains γ."""
    costs = _repair_costs(recent, wants, chunk)
    return max(costs, key=costs.__getitem__)


def _repair_costs(recent: int, wants: int, chunk: int) -> dict[int, Fraction]:
    # The ratio peaks only where its top steps up, and falls from step to step once past m.
    steps = (wants, *range(recent, recent + wants + chunk, chunk))
    return {d: Fraction(-(-max(0, d - recent + 1) // chunk) + (d >= wants), d) for d in steps}


class Repair(CodeSpec):
    label_bits = TAG_BITS
    keyed_is_true = True
    fixed_items = ("label", "recent", "wants", "repairs")

    def codec(
        self, terms: Terms, role: str, scheme: Scheme, limits: DecoderLimits, entropy: Entropy
    ) -> Codec:
        return RepairCodec(terms, role, scheme)

    def check(self, terms: Terms) -> None:
        if terms.chunk < terms.recent:
            raise InputError(f"chunk ({terms.chunk}) must be at least recent ({terms.recent})")

    def max_symbol_bytes(self, terms: Terms) -> int:
        tags = 2 + 2 * terms.wants
        header = 2 if terms.max_message_bytes < 256 else 5
        arrays = 4 + terms.wants
        messages = _messages_in_symbol(terms) * (header + terms.max_message_bytes)
        return tags * (2 + TAG_BYTES) + messages + 3 * arrays

    def bounds(self, terms: Terms) -> Sequence[Bound]:
        repairs = gamma(terms.recent, terms.wants, terms.chunk)
        found = [Bound("tight", 2 + beta(terms.recent)), Bound("sharp", 3 + repairs, True)]
        if terms.output_at == "end":
            found.append(Bound("sharp-at-end", 2 + repairs, assumes=NO_EARLY_CLOSE))
        return found

    def vote_threshold(self, terms: Terms) -> int:
        return terms.budget

    def assumes(self, terms: Terms) -> Mapping[str, str]:
        return NO_COLLISION

    def worst_memory(self, terms: Terms, limits: DecoderLimits) -> int:
        longest, forged = terms.max_message_bytes, terms.budget * _messages_in_symbol(terms)
        unread, read = 2 * NODE_BYTES + longest, NODE_BYTES + vertex_bytes(terms.tree_bits)
        # Off the true path, an honest party has an edge to send only where a forgery led it.
        edges = min(terms.rounds, terms.tree_depth // 2 + 1 + forged)
        in_messages = terms.rounds if terms.scheme == "constant" else edges
        true = 3 * NODE_BYTES * (terms.rounds + 1) + 2 * longest * in_messages + read * edges
        return true + forged * max(unread, read)

    def most_hinted(self, terms: Terms, fixed: Collection[str]) -> Terms:
        recent, wants, chunk = (
            getattr(terms, name) if name in fixed else MAX_HINTS for name in Hints._fields
        )
        return replace(terms, recent=min(recent, chunk), wants=wants, chunk=chunk)

    def strengthened(self, terms: Terms, fixed: Collection[str]) -> Terms | None:
        """The hints with the least product of N and the symbol's size."""

        def choices(name: str) -> range:
            least: int = getattr(terms, name)
            return range(least, (least if name in fixed else MAX_HINTS) + 1)

        costs = {}
        for recent, wants in product(choices("recent"), choices("wants")):
            chunk = max(recent, terms.chunk)
            hinted = replace(terms, recent=recent, wants=wants, chunk=chunk)
            # N is about inversely proportional to the room left below the limit.
            room = self.bounds(hinted)[-1].limit - terms.rho
            if room > 0 and chunk in choices("chunk"):
                costs[hinted] = self.max_symbol_bytes(hinted) / room
        return min(costs, key=costs.__getitem__, default=None)


def _messages_in_symbol(terms: Terms) -> int:
    return terms.recent + terms.wants * terms.chunk
