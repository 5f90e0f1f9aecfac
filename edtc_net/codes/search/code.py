"""What the search code costs and promises."""

from collections.abc import Mapping, Sequence
from fractions import Fraction

from edtc_net.base.terms import DecoderLimits, Terms
from edtc_net.codes.base import NO_COLLISION, NODE_BYTES, Codec, CodeSpec, Entropy
from edtc_net.codes.search.costs import LABEL_BYTES, TRUSTED_LABEL_BITS
from edtc_net.schemes.base import Scheme
from edtc_net.schemes.bounds import Bound
from edtc_net.schemes.tree import vertex_bytes


class Search(CodeSpec):
    widest_word = 1
    label_bits = None

    def codec(
        self, terms: Terms, role: str, scheme: Scheme, limits: DecoderLimits, entropy: Entropy
    ) -> Codec:
        from edtc_net.codes.search.codec import SearchCodec  # it brings in rapidfuzz

        return SearchCodec(terms, role, scheme, limits.search_work, limits.search_nodes)

    def max_symbol_bytes(self, terms: Terms) -> int:
        return next(1 + width for width in (1, 2, 4, 8) if terms.label_bits <= 8 * width)

    def bounds(self, terms: Terms) -> Sequence[Bound]:
        return [Bound("tight", Fraction(6))]  # 2 + β, with the paper's β = 4

    def vote_threshold(self, terms: Terms) -> int | None:
        """Where a forged label can equal a true one, a wrong leaf gets votes for nothing."""
        return None if self.doubt(terms) else terms.budget

    def doubt(self, terms: Terms) -> str | None:
        if terms.label_bits < TRUSTED_LABEL_BITS:
            return f"labels under {TRUSTED_LABEL_BITS} bits match by chance too often"
        return None

    def assumes(self, terms: Terms) -> Mapping[str, str]:
        bits = terms.label_bits
        return NO_COLLISION | {
            "label-collisions": f"Eve finds no two equal {bits}-bit labels "
            f"(that takes her about 2^{bits // 2} hashes)",
            "search-cap": "the search stays within its cap",
        }

    def cap_text(self, limits: DecoderLimits) -> str:
        return f"{limits.search_work:,} labels tried in a round, and {limits.search_nodes:,} kept"

    def worst_memory(self, terms: Terms, limits: DecoderLimits) -> int:
        """Barring collisions, a label confirms one node, and an edge takes a hash to reach."""
        edges = min(terms.budget * (terms.tree_depth // 2 + 1), terms.rounds * limits.search_work)
        tree = vertex_bytes(terms.tree_bits) * (terms.rounds + edges)
        return LABEL_BYTES * limits.search_nodes + 5 * NODE_BYTES * (terms.rounds + 1) + tree

    def slowest_round(self, terms: Terms) -> float:
        return 0.5
