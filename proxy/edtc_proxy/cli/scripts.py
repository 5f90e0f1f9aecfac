"""`edtc test` and `edtc export`."""

import logging
import os
import time
from collections.abc import Callable, Container, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from itertools import pairwise
from pathlib import Path
from typing import Any

import click
import trio

from edtc_net.base.errors import EdtcError, InputError, first_cause
from edtc_net.base.values import from_home
from edtc_net.cli import console
from edtc_net.cli.flags import layers, variable_of, with_options
from edtc_net.cli.help import Sectioned
from edtc_net.files.writing import write_atomically
from edtc_net.planning.options import Options, merged
from edtc_net.run.config import read_config
from edtc_proxy.peers.trial import CONFORMANCE, Peers, peers_of, shown_name
from edtc_proxy.runs.scenario import JUDGED_RUN
from edtc_proxy.runs.tunnel.trace import TunnelTrace, read_any_trace
from edtc_proxy.scripts.export import replay_script, tunnel_script
from edtc_proxy.scripts.junit import reporting
from edtc_proxy.scripts.script import read_script, script_text
from edtc_proxy.scripts.suite import find_scripts
from edtc_proxy.scripts.trials import Layers, Skipped, Trial, options_for, trials_of
from edtc_proxy.scripts.verdict import Verdict

_LOG_LINES_SHOWN = 10
_OF_PEERS = ("alice_peer", "bob_peer", "conformance", "peer_timeout")


@contextmanager
def _diverting(lines: list[str], levels: Container[int] = (logging.WARNING,)) -> Iterator[None]:
    def divert(record: logging.LogRecord) -> bool:
        if record.levelno in levels:
            lines.append(record.getMessage())
        return record.levelno not in levels

    console.log.addFilter(divert)
    try:
        yield
    finally:
        console.log.removeFilter(divert)


def _load(
    path: Path, given: Layers, peers: Peers, drained: set[Path]
) -> tuple[list[Trial], Verdict]:
    script = read_script(path)
    if not path.name.lower().endswith(".toml"):
        raise InputError(f"{path}: a script's name must end in .toml")
    if script.is_empty:
        raise InputError(f"{path} is empty, so it would test nothing")
    try:
        options = options_for(script, given)
        verdict = Verdict(shown_name(script.name), options.strict)
        with _diverting(verdict.warnings):  # here a doubt fails one script, and not the suite
            trials = list(map(peers.put_into, trials_of(script, replace(options, strict=False))))
        for pipe in (pipe for trial in trials for pipe in trial.pipes):
            if pipe in drained:
                raise InputError(f"{pipe} can be read only once, and another script has read it")
            drained.add(pipe)
    except EdtcError as error:
        raise InputError(
            str(error) if str(error).startswith(str(path)) else f"{path}: {error}"
        ) from None
    return trials, verdict


def _run(trials: list[Trial], verdict: Verdict) -> Verdict:
    started = time.monotonic()
    for trial in trials:
        news: list[str] = []
        levels = range(logging.ERROR) if trial.logs_its_link else ()
        try:
            with _diverting(news, levels), _diverting(verdict.warnings):
                found = trio.run(trial.play)
        except Skipped as reason:
            verdict.skipped = str(reason)
            break
        except Exception as raised:
            if not isinstance(error := first_cause(raised), EdtcError):
                raise
            verdict.error = type(error)(f"{trial.label}: {error}") if trial.label else error
            break
        found.account.extend(f"log: {line}" for line in news[:_LOG_LINES_SHOWN])
        verdict.add(trial, found)
    verdict.seconds = time.monotonic() - started
    return verdict


def _verdicts(paths: tuple[Path, ...], given: Layers, own: Options) -> Iterator[Verdict]:
    """Every script is checked before the first one runs."""
    peers = peers_of(own)
    if own.conformance and not peers.commands:
        raise InputError("--conformance needs --alice-peer or --bob-peer")
    suite, drained = (
        find_scripts(paths + (CONFORMANCE,) * own.conformance, own.recursive),
        set[Path](),
    )
    loaded = [_load(path, given, peers, drained) for path in suite.files]
    for each in loaded:
        yield _run(*each)
    for path, why in suite.left_out.items():
        yield Verdict(str(path), own.strict, [why])


def _show(verdict: Verdict, as_json: bool) -> None:
    for warning in verdict.warnings:
        console.log.warning("%s: %s", verdict.file, warning)
    if verdict.is_skipped and not verdict.skipped:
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
@click.argument("files", nargs=-1, type=click.Path(path_type=Path))
@with_options(
    *(name for name in JUDGED_RUN if name != "attack"), "json", "recursive", "junit", *_OF_PEERS
)
def test(files: tuple[Path, ...], **flags: Any) -> int:
    """Run attack scripts as tests, and check their [expect] tables.

    A script with [tunnel] tests a client and a service of your own. With --strict every warning is
    a failure.
    """
    with _reporting_bad_options(lambda: flags):
        given = layers(flags)
        own = Options(**merged(*given))
        if not (files or own.conformance):
            raise click.UsageError("Missing argument 'FILES...'.")
    with reporting(own.junit) as verdicts, console.divert_prints():
        for verdict in _verdicts(files, given, own):
            _show(verdict, own.json)
            verdicts.append(verdict)
    statuses = [verdict.status for verdict in verdicts if not verdict.is_skipped]
    if not own.json:
        passed, skipped = statuses.count(0), sum(bool(each.skipped) for each in verdicts)
        rest = f", {skipped} skipped" * bool(skipped)
        console.emit(f"{passed} passed, {len(statuses) - passed} failed{rest}")
    if not statuses:
        console.log.warning("every script was skipped, so nothing was tested")
    return max(statuses, default=int(own.strict))


@click.command()
@click.argument("trace", type=click.Path(path_type=Path))
@click.option(
    "--out",
    type=click.Path(path_type=Path),
    metavar="FILE.toml",
    help="A new file, in place of stdout.",
)
def export(trace: Path, out: Path | None) -> None:
    """Turn a trace into an attack script that replays Eve's actions."""
    recorded = read_any_trace(trace)
    folders, comment = (trace.parent, out.parent if out else Path()), "Replays a recorded run."
    try:
        if isinstance(recorded, TunnelTrace):
            script = tunnel_script(recorded, *folders)
            comment += " For edtc test, add a client and its service." * (
                "client" not in script.options
            )
            if recorded.is_cut:
                console.log.warning("%s reached its limit; the script ends there", trace)
        else:
            script = replay_script(recorded, *folders)
            if recorded.source == "eve":
                comment += " Eve never sees the inputs: add alice_input and bob_input to [run]."
    except InputError as error:
        raise InputError(f"{trace}: {error}") from None
    if recorded.result is None:
        console.log.warning("%s is cut off; the script ends at its last whole line", trace)
    text = script_text(script, comment)
    if out:
        mode = 0o600 if script.commands else None  # its lies quote the application's bytes
        write_atomically(out, text.encode(), replace=False, mode=mode)
    else:
        console.emit(*text.splitlines())
