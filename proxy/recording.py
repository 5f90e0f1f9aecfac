"""What a trace needs in order to be replayed, and the script that replays it."""

import os
from collections.abc import Callable, Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path
from typing import Any

from edtc_net.errors import InputError
from edtc_net.events import Relayed
from edtc_net.options import RUN, checked, code_file, plain
from edtc_net.plan import ROLES, Plan
from edtc_net.setup import input_path
from edtc_net.trace import Trace, TraceWriter, recording
from proxy.moves import Move
from proxy.outcome import RunResult
from proxy.scenario import Scenario
from proxy.script import Script, steps_of
from proxy.strategy import Attack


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
    options = plain(scenario.options, RUN)
    options.pop("attack", None)
    paths = [name for name in ("alice_input", "bob_input") if name in options]
    if scenario.setup.task.reads_file:
        options |= {name: os.path.relpath(input_path(options[name]), folder) for name in paths}
    return _with_task_moved(options, lambda path: os.path.relpath(path, folder))


def _with_task_moved(options: dict[str, Any], move: Callable[[str], str]) -> dict[str, Any]:
    if found := code_file(options.get("task", "")):
        return options | {"task": f"{move(found[0])}:{found[1]}"}
    return options


def recording_scenario(
    scenario: Scenario, source: str
) -> AbstractContextManager[TraceWriter | None]:
    path = scenario.options.trace
    options = portable_options(scenario, Path(path or ".").parent)
    if scenario.setup.task.reads_file:
        options["inputs_are_files"] = True
    return recording_attack(path, source, scenario.plan, options, scenario.attack)


def recorded(run: RunResult, trace: TraceWriter | None) -> RunResult:
    if trace:
        trace.write("result", {"result": run.as_json()})
    return run


def replay_script(trace: Trace, trace_folder: Path, script_folder: Path) -> Script:
    if trace.source in ROLES:
        raise InputError(f"{trace.source} never sees Eve's moves; export the trace of eve or demo")

    def move(path: str) -> str:
        return os.path.relpath(trace_folder / path, script_folder)

    options = dict(trace.options)
    inputs_are_files = options.pop("inputs_are_files", False)
    if trace.source == "eve":
        options = trace.plan.parameters() | options
        if trace.plan.decoder == "repair":
            del options["label_bits"]
    checked(options, RUN)
    options = _with_task_moved({k: v for k, v in options.items() if v is not None}, move)
    if inputs_are_files:
        options |= {name: move(str(path)) for name, path in options.items() if "input" in name}
    try:
        moves = {
            (event.sender, event.index): _move_of(*event.corruption)
            for event in trace.events
            if isinstance(event, Relayed) and event.corruption
        }
        transcript = [int(word, 16) for word in trace.transcript or ()]
    except (ValueError, TypeError):
        raise InputError("a forged symbol or the transcript is not hex") from None
    result = trace.result or {}
    expect = {key: result[key] for key in ("correct", "spent") if isinstance(result.get(key), int)}
    return Script("", steps_of(moves), options, expect, transcript or None)


def _move_of(action: str, payload: str | None, copies: int, symbol: str | None) -> Move:
    return Move(
        action, payload or "junk", None if symbol is None else bytes.fromhex(symbol), copies
    )
