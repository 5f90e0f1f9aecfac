"""Options as flags. A flag beats an EDTC_* variable, which beats a script, then a config."""

import os
from collections.abc import Callable, Iterable, Iterator, Mapping
from difflib import get_close_matches
from functools import partial
from typing import Any, TypeVar

import click
from click.shell_completion import CompletionItem

from edtc_net.base import values
from edtc_net.base.errors import InputError
from edtc_net.base.warnings import doubt
from edtc_net.cli import console, origins
from edtc_net.cli.help import Flag, warn_of_repeats
from edtc_net.cli.supervision import private_options
from edtc_net.files.paths import is_stdin
from edtc_net.planning.options import FIELDS, GROUPS, Options, kind_of, merged
from edtc_net.run.config import read_config

Callback = TypeVar("Callback", bound=Callable[..., Any])

_EXAMPLES = ("rho", "corruptions", "attack")


def _built_in_tasks() -> Iterable[str]:
    from edtc_net.run.loading import BUILT_IN

    return BUILT_IN


# For options that take one of these names or else a file. Eve's commands add her attacks.
BUILT_IN_NAMES: dict[str, Callable[[], Iterable[str]]] = {"task": _built_in_tasks}


def flag_of(name: str) -> str:
    return "--" + name.replace("_", "-")


def variable_of(name: str) -> str:
    return f"EDTC_{name.upper()}"


def _help(name: str) -> str:
    option = FIELDS[name]
    default: Any = option.default
    if kind_of(name).metavar == "SIZE" and default:
        default = f"{default >> 20}MiB"
    shown = f"  [default: {default}]" if default is not None and default is not False else ""
    return f"{option.metadata['help']}{shown}"


def _complete(
    name: str, _context: click.Context, _flag: click.Parameter, begun: str
) -> list[CompletionItem]:
    kind = kind_of(name)
    words = BUILT_IN_NAMES[name]() if name in BUILT_IN_NAMES else kind.words
    found = [CompletionItem(word) for word in words if word.startswith(begun)]
    takes_file = kind.metavar in ("NAME", "FILE", "PATH", "TEXT", "COMMAND")
    return found or [CompletionItem(begun, type="file")] * takes_file


def with_options(*names: str, helps: Mapping[str, str] = {}) -> Callable[[Callback], Callback]:
    """Give a command these options and --config. It passes their values to `gather`.

    `helps` has the text for an option that means something else to this command.
    """

    def decorate(command: Callback) -> Callback:
        example = variable_of(next((each for each in _EXAMPLES if each in names), names[0]))
        described = f"Read options from this file, or from variables such as {example}."
        place: dict[str, Any] = {"cls": Flag, "heading": GROUPS[0], "rank": (0, len(FIELDS))}
        command = click.option("--config", metavar="FILE.toml", help=described, **place)(command)
        for name in reversed(dict.fromkeys(names)):
            kind, group = kind_of(name), FIELDS[name].metadata["group"]
            if group == GROUPS[1] and "task" not in names:  # it runs no protocol of the user's
                group = GROUPS[0]
            form: dict[str, Any] = {
                "metavar": kind.metavar,
                "shell_complete": partial(_complete, name),
            }
            if kind is values.FLAG:
                form = {"is_flag": True}
            command = click.option(
                flag_of(name),
                cls=Flag,
                heading=group,
                rank=(GROUPS.index(group), list(FIELDS).index(name)),
                default=None,
                help=helps.get(name) or _help(name),
                **form,
            )(command)
        return command

    return decorate


def _typed(name: str, value: object, source: str) -> Any:
    kind = kind_of(name)
    try:
        return kind.check(kind.from_text(value) if isinstance(value, str) else value)
    except InputError as error:
        raise InputError(f"{source}: {error}") from None


def _misspelt_variables() -> Iterator[str]:
    """Other names are left alone: Compose and a party's program have variables of their own."""
    known = ["config", *FIELDS]
    for variable in os.environ:
        name = variable.lower().removeprefix("edtc_")
        if name != variable.lower() and variable not in map(variable_of, known):
            for meant in get_close_matches(name, known, n=1, cutoff=0.85):
                yield f"{variable} is ignored; the nearest option is {variable_of(meant)}"


def _check_stdin(given: Mapping[str, Any]) -> None:
    """The second reader would find it empty."""
    files = [name for name in ("config", "key_file") if is_stdin(given.get(name))]
    readers = files + [name for name in given if name.endswith("input") and is_stdin(given[name])]
    if files and readers[1:]:
        raise InputError(f"stdin cannot serve both {' and '.join(map(flag_of, readers[:2]))}")


def layers(flags: Mapping[str, Any]) -> tuple[dict[str, Any], dict[str, Any]]:
    """What the config says, and what flags and variables say, for this command's options."""
    names = [name for name in flags if name != "config"]
    flagged, variables = {}, {}
    for name in names:
        if flags[name] is not None:
            flagged[name] = _typed(name, flags[name], flag_of(name))
        elif text := os.environ.get(variable_of(name)):  # Compose passes an unset one as empty
            variables[name] = _typed(name, text, variable_of(name))
    typed = merged(private_options(), variables, flagged)
    console.use_log_format(typed.get("log_format", "text"), is_settled=False)
    path = flags["config"] or os.environ.get(variable_of("config"))
    # One config may serve several commands, so each takes the options that it has.
    config = (
        {key: value for key, value in read_config(path).items() if key in names} if path else {}
    )
    console.use_log_format((config | typed).get("log_format", "text"))
    if "listen" in names or "accept" in names:  # scripts read the port from the first line
        console.hold_warnings()
    warn_of_repeats()
    for layer, origin in ((config, path), (variables, "the environment"), (flagged, None)):
        origins.note(layer, origin)
    _check_stdin({"config": path} | config | typed)
    for text in _misspelt_variables():
        doubt(text, (config | typed).get("strict", False))
    for layer in (config, typed):
        if "trace" in layer:
            layer["trace"] = console.real_path(layer["trace"])
    return config, typed


def gather(flags: Mapping[str, Any]) -> Options:
    config, typed = layers(flags)
    return Options(**merged(config, typed))
