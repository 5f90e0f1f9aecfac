"""The bare protocol, one word to a symbol: under the real Eve, or as the sweep's baseline."""

from contextlib import closing
from dataclasses import replace
from fractions import Fraction
from random import Random

from edtc_net.base.errors import TaskError
from edtc_net.base.terms import PARTNER, ROLES
from edtc_net.base.warnings import doubt
from edtc_net.planning.options import Options
from edtc_net.planning.plan import Plan
from edtc_net.run.loading import TaskLike
from edtc_net.run.setup import prepare_pair
from edtc_net.tasks.base import Half
from edtc_proxy.eve.forgeries.table import forgeries_for
from edtc_proxy.examples.uncoded import Uncoded
from edtc_proxy.runs.scenario import Scenario

_CODING = ("decoder", "scheme", "early", "output_at", "rho", "rounds", "corruptions")


def is_uncoded(plan: Plan) -> bool:
    return not forgeries_for(plan).meets_coding


def without_coding(options: Options, task: TaskLike | None = None) -> Options:
    """Options for the same task and Eve, with just the rounds that the protocol itself takes.

    Each corruption adds a round, so that a party that falls behind still gives its output.
    """
    usual = {name: getattr(Options, name) for name in _CODING}
    for name in (name for name in _CODING if getattr(options, name) != usual[name]):
        doubt(f"--uncoded has no use for --{name.replace('_', '-')}", options.strict)
    code = f"{Uncoded.__module__}:{Uncoded.__name__}"
    draft = prepare_pair(replace(replace(options, **usual), decoder=code, rounds=1), task)
    budget = 1 if options.budget is None else options.budget
    rounds = draft.plan.depth // 2 + 1 + budget
    return replace(draft.options, rounds=rounds, rho=Fraction(budget, 2 * rounds))


def survives(scenario: Scenario, seed: int) -> bool:
    """Whether both parties end with the noiseless transcript, in `edtc sweep`.

    Each symbol is corrupted with probability ρ, by a substitution or a spoof of a random word. That
    is a mild Eve: she does not aim, and her word may happen to be the true one. A budget would
    flatter the baseline, because ⌊ρT⌋ is 0 until ρ reaches 1/T.
    """
    truth = scenario.truth
    first, second = scenario.assignments
    with closing(first.begin()) as alice, closing(second.begin()) as bob:
        try:
            transcripts = _play(scenario, {"alice": alice, "bob": bob}, Random(f"uncoded/{seed}"))
        except TaskError:  # the noiseless run had no fault, so a forged word led here
            return False
    return transcripts == [truth, truth]


def _play(scenario: Scenario, assignments: dict[str, Half], random: Random) -> list[list[int]]:
    plan = scenario.plan
    states = {role: assignments[role].start() for role in ROLES}
    transcripts: dict[str, list[int]] = {role: [] for role in ROLES}

    def note(role: str, word: int) -> None:
        transcripts[role].append(word)
        states[role] = assignments[role].advance(states[role], word)

    def goes_on(role: str) -> bool:
        return len(transcripts[role]) < plan.depth and not assignments[role].is_over(states[role])

    speaker = "alice"
    while goes_on(speaker):
        note(speaker, word := assignments[speaker].move(states[speaker]))
        # All three are always drawn, so one seed's corruptions at a lower ρ recur at a higher.
        luck, misled = random.random(), random.choice(ROLES)
        forgery = random.getrandbits(plan.word_bits)
        speaker, word = (misled, forgery) if luck < plan.rho else (PARTNER[speaker], word)
        if goes_on(speaker):
            note(speaker, word)
    return list(transcripts.values())
