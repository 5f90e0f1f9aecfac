"""`edtc alice` and `edtc bob`."""

from dataclasses import replace
from functools import partial
from typing import Any

import click

from edtc_net.base.warnings import doubt
from edtc_net.cli import console, daemon
from edtc_net.cli.flags import gather, with_options
from edtc_net.cli.reporter import PeerReporter
from edtc_net.net.sockets import dial
from edtc_net.peer.answerer import BobServer
from edtc_net.peer.caller import calling
from edtc_net.planning.options import LONE, PARTY, Options
from edtc_net.run.keyfile import key_of
from edtc_net.run.received import checked_output
from edtc_net.run.setup import Setup, prepare
from edtc_net.run.trace import check_trace_path
from edtc_net.tasks.assignment import Assignment

_PEER = (*PARTY, *LONE, *daemon.TIMEOUTS, *daemon.REPORTING)


def _prepare(options: Options, supervised: str | None) -> Setup:
    options = replace(options, output=checked_output(options.output, many_runs=not options.once))
    setup = prepare(options)
    setup.check()
    if not supervised:
        setup.warn_alone()
    if options.trace is not None:
        check_trace_path(options.trace)
    if setup.traits.received and options.output is None and not supervised:
        doubt("there is no --output, so the received file will not be kept", options.strict)
    return setup


def play_alice(
    setup: Setup, assignment: Assignment, reporter: PeerReporter, supervised: str | None = None
) -> int:
    address, key = daemon.required(setup.options.connect, "--connect"), key_of(setup.options)

    async def main() -> int:
        async with calling(setup, assignment, key) as caller:
            link = await caller.start(partial(dial, address), str(address))
            with reporter(caller.player) as report:
                return report(*await caller.play(link, partial(dial, address)))

    return daemon.run(main, supervised, reporter.progress)


def play_bob(
    setup: Setup,
    assignment: Assignment,
    reporter: PeerReporter,
    supervised: str | None = None,
    listen_fd: int | None = None,
) -> int:
    server = BobServer(setup, assignment, key_of(setup.options), reporter)
    if not supervised:
        reporter.stamp = server.monitor.stamp
    main = partial(daemon.serve, server, "bob", listen_fd)
    return daemon.run(main, supervised, reporter.progress)


@click.command()
@with_options("connect", *_PEER, "connect_timeout", "hello_timeout", "silence")
@daemon.supervised_flag
def alice(supervised: str | None, **flags: Any) -> int:
    """Play Alice: connect to Bob, or to Eve, for one run."""
    options = replace(gather(flags), once=True)
    daemon.required(options.connect, "--connect")
    with console.divert_prints():
        setup = _prepare(options, supervised)
        reporter = PeerReporter(setup, supervised)
        return play_alice(setup, setup.lone_assignment("alice"), reporter, supervised)


@click.command()
@with_options(*daemon.SERVING, *_PEER, "metrics")
@daemon.supervised_flag
@daemon.inherited_socket_flag
def bob(supervised: str | None, listen_fd: int | None, **flags: Any) -> int:
    """Play Bob: wait for Alice, and print a line for each run."""
    options = gather(flags)
    with console.divert_prints():
        setup = _prepare(options, supervised)
        reporter = PeerReporter(setup, supervised)
        return play_bob(setup, setup.lone_assignment("bob"), reporter, supervised, listen_fd)
