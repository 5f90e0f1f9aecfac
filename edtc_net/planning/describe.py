"""A plan in words, for commands, summaries and reports alike."""

from collections.abc import Iterable, Iterator
from fractions import Fraction
from math import floor, log2

from edtc_net.base.terms import MIB
from edtc_net.planning.plan import Plan
from edtc_net.schemes import bounds

_TASK_TITLES = {"pjp": "pointer jumping (pjp)"}
_SCHEME_TITLES = {"poly": "the paper's Protocol 1", "constant": "the paper's Protocol 2"}


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def rate_text(rho: Fraction) -> str:
    """ρ as a decimal where that is exact, else as a fraction."""
    decimal = f"{float(rho):.6g}"
    return decimal if Fraction(decimal) == rho else str(rho)


def output_round_formula(plan: Plan) -> str:
    """With its ceiling only where that changes the value."""
    return "(1−2ρ)N" if (1 - 2 * plan.rho) * plan.rounds == plan.output_round else "⌈(1−2ρ)N⌉"


def output_round_text(plan: Plan) -> str:
    formula, figures = output_round_formula(plan), f"(1 − 2×{rate_text(plan.rho)}) × {plan.rounds}"
    return f"{formula} = {formula.replace('(1−2ρ)N', figures)} = {plan.output_round}"


def guarantee_text(plan: Plan, assumes: Iterable[str] | None = None) -> str:
    """`assumes` is what a run recorded, since a trace does not hold its limits."""
    if plan.guarantee == "none":
        if plan.rho >= bounds.IMPOSSIBLE and plan.output_at == "round":
            return "none: at ρ ≥ 1/6 the paper proves that no scheme can have one"
        return f"none: {plan.doubt or 'no proved bound covers these parameters'}"
    conditions = plan.assumptions
    if assumes is not None:
        conditions = {name: text for name, text in plan.premises.items() if name in assumes}
    promise = {0: "a run with no corruption is right", 1: "any one corruption is survived"}.get(
        plan.budget, f"any {plan.budget} corruptions are survived"
    )
    if plan.error_bound:
        promise += f", but for a chance below 1 in 2^{floor(-log2(plan.error_bound))}"
    if not conditions:
        return f"{promise}, with no other condition"
    return f"{promise}, if {_listed(list(conditions.values()))}"


def proof_text(plan: Plan) -> str:
    """Whose proof gives the guarantee, for a plan that has one. No code here is the paper's."""
    ours = "with our proof that it covers this code"
    if plan.guarantee == "paper":
        return f"the paper's Theorem {'4.4' if plan.scheme == 'poly' else '5.1'}, {ours}"
    if plan.scheme != "poly":
        return f"an inequality inside the proof of the paper's Theorem 5.1, {ours}"
    own = f"our own {plan.guarantee} bound, which is not in the paper"
    if plan.guarantee == "sharp-at-end":
        return f"{own}; a right output may stay unconfirmed"
    return own


def claim_text(plan: Plan) -> str | None:
    """A user's claim for their code, in words that cannot pass for a guarantee."""
    if (claim := plan.claim) is None:
        return None
    slope = rate_text(claim.slope)
    slope = f"({slope})" if "/" in slope else slope
    least = claim.rounds_for(plan.tree_depth, plan.budget)
    standing = "this N meets it" if plan.meets_claim else f"that takes N = {least:,} here"
    return (
        "the code's author claims that it is right at round R whenever "
        f"N > ⌈T/2⌉ + 1 + {slope}K; {standing}"
    )


def _listed(items: list[str]) -> str:
    return " and ".join(items) if len(items) < 3 else f"{'; '.join(items[:-1])}; and {items[-1]}"


def _hints_text(plan: Plan) -> str:
    """For a plan with `chosen` terms."""
    flags = " ".join(f"--{name} {getattr(plan, name)}" for name in plan.chosen)
    return f"{flags}: chosen by edtc, since the default hints are too few for this ρ"


def size_text(size: int) -> str:
    return f"{-(-size // MIB):,} MiB"


def faults_text(count: int, first: str | None) -> str:
    """For a user's code whose `decode` has failed."""
    times = "once" if count == 1 else f"{count:,} times"
    return f"abstained {times} on a fault in the code; the first: {first}"


def task_title(plan: Plan) -> str:
    return _TASK_TITLES.get(plan.task, plan.task)


def task_text(plan: Plan) -> str:
    moves = f"T = {plan.depth} move{'s' * (plan.depth > 1)}"
    if plan.speech:
        return f"{plan.task}, up to {moves} of {plan.word_bits // 8:,} bytes"
    return f"{task_title(plan)}, {moves} of {counted(plan.word_bits, 'bit')}"


def method_text(plan: Plan) -> str:
    return f"{_SCHEME_TITLES[plan.scheme]} and the {plan.decoder} code"


def setting_rows(plan: Plan) -> Iterator[tuple[str, str]]:
    """How the task is coded, and against how much noise."""
    yield "coding", f"N = {plan.rounds} rounds each, by {method_text(plan)}"
    if plan.chosen:
        yield "hints", _hints_text(plan)
    if cap := plan.code.cap_text(plan.limits):
        yield "cap", cap
    allowed = f"K = ⌊2ρN⌋ = {plan.budget} of the {2 * plan.rounds} symbols"
    yield "noise", f"ρ = {rate_text(plan.rho)}, so Eve may corrupt {allowed}"


def output_rows(plan: Plan) -> Iterator[tuple[str, str]]:
    """Broken by hand, so that the formula is never folded."""
    yield "output", "each party votes for the transcripts that it decodes, and takes the"
    if plan.output_at == "round":
        yield "", f"winner in round R = {output_round_text(plan)}"
    else:
        yield "", "winner when the run ends (--output-at end), and not in round"
        yield "", f"R = {output_round_text(plan)}"
    if plan.early:
        yield "", "or sooner, once both are sure: --early is our addition"


def guarantee_rows(
    plan: Plan, assumes: Iterable[str] | None = None, broken: str | None = None
) -> Iterator[tuple[str, str]]:
    """`broken` says why the plan's guarantee does not cover a run."""
    yield "guarantee", f"none: {broken}" if broken else guarantee_text(plan, assumes)
    if plan.guarantee != "none" and not broken:
        yield "proof", proof_text(plan)
    if claim := claim_text(plan):
        yield "claim", claim
