"""A run's terms with all that follows from them: sizes, memory, and the guarantee that holds."""

from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cached_property
from math import ceil
from typing import Any

from edtc_net.base.terms import MAX_ROUNDS, MIB, DecoderLimits, Terms
from edtc_net.codes.base import CodeSpec
from edtc_net.codes.table import CODES
from edtc_net.codes.user.code import UsersCode
from edtc_net.planning.options import SHARED
from edtc_net.schemes import bounds
from edtc_net.schemes.bounds import Bound
from edtc_net.schemes.tree import vertex_bytes
from edtc_net.tasks.talk.speech import SPEECHES, Speech

MOVE_TIME = {"move-time": "the moves that one round needs fit into the partner's timers"}
_DEFAULT_SLACK = Fraction(1, 180)
_DERIVED = (
    *("early", "budget", "output_round", "guarantee", "assumes"),
    *("vote_threshold", "max_symbol_bytes", "worst_memory", "claimed", "error_bound"),
)


@dataclass(frozen=True)
class Plan(Terms):
    limits: DecoderLimits = field(compare=False)
    chosen: tuple[str, ...] = field(default=(), compare=False)
    """The terms that planning raised above their defaults, to reach this ρ."""
    users_code: UsersCode | None = field(default=None, compare=False)
    window: int | None = field(default=None, kw_only=True)
    """The rounds that one budget is for. None means the whole run."""

    @property
    def speech(self) -> Speech | None:
        """What the words mean, if the task trades messages."""
        return SPEECHES.get(self.task)

    @property
    def code(self) -> CodeSpec:
        return self.users_code or CODES[self.decoder]

    def holding(self, code: UsersCode | None) -> "Plan":
        """A plan from a hello, with our own copy of the user's code if it names that one."""
        return replace(self, users_code=code) if code and code.name == self.decoder else self

    @property
    def claim(self) -> Bound | None:
        """A user's, which speaks only of Protocol 1."""
        return self.code.claim if self.scheme == "poly" else None

    @property
    def meets_claim(self) -> bool:
        claim = self.claim
        return claim is not None and self.rounds > claim.need(self.tree_depth, self.budget)

    @property
    def claimed(self) -> dict[str, Any] | None:
        """The claim as JSON holds it."""
        if (claim := self.claim) is None:
            return None
        return {
            "slope": int(claim.slope) if claim.slope.denominator == 1 else str(claim.slope),
            "rounds": claim.rounds_for(self.tree_depth, self.budget),
            "met": self.meets_claim,
        }

    @cached_property
    def doubt(self) -> str | None:
        """Why no bound applies, whatever N is."""
        if self.scheme == "constant" and (self.page_slots, self.live_points) != table(self.rho):
            return "the proof needs the paper's page size and live points"
        return self.code.doubt(self)

    @cached_property
    def bounds_met(self) -> list[Bound]:
        if self.doubt or self.scheme != "poly":
            return []
        every = self.code.bounds(self)
        return [each for each in every if self.rounds > each.need(self.tree_depth, self.budget)]

    @cached_property
    def guarantee(self) -> str:
        """The oldest bound that holds."""
        if self.doubt:
            return "none"
        paper = bounds.paper_rounds(self.scheme, self.tree_depth, self.rho)
        if paper is not None and self.rounds >= paper and self.code.meets_paper(self):
            return "paper"
        if self.scheme == "constant":
            holds = bounds.constant_holds(self.tree_depth, self.rho, self.rounds)
            return "tight" if holds else "none"
        return self.bounds_met[0].name if self.bounds_met else "none"

    @cached_property
    def premises(self) -> dict[str, str]:
        """What the guarantee may rest on beside the budget, each with words to follow "if"."""
        found = dict(self.code.assumes(self))
        for bound in self.bounds_met:
            if bound.name == self.guarantee:
                found |= bound.assumes
        if self.period:
            found["on-time"] = "each symbol arrives before its receiver's next tick"
        if self.early:
            found["key"] = "only the two parties have the key"
        memory = {"memory": "Eve does not fill --max-memory (her budget would let her)"}
        return found | memory | MOVE_TIME

    @property
    def assumptions(self) -> dict[str, str]:
        """The premises that it does rest on, under these limits, with no key and no timers."""
        found = {} if self.guarantee == "none" else dict(self.premises)
        found.pop("key", None)
        found.pop("move-time", None)
        if self.worst_memory <= self.limits.max_memory:
            found.pop("memory", None)
        return found

    @property
    def assumes(self) -> list[str]:
        return list(self.assumptions)

    @property
    def error_bound(self) -> float | None:
        """The most chance that a randomised code fails its guarantee."""
        return self.code.error_bound(self)

    @cached_property
    def vote_threshold(self) -> int | None:
        """More votes than this confirm a leaf. None if no number does."""
        return self.code.vote_threshold(self)

    @cached_property
    def sure_margin(self) -> int | None:
        """The lead that the right leaf is proved to have at round R, and no wrong one can."""
        for bound in self.bounds_met:
            if bound.bounds_margin:
                return ceil(self.rounds - bound.need(self.tree_depth, self.budget))
        return None

    @cached_property
    def max_symbol_bytes(self) -> int:
        return self.code.max_symbol_bytes(self)

    @property
    def frame_limit(self) -> int:
        """Roomy, so that a symbol with too many hints is a blank and not a broken link."""
        return max(MIB, 2 * self.max_symbol_bytes)

    @property
    def quiet_memory(self) -> int:
        """What a party's tables will hold after a run with no noise."""
        per_edge = vertex_bytes(self.tree_bits) + self.max_message_bytes
        return self.code.quiet_memory(self) + self.tree_depth // 2 * per_edge

    @cached_property
    def worst_memory(self) -> int:
        """What Eve can make them hold within her budget. A task's own state is not counted."""
        return max(self.quiet_memory, self.code.worst_memory(self, self.limits))

    def parameters(self) -> dict[str, Any]:
        """The plan as the hello and traces carry it."""
        return {name: getattr(self, name) for name in SHARED} | {"rho": str(self.rho)}

    def summary(self) -> dict[str, Any]:
        return self.parameters() | {name: getattr(self, name) for name in _DERIVED}


def table(rho: Fraction) -> tuple[int, int]:
    """Protocol 2's page size 1/ε² and live points 1/ε."""
    slack = bounds.PAPER_LIMIT - rho if rho < bounds.PAPER_LIMIT else _DEFAULT_SLACK
    return min(ceil(slack**-2), MAX_ROUNDS), min(ceil(1 / slack), MAX_ROUNDS)
