"""A user's command in a test. The keeper ends it, and all that it started, however edtc ends."""

import os
import signal
import socket
import subprocess
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress
from pathlib import Path

import trio

from edtc_net.base.errors import NetworkError, TaskError, quoted
from edtc_net.base.terms import MIB
from edtc_net.base.values import Address
from edtc_net.tasks.talk.child import under_a_keeper
from edtc_net.tasks.talk.command import Command, users_environment

MOST_OUTPUT = MIB  # of each stream

_LOOK_SECONDS = 0.01
_DETACHING_SECONDS = 2  # for a command that has exited, and may have left a daemon
_DRAIN_SECONDS = 5
_LISTENING = "0A"  # in Linux's table of sockets


class Running:
    """What a command has done so far. `name` is how errors call it, as in "the client"."""

    def __init__(self, name: str, command: Command) -> None:
        self.status: int | None = None
        self._name = name
        self._command = command
        self._stdout, self._stderr = bytearray(), bytearray()
        self._has_ended = trio.Event()
        self._start_error: OSError | None = None

    @property
    def stdout(self) -> str:
        """Its beginning, if it is long. It is whole only once the `running` block is over."""
        return self._stdout[:MOST_OUTPUT].decode(errors="backslashreplace")

    @property
    def stderr(self) -> str:
        """Its end, if it is long."""
        return self._stderr.decode(errors="backslashreplace")

    @property
    def has_ended(self) -> bool:
        return self._has_ended.is_set()

    def failure(self, what: str) -> NetworkError:
        said = (self.stderr.strip() or self.stdout.strip())[-300:]
        last = f"; its output ends with {quoted(said, 400)}" if said else ""
        program, hint = quoted(self._command.words[0]), self._command.shell_hint()
        return NetworkError(f"{self._name}, {program}, {what}{last}{hint}")

    async def finished(self, seconds: float) -> int:
        """Its exit status. A negative one is a signal."""
        with trio.move_on_after(seconds):
            await self._has_ended.wait()
        self._check_start()
        if self.status is None:
            raise self.failure(f"did not finish in {seconds:g} s (timeout)")
        return self.status

    async def listening(self, address: Address, seconds: float) -> None:
        with trio.move_on_after(seconds) as waiting:
            while not await _is_listened_on(address):
                self._check_start()
                if self.status is not None:
                    grace = 0 if self.status else _DETACHING_SECONDS
                    waiting.deadline = min(waiting.deadline, trio.current_time() + grace)
                await trio.sleep(_LOOK_SECONDS)
            return
        await trio.sleep(_LOOK_SECONDS)  # for its last words
        if self.status is None:
            raise self.failure(f"did not listen on {address} in {seconds:g} s (timeout)")
        raise self.failure(f"exited with {self.status} before it listened on {address}")

    def _check_start(self) -> None:
        if self._start_error:
            why = self._command.why_not_started(self._start_error)
            raise TaskError(f"{self._name}, {quoted(self._command.words[0])}, cannot start: {why}")

    async def _follow(self, line: trio.SocketStream) -> None:
        with suppress(trio.BrokenResourceError, trio.ClosedResourceError):
            match (await line.receive_some()).split():
                case [b"exit", status, *_]:
                    self.status = int(status)
                case [b"error", number, *_]:
                    self._start_error = OSError(int(number), os.strerror(int(number)))
                case _:  # it has killed its own keeper
                    self.status = -signal.SIGKILL
        self._has_ended.set()

    async def _read_stdout(self, stream: trio.abc.ReceiveStream) -> None:
        async for data in stream:
            self._stdout += data[: MOST_OUTPUT - len(self._stdout)]

    async def _read_stderr(self, stream: trio.abc.ReceiveStream) -> None:
        async for data in stream:
            self._stderr += data
            del self._stderr[:-MOST_OUTPUT]


@asynccontextmanager
async def running(name: str, command: Command, stdin: bytes = b"") -> AsyncIterator[Running]:
    """An exception leaves the block inside a nursery's group."""
    variables, watched = users_environment(), Running(name, command)
    ours, theirs = socket.socketpair()
    with trio.socket.from_stdlib_socket(ours) as line:
        with theirs:
            pipe = subprocess.PIPE
            try:
                keeper = await trio.lowlevel.open_process(
                    under_a_keeper(command, theirs.fileno(), "", variables),
                    stdin=pipe, stdout=pipe, stderr=pipe, pass_fds=[theirs.fileno()],
                    env={**variables, **command.variables}, cwd=command.folder,
                    start_new_session=True,
                )  # fmt: skip
            except OSError as error:
                raise NetworkError(f"cannot start {name}: {error.strerror}") from None
        assert keeper.stdin and keeper.stdout and keeper.stderr
        try:
            async with trio.open_nursery() as nursery:
                nursery.start_soon(_feed, keeper.stdin, stdin)
                nursery.start_soon(watched._follow, trio.SocketStream(line))
                nursery.start_soon(watched._read_stdout, keeper.stdout)
                nursery.start_soon(watched._read_stderr, keeper.stderr)
                yield watched
                line.close()
                nursery.cancel_scope.deadline = trio.current_time() + _DRAIN_SECONDS
        finally:
            line.close()
            with trio.move_on_after(_DRAIN_SECONDS) as scope:
                scope.shield = True
                await keeper.wait()
            for stream in (keeper.stdin, keeper.stdout, keeper.stderr):
                with trio.CancelScope(shield=True):
                    await stream.aclose()


async def _feed(stream: trio.abc.SendStream, data: bytes) -> None:
    with suppress(trio.BrokenResourceError):
        await stream.send_all(data)
    await stream.aclose()


def free_address() -> Address:
    """On loopback, for a command that must bind its own port."""
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return Address(*probe.getsockname())


async def _is_listened_on(address: Address) -> bool:
    """Linux says so without a connection, which a service might count or take for its only one."""
    if tables := list(Path("/proc/self/net").glob("tcp*")):
        return any(_lists(table, f":{address.port:04X}") for table in tables)
    with suppress(OSError):
        await (await trio.open_tcp_stream(*address)).aclose()
        return True
    return False


def _lists(table: Path, port: str) -> bool:
    with table.open() as rows:
        cells = (row.split() for row in rows if port in row)
        return any(each[1].endswith(port) and each[3] == _LISTENING for each in cells)
