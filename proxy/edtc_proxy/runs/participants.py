"""A judged run over TCP, whoever plays each role: a task, our own process or a user's command."""

from collections.abc import Awaitable, Callable, Mapping
from dataclasses import replace

import trio

from edtc_net.base.errors import EdtcError, ungrouped
from edtc_net.base.values import Address
from edtc_net.party.result import PartyResult
from edtc_net.planning.plan import MOVE_TIME, Plan
from edtc_proxy.runs.endings import Ending, failure_among, results_of
from edtc_proxy.runs.outcome import RunResult
from edtc_proxy.runs.scenario import Scenario

LOOPBACK = Address("127.0.0.1", 0)

_GRACE_SECONDS = 2  # for the others to explain a failure, once one has had it

Listening = Callable[[Address], None]
Participant = Callable[[Address | None, Listening], Awaitable[Ending]]
"""Is given the address to dial, which Bob lacks. Bob and Eve say where they listen as soon as a
caller would be accepted there. It plays one run, and leaves nothing behind if it is cancelled."""


async def judged_run(scenario: Scenario, cast: Mapping[str, Participant]) -> RunResult:
    endings: list[Ending] = []

    async def play(
        role: str, target: Address | None, task_status: trio.TaskStatus[Address | None]
    ) -> None:
        has_started = False

        def listening(address: Address | None) -> None:
            nonlocal has_started
            if not has_started:
                has_started = True
                task_status.started(address)

        if role == "alice":
            listening(None)
        endings.append(ending := await cast[role](target, listening))
        if not has_started:
            raise ending.failure()
        scope = nursery.cancel_scope
        if ending.could_not_save:
            return  # the run is over, and its partner may be saving still
        if ending.report is None or ending.is_first_cause:
            scope.cancel()
        elif role == "eve" and ending.status:
            scope.deadline = min(scope.deadline, trio.current_time() + _GRACE_SECONDS)

    with ungrouped(EdtcError):
        async with trio.open_nursery() as nursery:
            target = None
            for role in ("bob", "eve", "alice"):
                target = await nursery.start(play, role, target)
    if failure := failure_among(endings):
        raise failure
    alice, bob, eve = results_of(endings, scenario.plan)
    return scenario.judge((_as_judged(alice, scenario.plan), _as_judged(bob, scenario.plan), eve))


def _as_judged(party: PartyResult, plan: Plan) -> PartyResult:
    """A peer keeps an output that it confirmed before it was cut off, but only round R's counts.

    It also assumes that its moves were on time, where a judge counts the late ones.
    """
    if party.confirmed and party.rounds < plan.output_round and not plan.early:
        return replace(
            party, transcript=None, fingerprint=None, answer=None, messages=None, confirmed=False,
            locked_round=None, votes=0, runner_up=0, guarantee="none", assumes=[],
        )  # fmt: skip
    return replace(party, assumes=[each for each in party.assumes if each not in MOVE_TIME])
