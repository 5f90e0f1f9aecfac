"""A user's code as a plan sees it. Nothing is proved about it, so it has a claim and no bound."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from types import SimpleNamespace
from typing import Any, cast

from edtc_net.base import values
from edtc_net.base.errors import InputError, TaskError, quoted
from edtc_net.base.packing import MAX_SYMBOL_BYTES
from edtc_net.base.terms import DecoderLimits, Terms
from edtc_net.codes.base import Codec, CodeSpec, Entropy
from edtc_net.codes.user.codec import UsersCodec
from edtc_net.codes.user.guard import Guarded
from edtc_net.codes.user.public import Code
from edtc_net.codes.user.rehearsal import complaint
from edtc_net.schemes.base import Scheme
from edtc_net.schemes.bounds import Bound

DEFAULT_CALL_SECONDS = 10.0
_STEEPEST = 1000
_FINEST = 1000  # a slope's denominator: planning takes a step for each


def claim_of(slope: object) -> Bound:
    """Below 1, the claim would allow a round R of 0 or less."""
    with suppress(InputError):
        if 1 <= (exact := values.fraction(slope)) <= _STEEPEST:
            return Bound("claimed", exact.limit_denominator(_FINEST))
    raise InputError(f"claimed_slope is a number from 1 to {_STEEPEST:,}, not {quoted(slope)}")


@dataclass(frozen=True)
class UsersCode(CodeSpec):
    name: str
    """For the hello. It is the same however the class was found."""
    kind: type[Code] | None = None
    """None in a plan from a hello or a trace, whose name for a code is never loaded."""
    claim: Bound | None = None
    seconds: float = DEFAULT_CALL_SECONDS

    is_users = True

    def instance(self, terms: Terms, role: str) -> Guarded:
        self.check_installed()
        assert self.kind is not None
        plan = SimpleNamespace(**cast(Any, terms).summary())  # the terms of a run are its Plan
        return Guarded(self.kind, role, plan, self.seconds)

    def codec(
        self, terms: Terms, role: str, scheme: Scheme, limits: DecoderLimits, entropy: Entropy
    ) -> Codec:
        return UsersCodec(self.instance(terms, role), terms, role, scheme)

    def check_installed(self) -> None:
        if self.kind is None:
            raise InputError(
                f"the run uses the code {quoted(self.name)}, which is never loaded from a hello; "
                "give eve that code with --decoder"
            )

    def rehearse(self, terms: Terms) -> None:
        assert self.kind is not None
        if found := complaint(self.kind, lambda role: self.instance(terms, role), terms):
            raise TaskError(found)

    def faults(self, codec: Codec) -> tuple[int, str | None]:
        assert isinstance(codec, UsersCodec)
        return codec.code.faults, codec.code.first_fault

    def max_symbol_bytes(self, terms: Terms) -> int:
        return MAX_SYMBOL_BYTES

    def bounds(self, terms: Terms) -> Sequence[Bound]:
        return []

    def doubt(self, terms: Terms) -> str:
        return "edtc proves nothing about a user's code"

    def vote_threshold(self, terms: Terms) -> int | None:
        """One forgery may spoil every later decoding."""
        return None

    def worst_memory(self, terms: Terms, limits: DecoderLimits) -> int:
        """Nobody knows, so the plan gives the quiet figure and --max-memory is the only limit."""
        return 0

    def slowest_round(self, terms: Terms) -> float:
        """Above 0, so that a code that hangs in one run does not hold up a daemon's others."""
        return 0.02
