"""`edtc tunnel alice` and `edtc tunnel bob`."""

from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from dataclasses import replace
from functools import partial
from ipaddress import ip_address
from typing import Any

import click
import trio

from edtc_net.base.errors import InputError
from edtc_net.base.warnings import doubt
from edtc_net.cli import console, daemon
from edtc_net.cli.flags import gather, with_options
from edtc_net.cli.stdio import on_stdio, run_as_proxy
from edtc_net.files.paths import is_stdin
from edtc_net.net.monitor import damage_texts
from edtc_net.net.sockets import address_of, dial, listen
from edtc_net.planning.describe import counted
from edtc_net.planning.options import Options
from edtc_net.run.tunnel import prepare_tunnel
from edtc_net.tunnel.alice import AliceTunnel
from edtc_net.tunnel.application import StdioApplication
from edtc_net.tunnel.bob import BobTunnel
from edtc_net.tunnel.core.end import End
from edtc_net.tunnel.core.plan import DEFAULT_CORRUPTIONS
from edtc_net.tunnel.result import TunnelResult

TUNNEL_OPTIONS = (
    *("corruptions", "window", "key_file", "encrypt", "once", "max_connections", "connect_timeout"),
    *(*daemon.TIMEOUTS, "hello_timeout", "strict", "json", "log_format"),
)
_END_OPTIONS = (*TUNNEL_OPTIONS, "metrics")
TUNNEL_HELP = {
    "corruptions": "The corruptions to survive in any --window rounds.  "
    f"[default: {DEFAULT_CORRUPTIONS}]",
    "once": "Exit after one connection, with its status.",
    "json": "Print each connection's result as one line of JSON.",
}

_Reporting = AbstractContextManager[Callable[[TunnelResult], None]]


def result_parts(result: TunnelResult) -> tuple[str, str, str]:
    """What the end carried, what noise it saw, and how it ended."""
    breaks = [counted(result.lost_symbols, "broken link")] if result.lost_symbols else []
    noise = ", ".join(damage_texts(vars(result)) + breaks)
    ending = f"{result.ending.upper()}: {result.error}" if result.error else "closed cleanly"
    carried = f"sent {counted(result.sent, 'byte')} and received {result.received:,}"
    rounds = counted(result.rounds, "frame" if result.encrypted else "round")
    return f"{carried} in {rounds}", f"saw {noise or 'no corruption'}", ending


def result_line(result: TunnelResult) -> str:
    carried, noise, ending = result_parts(result)
    standing = "; encrypted" * result.encrypted + "; no guarantee" * (result.guarantee == "none")
    return f"{result.role}, run {result.run}: {carried}; {noise}{standing}; {ending}"


def _print(
    tunnel: AliceTunnel | BobTunnel, stdio: StdioApplication | None, end: End, result: TunnelResult
) -> None:
    if stdio and stdio.failure and result.ending == "reset":
        result = replace(result, error=stdio.failure)
    if tunnel.options.json:
        console.emit_json(vars(result) | tunnel.monitor.stamp(end))
    elif not stdio:
        console.emit(result_line(result))
    elif result.error:  # stderr is the parent's, so only a failure is worth a line there
        console.log.error("%s", result_line(result))


def _open_to_others(listeners: list[trio.SocketListener]) -> str | None:
    """The first address that another host could reach."""
    addresses = map(address_of, listeners)
    return next((str(each) for each in addresses if not ip_address(each.host).is_loopback), None)


async def listen_for_clients(options: Options) -> list[trio.SocketListener]:
    listeners = await listen(daemon.required(options.accept, "--accept"))
    if address := _open_to_others(listeners):
        doubt(f"anyone who can reach {address} can use the service, key or no key", options.strict)
    return listeners


@click.command()
@with_options("accept", "stdio", "connect", *_END_OPTIONS, "silence", helps=TUNNEL_HELP)
def alice(**flags: Any) -> int:
    """Beside the client: carry each connection to Bob, or to Eve."""
    options = gather(flags)
    if options.stdio == (options.accept is not None):
        raise InputError("give either --accept HOST:PORT, for clients to connect to, or --stdio")
    address = daemon.required(options.connect, "--connect")
    if options.stdio and (is_stdin(options.key_file) or is_stdin(flags["config"])):
        raise InputError("with --stdio, stdin is the connection, so it cannot hold a key or config")
    if options.stdio and options.metrics:
        raise InputError("--metrics needs --accept: with --stdio each connection is a new process")
    plan, key = prepare_tunnel(options)
    stdio = on_stdio() if options.stdio else None

    def reporter(_run: str, end: End) -> _Reporting:
        return nullcontext(partial(_print, tunnel, stdio, end))

    tunnel = AliceTunnel(plan, options, key, partial(dial, address), reporter)
    if stdio:
        return run_as_proxy(partial(tunnel.carry, stdio), stdio)

    async def main() -> int:
        listeners = await listen_for_clients(options)
        return await daemon.serve_on(listeners, tunnel, "alice", tunnel.monitor)

    return daemon.run(main)


@click.command()
@with_options("listen", "forward", "no_key", *_END_OPTIONS, helps=TUNNEL_HELP)
def bob(**flags: Any) -> int:
    """Beside the service: connect to it for each of Alice's clients."""
    options = gather(flags)
    service = daemon.required(options.forward, "--forward")
    if options.no_key and options.key_file:
        raise InputError("give --key-file or --no-key, not both")
    plan, key = prepare_tunnel(options)

    def reporter(_run: str, end: End) -> _Reporting:
        return nullcontext(partial(_print, tunnel, None, end))

    tunnel = BobTunnel(plan, options, key, service, reporter)

    async def main() -> int:
        listeners = await listen(daemon.required(options.listen, "--listen"))
        if not (key or options.no_key) and (address := _open_to_others(listeners)):
            raise InputError(
                f"with no key, anyone who can reach {address} could use the service at {service}; "
                "give both ends a --key-file, or give --no-key if that is meant"
            )
        return await daemon.serve_on(listeners, tunnel, "bob", tunnel.monitor)

    return daemon.run(main)
