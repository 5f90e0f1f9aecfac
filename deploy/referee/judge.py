"""The referee in Eve's container, which judges the run once she has exited."""

from base64 import b64decode
from collections.abc import Awaitable, Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial
from tempfile import NamedTemporaryFile

import trio

from deploy.referee.common import MEETING_SECONDS, Line, give_up, play, settle
from deploy.referee.rehearsal import rehearse
from edtc_net.base.errors import EdtcError, NetworkError, first_cause
from edtc_net.base.terms import ROLES
from edtc_net.base.values import Address
from edtc_net.cli import console
from edtc_net.cli.daemon import TIMEOUTS
from edtc_net.cli.flags import gather
from edtc_net.net.sockets import listen
from edtc_net.planning.options import PARTY
from edtc_net.run.setup import Setup, prepare
from edtc_net.tasks.assignment import Assignment, noiseless_transcript
from edtc_net.tasks.talk.speech import SPEECHES
from edtc_proxy.cli.summary import summary_lines
from edtc_proxy.runs.endings import Ending, failure_among, results_of
from edtc_proxy.runs.judging import judge, needs_truth

_GRACE_SECONDS = 3  # for the others to explain a failure, once one command has had it


async def _meet(address: Address, lines: dict[str, Line]) -> None:
    """Fill `lines`. The port is closed again before Eve starts."""
    listener, *_ = await listen(address)
    async with listener:
        with trio.move_on_after(MEETING_SECONDS):
            while len(lines) < len(ROLES):
                line = Line(await listener.accept(), "a peer")
                with suppress(NetworkError):  # a probe of the port
                    line.partner, _, speech = str(await line.receive()).partition(" ")
                    line.speech = speech if speech in SPEECHES else None
                    lines[line.partner] = line
    if absent := [role for role in ROLES if role not in lines]:
        raise NetworkError(f"no word from {' or '.join(absent)} in {MEETING_SECONDS} s")


async def _peer_plays(line: Line) -> Ending:
    await line.send({"do": "play"})
    return Ending(*await line.receive())


async def _play_all(command: list[str], lines: dict[str, Line], patience: float) -> list[Ending]:
    """`patience` is for the peers once Eve has gone. A keyed Bob whom she cut off waits forever."""
    endings: list[Ending] = []

    async def watch(assignment: Callable[[], Awaitable[Ending]]) -> None:
        ending = await assignment()
        endings.append(ending)
        failed = failure_among([ending]) is not None
        if failed or ending.role == "eve":
            due = trio.current_time() + (_GRACE_SECONDS if failed else patience)
            nursery.cancel_scope.deadline = min(nursery.cancel_scope.deadline, due)

    async with trio.open_nursery() as nursery:
        nursery.start_soon(watch, partial(play, "eve", command))
        for line in lines.values():
            nursery.start_soon(watch, partial(_peer_plays, line))
    if failure := failure_among(endings):
        raise failure
    return endings


async def _revealed(setup: Setup, line: Line) -> Assignment:
    await line.send({"do": "reveal", "is_file": setup.task.reads_file})
    given = await line.reply()
    if given is None or not setup.task.reads_file:
        return setup.assignment(line.partner, given)
    with NamedTemporaryFile() as file:
        file.write(b64decode(given))
        file.flush()
        return setup.assignment(line.partner, file.name)


async def _truth(setup: Setup, lines: dict[str, Line]) -> list[int]:
    if setup.traits.speech:
        return await rehearse(setup, lines)
    alice, bob = [await _revealed(setup, lines[role]) for role in ROLES]
    return noiseless_transcript(alice, bob, setup.plan.depth)


async def _judge(command: list[str], lines: dict[str, Line]) -> int:
    options = gather(dict.fromkeys((*PARTY, *TIMEOUTS, "json", "config")))
    setup = prepare(replace(options, task=lines["alice"].speech or options.task))
    endings = await _play_all(command, lines, options.idle_timeout + options.reconnect_timeout)
    results = results_of(endings, setup.plan)
    truth = await _truth(setup, lines) if needs_truth(setup, results) else []
    run = judge(setup, lambda: truth, results)
    status = settle(int(not run.correct))
    if options.json:
        console.emit_json(run.as_json())
    else:
        console.emit(*summary_lines(run))
    return status


async def _dismiss(lines: dict[str, Line], status: int) -> None:
    """Alice goes first: her status is the one that Compose reports, so she must not be cut off."""
    for role in ROLES:
        if line := lines.get(role):
            with suppress(NetworkError):
                await line.send({"do": "exit", "status": status})
                while True:  # until it hangs up
                    await line.receive()


async def preside(address: Address, command: list[str]) -> int:
    lines: dict[str, Line] = {}
    try:
        await _meet(address, lines)
        status = await _judge(command, lines)
    except (EdtcError, ExceptionGroup) as error:
        if not isinstance(cause := first_cause(error), EdtcError):
            raise
        status = give_up(cause)
    await _dismiss(lines, status)
    return status
