"""One party over any trio stream."""

from contextlib import AsyncExitStack
from dataclasses import replace
from typing import Any

import trio

from edtc_net.base.errors import EdtcError, NetworkError, unknown
from edtc_net.base.terms import PARTNER, ROLES
from edtc_net.net.link import Link
from edtc_net.net.seat import Seat
from edtc_net.net.sessions import new_session
from edtc_net.party.result import PartyResult
from edtc_net.peer.answerer import answering, vet_hello
from edtc_net.peer.caller import calling
from edtc_net.peer.driver import Driver
from edtc_net.peer.player import Player
from edtc_net.peer.worker import Worker
from edtc_net.planning.options import LONE, PARTY, Options, checked, merged
from edtc_net.run.keyfile import key_of
from edtc_net.run.loading import TaskLike, with_objects
from edtc_net.run.received import checked_output
from edtc_net.run.setup import Setup, prepare
from edtc_net.tasks.assignment import Assignment
from edtc_net.wire.hello import HELLO_LIMIT, read_hello, write_refusal
from edtc_net.wire.keys import Key

_OPTIONS = (*PARTY, *LONE, "silence", "hello_timeout", "idle_timeout")


async def run_party(
    stream: trio.abc.Stream, role: str, task: TaskLike = "pjp", **options: Any
) -> PartyResult:
    """Play `role` over `stream`, from the hello to the close, and then close the stream.

    `options` are those of `edtc alice`, with _ for -. Check `confirmed` on the result.
    """
    link = Link(stream, HELLO_LIMIT, PARTNER.get(role, ""))
    driver: Driver | None = None
    async with link, AsyncExitStack() as stack:
        if role not in ROLES:
            raise unknown("role", role, ROLES)
        given = Options(**merged(checked(with_objects(task, options), _OPTIONS)))
        output = checked_output(given.output, many_runs=False)
        setup = prepare(replace(given, output=output, reconnect_timeout=0), task)  # one stream
        setup.check()
        setup.warn_alone()
        assignment = await _assignment(setup, role)
        key = key_of(given)
        if role == "alice":
            caller = await stack.enter_async_context(calling(setup, assignment, key, True))
        with trio.move_on_after(setup.options.hello_timeout) as waiting:
            if role == "alice":
                await caller.greet(link)
                driver = caller.driver
            else:
                seat = await _seated(link, setup, key)
                player = await stack.enter_async_context(Player(assignment, in_thread=True))
                driver, terms = await answering(setup, player, seat)
                await seat.answer(terms)
        if waiting.cancelled_caught or driver is None:
            raise NetworkError(f"no hello from {link.partner} in {setup.options.hello_timeout:g} s")
        error = None
        try:
            await driver.converse(link)
        except EdtcError as failure:
            error = failure
        await link.close()
        result, error = await driver.player.conclude(error)
    if error:
        raise error
    return result


async def _assignment(setup: Setup, role: str) -> Assignment:
    """An input file may be large, or a pipe whose writer is another task of this event loop."""
    reader = Worker(in_thread=setup.task.reads_file and setup.options.input is not None)
    try:
        return await reader.call(setup.lone_assignment, role)
    finally:
        await reader.aclose(lambda: None)


async def _seated(link: Link, setup: Setup, key: Key | None) -> Seat:
    payload = await link.receive()
    if payload is None:
        raise NetworkError("alice closed the connection without a hello")
    try:
        hello = read_hello(payload, "alice", "alice")
        vet_hello(hello, setup, key, is_new=True)
        return Seat(link, hello, new_session("bob", key, setup.options))
    except NetworkError as error:
        await link.send(write_refusal(error))
        raise
