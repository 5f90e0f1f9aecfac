"""What Eve did and why she won, in words that the terminal, the report and the page all use."""

from collections.abc import Iterator, Mapping

from edtc_net.planning.describe import counted
from edtc_net.schemes import bounds
from edtc_proxy.runs.outcome import RunResult
from edtc_proxy.runs.uncoded import is_uncoded

_ACTIONS = {
    "substitute": "substituted a forgery for {}",
    "spoof": "spoofed {}: deleted, and answered with a forged reply",
    "drop": "dropped {}",
    "inject": "injected {}",
    "reset": "reset the link at {}",
    "stall": "stalled the link at {}",
}
_ONE_SIXTH = (
    "Eve kept Bob out, and answered Alice as a Bob with another input, for {spent} of the {output} "
    "rounds before her output. So Alice heard two Bobs. In the mirror attack the first is real and "
    "the second is forged, and from ρ = 1/6 on that fits the budget too. Alice receives the same "
    "symbols in both, so she must be wrong in one of them: no scheme could do better (the paper's "
    "Appendix G)."
)
_FLOOD = (
    "Injected symbols let a party speak many times before it hears a reply. The speaker changed "
    "{alternations} times, and this protocol needs {needed}. No message-driven scheme survives "
    "that (the paper's Appendix A); a clock-driven one does (--period)."
)
_UNCODED = (
    "With no coding, a party takes whatever arrives for its partner's next move, and nothing is "
    "ever said again. One wrong or lost move spoils all that follows it."
)


def actions_text(counts: Mapping[str, int]) -> list[str]:
    """A phrase for each action that Eve took."""
    taken = (action for action in _ACTIONS if counts.get(action))
    return [_ACTIONS[action].format(counted(counts[action], "symbol")) for action in taken]


def faults(run: RunResult) -> str:
    return " and ".join(
        f"{party.role.title()}'s output is {'wrong' if party.fingerprint else 'missing'}"
        for party in (run.alice, run.bob)
        if not run.is_right(party)
    )


def why_beaten(run: RunResult) -> str:
    """Empty for a correct run."""
    plan, eve = run.plan, run.eve
    if run.correct:
        return ""
    if is_uncoded(plan):
        return _UNCODED
    if run.outside_model and eve.alternations < plan.tree_depth - 1:
        return _FLOOD.format(alternations=eve.alternations, needed=plan.tree_depth - 1)
    is_hopeless = plan.rho >= bounds.IMPOSSIBLE and plan.output_at == "round"
    if eve.attack == "one-sixth" and is_hopeless and run.corruptions <= plan.budget:
        return _ONE_SIXTH.format(spent=eve.spent, output=plan.output_round)
    return " ".join([overspending(run.spent, plan.budget), *_votes(run)]).strip()


def overspending(spent: int, budget: int) -> str:
    """Empty if she kept to the plan's budget."""
    return f"Eve overspent: she made {spent:,} corruptions, and the plan allows {budget:,}." * (
        spent > budget
    )


def _votes(run: RunResult) -> Iterator[str]:
    for party in (run.alice, run.bob):
        name, round = party.role.title(), f"round {party.output_round:,}"
        if run.is_right(party):
            continue
        if party.fingerprint:
            tie = ", and a tie goes to the one that got there first" * (
                party.votes == party.runner_up
            )
            lead = f"{party.votes:,} to {party.runner_up:,}"
            yield f"In {round}, a wrong transcript led {name}'s votes by {lead}{tie}."
        elif party.dead_end:
            yield f"In {round}, a dead end led {name}'s votes."
        elif party.rounds < party.output_round:
            yield f"The run ended with {name} in round {party.rounds:,}, before {round}."
        else:
            yield f"By {round}, no decoding had taken {name} to the end of a transcript."
