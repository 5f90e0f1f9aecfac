"""The verdict on a run, and the faults of a protocol that only its judge can see."""

from collections.abc import Callable, Iterator, Sequence

from edtc_net.base.errors import TaskError, quoted
from edtc_net.base.terms import ROLES
from edtc_net.base.words import fingerprint
from edtc_net.party.result import PartyResult
from edtc_net.run.setup import Setup
from edtc_net.tasks.talk.replay import not_deterministic
from edtc_net.tasks.talk.speech import LINES, as_json
from edtc_proxy.eve.eve import EveResult
from edtc_proxy.runs.outcome import RunResult

Results = tuple[PartyResult, PartyResult, EveResult]

_COMPARED, _SHOWN = 1 << 20, 65  # characters of a message
_REPLAY_DIFFERS = (
    "the protocol is not deterministic: Alice and Bob agree on a transcript, but the "
    "judge's replay with the same inputs and coins differs from it"
)


def _agreed(results: Results) -> str | None:
    """Each word of a party's output is its own true reply, so equal outputs are a noiseless run."""
    alice, bob, _ = results
    return alice.fingerprint if alice.fingerprint == bob.fingerprint else None


def needs_truth(setup: Setup, results: Results) -> bool:
    """A protocol may have side effects, so a quiet run of one is not played a second time."""
    return not (setup.traits.speech and _agreed(results) and results[2].spent == 0)


def _differences(setup: Setup, played: PartyResult, replayed: Sequence[int]) -> Iterator[str]:
    """Up to the first, both parties heard the same in both runs, so its speaker is at fault."""
    if (speech := setup.traits.speech) is None:
        for move, pair in enumerate(zip(played.transcript or (), replayed, strict=False)):
            if pair[0] != pair[1]:
                yield (
                    f"the task's move for {ROLES[move % 2]} is not deterministic: move "
                    f"{move + 1:,} was {quoted(pair[0])}, but in a replay {quoted(pair[1])}"
                )
        return
    first = [f"said {quoted(each, _COMPARED)}" for each in as_json(played.messages)]
    again = [
        (m.move, f"said {quoted(as_json(m.value), _COMPARED)}") for m in speech.messages(replayed)
    ]
    for deed, (move, other) in zip(
        [*first, "finished"], [*again, (len(replayed) - 1, "finished")], strict=False
    ):
        if deed != other:
            name = ROLES[move % 2] + "'s program" * (speech is LINES)
            yield not_deterministic(name, move + 1, deed[:_SHOWN], other[:_SHOWN])


def judge(setup: Setup, truth: Callable[[], Sequence[int]], results: Results) -> RunResult:
    alice, bob, eve = results
    plan, agreed = setup.plan, _agreed(results)
    run = RunResult(plan=plan, alice=alice, bob=bob, eve=eve, expected=agreed or "")
    # Past her budget Eve can make a dead end lead, which is her win and no fault of the code.
    in_bounds = run.corruptions <= plan.budget and not run.outside_model
    faults = [party.dead_end for party in (alice, bob) if party.dead_end]
    if faults and in_bounds and plan.guarantee != "none" and not (alice.capped or bob.capped):
        raise TaskError(max(faults, key=len))  # when both wait, one may have evidence to add
    if not needs_truth(setup, results):
        return run
    expected = fingerprint(words := truth())
    if agreed and agreed != expected and not (alice.task_differs or bob.task_differs):
        raise TaskError(next(_differences(setup, alice, words), _REPLAY_DIFFERS))
    return RunResult(plan=plan, alice=alice, bob=bob, eve=eve, expected=expected)
