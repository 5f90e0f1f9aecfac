"""Frames over a trio stream."""

import fcntl
import os
import socket
import struct
import termios
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from math import inf
from types import TracebackType
from typing import Protocol, Self

import trio

from edtc_net.base.errors import EdtcError
from edtc_net.planning.options import Options
from edtc_net.wire.framing import (
    FAREWELL,
    Broken,
    Frames,
    Oversized,
    Truncated,
    frame,
)

_READ_BYTES = 96 * 1024  # below the size at which every read would map fresh memory
_BULK_READ_BYTES = 512 * 1024  # after a read that was full
_SEVERAL = 32  # frames, between two chances for other tasks
_GOODBYE_SECONDS = 2
# A frame that stays unfinished may have a damaged length, and would swallow the next ones.
_LOOK_SECONDS = 0.5  # shorter than Alice's timer, so that such a frame costs one corruption
_PROGRESS_BYTES = 1024  # so many of a frame are a sign of life
_IDLE_LIMIT_FOR_PROGRESS = 1 / 4
_STREAM_FAULTS = (trio.BrokenResourceError, trio.ClosedResourceError)


def reset_on_close(connection: trio.socket.SocketType, wanted: bool = True) -> None:
    """So that a killed process cannot pass for a finished one."""
    with suppress(OSError):
        connection.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", wanted, 0))


class TurnTaking:
    """A socket's reads and writes, for a talk in which the reply is never there yet.

    trio's own first try a read that fails, and yield after every write: twice the work a symbol.
    """

    def __init__(self, stream: trio.SocketStream) -> None:
        self._stream = stream
        self._fileno = stream.socket.fileno

    async def receive_some(self, most: int) -> bytes | bytearray:
        if (descriptor := self._fileno()) >= 0:
            await trio.lowlevel.wait_readable(descriptor)
        try:
            return os.read(self._fileno(), most)
        except BlockingIOError:
            return await self._stream.receive_some(most)
        except OSError as error:
            raise trio.BrokenResourceError from error

    async def send_all(self, data: bytes) -> None:
        try:
            sent = os.write(self._fileno(), data)
        except BlockingIOError:
            sent = 0
        except OSError as error:
            raise trio.BrokenResourceError from error
        if sent < len(data):
            await self._stream.send_all(memoryview(data)[sent:])


class Sizes(Protocol):
    @property
    def frame_limit(self) -> int: ...


@dataclass
class _Unfinished:
    moved_at: float
    looked_at: float
    counted: int = 0


