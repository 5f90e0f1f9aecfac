"""Whole runs from Python."""

from collections.abc import Mapping
from typing import Any

from edtc_net.planning.options import Options, checked, merged
from edtc_net.run.loading import TaskLike, with_objects
from edtc_proxy.runs.outcome import RunResult
from edtc_proxy.runs.recording import recorded, recording_scenario
from edtc_proxy.runs.scenario import JUDGED_RUN, Scenario, make_scenario
from edtc_proxy.runs.simulation import run_in_memory
from edtc_proxy.runs.uncoded import without_coding
from edtc_proxy.scripts.loading import AttackLike, load_attack


def scenario_from(task: TaskLike | None, attack: AttackLike, given: Mapping[str, Any]) -> Scenario:
    """For the Python API: `given` options win over those in an attack script."""
    loaded = load_attack(attack)
    values = merged(
        loaded.options, checked(with_objects(task, given), (*JUDGED_RUN, "trace", "uncoded"))
    )
    if isinstance(task, str):
        values["task"], task = task, None
    options = Options(**values)
    return make_scenario(
        without_coding(options, task) if options.uncoded else options, loaded, task
    )


def simulate(
    task: TaskLike | None = None, *, attack: AttackLike = "mixed", **options: Any
) -> RunResult:
    """Run `task` under `attack`. `options` are those of `edtc simulate`, with _ for -."""
    scenario = scenario_from(task, attack, options)
    with recording_scenario(scenario, "simulate") as trace:
        return recorded(scenario, run_in_memory(scenario, trace), trace)
