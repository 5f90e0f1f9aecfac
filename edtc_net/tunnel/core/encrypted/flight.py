"""An encrypted end's frames on their way: which are lost, and how large and how many to send.

The link keeps order, so a frame is lost once a later one was read and it was not. Nothing is sent
again on any weaker evidence. A loss is taken for damage, never for congestion: TCP sees to that.
"""

from collections import deque
from math import inf
from typing import NamedTuple

from edtc_net.tunnel.core.encrypted.frames import (
    LARGEST_FRAME,
    REMEMBERED_FRAMES,
    SMALLEST_FRAME,
    WRAPPING_BYTES,
    Kind,
)

_FIRST_FRAME = 16 * 1024
_TRIAL = 16  # full frames at one size
_HALVE_ABOVE, _DOUBLE_BELOW = 4, 2  # of them lost
_SMALLEST_FLIGHT = 4 * SMALLEST_FRAME
_QUEUE_SECONDS = 0.1  # and one round trip: how long our bytes may make another connection's wait
_FIRST_ROUND_TRIP = 0.01  # a probe that comes too early costs nothing


class Piece(NamedTuple):
    """A range of the stream, or one mark in it."""

    kind: Kind
    offset: int
    data: bytes = b""
    losses: int = 0


class _Sent(NamedTuple):
    counter: int
    piece: Piece
    at: float
    in_flight: int  # bytes, with this frame's


class Flight:
    def __init__(self) -> None:
        self.frame_bytes = _FIRST_FRAME
        self.round_trip = _FIRST_ROUND_TRIP
        self.frames: deque[_Sent] = deque()
        self.lost: deque[Piece] = deque()
        self.losses = 0
        self.losing_since = inf  # the first loss since a piece last arrived
        self._surviving_bytes = _FIRST_FRAME  # the size that the damage allows
        self._bytes = 0
        self._most_bytes: float = 2 * _FIRST_FRAME
        self._bare_round_trip = inf
        self._tried = self._failed = 0

    @property
    def has_room(self) -> bool:
        return self._bytes < self._most_bytes and len(self.frames) < REMEMBERED_FRAMES

    def add(self, counter: int, piece: Piece, now: float) -> None:
        self._bytes += WRAPPING_BYTES + len(piece.data)
        self.frames.append(_Sent(counter, piece, now, self._bytes))

    def again(self) -> Piece:
        """The next lost piece, cut to fit."""
        piece, size = self.lost.popleft(), self.frame_bytes
        if piece.losses > 1:  # one that is never full would otherwise never get smaller
            size = min(size, max(SMALLEST_FRAME, (len(piece.data) + 1) // 2))
        if len(piece.data) <= size:
            return piece
        piece = piece._replace(losses=1)
        self.lost.appendleft(piece._replace(offset=piece.offset + size, data=piece.data[size:]))
        return piece._replace(data=piece.data[:size])

    def acknowledge(self, newest: int, bitmap: int, now: float) -> None:
        frames = self.frames
        while frames and frames[0].counter <= newest:
            counter, piece, sent_at, in_flight = frames.popleft()
            self._bytes -= WRAPPING_BYTES + len(piece.data)
            is_lost = not bitmap >> (newest - counter) & 1
            if is_lost:
                self.lost.append(piece._replace(losses=piece.losses + 1))
                self.losses += 1
                self.losing_since = min(self.losing_since, now)
            else:
                self.losing_since = inf
                if counter == newest:  # an older one's own acknowledgement may have been lost
                    self._fit_the_rate(in_flight, now - sent_at)
            if len(piece.data) == self.frame_bytes:
                self._fit_the_damage(is_lost)

    def _fit_the_damage(self, is_lost: bool) -> None:
        self._tried += 1
        self._failed += is_lost
        if self._tried == _TRIAL:
            if self._failed > _HALVE_ABOVE:
                self._surviving_bytes = self.frame_bytes // 2
            elif self._failed < _DOUBLE_BELOW:
                self._surviving_bytes = max(self._surviving_bytes, 2 * self.frame_bytes)
            self._tried = self._failed = 0
            self._resize()

    def _fit_the_rate(self, in_flight: int, seconds: float) -> None:
        """The link has carried so many bytes in this time."""
        self.round_trip = seconds
        if in_flight <= _SMALLEST_FLIGHT or seconds < self._bare_round_trip:
            self._bare_round_trip = seconds  # with next to nothing of ours in its way
        allowed = 2 * self._bare_round_trip + _QUEUE_SECONDS
        fitting = in_flight * allowed / max(seconds, 1e-6)
        self._most_bytes = max(
            fitting, self._most_bytes if seconds <= allowed else _SMALLEST_FLIGHT
        )
        self._resize()

    def _resize(self) -> None:
        size = min(max(self._surviving_bytes, SMALLEST_FRAME), LARGEST_FRAME)
        while 2 * size > self._most_bytes:
            size //= 2
        if size != self.frame_bytes:
            self.frame_bytes, self._tried, self._failed = size, 0, 0
