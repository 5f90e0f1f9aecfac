"""What the fingerprint code costs and promises. docs/theory/fingerprint.md proves its bounds.

`recent`, `wants` and `chunk` are w, m and 2c there.
"""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from itertools import product

from edtc_net.base.errors import InputError
from edtc_net.base.hashing import TAG_BITS
from edtc_net.base.terms import MAX_CHUNK, MAX_HINTS, DecoderLimits, Terms
from edtc_net.codes.base import NO_EARLY_CLOSE, Codec, CodeSpec, Entropy, Hints
from edtc_net.codes.fingerprint import symbols
from edtc_net.codes.fingerprint.codec import SAID_BYTES, FingerprintCodec
from edtc_net.codes.fingerprint.histories import HISTORY_BYTES, MESSAGE_BYTES
from edtc_net.schemes.base import Scheme
from edtc_net.schemes.bounds import Bound
from edtc_net.schemes.tree import vertex_bytes

_USUAL_STEP, _USUAL_WANTS = 16, 4
_PAPERS_STEP = 5  # from here on, a corruption makes at most 4 bad rounds
_STEPS = (16, 24, 32, 48, 64, 96, 128, 192, 256, 384, MAX_CHUNK // 2)
_WANTS = (4, 6, 8, 12, 16, 24, 32, 48, MAX_HINTS)
_BARE_SYMBOL_BYTES, _BARE_CHUNK_BYTES = 50, 25
_SECONDS_A_FINGERPRINT, _BYTES_READ_IN_A_SECOND = 5e-6, 2e9


def catching_up(terms: Terms) -> Fraction:
    """4/(c − 1): the rounds spent on moving the cursor, for each corruption."""
    return Fraction(4, terms.chunk // 2 - 1)


def gamma(terms: Terms) -> Fraction:
    return catching_up(terms) + Fraction(1, terms.wants) + Fraction(1, terms.recent)


class Fingerprint(CodeSpec):
    widest_word = best_word = TAG_BITS  # a reply would name a wider word by its hash
    keyed_is_true = True
    longest_chunk = MAX_CHUNK
    headroom = Fraction(1, 25)

    def codec(
        self, terms: Terms, role: str, scheme: Scheme, limits: DecoderLimits, entropy: Entropy
    ) -> Codec:
        return FingerprintCodec(terms, role, scheme, entropy)

    def hints(self, given: Mapping[str, int], tree_bits: int) -> Hints:
        """With w = c + m, a symbol on a quiet link answers no ask."""
        wants = given.get("wants", _USUAL_WANTS)
        chunk = given.get("chunk", 2 * max(2, min(_USUAL_STEP, given.get("recent", _USUAL_STEP))))
        return Hints(given.get("recent", chunk // 2 + wants), wants, chunk)

    def check(self, terms: Terms) -> None:
        if terms.chunk % 2 or terms.chunk < 4:
            raise InputError(
                f"chunk ({terms.chunk}) must be even and at least 4 for the fingerprint code"
            )
        if 2 * terms.recent < terms.chunk:
            raise InputError(
                f"recent ({terms.recent}) must be at least half of chunk ({terms.chunk})"
            )

    def max_symbol_bytes(self, terms: Terms) -> int:
        return symbols.max_symbol_bytes(terms)

    def bounds(self, terms: Terms) -> Sequence[Bound]:
        found = [Bound("tight", 5 + catching_up(terms)), Bound("sharp", 3 + gamma(terms), True)]
        if terms.output_at == "end":
            found.append(Bound("sharp-at-end", 2 + gamma(terms), assumes=NO_EARLY_CLOSE))
        return found

    def meets_paper(self, terms: Terms) -> bool:
        return terms.chunk >= 2 * _PAPERS_STEP

    def doubt(self, terms: Terms) -> str | None:
        if terms.scheme == "poly" or self.meets_paper(terms):
            return None
        return f"the proof of Protocol 2 needs a --chunk of at least {2 * _PAPERS_STEP}"

    def vote_threshold(self, terms: Terms) -> int:
        return terms.budget

    def assumes(self, terms: Terms) -> Mapping[str, str]:
        return {"random-seeds": "Eve cannot predict the parties' random seeds"}

    def error_bound(self, terms: Terms) -> float:
        """Each of 2N receptions tries two chunks on at most 2K wrong histories: Claim 36."""
        blocks = -(-symbols.max_text_bytes(terms) // 16)
        return 8 * terms.rounds * terms.budget * 8 * blocks / 2**106

    def quiet_memory(self, terms: Terms) -> int:
        return _true_bytes(terms, 0)

    def worst_memory(self, terms: Terms, limits: DecoderLimits) -> int:
        """A forgery attaches two chunks. Each can copy a text, and make the true one be copied."""
        forged = terms.budget * (terms.recent + terms.chunk)
        nodes = forged * (HISTORY_BYTES + MESSAGE_BYTES + 2 * _entry_bytes(terms))
        copies = 4 * terms.budget * min(terms.rounds, _said(terms, forged) + forged)
        vertices = (_said(terms, forged) + forged) * vertex_bytes(terms.tree_bits)
        return _true_bytes(terms, forged) + nodes + copies * _entry_bytes(terms) + vertices

    def slowest_round(self, terms: Terms) -> float:
        reading = symbols.max_text_bytes(terms) / _BYTES_READ_IN_A_SECOND
        seconds = 3 * (1 + 2 * terms.budget) * (_SECONDS_A_FINGERPRINT + reading)
        return seconds if seconds > 0.1 else 0

    def most_hinted(self, terms: Terms, fixed: Collection[str]) -> Terms:
        return min(_hinted(terms, fixed), key=gamma)

    def strengthened(self, terms: Terms, fixed: Collection[str]) -> Terms | None:
        """The hints with the least product of N and a symbol's size, with its answers empty."""
        costs = {}
        for hinted in _hinted(terms, fixed):
            # N is about inversely proportional to the room left below the limit.
            if (room := self.bounds(hinted)[-1].limit - terms.rho) > 0:
                size = _BARE_SYMBOL_BYTES + hinted.recent + _BARE_CHUNK_BYTES * hinted.wants
                costs[hinted] = size / room
        return min(costs, key=costs.__getitem__, default=None)


def _hinted(terms: Terms, fixed: Collection[str]) -> list[Terms]:
    found = []
    steps = [terms.chunk // 2] if "chunk" in fixed else _STEPS
    for step, wants in product(steps, [terms.wants] if "wants" in fixed else _WANTS):
        recent = terms.recent if "recent" in fixed else step + wants
        found.append(replace(terms, recent=recent, wants=wants, chunk=2 * min(step, recent)))
    return found


def _said(terms: Terms, forged: int) -> int:
    """The messages that are not empty. Off the true path, only a forged one calls for one."""
    edges = terms.tree_depth // 2 + 1 + forged
    return min(terms.rounds, edges) if terms.scheme == "poly" and not terms.early else terms.rounds


def _entry_bytes(terms: Terms) -> int:
    return symbols.max_text_bytes(terms) // terms.rounds


def _true_bytes(terms: Terms, forged: int) -> int:
    """What both parties' true messages take."""
    messages = (_said(terms, forged) + 1) * (MESSAGE_BYTES + 4 * _entry_bytes(terms))
    return (HISTORY_BYTES + SAID_BYTES) * (terms.rounds + 1) + messages