class Link(Frames):
    def __init__(self, stream: trio.abc.Stream, limit: int, partner: str) -> None:
        super().__init__(limit, partner)
        self._stream = stream
        self._bytes = TurnTaking(stream) if type(stream) is trio.SocketStream else stream
        self._read_bytes = _READ_BYTES
        self._is_sending = False
        self._next_senders = trio.lowlevel.ParkingLot()  # a trio.Lock would show in the round rate
        self.closed = trio.Event()
        self._reset_on_close(True)
        self.on_progress: Callable[[], None] = lambda: None
        """Is called as the bytes of a long frame arrive."""
        self._stall_seconds = inf
        self._unfinished: _Unfinished | None = None
        self.heard_farewell = False
        """Whether that was the last frame that `receive_newest` read."""

    def expect_symbols(self, sizes: Sizes, options: Options) -> None:
        """The hello is over. Giving up on an unfinished frame helps only a run that can resume."""
        self.limit = sizes.frame_limit
        if options.reconnect_timeout:
            self._stall_seconds = _IDLE_LIMIT_FOR_PROGRESS * options.idle_timeout

    def _reset_on_close(self, wanted: bool) -> None:
        if isinstance(self._stream, trio.SocketStream):
            reset_on_close(self._stream.socket, wanted)

    def is_in_transit(self) -> bool:
        """Whether a frame is partly here, or Linux knows that our last one has not arrived."""
        return bool(self.pending) or self._has_queued(termios.TIOCOUTQ)

    def _has_unread(self) -> bool:
        return self._has_queued(termios.FIONREAD)

    def _has_queued(self, queue: int) -> bool:
        if isinstance(self._stream, trio.SocketStream):
            with suppress(OSError, ValueError):
                return any(fcntl.ioctl(self._stream.socket.fileno(), queue, bytes(4)))
        return False

    def _broken(self, fault: Exception) -> Broken:
        """A stream of the caller's, such as TLS, says in the cause what really happened."""
        cause = fault.__cause__
        while isinstance(cause, _STREAM_FAULTS):
            cause = cause.__cause__
        if cause is None or isinstance(cause, ConnectionError):
            return Broken(f"the connection to {self.partner} was reset")
        return Broken(f"the connection to {self.partner} failed: {cause}")

    async def _read(self) -> bool:
        try:
            data = await self._bytes.receive_some(self._read_bytes)
        except _STREAM_FAULTS as fault:
            raise self._broken(fault) from fault
        self._read_bytes = _READ_BYTES if len(data) < _READ_BYTES else _BULK_READ_BYTES
        self.pending += data
        return bool(data)

    async def _read_the_rest(self) -> bool:
        now, had = trio.current_time(), len(self.pending)
        frame = self._unfinished = self._unfinished or _Unfinished(now, now)
        if had >= frame.counted + _PROGRESS_BYTES:
            frame.counted, frame.moved_at = had, now
            self.on_progress()
        while self._stall_seconds < inf:
            with trio.move_on_at(frame.looked_at + _LOOK_SECONDS):
                return await self._read()
            if self._has_unread():  # this process was the slow one
                break
            frame.looked_at = now = trio.current_time()
            if now - frame.moved_at >= self._stall_seconds or self.is_misframed():
                raise Broken(
                    f"{self.partner} left a frame unfinished, so its length may be damaged"
                )
        return await self._read()

    async def receive(self) -> bytes | None:
        """The next frame, or None at a clean close. Cancelling this loses nothing."""
        if self.pending and self.holds_a_frame():
            await trio.lowlevel.checkpoint()  # one read can hold thousands of frames
        while not self.pending or (payload := self.pop()) is None:
            if not await (self._read_the_rest() if self.pending else self._read()):
                if self.pending:
                    raise Truncated(self.partner, bytes(self.pending))
                return None
        self._unfinished = None
        return payload

    async def receive_several(self) -> list[bytes]:
        """The next frame and those that came with it, or none at a clean close."""
        if (payload := await self.receive()) is None:
            return []
        payloads = [payload]
        with suppress(Oversized):  # the next call raises it
            while len(payloads) < _SEVERAL and (payload := self.pop()) is not None:
                payloads.append(payload)
        return payloads

    async def receive_newest(self) -> bytes | None:
        if (payload := await self.receive()) is not None:
            self.heard_farewell = payload == FAREWELL
        while self.pending and (later := self.pop()) is not None:
            self.heard_farewell = later == FAREWELL
            payload = payload if self.heard_farewell else later
            await trio.lowlevel.cancel_shielded_checkpoint()
        return payload

    async def receive_newest_by(self, deadline: float) -> bytes | None:
        """Raises trio.TooSlowError. A scope for no deadline would show in the round rate."""
        if deadline == inf:
            return await self.receive_newest()
        with trio.move_on_at(deadline):
            return await self.receive_newest()
        raise trio.TooSlowError

    async def abandoned(self) -> None:
        """Returns only if the partner leaves without having sent anything more."""
        with suppress(Broken):
            if self.pending or await self._read():
                await trio.sleep_forever()

    async def send(self, payload: bytes) -> None:
        try:
            await self._bytes.send_all(frame(payload))
        except _STREAM_FAULTS as fault:
            raise self._broken(fault) from fault

    async def send_several(self, payloads: list[bytes]) -> None:
        try:
            await self._bytes.send_all(b"".join(map(frame, payloads)))
        except _STREAM_FAULTS as fault:
            raise self._broken(fault) from fault

    async def send_in_turn(self, data: bytes | None) -> None:
        """Raw bytes, or None to half-close, for a link that two tasks write to."""
        if self._is_sending:
            await self._next_senders.park()
        self._is_sending = True
        try:
            await (self._send_eof() if data is None else self._bytes.send_all(data))
        except _STREAM_FAULTS as fault:
            raise self._broken(fault) from fault
        finally:
            self._is_sending = bool(self._next_senders and self._next_senders.unpark())

    async def _send_eof(self) -> None:
        if isinstance(self._stream, trio.abc.HalfCloseableStream):
            await self._stream.send_eof()
        else:
            await self._stream.aclose()

    async def close_gently(self) -> None:
        """Closing on unread data sends a reset, which could destroy the last frame sent."""
        async with self:
            with trio.move_on_after(_GOODBYE_SECONDS), suppress(*_STREAM_FAULTS):
                await self._send_eof()
                while await self._stream.receive_some(_READ_BYTES):
                    pass

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(
        self, kind: object, error: BaseException | None, traceback: TracebackType | None
    ) -> None:
        await self.close_after(error)

    async def close_after(self, error: BaseException | None) -> None:
        """A run that a cancellation, a signal or a crash cut short must not look finished."""
        await (self.close() if isinstance(error, EdtcError | None) else self.reset())

    async def close(self) -> None:
        if not self.closed.is_set():
            self._reset_on_close(False)
            await self.reset()

    async def reset(self) -> None:
        """Close so that the other end cannot take it for the end of the run."""
        self.closed.set()
        await trio.aclose_forcefully(self._stream)
