"""`edtc plan`."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import click

from edtc_net.cli import console
from edtc_net.cli.flags import gather, with_options
from edtc_net.cli.outputs import duration_text, rows
from edtc_net.peer.agreement import plan_as_json
from edtc_net.planning import describe
from edtc_net.planning.forecast import Forecast, forecast
from edtc_net.planning.options import PLANNING, PROGRAMS
from edtc_net.planning.plan import Plan
from edtc_net.run.setup import prepare

_MODES = {
    "whole": "to round N",
    "early": "with --early",
    "early_keyed": "with --early and --key-file",
}


def _rows(plan: Plan, also: dict[str, str]) -> Iterator[tuple[str, str]]:
    yield "task", describe.task_text(plan)
    yield from describe.setting_rows(plan)
    yield from describe.output_rows(plan)
    yield "symbol", f"at most {plan.max_symbol_bytes:,} bytes, and 4 more for its length"
    least, worst = map(describe.size_text, (plan.quiet_memory, plan.worst_memory))
    attacked = "an unknown amount" if plan.code.is_users else f"up to {worst}"
    yield "memory", f"a party needs {least} with no noise, and {attacked} under attack"
    for label, text in describe.guarantee_rows(plan):
        alone = also.values() if label == "guarantee" else ()
        yield label, "; peers that run by themselves also need that ".join([text, *alone])


def _time_rows(plan: Plan, times: dict[str, Forecast], rtt: float) -> Iterator[tuple[str, str]]:
    yield "time", f"with no noise, a round trip of {1000 * rtt:g} ms and no other delay:"
    for mode, each in times.items():
        yield "", f"{duration_text(each.seconds)} {_MODES[mode]} ({each.rounds:,} rounds)"
    if 0 < plan.period <= rtt:
        yield "", "but every symbol would miss its tick: give a --period above the round trip"


@click.command()
@with_options(*PLANNING, *PROGRAMS, "rtt", "json")
def plan(**flags: Any) -> None:
    """Show what a run would cost, and what it would guarantee."""
    options, times = gather(flags), {}
    with console.divert_prints():
        setup = prepare(options)
        chosen, also = setup.plan, setup.lone_assumptions
        if options.rtt is not None:
            times = forecast(lambda early: prepare(replace(options, early=early)).plan, options.rtt)
    if options.json:
        expected = {"expected": {mode: each._asdict() for mode, each in times.items()}}
        console.emit_json(plan_as_json(setup) | (expected if times else {}))
    else:
        timing = _time_rows(chosen, times, options.rtt or 0) if times else ()
        console.emit(*rows([*_rows(chosen, also), *timing]))
