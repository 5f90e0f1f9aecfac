"""What the algebraic code costs and promises. docs/theory/algebraic.md has the proofs."""

from collections.abc import Sequence
from fractions import Fraction

from edtc_net.base.errors import InputError
from edtc_net.base.terms import DecoderLimits, Terms
from edtc_net.codes.algebraic import labels
from edtc_net.codes.algebraic.codec import AlgebraicCodec
from edtc_net.codes.algebraic.costs import Costs, share_bits
from edtc_net.codes.algebraic.field import load_flint
from edtc_net.codes.base import Codec, CodeSpec, Entropy, TooLarge
from edtc_net.schemes.base import Scheme
from edtc_net.schemes.bounds import Bound, least
from edtc_net.schemes.tree import vertex_bytes

BAD_PER_CORRUPTION = 4
# K rounds are lost to drift, 4K to bad decodings, and the rest must outvote 4K.
_TIGHT = Bound("tight", Fraction(1 + 2 * BAD_PER_CORRUPTION))
# N times the bits of a share. It bounds a polynomial, and so how long flint can hold the GIL.
MAX_CODE_BITS = 2**23


class Algebraic(CodeSpec):
    widest_word = best_word = 128
    keyed_is_true = True

    def codec(
        self, terms: Terms, role: str, scheme: Scheme, limits: DecoderLimits, entropy: Entropy
    ) -> Codec:
        return AlgebraicCodec(terms, role, scheme)

    def check_installed(self) -> None:
        load_flint()

    def check(self, terms: Terms) -> None:
        if terms.scheme != "poly":
            raise InputError(
                f"--scheme {terms.scheme} cannot use --decoder algebraic: the scheme is there to "
                "keep symbols a constant size, and this code's labels grow as log² N"
            )

        def too_long(rounds: int) -> bool:
            return rounds * (rounds.bit_length() + 2 * terms.tree_bits) > MAX_CODE_BITS

        if too_long(terms.rounds):
            most = least(too_long, 1, terms.rounds) - 1
            raise TooLarge(
                f"the algebraic code takes at most {most:,} rounds with {terms.tree_bits}-bit "
                f"moves, and this run has {terms.rounds:,}"
            )

    def max_symbol_bytes(self, terms: Terms) -> int:
        return labels.max_symbol_bytes(terms.rounds, share_bits(terms))

    def bounds(self, terms: Terms) -> Sequence[Bound]:
        return [_TIGHT]

    def meets_paper(self, terms: Terms) -> bool:
        """The paper's N is always enough from T = 2 on."""
        return terms.rounds > _TIGHT.need(terms.tree_depth, terms.budget)

    def vote_threshold(self, terms: Terms) -> int:
        """A genuine label can decode wrongly, so every bad decoding may be a wrong vote."""
        return BAD_PER_CORRUPTION * terms.budget

    def quiet_memory(self, terms: Terms) -> int:
        return Costs(terms).quiet

    def worst_memory(self, terms: Terms, limits: DecoderLimits) -> int:
        """Good decodings follow the true path, and a bad one can add a whole path of its own."""
        paths = 1 + min(terms.rounds, self.vote_threshold(terms))
        edges = min(terms.rounds, (terms.tree_depth + 1) // 2)
        return Costs(terms).worst + paths * edges * vertex_bytes(terms.tree_bits)

    def slowest_round(self, terms: Terms) -> float:
        """Solving the largest tiles from nothing takes time about linear in their bits."""
        return terms.rounds * (40 + 2 * terms.tree_bits) / 2e6
