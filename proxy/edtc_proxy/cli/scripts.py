"""`edtc test` and `edtc export`."""

import logging
import os
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from itertools import pairwise
from pathlib import Path
from typing import Any

import click

from edtc_net.base.errors import EdtcError, InputError, first_cause
from edtc_net.base.values import from_home
from edtc_net.cli import console
from edtc_net.cli.flags import layers, variable_of, with_options
from edtc_net.cli.help import Sectioned
from edtc_net.files.writing import write_atomically
from edtc_net.planning.options import RUN, Options, merged
from edtc_net.run.config import read_config
from edtc_net.run.inputs import pipes_of
from edtc_net.run.trace import read_trace
from edtc_proxy.runs.scenario import Scenario, make_scenario
from edtc_proxy.scripts.export import replay_script
from edtc_proxy.scripts.junit import reporting
from edtc_proxy.scripts.loading import attack_of
from edtc_proxy.scripts.script import Script, read_script, script_text
from edtc_proxy.scripts.suite import find_scripts
from edtc_proxy.scripts.verdict import Verdict

Layers = tuple[dict[str, Any], dict[str, Any]]


@contextmanager
def _warnings_into(verdict: Verdict) -> Iterator[None]:
    def divert(record: logging.LogRecord) -> bool:
        if record.levelno == logging.WARNING:
            verdict.warnings.append(record.getMessage())
        return record.levelno != logging.WARNING

    console.log.addFilter(divert)
    try:
        yield
    finally:
        console.log.removeFilter(divert)


def _load(path: Path, given: Layers, drained: set[Path]) -> tuple[Script, Scenario, Verdict]:
    script = read_script(path)
    if not path.name.lower().endswith(".toml"):
        raise InputError(f"{path}: a script's name must end in .toml")
    if not (script.steps or script.options or script.expect or script.transcript):
        raise InputError(f"{path} is empty, so it would test nothing")
    try:
        options = Options(**merged(given[0], script.options, given[1], {"attack": str(path)}))
        verdict = Verdict(script.name, options.strict)
        with _warnings_into(verdict):  # here a doubt fails one script, and does not end the suite
            scenario = make_scenario(replace(options, strict=False), attack_of(script))
        for pipe in pipes_of(scenario.setup.task, options).values():
            if pipe in drained:
                raise InputError(f"{pipe} can be read only once, and another script has read it")
            drained.add(pipe)
    except EdtcError as error:
        raise InputError(
            str(error) if str(error).startswith(str(path)) else f"{path}: {error}"
        ) from None
    return script, scenario, verdict


def _run(script: Script, scenario: Scenario, verdict: Verdict) -> Verdict:
    import trio

    from edtc_proxy.runs.processes import run_as_processes

    started = time.monotonic()
    try:
        with _warnings_into(verdict):
            verdict.judge(script, trio.run(run_as_processes, scenario))
    except Exception as raised:
        if not isinstance(error := first_cause(raised), EdtcError):
            raise
        verdict.error = error
    verdict.seconds = time.monotonic() - started
    return verdict


def _verdicts(paths: tuple[Path, ...], given: Layers, own: Options) -> Iterator[Verdict]:
    """Every script is checked before the first one runs."""
    suite, drained = find_scripts(paths, own.recursive), set[Path]()
    loaded = [_load(path, given, drained) for path in suite.files]
    for each in loaded:
        yield _run(*each)
    for path, why in suite.left_out.items():
        yield Verdict(str(path), own.strict, [why])


def _show(verdict: Verdict, as_json: bool) -> None:
    for warning in verdict.warnings:
        console.log.warning("%s: %s", verdict.file, warning)
    if verdict.is_skipped:
        return
    if as_json:
        console.emit_json(verdict.as_json())
    else:
        console.emit(*verdict.lines())


def _report_path(flags: dict[str, Any]) -> str | None:
    """It is found apart from the other options, since a fault in those belongs in the report."""
    if given := flags.get("junit") or os.environ.get(variable_of("junit")):
        return from_home(given)
    with suppress(EdtcError):
        config = flags.get("config") or os.environ.get(variable_of("config"))
        if config and os.path.isfile(config):  # a pipe can be read only once
            return read_config(config).get("junit")
    return None


@contextmanager
def _reporting_bad_options(flags: Callable[[], dict[str, Any]]) -> Iterator[None]:
    try:
        yield
    except (EdtcError, click.UsageError) as error:
        cause = error if isinstance(error, EdtcError) else InputError(error.format_message())
        with suppress(EdtcError), reporting(_report_path(flags())):
            raise cause from None
        raise


class _TestCommand(Sectioned):
    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        words = [part for word in args for part in word.split("=", 1)]
        with _reporting_bad_options(
            lambda: {a[2:]: b for a, b in pairwise(words) if a[:2] == "--"}
        ):
            return super().parse_args(ctx, args)


@click.command(cls=_TestCommand)
@click.argument("files", nargs=-1, required=True, type=click.Path(path_type=Path))
@with_options(*(name for name in RUN if name != "attack"), "json", "recursive", "junit")
def test(files: tuple[Path, ...], **flags: Any) -> int:
    """Run attack scripts as tests, and check their [expect] tables.

    A script with no such table expects `correct = true`. With --strict every warning is a failure.
    """
    with _reporting_bad_options(lambda: flags):
        given = layers(flags)
        own = Options(**merged(*given))
    with reporting(own.junit) as verdicts, console.divert_prints():
        for verdict in _verdicts(files, given, own):
            _show(verdict, own.json)
            verdicts.append(verdict)
    statuses = [verdict.status for verdict in verdicts if not verdict.is_skipped]
    if not own.json:
        console.emit(f"{statuses.count(0)} passed, {len(statuses) - statuses.count(0)} failed")
    return max(statuses)


@click.command()
@click.argument("trace", type=click.Path(path_type=Path))
@click.option(
    "--out",
    type=click.Path(path_type=Path),
    metavar="FILE.toml",
    help="A new file, in place of stdout.",
)
def export(trace: Path, out: Path | None) -> None:
    """Turn a trace into an attack script that replays the run exactly."""
    recorded = read_trace(trace)
    try:
        script = replay_script(recorded, trace.parent, out.parent if out else Path())
    except InputError as error:
        raise InputError(f"{trace}: {error}") from None
    if recorded.result is None:
        console.log.warning("%s is cut off; the script ends at its last whole line", trace)
    comment = "Replays a recorded run."
    if recorded.source == "eve":
        comment += " Eve never sees the inputs: add alice_input and bob_input to [run]."
    text = script_text(script, comment)
    if out:
        write_atomically(out, text.encode(), replace=False)
    else:
        console.emit(*text.splitlines())
