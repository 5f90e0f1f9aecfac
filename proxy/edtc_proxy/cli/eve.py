"""`edtc eve`."""

import os
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import asdict
from functools import partial
from pathlib import Path
from typing import Any

import click

from edtc_net.base.errors import EdtcError
from edtc_net.base.terms import ROLES
from edtc_net.cli import console, daemon
from edtc_net.cli.flags import with_options
from edtc_net.net.sockets import dial
from edtc_net.planning.options import ATTACK, Options
from edtc_net.run.trace import TraceWriter, check_trace_path
from edtc_proxy.cli.flags import gather_with_attack
from edtc_proxy.eve.eve import Eve, EveResult
from edtc_proxy.eve.strategy import Attack
from edtc_proxy.eve.tunnel.eve import TunnelEve
from edtc_proxy.runs.explanation import actions_text
from edtc_proxy.runs.recording import recording_attack, with_paths_moved
from edtc_proxy.runs.relay import EveReport, EveServer
from edtc_proxy.runs.scenario import with_understudy
from edtc_proxy.runs.tunnel.trace import TunnelRecorder, recording_tunnel


@contextmanager
def _run_trace(
    path: Path | None, run: str, eve: Eve, options: Options, attack: Attack
) -> Iterator[TraceWriter | None]:
    chosen = {"seed": eve.seed, "budget": eve.ledger.budget}
    if eve.plan.code.is_users:  # her own path to it, since the hello's name is never loaded
        folder = Path(path or ".").parent
        own = {"decoder": options.decoder}
        chosen |= with_paths_moved(own, lambda file: os.path.relpath(file, folder))
    with recording_attack(path, "eve", eve.plan, chosen, attack) as trace:
        eve.observer = trace
        yield trace


@contextmanager
def _tunnel_trace(
    path: Path | None, run: str, eve: Eve, options: Options, attack: Attack
) -> Iterator[TunnelRecorder | None]:
    terms = {"corruptions": eve.plan.budget, "window": eve.plan.window, "attack": attack.name}
    terms |= {"seed": eve.seed, "budget": eve.ledger.budget}
    with recording_tunnel(path, "eve", terms) as recorder:
        if recorder:
            recorder.watch(run, eve, is_alone=True)
        yield recorder


_Tracing = Callable[..., AbstractContextManager[TraceWriter | TunnelRecorder | None]]
_TRACES: dict[type[Eve], _Tracing] = {Eve: _run_trace, TunnelEve: _tunnel_trace}


class _Recorder:
    """Each run's trace and result line."""

    def __init__(self, options: Options, attack: Attack) -> None:
        self._options = options
        self._attack = attack
        self._eve: Eve | None = None
        self.stamp: Callable[[Eve], dict[str, object]] = lambda _: {}
        """A daemon's additions to a run's last line."""

    def progress(self) -> dict[str, Any] | None:
        if (eve := self._eve) is None:
            return None
        # The peers report at different moments, so only Eve can say how far apart they are.
        alice, bob = (len(eve.history[role]) for role in ROLES)
        return {"spent": eve.ledger.spent, "latest": list(eve.latest), "drift": alice - bob}

    @contextmanager
    def __call__(self, run: str, eve: Eve) -> Iterator[EveReport]:
        options = self._options
        if options.once:
            self._eve = eve
        path = daemon.trace_path(options, run)
        with _TRACES[type(eve)](path, run, eve, options, self._attack) as trace:

            def report(result: EveResult, error: EdtcError | None) -> int:
                entry = {"role": "eve", **asdict(result), "run": run, "error": error and str(error)}
                if trace:
                    trace.result(entry)
                if error:
                    console.log.error("%s", error, extra={} if options.once else {"run": run})
                if options.json:
                    console.emit_json(entry | self.stamp(eve))
                elif not (error and options.once):
                    parts = [f"eve, run {run}: {eve.ledger.account}", *actions_text(result.moves)]
                    console.emit("; ".join(parts) + "; the run failed" * bool(error))
                return error.exit_status if error else 0

            yield report


@click.command()
@with_options(
    *("connect", *daemon.SERVING, *ATTACK, "pace", "max_memory", "connect_timeout"),
    *(*daemon.TIMEOUTS, "move_timeout", "decoder", *daemon.REPORTING, "metrics"),
)
@daemon.supervised_flag
@daemon.inherited_socket_flag
def eve(supervised: str | None, listen_fd: int | None, **flags: Any) -> int:
    """Relay between Alice and Bob, and attack.

    Eve learns N, ρ and the code from the peers' first frames. She needs --decoder only for a
    user's own code.
    """
    with console.divert_prints():
        options, attack = gather_with_attack(flags)
        attack = with_understudy(attack, options) if supervised else attack
        address = daemon.required(options.connect, "--connect")
        if options.trace is not None:
            check_trace_path(options.trace)
        reporter = _Recorder(options, attack)
        server = EveServer(options, attack, partial(dial, address), reporter)
        if not supervised:
            reporter.stamp = server.monitor.stamp
        main = partial(daemon.serve, server, "eve", listen_fd)
        return daemon.run(main, supervised, reporter.progress)
