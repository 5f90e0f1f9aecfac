"""What the resend code costs and promises. docs/theory/resend.md proves its bounds."""

from collections.abc import Mapping, Sequence
from fractions import Fraction

from edtc_net.base.errors import InputError
from edtc_net.base.hashing import TAG_BITS
from edtc_net.base.terms import MIB, DecoderLimits, Terms
from edtc_net.codes.base import NO_COLLISION, NO_EARLY_CLOSE, Codec, CodeSpec, Entropy, TooLarge
from edtc_net.codes.resend import edges
from edtc_net.codes.resend.codec import BRANCHES_KEPT, EDGE_BYTES, ResendCodec
from edtc_net.schemes.base import Scheme
from edtc_net.schemes.bounds import Bound
from edtc_net.schemes.tree import vertex_bytes

MAX_SYMBOL_BYTES = 16 * MIB
# At this N the right leaf has more than K votes, so no output needs to be confirmed by its lead.
_SHARP = Bound("sharp", Fraction(3))
_SHARP_AT_END = Bound("sharp-at-end", Fraction(2), assumes=NO_EARLY_CLOSE)
_WORDIEST_HEADERS = 28  # of one edge, in msgpack's longest forms
_EDGES_READ_IN_A_SECOND = 50_000


class Resend(CodeSpec):
    keyed_is_true = True
    fixed_items = ("done", "edges")

    def codec(
        self, terms: Terms, role: str, scheme: Scheme, limits: DecoderLimits, entropy: Entropy
    ) -> Codec:
        return ResendCodec(terms, role, scheme)

    def check(self, terms: Terms) -> None:
        if terms.scheme != "poly":
            raise InputError(
                f"--scheme {terms.scheme} cannot use --decoder resend: the scheme is there to "
                "keep symbols a constant size, and this code's symbols grow with every move"
            )
        if (size := self.max_symbol_bytes(terms)) > MAX_SYMBOL_BYTES:
            raise TooLarge(
                f"a resend symbol could reach {size:,} bytes, and its frame may hold "
                f"{MAX_SYMBOL_BYTES // MIB} MiB; use --decoder repair, whose symbols do not grow"
            )

    def max_symbol_bytes(self, terms: Terms) -> int:
        return edges.max_symbol_bytes(terms)

    def bounds(self, terms: Terms) -> Sequence[Bound]:
        return [_SHARP, _SHARP_AT_END] if terms.output_at == "end" else [_SHARP]

    def meets_paper(self, terms: Terms) -> bool:
        """The paper's N meets the sharp bound in all but the shallowest protocols."""
        return terms.rounds > _SHARP.need(terms.tree_depth, terms.budget)

    def vote_threshold(self, terms: Terms) -> int:
        return terms.budget

    def assumes(self, terms: Terms) -> Mapping[str, str]:
        """An edge names its parent by a hash only if the word is wider than one."""
        return NO_COLLISION if terms.tree_bits > TAG_BITS else {}

    def quiet_memory(self, terms: Terms) -> int:
        return (_own_moves(terms) + 1) * (EDGE_BYTES + 2 * _edge_bytes(terms))

    def worst_memory(self, terms: Terms, limits: DecoderLimits) -> int:
        """Each forgery can hold N edges, and lead the party down a whole path of its own."""
        branches = min(BRANCHES_KEPT, 1 + terms.budget) * (terms.rounds + 1)
        held = branches * (EDGE_BYTES + _edge_bytes(terms)) + self.max_symbol_bytes(terms)
        return held + (1 + terms.budget) * _own_moves(terms) * vertex_bytes(terms.tree_bits)

    def slowest_round(self, terms: Terms) -> float:
        seconds = terms.rounds / _EDGES_READ_IN_A_SECOND
        return seconds if seconds > 0.1 else 0


def _own_moves(terms: Terms) -> int:
    return min(terms.rounds, (terms.tree_depth + 1) // 2)


def _edge_bytes(terms: Terms) -> int:
    return _WORDIEST_HEADERS + terms.max_message_bytes
