"""`edtc tunnel demo`."""

import os
import sys
from collections.abc import Iterator
from contextlib import ExitStack
from typing import Any

import click
import trio
from rich.console import Console
from rich.live import Live

from edtc_net.base.errors import InputError
from edtc_net.base.terms import ROLES
from edtc_net.base.warnings import doubt
from edtc_net.cli import console, daemon
from edtc_net.cli.flags import with_options
from edtc_net.cli.outputs import rows
from edtc_net.cli.tunnel import (
    TUNNEL_HELP,
    TUNNEL_OPTIONS,
    listen_for_clients,
    result_parts,
)
from edtc_net.planning.describe import counted
from edtc_net.tunnel.core.plan import TunnelPlan
from edtc_proxy.cli.flags import gather_with_attack
from edtc_proxy.cli.tunnel_live import TunnelView
from edtc_proxy.runs.explanation import actions_text
from edtc_proxy.runs.tunnel.bench import judged_tunnel, recording_bench
from edtc_proxy.runs.tunnel.judge import Connection
from edtc_proxy.runs.tunnel.outcome import DIRECTIONS, TunnelOutcome
from edtc_proxy.runs.tunnel.scenario import TunnelScenario, make_tunnel_scenario
from edtc_proxy.runs.tunnel.terms import JUDGED_TUNNEL, TITLES, Commands
from edtc_proxy.scripts.expectations import check_expectations, tunnel_example
from edtc_proxy.scripts.trials import check_tunnel
from edtc_proxy.scripts.verdict import check_rows

_REDRAW_SECONDS = 0.1
_HELP = TUNNEL_HELP | {
    "budget": "The corruptions that Eve may make in each window, if not --corruptions.",
    "uncoded": "Leave out Alice and Bob, so that Eve relays the bare bytes. --budget is then 1.",
    "reconnect_timeout": "Keep trying to resume after Eve resets the link.  "
    "[default: 10 more than her outage]",
}


def _verdict(connection: Connection) -> str:
    for role in ROLES:
        if (offset := connection.wrong_at(role)) is not None:
            return f"BEATEN: a lie got through, {DIRECTIONS[role]}, at byte {offset:,}"
    if connection.exit_status:
        return "FAILED: the connection did not close cleanly, but no false byte came out"
    return "CORRECT: what came out at each end is what went in at the other"


def _guarantee(connection: Connection, plan: TunnelPlan) -> str:
    results, eve = connection.results.values(), connection.eves_result
    promise = "no false byte comes out, if the hash has no collision and"
    window = f"in any {plan.window} rounds"
    if not results or any(result.guarantee == "none" for result in results):
        return "none: with no key, it needs --corruptions above 0 and a run with no dead end"
    if all(result.encrypted for result in results):
        return (
            "no false byte comes out, whatever Eve spends, if the cipher is sound and only the two "
            "ends have the key"
        )
    if all("key" in result.assumes for result in results):
        return f"{promise} only the two ends have the key"
    if eve and min(eve.budget, eve.spent) > plan.budget:
        return f"none: Eve may make {eve.budget} corruptions {window}, and K is {plan.budget}"
    return f"{promise} Eve forges at most {counted(plan.budget, 'symbol')} {window}"


def _account(connection: Connection, scenario: TunnelScenario) -> Iterator[tuple[str, str]]:
    plan, is_coded = scenario.plan, not scenario.options.uncoded
    yield "run", connection.name
    for role in ROLES:
        if result := connection.results.get(role):
            carried, noise, ending = result_parts(result)
            yield role.title(), f"{carried}; {ending}"
            yield "", noise
    if connection.eve and connection.eves_result:
        yield "Eve", connection.eve.ledger.account
        yield from (("", action) for action in actions_text(connection.eves_result.moves))
    yield "guarantee", _guarantee(connection, plan) if is_coded else "none: there is no coding"
    yield "verdict", _verdict(connection)


def _expectations(scenario: TunnelScenario) -> dict[str, Any]:
    """A script's, which the demo checks for each connection."""
    name, expect = scenario.attack.name, scenario.attack.expect
    try:
        check_expectations(expect, tunnel_example())
    except InputError as error:
        raise InputError(f"{name}, [expect]: {error}") from None
    if unchecked := sorted(expect.keys() & TITLES):
        text = f"{name}: the demo runs no command, so only edtc test checks {unchecked[0]}"
        doubt(text, scenario.options.strict)
    return {key: value for key, value in expect.items() if key not in TITLES}


def _meets(expect: dict[str, Any], connection: Connection, scenario: TunnelScenario) -> bool:
    """It says on stderr what does not hold. A step may be waiting for a later connection."""
    options = scenario.options
    outcome = TunnelOutcome(uncoded=options.uncoded, connections=[connection.as_json()])
    checks, unplayed = check_tunnel(outcome, expect, scenario.attack)
    failed, doubts = [each for each in checks if not each.holds], unplayed * options.once
    for row in check_rows(failed):
        console.log.error("%s: %s", scenario.attack.name, row.strip().removeprefix("BAD "))
    for text in doubts:
        console.log.warning("%s: %s", scenario.attack.name, text)
    return not (failed or (doubts and options.strict))


@click.command()
@with_options("accept", *JUDGED_TUNNEL, *TUNNEL_OPTIONS, helps=_HELP)
def demo(**flags: Any) -> int:
    """Run both ends and Eve, and check that no false byte comes out."""
    with console.divert_prints(), ExitStack() as stack:
        scenario = make_tunnel_scenario(*gather_with_attack(flags))
        options, plan, expect = scenario.options, scenario.plan, _expectations(scenario)
        daemon.required(options.forward, "--forward")
        totals, statuses = {"correct": True, "spent": 0}, {0}
        if trace := stack.enter_context(recording_bench(scenario, "demo", Commands())):
            stack.callback(trace.result, totals)
        is_watched = sys.stderr.isatty() and os.environ.get("TERM") != "dumb"
        screen = Console(stderr=True, markup=False, highlight=False, emoji=False)
        live = Live(console=screen, auto_refresh=False, transient=True, redirect_stdout=False)

        def judged(connection: Connection) -> None:
            live.stop()
            if (error := connection.eves_error) and not error.is_consequence:
                console.log.error("eve: %s", error, extra={"run": connection.name})
            if options.json:
                console.emit_json(connection.as_json())
            else:
                console.emit(*rows(_account(connection, scenario)))
            totals["correct"] &= connection.correct
            totals["spent"] += connection.eves_result.spent if connection.eves_result else 0
            statuses.add(int(not _meets(expect, connection, scenario)))

        tunnel = judged_tunnel(scenario, trace, judged)

        async def draw() -> None:
            view = TunnelView(plan, tunnel.connections)
            try:
                while True:
                    await trio.sleep(_REDRAW_SECONDS)
                    live.start()
                    live.update(view, refresh=True)
            finally:
                live.stop()

        async def main() -> int:
            listeners = await listen_for_clients(options)
            async with trio.open_nursery() as nursery:
                if is_watched and not options.uncoded and options.log_format == "text":
                    nursery.start_soon(draw)
                status = await daemon.serve_on(listeners, tunnel, "the tunnel")
                nursery.cancel_scope.cancel()
            return status or max(statuses)

        return daemon.run(main)
