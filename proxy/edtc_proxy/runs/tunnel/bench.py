"""A client and its service under test: the service is started, then the tunnel, then the client."""

import os
from collections.abc import Awaitable, Callable
from contextlib import AbstractContextManager, AsyncExitStack
from dataclasses import replace
from pathlib import Path

import trio

from edtc_net.base.errors import EdtcError, ungrouped
from edtc_net.base.values import Address
from edtc_net.net.sockets import address_of, listen
from edtc_net.planning.options import plain
from edtc_proxy.runs.commands import Running, free_address, running
from edtc_proxy.runs.participants import LOOPBACK
from edtc_proxy.runs.tunnel.bare import BareTunnel
from edtc_proxy.runs.tunnel.coded import CodedTunnel
from edtc_proxy.runs.tunnel.judge import Connection, JudgedTunnel
from edtc_proxy.runs.tunnel.outcome import Output, TunnelOutcome
from edtc_proxy.runs.tunnel.scenario import TunnelScenario
from edtc_proxy.runs.tunnel.terms import JUDGED_TUNNEL, TITLES, Commands
from edtc_proxy.runs.tunnel.trace import TunnelRecorder, recording_tunnel

_SECONDS_AFTER_A_DROP = 0.1
_UNRECORDED = ("trace", "key_file", "reconnect_timeout", "strict")

Client = Callable[[Address], Awaitable[None]]


def judged_tunnel(
    scenario: TunnelScenario, trace: TunnelRecorder | None, judged: Callable[[Connection], None]
) -> JudgedTunnel:
    return (BareTunnel if scenario.options.uncoded else CodedTunnel)(scenario, trace, judged)


def recording_bench(
    scenario: TunnelScenario, source: str, commands: Commands
) -> AbstractContextManager[TunnelRecorder | None]:
    options = scenario.options
    terms = plain(options, tuple(name for name in JUDGED_TUNNEL if name not in _UNRECORDED))
    terms |= {"attack": scenario.attack.name, **commands.lines}
    if not options.uncoded:
        terms |= {"corruptions": scenario.plan.budget, "window": scenario.plan.window}
    if scenario.key:
        terms["keyed"] = True
    if commands.lines:
        terms["exec_dir"] = os.path.relpath(commands.folder, Path(options.trace or ".").parent)
    if commands.timeout != Commands.timeout:
        terms["timeout"] = commands.timeout
    return recording_tunnel(options.trace, source, terms)


async def run_bench(
    scenario: TunnelScenario, commands: Commands, client: Client | None = None
) -> TunnelOutcome:
    """`client` stands in for the command of that name, and is given the tunnel's address."""
    with recording_bench(scenario, "test", commands) as trace:
        with ungrouped(EdtcError):
            outcome = await _run(scenario, commands, client, trace)
        if trace:
            result = {name: getattr(outcome, name) for name in ("correct", "spent")}
            trace.result(result | {k: {"status": v.status} for k, v in outcome.outputs.items()})
    return outcome


async def _run(
    scenario: TunnelScenario,
    commands: Commands,
    client: Client | None,
    trace: TunnelRecorder | None,
) -> TunnelOutcome:
    outcome, faults = TunnelOutcome(uncoded=scenario.options.uncoded), list[EdtcError]()
    started: dict[str, Running] = {}

    async def run(name: str, address: Address) -> None:
        async with running(TITLES[name], commands.command(name, address.port)) as started[name]:
            await started[name].finished(commands.timeout)

    def judged(connection: Connection) -> None:
        outcome.connections.append(connection.as_json())
        faults.extend(filter(None, [connection.fault]))

    async with AsyncExitStack() as stack:
        service = scenario.options.forward or free_address()
        if "service" in commands.lines:
            starting = running(TITLES["service"], commands.command("service", service.port))
            started["service"] = await stack.enter_async_context(starting)
            await started["service"].listening(service, commands.timeout)
        options, attack = replace(scenario.options, forward=service), scenario.attack
        if options.silence is None and attack.may_drop and not attack.is_users_code:
            options = replace(options, silence=_SECONDS_AFTER_A_DROP)
        tunnel = judged_tunnel(replace(scenario, options=options), trace, judged)
        listeners = await listen(LOOPBACK)
        stack.enter_context(listeners[0].socket)
        async with trio.open_nursery() as nursery:
            nursery.start_soon(tunnel.serve, listeners)
            address = address_of(listeners[0])
            await (client(address) if client else run("client", address))
            with trio.move_on_after(commands.timeout):
                await tunnel.settled()
            nursery.cancel_scope.cancel()
        if faults:
            raise faults[0]
        if "after" in commands.lines:
            await run("after", service)
    outcome.connections.sort(key=lambda each: each["connection"] or 0)
    outcome.outputs = {
        n: Output(each.status, each.stdout, each.stderr) for n, each in started.items()
    }
    return outcome
