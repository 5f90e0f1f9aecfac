"""The `edtc` command: flags, signals, printing, and each subcommand that needs no Eve."""

import gc
import os
import signal
import sys
from collections.abc import Sequence
from itertools import pairwise
from pkgutil import resolve_name
from typing import Any, NoReturn

import click

from edtc_net.base.errors import EdtcError, InputError, OutputError, first_cause, unforeseen
from edtc_net.cli import console, origins, signals
from edtc_net.cli.help import presented
from edtc_net.usercode.timelimit import set_last_resort

_COMPLETION = "_EDTC_COMPLETE"


class _LazyGroup(click.Group):
    def __init__(
        self, *arguments: Any, own: dict[str, str], mounted: str = "", **settings: Any
    ) -> None:
        """`mounted` names the entry points by which Eve's package adds its commands."""
        super().__init__(*arguments, **settings)
        self._own = own
        self._entry_points = mounted

    def _mounted(self) -> dict[str, str]:
        from importlib.metadata import entry_points

        return {entry.name: entry.value for entry in entry_points(group=self._entry_points)}

    def list_commands(self, ctx: click.Context) -> list[str]:
        return sorted({*self._own, *self._mounted()})

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        target = self._own.get(cmd_name) or self._mounted().get(cmd_name)
        return presented(resolve_name(target)) if target else None


@click.group(
    cls=_LazyGroup,
    own={
        "alice": "edtc_net.cli.peers:alice",
        "bob": "edtc_net.cli.peers:bob",
        "plan": "edtc_net.cli.plan:plan",
        "distance": "edtc_net.cli.distance:distance",
        "code": "edtc_net.cli.code:code",
        "pair": "edtc_net.cli:pair_group",
        "tunnel": "edtc_net.cli:tunnel_group",
    },
    mounted="edtc.commands",
    context_settings={"help_option_names": ["-h", "--help"]},
)
@click.version_option(package_name="edtc", prog_name="edtc")
def edtc() -> None:
    """Two-party protocols that survive deleted, replaced and forged symbols.

    Start with `edtc demo`. Exit status: 0 success, 1 Eve won or a check failed, 2 bad
    usage or input, 3 the network failed or the peers' settings differ, 70 a fault in edtc.
    """


@click.group(
    "pair", cls=_LazyGroup, own={"alice": "edtc_net.cli.pair:alice", "bob": "edtc_net.cli.pair:bob"}
)
def pair_group() -> None:
    """Give two strangers a secret key, although Eve attacks.

    An Eve past --corruptions, or whoever calls Bob first, can pair with him in Alice's place. The
    checks that the two hosts print then differ.
    """


@click.group(
    "tunnel",
    cls=_LazyGroup,
    own={"alice": "edtc_net.cli.tunnel:alice", "bob": "edtc_net.cli.tunnel:bob"},
    mounted="edtc.tunnel_commands",
)
def tunnel_group() -> None:
    """Carry any client's TCP connections through Eve, unchanged.

    No false byte comes out, if the hash has no collision and either Eve keeps to --corruptions or
    the ends share a secret key. With a key it is also encrypted.
    """


def _early_log_format(words: Sequence[str]) -> str:
    """For a fault in the command line itself, which is found before any option is read."""
    spaced = [part for word in words for part in word.split("=", 1)]
    given = [value for flag, value in pairwise(spaced) if flag == "--log-format"]
    return [os.environ.get("EDTC_LOG_FORMAT", "text"), *given][-1]


def _invoke(command: click.Command, words: list[str]) -> int:
    """click's own `main` would exit with 1, which here means beaten, on a closed pipe."""
    console.use_log_format(_early_log_format(words), is_settled=False)
    if instruction := os.environ.get(_COMPLETION):
        from click.shell_completion import shell_complete

        if shell_complete(command, {}, "edtc", _COMPLETION, instruction):
            raise InputError(f"{_COMPLETION} must be bash_source, zsh_source or fish_source")
        return 0
    try:
        with origins.naming_them(), command.make_context("edtc", words) as context:
            return int(command.invoke(context) or 0)
    except click.exceptions.Exit as done:
        return done.exit_code


def run(arguments: Sequence[str] | None = None, command: click.Command = edtc) -> int:
    """Run a command and give its exit status, which the command returns (None is 0)."""
    try:
        try:
            with console.session():
                return _invoke(command, list(sys.argv[1:] if arguments is None else arguments))
        finally:
            signals.ignore_from_now_on()
    except BaseException as error:
        signals.ignore_from_now_on()  # again, in case a signal cut the first call short
        return _report(first_cause(error))


def _report(error: BaseException) -> int:
    match error:
        case OutputError(__cause__=BrokenPipeError()):  # as in `edtc ... | head`
            return 128 + signal.SIGPIPE
        case click.exceptions.NoArgsIsHelpError():
            console.show_usage(error.format_message())
            return 2
        case click.ClickException():
            error = InputError(error.format_message())
        case KeyboardInterrupt() | click.Abort():
            console.log.warning("stopped by %s", signals.stop_signal().name)
            return 128 + signals.stop_signal()
    fault = error if isinstance(error, EdtcError) else unforeseen(error)
    console.log.error("%s", fault, exc_info=error)
    return fault.exit_status


def _abandon(error: EdtcError) -> NoReturn:
    """The main thread is stuck in a user's code, so nothing can be cleaned up."""
    _report(error)
    console.settle()
    os._exit(error.exit_status)


def main() -> NoReturn:
    descriptors = console.own_the_process()
    signals.stop_on_signals()
    set_last_resort(_abandon)
    # Imports and runs both make many objects that live long, and hardly any cycles.
    gc.set_threshold(50_000)
    status = run()
    descriptors.divert_for_good()
    gc.freeze()  # spares the exit a last collection
    sys.exit(status)
