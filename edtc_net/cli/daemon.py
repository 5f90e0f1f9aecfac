"""What the long-running commands share: listening, monitoring, and reporting to `edtc demo`."""

import socket
import sys
from collections.abc import Awaitable, Callable
from contextlib import suppress
from functools import partial
from itertools import count
from pathlib import Path
from typing import Any, Protocol

import click
import trio

from edtc_net.base.errors import InputError
from edtc_net.base.values import Address
from edtc_net.cli import console, signals, supervision
from edtc_net.net.monitor import Monitor
from edtc_net.net.server import Server
from edtc_net.net.sockets import address_of, listen
from edtc_net.planning.options import Options

TIMEOUTS = ("reconnect_timeout", "idle_timeout")
SERVING = ("listen", "once", "hello_timeout", "max_connections")
REPORTING = ("json", "trace", "log_format")

_PROGRESS_SECONDS = 0.25
_THREAD_SWITCH_SECONDS = 0.0002
# A run's two sockets and its trace, a caller, a refused one, and five live copies of a program.
_DESCRIPTORS_OF_A_RUN = 5 + 5 * 4

# Between `edtc demo` and its children only, so not part of the public interface.
supervised_flag = supervision.supervised_flag
inherited_socket_flag = click.option("--listen-fd", type=int, hidden=True)


def required(address: Address | None, flag: str) -> Address:
    if address is None:
        raise InputError(f"{flag} HOST:PORT is required")
    if flag in ("--connect", "--forward") and address.port == 0:
        raise InputError(f"{flag} needs a port from 1 to 65535")
    return address


def trace_path(options: Options, run: str) -> Path | None:
    """A daemon keeps one trace for each run, named after it."""
    if options.trace is None:
        return None
    path = Path(options.trace)
    if options.once:
        return path
    # A restarted Eve meets the same run again.
    names = (f"{run}-{part}" if part > 1 else run for part in count(1))
    paths = (path.with_name(f"{path.stem}-{name}{path.suffix}") for name in names)
    return next(each for each in paths if not each.exists())


async def serve(server: Server, role: str, descriptor: int | None) -> int:
    if descriptor is not None:  # its parent is the one who watches
        inherited = trio.socket.from_stdlib_socket(socket.socket(fileno=descriptor))
        return await server.serve([trio.SocketListener(inherited)])
    listeners = await listen(required(server.options.listen, "--listen"))
    return await serve_on(listeners, server, role, server.monitor, results_matter=role == "bob")


class Serving(Protocol):
    options: Options

    async def serve(self, listeners: list[trio.SocketListener], /) -> int: ...


async def serve_on(
    listeners: list[trio.SocketListener],
    server: Serving,
    role: str,
    monitor: Monitor | None = None,
    *,
    results_matter: bool = False,
) -> int:
    chores: list[Callable[[], Awaitable[None]]] = []
    scraped: list[trio.SocketListener] = []
    if monitor:
        monitor.tells_of_openings = True
        chores.append(monitor.warn_of_damage)
        if server.options.metrics:
            metrics = _metrics_server(monitor)
            scraped = await listen(server.options.metrics)
            chores.append(partial(metrics, scraped))
    if not server.options.once:
        console.never_wait(results_matter=results_matter)
        _make_room_for_many_runs(server.options.max_connections)
    addresses = " and ".join(str(address_of(listener)) for listener in listeners)
    console.log.info("%s is listening on %s", role, addresses)
    for listener in scraped:
        console.log.info("metrics are at http://%s/metrics", address_of(listener))
    console.release_warnings()
    async with trio.open_nursery() as nursery:
        for chore in chores:
            nursery.start_soon(chore)
        status = await server.serve(listeners)
        nursery.cancel_scope.cancel()
    return status


def _metrics_server(monitor: Monitor) -> Callable[[list[trio.SocketListener]], Awaitable[None]]:
    try:
        from edtc_net.cli.metrics import MetricsServer
    except ModuleNotFoundError:
        raise InputError("--metrics needs prometheus_client: pip install 'edtc[metrics]'") from None
    return MetricsServer(monitor).serve


def _make_room_for_many_runs(connections: int) -> None:
    # A thread that decodes holds the interpreter this long each time the event loop lets go.
    sys.setswitchinterval(_THREAD_SWITCH_SECONDS)
    with suppress(ImportError, ValueError, OSError):
        import resource

        soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
        wanted = _DESCRIPTORS_OF_A_RUN * connections + 64
        if hard != resource.RLIM_INFINITY:
            wanted = min(wanted, hard)
        resource.setrlimit(resource.RLIMIT_NOFILE, (max(soft, wanted), hard))


def run(
    main: Callable[[], Awaitable[int]],
    supervised: str | None = None,
    progress: Callable[[], Any] = dict,
) -> int:
    async def show_progress() -> None:
        while True:
            if state := progress():
                console.emit_json({"progress": state})
            await trio.sleep(_PROGRESS_SECONDS)

    async def both() -> int:
        stop, token = trio.CancelScope(), trio.lowlevel.current_trio_token()
        with signals.stopping_gently(token.run_sync_soon, stop.cancel), stop:
            async with trio.open_nursery() as nursery:
                if supervised == "live":
                    nursery.start_soon(show_progress)
                status = await main()
                nursery.cancel_scope.cancel()
        if supervised == "live" and (state := progress()):
            console.emit_json({"progress": state})
        return status

    if supervised:
        console.release_warnings(drop=True)
    return trio.run(both)
