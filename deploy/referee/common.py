"""What the judge and the peers' referees share: their link, their child and their exit."""

import json
import os
import signal
import socket
from contextlib import suppress
from typing import Any

import trio

from edtc_net.base.errors import EdtcError, NetworkError
from edtc_net.cli import console
from edtc_net.net.link import Link
from edtc_net.run.inputs import MAX_INPUT_BYTES
from edtc_net.wire.framing import Broken
from edtc_proxy.runs.endings import Ending

MEETING_SECONDS = 60  # for Compose to start all three containers

_PROBE_SECONDS, _PROBES = 2, 5


class Line:
    """JSON values between two referees."""

    def __init__(self, stream: trio.SocketStream, partner: str) -> None:
        # The line is silent for a whole run, so only the kernel can notice a cut network.
        stream.setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1)
        for option, value in (
            (socket.TCP_KEEPIDLE, _PROBE_SECONDS),
            (socket.TCP_KEEPINTVL, _PROBE_SECONDS),
            (socket.TCP_USER_TIMEOUT, 1000 * _PROBE_SECONDS * _PROBES),
        ):
            stream.setsockopt(socket.IPPROTO_TCP, option, value)
        self._link = Link(stream, 2 * MAX_INPUT_BYTES, partner)
        self.partner = partner
        self.speech: str | None = None  # the name of the partner's task, if that trades messages

    def _lost(self) -> NetworkError:
        return NetworkError(f"{self.partner}'s container was stopped or cut off")

    async def send(self, value: object) -> None:
        try:
            await self._link.send(json.dumps(value).encode())
        except Broken:
            raise self._lost() from None

    async def receive(self) -> Any:
        with suppress(Broken):
            if (payload := await self._link.receive()) is not None:
                return json.loads(payload)
        raise self._lost()

    async def reply(self) -> Any:
        """The answer to an order, past any Ending that came too late."""
        while isinstance(value := await self.receive(), list):
            pass
        return value

    async def close(self) -> None:
        await self._link.close()


async def _kill(process: trio.Process) -> None:
    process.kill()  # it has nothing to save, and a stuck task must not delay the container


async def play(role: str, command: list[str], **variables: str) -> Ending:
    """Run the command. Its logs are the container's."""
    done = await trio.run_process(
        [*command, "--json"],
        env=os.environ | variables,
        capture_stdout=True,
        check=False,
        deliver_cancel=_kill,
    )
    report = None
    for line in done.stdout.splitlines():
        with suppress(ValueError):  # a task may write to the descriptor itself
            entry = json.loads(line)
            if isinstance(entry, dict) and entry.get("role") == role:
                report = entry
    return Ending(role, done.returncode, report)


def settle(status: int) -> int:
    """Compose stops every container when the first exits. That must not change this status."""
    signal.signal(signal.SIGTERM, lambda number, frame: os._exit(status))
    return status


def give_up(error: EdtcError) -> int:
    status = settle(error.exit_status)
    console.emit(f"{'verdict':<10} NONE: {error}")
    return status
