"""The referee in Alice's container and in Bob's."""

import os
import secrets
from base64 import b64encode
from contextlib import ExitStack, closing, suppress
from dataclasses import replace
from functools import partial

import trio

from deploy.referee.common import MEETING_SECONDS, Line, give_up, play, settle
from deploy.referee.rehearsal import Rehearser
from edtc_net.base.errors import EdtcError, first_cause
from edtc_net.base.values import Address
from edtc_net.cli.flags import gather
from edtc_net.files.reading import read_bytes
from edtc_net.net.sockets import persist
from edtc_net.planning.options import LONE, PARTY
from edtc_net.run.inputs import MAX_INPUT_BYTES
from edtc_net.run.loading import speech_of
from edtc_net.run.setup import prepare
from edtc_net.wire.framing import Broken

_RECEIVED = "/received"  # where docker-compose.yml mounts the host's EDTC_OUTPUT_DIR


async def _dial(address: Address) -> Line:
    try:
        return Line(await trio.open_tcp_stream(*address), "eve")
    except OSError as error:
        raise Broken(error.strerror or str(error)) from None


def _own_input(is_file: bool) -> str | None:
    given = gather({"input": None, "config": None}).input
    if is_file and given is not None:
        return b64encode(read_bytes(given, MAX_INPUT_BYTES)).decode()
    return given


def _rehearser(role: str, coins: int) -> Rehearser:
    options = replace(gather(dict.fromkeys((*PARTY, *LONE, "config"))), coins=coins)
    return Rehearser(prepare(options).assignment(role, options.input))


async def _follow_orders(line: Line, role: str, command: list[str]) -> int:
    greeting: object = role
    coins = secrets.randbits(63)
    variables = {"EDTC_OUTPUT": _RECEIVED} if os.environ.get("EDTC_OUTPUT_DIR") else {}
    with suppress(EdtcError):  # the command will say what is wrong
        options = gather(dict.fromkeys(("task", "exec", "coins", "config")))
        coins = coins if options.coins is None else options.coins
        variables["EDTC_COINS"] = str(coins)  # the rehearsal needs the run's
        if speech := speech_of(None, options):
            greeting = f"{role} {speech.name}"

    async def play_and_report() -> None:
        await line.send(await play(role, command, **variables))

    await line.send(greeting)
    rehearser = None
    async with trio.open_nursery() as nursery:
        with ExitStack() as stack:
            while (order := await line.receive())["do"] != "exit":
                if order["do"] == "play":
                    nursery.start_soon(play_and_report)
                elif order["do"] == "reveal":
                    await line.send(_own_input(order["is_file"]))
                else:
                    rehearser = rehearser or stack.enter_context(closing(_rehearser(role, coins)))
                    await line.send(rehearser.obey(order))
        status = settle(order["status"])
        nursery.cancel_scope.cancel()
    await line.close()
    return status


async def obey(judge: Address, role: str, command: list[str]) -> int:
    try:
        line = await persist(partial(_dial, judge), MEETING_SECONDS, "reach eve's container")
        return await _follow_orders(line, role, command)
    except (EdtcError, ExceptionGroup) as error:
        if not isinstance(cause := first_cause(error), EdtcError):
            raise
        return give_up(cause)
