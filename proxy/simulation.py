"""A whole run in one process, with no sockets."""

from time import perf_counter
from typing import Any

from edtc_net.events import Observer
from edtc_net.party import Party
from edtc_net.setup import TaskLike
from proxy import channel
from proxy.eve import Eve
from proxy.loading import AttackLike
from proxy.outcome import RunResult, judge
from proxy.recording import recorded, recording_scenario
from proxy.scenario import Scenario, scenario_from


def cast(scenario: Scenario, observer: Observer | None = None) -> tuple[Party, Party, Eve]:
    alice, bob = map(scenario.setup.party, (scenario.alice, scenario.bob))
    eve = Eve(scenario.plan, scenario.attack, scenario.options)
    alice.observer = bob.observer = eve.observer = observer
    return alice, bob, eve


def play(scenario: Scenario, alice: Party, bob: Party, eve: Eve) -> RunResult:
    started = perf_counter()
    if scenario.plan.period:
        channel.tick(alice, bob, eve, scenario.options.skew)
    else:
        channel.converse(alice, bob, eve)
    report = eve.result(perf_counter() - started)
    return judge(scenario.plan, scenario.truth, alice.result(), bob.result(), report)


def run_in_memory(scenario: Scenario, observer: Observer | None = None) -> RunResult:
    return play(scenario, *cast(scenario, observer))


def simulate(
    task: TaskLike | None = None, *, attack: AttackLike = "mixed", **options: Any
) -> RunResult:
    """Run `task` under `attack`. `options` are those of `edtc simulate`, with _ for -."""
    scenario = scenario_from(task, attack, options)
    with recording_scenario(scenario, "simulate") as trace:
        return recorded(run_in_memory(scenario, trace), trace)
