"""The program at one end of a tunnel: a TCP socket, or this process's stdin and stdout."""

import fcntl
import os
import select
import socket
import stat
import sys
import termios
from abc import ABC, abstractmethod
from collections.abc import Iterator
from contextlib import contextmanager, suppress

import trio
from trio.to_thread import run_sync

from edtc_net.files.streams import PatientWriter, is_ready, read_some
from edtc_net.net.link import reset_on_close

_STDOUT_BYTES = 1 << 18


class Application(ABC):
    """It keeps its first fault: a reset shows in one call only, and must not be missed."""

    seconds_for_last_words = 0.0
    """After a fault, how long to go on reading what it had written before."""

    fault: OSError | None = None

    async def receive(self, most: int) -> bytes:
        """Empty at a true end of stream. Any other end is an OSError."""
        try:
            data = await self._read(most)
        except OSError as error:
            self.fault = error
            raise
        # After another call has seen a reset, a read gives an end that the program never sent.
        if not data and self.fault and not isinstance(self.fault, BrokenPipeError):
            raise self.fault
        return data

    async def send_some(self, data: bytearray) -> int:
        try:
            return await self._write(data)
        except OSError as error:
            self.fault = self.fault or error
            raise

    @abstractmethod
    async def _read(self, most: int) -> bytes: ...

    @abstractmethod
    async def _write(self, data: bytearray) -> int: ...

    @abstractmethod
    def send_eof(self) -> None: ...

    @abstractmethod
    def close(self, cleanly: bool) -> None: ...

    def has_failed(self) -> bool:
        return self.fault is not None

    def undelivered(self) -> int:
        """The bytes that a reset would destroy."""
        return 0


class SocketApplication(Application):
    seconds_for_last_words = 10.0

    def __init__(self, stream: trio.SocketStream) -> None:
        self._socket = stream.socket
        reset_on_close(self._socket)
        with suppress(OSError):  # an idle connection has no other limit
            self._socket.setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1)

    async def _read(self, most: int) -> bytes:
        while True:
            with suppress(BlockingIOError):
                return os.read(self._socket.fileno(), most)
            await trio.lowlevel.wait_readable(self._socket)

    async def _write(self, data: bytearray) -> int:
        while True:
            with suppress(BlockingIOError):
                return os.write(self._socket.fileno(), data)
            await trio.lowlevel.wait_writable(self._socket)

    def send_eof(self) -> None:
        try:
            self._socket.shutdown(socket.SHUT_WR)
        except OSError as error:
            self.fault = self.fault if self.has_failed() else error
            raise

    def close(self, cleanly: bool) -> None:
        reset_on_close(self._socket, not cleanly)
        self._socket.close()

    def has_failed(self) -> bool:
        """Also while nothing is being read or written."""
        if number := self._socket.getsockopt(socket.SOL_SOCKET, socket.SO_ERROR):
            self.fault = self.fault or OSError(number, os.strerror(number))
        return super().has_failed()

    def undelivered(self) -> int:
        if sys.platform == "linux":  # other systems promise TIOCOUTQ only for terminals
            with suppress(OSError):
                queued = fcntl.ioctl(self._socket.fileno(), termios.TIOCOUTQ, bytes(4))
                return 0 if self.has_failed() else int.from_bytes(queued, sys.byteorder)
        return 0


class StdioApplication(Application):
    """A pipe has no reset, so a cut shows in the exit status.

    Other programs may share these descriptors, so they stay blocking, and threads wait for them.
    """

    def __init__(self, reading: int, writing: int) -> None:
        self._reading = reading
        self._writing = writing
        self._is_closed = False
        self._writer = PatientWriter(writing, gives_up=lambda: self._is_closed)
        self.stdin_ended = trio.Event()
        self.failure: str | None = None
        """The first fault in words."""

    @contextmanager
    def _naming(self, doing: str) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            self.failure = self.failure or f"cannot {doing}: {error.strerror}"
            self.fault = self.fault or error
            raise

    async def _read(self, most: int) -> bytes:
        with self._naming("read stdin"):
            data = await run_sync(read_some, self._reading, most, abandon_on_cancel=True)
        if not data:
            self.stdin_ended.set()
        return data

    async def _write(self, data: bytearray) -> int:
        with self._naming("write to stdout"):
            return await run_sync(self._fill, data[:_STDOUT_BYTES], abandon_on_cancel=True)

    def _fill(self, data: bytearray) -> int:
        """Wait for room, and then write as much as fits."""
        written = self._writer.write(data)
        with suppress(OSError):  # the next call meets it again, once these bytes are counted
            while written < len(data) and is_ready(self._writing, select.POLLOUT, 0):
                written += self._writer.write(memoryview(data)[written:])
        return written

    def send_eof(self) -> None:
        if stat.S_ISSOCK(os.fstat(self._writing).st_mode):  # stdin may be the same socket
            with suppress(OSError), socket.socket(fileno=os.dup(self._writing)) as copy:
                copy.shutdown(socket.SHUT_WR)
        elif not os.isatty(self._writing):  # a terminal is stdin too, and has no end
            with self._naming("write to stdout"):
                os.close(self._writing)

    def close(self, cleanly: bool) -> None:
        self._is_closed = True
