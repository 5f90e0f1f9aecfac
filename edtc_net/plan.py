"""From parameters to N, K, R, the size of a symbol, and the guarantee that holds."""

from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from math import ceil
from typing import Any

from edtc_net import bounds
from edtc_net.errors import InputError
from edtc_net.files import MIB
from edtc_net.options import MAX_ROUNDS, SHARED, Options, checked
from edtc_net.treecode.hashed import TAG_BITS, TAG_BYTES

ROLES = ("alice", "bob")
PARTNER = {"alice": "bob", "bob": "alice"}
WIDE_WORD_BITS = 1024
POINTER_BYTES = 4
# With narrower labels, chance matches are common enough to break the proofs' count.
TRUSTED_LABEL_BITS = 32
_DEFAULT_SLACK = Fraction(1, 180)


@dataclass(frozen=True)
class Plan:
    """What both parties agree on. Eve knows all of it."""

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

    @cached_property
    def budget(self) -> int:
        return bounds.budget(self.rho, self.rounds)

    @cached_property
    def output_round(self) -> int:
        return self.rounds - self.budget

    @property
    def spelled(self) -> bool:
        """Whether words are carried a bit at a time."""
        return self.word_bits > 1 and (self.scheme == "constant" or self.decoder == "search")

    @property
    def tree_depth(self) -> int:
        """The T of the bounds. A spelled word takes B moves, and B − 1 idle ones between them."""
        return self.depth * (2 * self.word_bits - 1) if self.spelled else self.depth

    @property
    def tree_bits(self) -> int:
        return 1 if self.spelled else self.word_bits

    @property
    def beta(self) -> Fraction:
        """Bad decodings per corruption, at most."""
        return 3 + Fraction(1, self.recent) if self.decoder == "repair" else Fraction(4)

    @cached_property
    def guarantee(self) -> str:
        if self.decoder == "search" and self.label_bits < TRUSTED_LABEL_BITS:
            return "none"
        if self.scheme == "constant" and (self.page_slots, self.live_points) != _table(self.rho):
            return "none"
        paper = bounds.paper_rounds(self.scheme, self.tree_depth, self.rho)
        if paper is not None and self.rounds >= paper:
            return "paper"
        if self.scheme == "constant":
            tight = bounds.constant_holds(self.tree_depth, self.rho, self.rounds)
        else:
            tight = self.rounds > bounds.poly_need(
                self.tree_depth, self.rho, self.rounds, self.beta
            )
        return "tight" if tight else "none"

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

    @cached_property
    def max_symbol_bytes(self) -> int:
        """An upper bound on an honest symbol, with msgpack's headers at their longest."""
        if self.decoder == "search":
            return next(1 + width for width in (1, 2, 4, 8) if self.label_bits <= 8 * width)
        tags = 2 + 2 * self.wants
        messages = self.recent + self.wants * self.chunk
        header = 2 if self.max_message_bytes < 256 else 5
        arrays = 4 + self.wants
        return tags * (2 + TAG_BYTES) + messages * (header + self.max_message_bytes) + 3 * arrays

    @property
    def frame_limit(self) -> int:
        """Roomy, so that a symbol with too many hints is a blank and not a broken link."""
        return max(MIB, 2 * self.max_symbol_bytes)

    def parameters(self) -> dict[str, Any]:
        """The plan as the hello and traces carry it."""
        return {name: getattr(self, name) for name in SHARED} | {"rho": str(self.rho)}

    def summary(self) -> dict[str, Any]:
        derived = ("budget", "output_round", "guarantee", "max_symbol_bytes")
        return self.parameters() | {name: getattr(self, name) for name in derived}


def _table(rho: Fraction) -> tuple[int, int]:
    """Protocol 2's page size 1/ε² and live points 1/ε."""
    slack = bounds.PAPER_LIMIT - rho if rho < bounds.PAPER_LIMIT else _DEFAULT_SLACK
    return min(ceil(slack**-2), MAX_ROUNDS), min(ceil(1 / slack), MAX_ROUNDS)


def make_plan(options: Options) -> Plan:
    """Fill in the defaults that depend on other options. The task has had its say by now."""
    word_bits = options.word_bits or 1
    page_slots, live_points = _table(options.rho)
    chosen: dict[str, Any] = {
        "depth": options.depth or 64,
        "word_bits": word_bits,
        "label_bits": options.label_bits if options.decoder == "search" else TAG_BITS,
        "page_slots": options.page_slots or page_slots,
        "live_points": options.live_points or live_points,
    }
    plan = Plan(**{name: getattr(options, name) for name in SHARED} | chosen)
    plan = replace(plan, recent=options.recent or (1 if plan.tree_bits > WIDE_WORD_BITS else 8))
    if plan.chunk < plan.recent:
        raise InputError(f"chunk ({plan.chunk}) must be at least recent ({plan.recent})")
    return replace(plan, rounds=_rounds(plan, options.rounds))


def _rounds(plan: Plan, wanted: int | str | None) -> int:
    if isinstance(wanted, int):
        return wanted
    depth, rho, limit = plan.tree_depth, plan.rho, bounds.PAPER_LIMIT
    bound = wanted or ("paper" if plan.scheme == "poly" and rho < limit else "tight")
    if bound == "paper":
        rounds = bounds.paper_rounds(plan.scheme, depth, rho)
    elif plan.scheme == "constant":
        rounds = bounds.constant_tight_rounds(depth, rho)
    else:
        rounds = bounds.poly_tight_rounds(depth, rho, plan.beta)
        limit = bounds.poly_limit(plan.beta)
    if rounds is None:
        raise InputError(
            f"the {bound} bound needs ρ below {limit} ({float(limit):.4f}), and ρ is "
            f"{float(rho):.4g}; give --rounds a number to run with no guarantee"
        )
    if rounds > MAX_ROUNDS:
        raise InputError(
            f"the {bound} bound needs more than the limit of {MAX_ROUNDS:,} rounds; "
            "lower ρ, the depth or the word bits"
        )
    return rounds


def plan_from(parameters: dict[str, Any]) -> Plan:
    """The plan that a hello or a trace describes. It names a task but never loads one."""
    missing = [name for name in SHARED if parameters.get(name) is None]
    if missing:
        raise InputError(f"{', '.join(missing)} missing")
    given = {name: parameters[name] for name in SHARED}
    if given["decoder"] == "repair":
        del given["label_bits"]
    return make_plan(Options(**checked(given)))
