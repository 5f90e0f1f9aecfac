"""How click presents a command: short and full help, completion, and repeated flags."""

from collections import Counter
from typing import Any

import click
from click.shell_completion import CompletionItem

from edtc_net.base.warnings import log

_FILE_WORDS = ("FILE", "PATH", "TRACE")
_FEW = 12  # a command with no more options than this shows them all for -h
# With a command's own options, what -h shows.
_FIRST_NEEDED = (
    *("listen", "connect", "accept", "stdio", "forward", "once", "no_browser", "recursive"),
    *("task", "input", "alice_input", "bob_input", "attack", "corruptions", "key_file", "out"),
    *("uncoded", "json", "junit", "alice_peer", "bob_peer", "conformance"),
)
_IS_BRIEF, _REPEATED = f"{__name__}.is_brief", f"{__name__}.repeated"


class Flag(click.Option):
    """A run option, which has its place under a heading."""

    def __init__(self, *names: Any, heading: str, rank: tuple[int, int], **settings: Any) -> None:
        super().__init__(*names, **settings)
        self.heading = heading
        self.rank = rank


class _FileName(click.types.StringParamType):
    def shell_complete(
        self, ctx: click.Context, param: click.Parameter, incomplete: str
    ) -> list[CompletionItem]:
        return [CompletionItem(incomplete, type="file")]


def _show_help(context: click.Context, option: click.Parameter, is_asked: bool) -> None:
    if is_asked and not context.resilient_parsing:
        context.meta[_IS_BRIEF] = option.name == "h"
        click.echo(context.get_help())
        context.exit()


def _help_option(flag: str, text: str) -> click.Option:
    return click.Option(
        [flag], is_flag=True, is_eager=True, expose_value=False, callback=_show_help, help=text
    )


def warn_of_repeats() -> None:
    """Not before the log has its form, and a daemon has begun to hold its warnings."""
    context = click.get_current_context(silent=True)
    for flag in context.meta.pop(_REPEATED, ()) if context else ():
        log.warning("%s takes one value and is given more than once; the last one counts", flag)


class Sectioned(click.Command):
    def __init__(self, name: str | None, params: list[click.Parameter], **settings: Any) -> None:
        has_many = sum(not getattr(each, "hidden", True) for each in params) > _FEW
        brief = _help_option("-h", "Show only the options that you need first.")
        helps = [brief, _help_option("--help", "Show every option.")] if has_many else []
        super().__init__(name, params=params + helps, add_help_option=not helps, **settings)

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        given = Counter(self.make_parser(ctx).parse_args(list(args))[2])
        ctx.meta[_REPEATED] = [
            max(option.opts, key=len)
            for option, times in given.items()
            if times > 1 and isinstance(option, click.Option)
            if not (option.multiple or option.is_flag or option.count)
        ]
        return super().parse_args(ctx, args)

    def invoke(self, ctx: click.Context) -> Any:
        if not any(isinstance(each, Flag) for each in self.params):  # or `flags.layers` will
            warn_of_repeats()
        return super().invoke(ctx)

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        params, is_brief = self.get_params(ctx), ctx.meta.get(_IS_BRIEF)
        flags = sorted((each for each in params if isinstance(each, Flag)), key=lambda f: f.rank)
        own = [each for each in params if not isinstance(each, Flag) and each.expose_value]
        helps = [each for each in params if not each.expose_value]
        if is_brief:
            flags = [each for each in flags if each.name in _FIRST_NEEDED]
        first = flags[0].heading if flags and not is_brief else "Options"
        placed = [
            *((first, each) for each in own),
            *((first if is_brief else each.heading, each) for each in flags),
        ]
        placed += [(placed[-1][0] if placed else first, each) for each in helps]
        sections: dict[str, list[tuple[str, str]]] = {}
        for heading, param in placed:
            if isinstance(param, click.Option) and (record := param.get_help_record(ctx)):
                sections.setdefault(heading, []).append(record)
        for heading, records in sections.items():
            with formatter.section(heading):
                formatter.write_dl(records)


def presented(command: click.Command) -> click.Command:
    """`command` with headings in its help, and file names completed wherever it takes one."""
    if isinstance(command, click.Group):
        command.commands = {name: presented(each) for name, each in command.commands.items()}
        return command
    for param in command.params:
        if param.type is click.STRING and (param.metavar or "").startswith(_FILE_WORDS):
            param.type = _FileName()
    if isinstance(command, Sectioned):
        return command
    kept = ("context_settings", "callback", "params", "help", "epilog", "short_help", "hidden")
    return Sectioned(command.name, **{name: getattr(command, name) for name in kept})
