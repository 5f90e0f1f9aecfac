"""What the two ends of a tunnel agree on, and the limits that follow from it."""

from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import Any

from edtc_net.base.errors import InputError
from edtc_net.base.hashing import TAG_BITS
from edtc_net.base.terms import MAX_ROUNDS, MIB
from edtc_net.codes.base import NODE_BYTES
from edtc_net.planning.options import Options, checked
from edtc_net.planning.plan import Plan
from edtc_net.tunnel.core.voting.messages import HEADER_BYTES

TUNNEL = "tunnel"
TUNNEL_VERSION = 1
DEFAULT_CORRUPTIONS = 10
MAX_CORRUPTIONS = 1000  # a round costs a step for each message that is not yet certain
SEGMENT_BYTES = 256 * 1024
FLOW_BYTES = 4 * MIB  # sent, and not yet taken by the far application

_WINDOWS_OF_PATIENCE = 10  # within the budget a message is acknowledged in about four
_LEAST_PATIENCE = 1000


@dataclass(frozen=True, kw_only=True)
class PaddedPlan(Plan):
    """A tunnel's terms in the shape of a run's, for the hello, the repair code and `wire.plan`.

    Its depth, rounds and output are filler, by which a peer or an Eve of a run refuses it by name.
    """

    corruptions: int
    window: int

    @cached_property
    def budget(self) -> int:
        return self.corruptions

    @cached_property
    def guarantee(self) -> str:
        return TUNNEL if self.corruptions else "none"

    @cached_property
    def max_message_bytes(self) -> int:
        return HEADER_BYTES + SEGMENT_BYTES

    @property
    def quiet_memory(self) -> int:
        return 2 * FLOW_BYTES

    def parameters(self) -> dict[str, Any]:
        own = {"corruptions": self.corruptions, "window": self.window, TUNNEL: TUNNEL_VERSION}
        return super().parameters() | own


@dataclass(frozen=True)
class TunnelPlan:
    """There is no last round, so the budget K is for every `window` rounds."""

    budget: int
    window: int

    @cached_property
    def padded(self) -> PaddedPlan:
        return PaddedPlan(
            task=TUNNEL, scheme=TUNNEL, corruptions=self.budget, window=self.window,
            rho=Fraction(self.budget, 2 * self.window), rounds=MAX_ROUNDS, early=True,
            output_at="end", decoder="repair", label_bits=TAG_BITS, code_seed=0, recent=1, wants=2,
            chunk=2, depth=1, word_bits=8, tree_bits=8, page_slots=1, live_points=2, period=0.0,
            limits=Options().limits,
        )  # fmt: skip

    @property
    def guarantee(self) -> str:
        return self.padded.guarantee

    @property
    def max_symbol_bytes(self) -> int:
        return self.padded.max_symbol_bytes

    @property
    def frame_limit(self) -> int:
        return self.padded.frame_limit

    @property
    def patience(self) -> int:
        """This many messages with no acknowledgement show a dead end."""
        return max(_LEAST_PATIENCE, _WINDOWS_OF_PATIENCE * self.window)

    @property
    def unattached_bytes(self) -> int:
        """For nodes that no way leads to yet: all that one window can bring, true or forged."""
        nodes = self.window * (self.padded.recent + self.padded.wants * self.padded.chunk)
        forged = self.budget * self.max_symbol_bytes
        return 2 * FLOW_BYTES + forged + nodes * (NODE_BYTES + HEADER_BYTES)

    @property
    def uncertain_bytes(self) -> int:
        """For nodes that have votes. Past it an end forgets them, and asks for them again."""
        return FLOW_BYTES + self.unattached_bytes

    def parameters(self) -> dict[str, Any]:
        return self.padded.parameters()


def tunnel_plan(options: Options) -> TunnelPlan:
    budget = DEFAULT_CORRUPTIONS if options.corruptions is None else options.corruptions
    window = options.window or max(10 * budget, 2)
    if budget > MAX_CORRUPTIONS:
        raise InputError(f"a tunnel's --corruptions may be {MAX_CORRUPTIONS:,}, not {budget:,}")
    if window <= 5 * budget + 1:
        raise InputError(
            f"with --corruptions {budget} the --window must be at least 5K + 2 = {5 * budget + 2}, "
            f"not {window}; in a shorter one Eve could hold the bytes back for ever"
        )
    return TunnelPlan(budget, window)


def is_tunnel(hello: Mapping[str, Any]) -> bool:
    return hello.get("scheme") == TUNNEL


def tunnel_plan_from(hello: Mapping[str, Any]) -> TunnelPlan:
    """For an onlooker."""
    if type(hello.get(TUNNEL)) is not int or hello[TUNNEL] != TUNNEL_VERSION:
        raise InputError(f"this edtc knows only version {TUNNEL_VERSION} of the tunnel")
    terms = {name: hello.get(name) for name in ("corruptions", "window")}
    if None in terms.values():
        raise InputError("corruptions or window missing")
    return tunnel_plan(Options(**checked(terms)))
