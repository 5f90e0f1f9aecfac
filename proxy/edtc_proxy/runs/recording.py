"""What a trace needs in order to be replayed."""

import os
from collections.abc import Callable, Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path
from typing import Any

from edtc_net.base.values import Given
from edtc_net.party.belief import describe_number, node_name
from edtc_net.party.events import Said
from edtc_net.party.party import DEEPEST_TRACED
from edtc_net.planning.options import PROGRAMS, plain
from edtc_net.planning.plan import Plan
from edtc_net.run.codes import reference_to
from edtc_net.run.inputs import input_path
from edtc_net.run.trace import TraceWriter, recording
from edtc_net.tasks.pieces import spell
from edtc_net.usercode.loading import code_file
from edtc_proxy.eve.strategy import Attack
from edtc_proxy.runs.outcome import RunResult
from edtc_proxy.runs.scenario import JUDGED_RUN, Scenario


@contextmanager
def recording_attack(
    path: str | Path | None, source: str, plan: Plan, options: Mapping[str, Any], attack: Attack
) -> Iterator[TraceWriter | None]:
    with recording(path, source, plan, options) as trace:
        if trace and attack.transcript:
            trace.write("told", {"transcript": [f"{word:x}" for word in attack.transcript]})
        yield trace


def portable_options(scenario: Scenario, folder: str | Path) -> dict[str, Any]:
    """The run's options, but for the attack, with their paths as seen from `folder`."""
    options = plain(scenario.options, JUDGED_RUN)
    options.pop("attack", None)
    if "decoder" in options:
        options["decoder"] = reference_to(options["decoder"])
    paths = [name for name in ("alice_input", "bob_input", "eve_input") if name in options]
    if objects := [name for name in paths if isinstance(options[name], Given)]:
        options = {name: value for name, value in options.items() if name not in objects}
        options["inputs_are_objects"] = True
    if options.keys() & PROGRAMS:
        options.setdefault("exec_dir", ".")
    if scenario.setup.task.reads_file:
        options |= {name: os.path.relpath(input_path(options[name]), folder) for name in paths}
    return with_paths_moved(options, lambda path: os.path.relpath(path, folder))


def with_paths_moved(options: dict[str, Any], move: Callable[[str], str]) -> dict[str, Any]:
    task = options.get("task", "")
    if "exec_dir" in options:
        options = options | {"exec_dir": move(options["exec_dir"])}
    for name in ("task", "decoder"):
        if found := code_file(options.get(name, "")):
            options = options | {name: f"{move(found[0])}:{found[1]}"}
    return options | {"task": move(task)} if task.lower().endswith(".py") else options


def recording_scenario(
    scenario: Scenario, source: str
) -> AbstractContextManager[TraceWriter | None]:
    path = scenario.options.trace
    options = portable_options(scenario, Path(path or ".").parent)
    if scenario.setup.task.reads_file:
        options["inputs_are_files"] = True
    return recording_attack(path, source, scenario.plan, options, scenario.attack)


def true_path(scenario: Scenario) -> Iterator[Said]:
    """As the parties would record it. A conversation goes by messages, and all else by edges."""
    speech, above = scenario.setup.traits.speech, b""
    for word in scenario.truth if speech else spell(scenario.truth, scenario.plan):
        name = node_name(above, word)
        text = (speech.describe if speech else describe_number)(word)
        yield Said("judge", 0, name.hex(), above.hex(), *text)
        above = name


def recorded(scenario: Scenario, run: RunResult, trace: TraceWriter | None) -> RunResult:
    if trace:
        if not run.correct and scenario.plan.tree_depth <= DEEPEST_TRACED:
            trace.write("truth", {"path": [said._asdict() for said in true_path(scenario)]})
        trace.result(run.as_json())
    return run
