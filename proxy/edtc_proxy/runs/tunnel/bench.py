"""A client and its service under test: the service is started, then the tunnel, then the client."""

import os
from collections.abc import Awaitable, Callable, Mapping
from contextlib import AbstractContextManager, AsyncExitStack
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import trio

from edtc_net.base.errors import EdtcError, InputError, first_cause
from edtc_net.base.values import Address
from edtc_net.net.sockets import address_of, listen
from edtc_net.planning.options import plain
from edtc_net.tasks.talk.command import Command, split
from edtc_proxy.runs.commands import Running, free_address, running
from edtc_proxy.runs.participants import LOOPBACK
from edtc_proxy.runs.tunnel.bare import BareTunnel
from edtc_proxy.runs.tunnel.coded import CodedTunnel
from edtc_proxy.runs.tunnel.judge import Connection, JudgedTunnel
from edtc_proxy.runs.tunnel.outcome import Output, TunnelOutcome
from edtc_proxy.runs.tunnel.scenario import JUDGED_TUNNEL, TunnelScenario
from edtc_proxy.runs.tunnel.trace import TunnelRecorder, recording_tunnel

PORT = "{port}"
TITLES = {"service": "the service", "client": "the client", "after": "the after command"}

Client = Callable[[Address], Awaitable[None]]


@dataclass(frozen=True)
class Commands:
    lines: Mapping[str, str] = field(default_factory=dict)
    """By the keys of TITLES."""
    folder: str = "."
    timeout: float = 30

    def command(self, name: str, port: int) -> Command:
        """The port goes in after the line is split into words, and nothing else does."""
        words = split(TITLES[name], self.lines[name], self.folder)
        return Command([word.replace(PORT, str(port)) for word in words], self.folder, {})

    def check(self, forward: Address | None) -> None:
        if ("service" in self.lines) == (forward is not None):
            raise InputError("give either service, a command to start, or forward, an address")
        if forward and not forward.port:
            raise InputError("forward needs a port from 1 to 65535")
        for name, line in self.lines.items():
            self.command(name, 0)
            if PORT not in line and name != "after":
                raise InputError(f"{name}: the command must have {PORT} in it, for its port")


def judged_tunnel(
    scenario: TunnelScenario, trace: TunnelRecorder | None, judged: Callable[[Connection], None]
) -> JudgedTunnel:
    return (BareTunnel if scenario.options.uncoded else CodedTunnel)(scenario, trace, judged)


def recording_bench(
    scenario: TunnelScenario, source: str, commands: Commands
) -> AbstractContextManager[TunnelRecorder | None]:
    options = scenario.options
    names = set(JUDGED_TUNNEL) - {"trace", "key_file", "reconnect_timeout", "strict"}
    terms: dict[str, Any] = plain(options, tuple(name for name in JUDGED_TUNNEL if name in names))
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
        try:
            outcome = await _run(scenario, commands, client, trace)
        except BaseExceptionGroup as group:
            if isinstance(cause := first_cause(group), EdtcError):
                raise cause from cause.__cause__
            raise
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
        options = replace(scenario.options, forward=service)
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
