"""`edtc demo` and `edtc simulate`."""

import os
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import click

from edtc_net.base.errors import InputError
from edtc_net.base.terms import PARTNER, ROLES
from edtc_net.cli import console
from edtc_net.cli.flags import with_options
from edtc_net.files.paths import naming_failure
from edtc_net.files.writing import check_writable
from edtc_net.party.events import Carried, Event, Relayed
from edtc_net.run.received import save_received
from edtc_net.run.trace import TraceWriter, read_trace
from edtc_proxy.cli.flags import gather_with_attack
from edtc_proxy.cli.summary import summary_lines
from edtc_proxy.runs.outcome import RunResult
from edtc_proxy.runs.recording import recorded, recording_scenario
from edtc_proxy.runs.scenario import JUDGED_RUN, Scenario, make_scenario
from edtc_proxy.runs.simulation import run_in_memory
from edtc_proxy.runs.uncoded import without_coding

_OPTIONS = (*JUDGED_RUN, "output", "json", "trace", "log_format")


def _received_paths(scenario: Scenario) -> dict[str, Path]:
    """Both parties receive a file here, so --output is a folder."""
    if scenario.options.output is None:
        return {}
    folder = Path(scenario.options.output)
    if folder.exists() and not folder.is_dir():
        raise InputError(f"--output {folder} must be a folder, for both parties' received files")
    with naming_failure("make the folder", folder):
        folder.mkdir(parents=True, exist_ok=True)
    paths = {role: folder / f"from-{PARTNER[role]}" for role in ROLES}
    for path in paths.values():
        check_writable(path, replace=False)
    return paths


def _save_both(scenario: Scenario, run: RunResult, paths: dict[str, Path]) -> None:
    """One party's failure must not cost the other its file."""
    failures = []
    for role, path in paths.items():
        try:
            save_received(scenario.setup, getattr(run, role), path)
        except InputError as error:
            failures.append(str(error))
    if failures:
        raise InputError("; ".join(failures))


def _finish(scenario: Scenario, run: RunResult, trace: TraceWriter | None) -> int:
    recorded(scenario, run, trace)
    if scenario.options.json:
        console.emit_json(run.as_json())
    else:
        console.emit(*summary_lines(run))
    return int(not run.correct)


@click.command()
@with_options(*_OPTIONS, "uncoded")
def simulate(**flags: Any) -> int:
    """Run the demo in one process, with no sockets."""
    with console.divert_prints():
        options, attack = gather_with_attack(flags)
        scenario = make_scenario(without_coding(options) if options.uncoded else options, attack)
        paths = _received_paths(scenario)
        with recording_scenario(scenario, "simulate") as trace:
            run = run_in_memory(scenario, trace)
            _save_both(scenario, run, paths)
            return _finish(scenario, run, trace)


def _merged(traces: dict[str, Path]) -> Iterator[Event]:
    """The three processes' events, in the order in which Eve saw the symbols."""
    rounds: dict[tuple[str, int], list[Event]] = {}
    for role in ROLES:
        for event in read_trace(traces[role]).events:
            if not isinstance(event, Relayed | Carried):
                rounds.setdefault((role, event.round), []).append(event)
    for event in read_trace(traces["eve"]).events:
        if isinstance(event, Relayed):
            yield from rounds.pop((event.sender, event.index), ())
        yield event
    for events in rounds.values():
        yield from events


def _plain_view(scenario: Scenario) -> Callable[[str, dict[str, Any]], None]:
    """For a log: a line at the start, and one for each quarter that a party is seen to pass."""
    rounds, quarters = scenario.plan.rounds, dict.fromkeys(ROLES, 0)

    def show(role: str, state: dict[str, Any]) -> None:
        if role in ROLES and (quarter := 4 * state["round"] // rounds) > quarters[role]:
            quarters[role] = quarter
            message = "%s is in round %d of %d, and the leading transcript has %d votes"
            console.log.info(message, role.title(), state["round"], rounds, state["votes"])

    console.log.info("starting Alice, Eve and Bob as three processes on 127.0.0.1")
    return show


@click.command()
@with_options(*_OPTIONS, "pace")
def demo(**flags: Any) -> int:
    """Run Alice, Bob and Eve as three processes, and judge the run."""
    import trio

    from edtc_proxy.runs.processes import run_as_processes

    with console.divert_prints(), ExitStack() as stack:
        scenario = make_scenario(*gather_with_attack(flags))
        options = scenario.options
        extras: dict[str, dict[str, Path]] = {role: {} for role in (*ROLES, "eve")}
        for role, path in _received_paths(scenario).items():
            extras[role]["output"] = path
        if trace := stack.enter_context(recording_scenario(scenario, "demo")):
            folder = Path(stack.enter_context(TemporaryDirectory(prefix="edtc-")))
            for role in extras:
                extras[role]["trace"] = folder / role
        with ExitStack() as view:
            progress = None
            if sys.stderr.isatty() and os.environ.get("TERM") != "dumb":
                from edtc_proxy.cli.live import live_view

                progress = view.enter_context(live_view(scenario))
            elif not options.json:
                progress = _plain_view(scenario)
            run = trio.run(run_as_processes, scenario, progress, extras)
        if trace:
            for event in _merged({role: given["trace"] for role, given in extras.items()}):
                trace(event)
        return _finish(scenario, run, trace)
