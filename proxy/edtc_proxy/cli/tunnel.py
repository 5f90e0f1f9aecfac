"""`edtc tunnel demo`."""

import os
import sys
from collections.abc import Iterator
from typing import Any

import click
import trio
from rich.console import Console
from rich.live import Live

from edtc_net.base.terms import ROLES
from edtc_net.cli import console, daemon
from edtc_net.cli.flags import with_options
from edtc_net.cli.outputs import rows
from edtc_net.cli.tunnel import (
    TUNNEL_HELP,
    TUNNEL_OPTIONS,
    listen_for_clients,
    prepare_tunnel,
    result_parts,
)
from edtc_net.planning.describe import counted
from edtc_net.planning.options import ATTACK
from edtc_net.tunnel.core.plan import TunnelPlan
from edtc_proxy.cli.eve import spending_text
from edtc_proxy.cli.flags import gather_with_attack
from edtc_proxy.cli.tunnel_live import DIRECTIONS, TunnelView
from edtc_proxy.eve.tunnel.attacks import fitted
from edtc_proxy.runs.explanation import actions_text
from edtc_proxy.runs.tunnel_demo import Connection, TunnelDemo

_REDRAW_SECONDS = 0.1
_OPTIONS = [name for name in TUNNEL_OPTIONS if name != "reconnect_timeout"]
_HELP = TUNNEL_HELP | {
    "budget": "The corruptions that Eve may make in each window, if not --corruptions."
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
    if all("key" in result.assumes for result in results):
        return f"{promise} only the two ends have the key"
    if eve and min(eve.budget, eve.spent) > plan.budget:
        return f"none: Eve may make {eve.budget} corruptions {window}, and K is {plan.budget}"
    return f"{promise} Eve forges at most {counted(plan.budget, 'symbol')} {window}"


def _account(connection: Connection, plan: TunnelPlan) -> Iterator[tuple[str, str]]:
    yield "run", connection.name
    for role in ROLES:
        if result := connection.results.get(role):
            carried, noise, ending = result_parts(result)
            yield role.title(), f"{carried}; {ending}"
            yield "", noise
    if eve := connection.eves_result:
        yield "Eve", spending_text(eve, plan.window)
        yield from (("", action) for action in actions_text(eve.moves))
    yield "guarantee", _guarantee(connection, plan)
    yield "verdict", _verdict(connection)


@click.command()
@with_options("accept", "forward", *ATTACK, "pace", "silence", *_OPTIONS, helps=_HELP)
def demo(**flags: Any) -> int:
    """Run both ends and Eve, and check that no false byte comes out."""
    with console.divert_prints():
        options, attack = gather_with_attack(flags)
        daemon.required(options.forward, "--forward")
        plan, key = prepare_tunnel(options)
        fitted(attack, plan.padded).check(plan.padded, options.budget)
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
                console.emit(*rows(_account(connection, plan)))

        tunnel = TunnelDemo(plan, options, key, attack, judged)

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
                if is_watched and options.log_format == "text":
                    nursery.start_soon(draw)
                status = await daemon.serve_on(listeners, tunnel, "the tunnel")
                nursery.cancel_scope.cancel()
            return status

        return trio.run(main)
