"""What the end of a hunt says about a user's claim for their code."""

from typing import NamedTuple

from edtc_net.planning.plan import Plan
from edtc_proxy.hunt.search import TrialResult


class Ruling(NamedTuple):
    refuted: bool
    text: str


def ruling(plan: Plan, trial: TrialResult) -> Ruling | None:
    """A claim is refuted by a win at round R, within the budget, at an N that meets it."""
    if plan.claim is None:
        return None
    if trial.correct:
        return Ruling(
            False, "The claim is not refuted. That is no proof: try more --corruptions and --tries."
        )
    if not plan.meets_claim:
        excuse = f"it asks for N = {plan.claim.rounds_for(plan.tree_depth, plan.budget):,}"
    elif trial.spent > plan.budget:
        excuse = f"Eve spent more than K = {plan.budget:,}"
    elif plan.output_at != "round":
        excuse = "it speaks of the output at round R"
    else:
        return Ruling(
            True, f"The claim is REFUTED: N meets it, and Eve kept within K = {plan.budget:,}."
        )
    return Ruling(False, f"This win does not refute the claim, since {excuse}.")
