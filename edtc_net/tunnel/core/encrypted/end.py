"""The end of an encrypted tunnel. It uses nothing of the paper.

With a key every corruption is a loss, and the code for losses is to send again. Invariant: each
part of the stream that was said is in flight, waits to go again, or has been acknowledged.
"""

from math import inf

from edtc_net.base.errors import NetworkError
from edtc_net.base.terms import MIB, PARTNER
from edtc_net.planning.options import Options
from edtc_net.tunnel.core.encrypted.flight import Flight, Piece
from edtc_net.tunnel.core.encrypted.frames import (
    REMEMBERED_FRAMES,
    SMALLEST_FRAME,
    Frame,
    Kind,
    read_frame,
)
from edtc_net.tunnel.core.encrypted.reassembly import Reassembly
from edtc_net.tunnel.core.end import End
from edtc_net.tunnel.core.heartbeat import heartbeat, on_the_beat
from edtc_net.tunnel.core.plan import TunnelPlan
from edtc_net.tunnel.core.streams import DeadTunnel, Mark
from edtc_net.wire.session import Session
from edtc_net.wire.timer import NOW

FLOW_BYTES = 8 * MIB

_URGENT_RISE = FLOW_BYTES // 8  # in the bytes taken, which is worth a frame of its own
_BITMAP = (1 << REMEMBERED_FRAMES) - 1
_ANSWER_SECONDS = 0.005  # for the reply to a short frame, which would carry its acknowledgement
_LEAST_WAIT = 2 * _ANSWER_SECONDS
_PROBES_IN_A_HEARTBEAT = 10  # at the least, while they go unanswered
_BACKOFF, _MOST_BACKOFFS = 1.25, 40  # gentle, since each probe of a row may be dropped


class EncryptedEnd(End):
    def __init__(self, plan: TunnelPlan, session: Session, options: Options) -> None:
        super().__init__(plan, session, FLOW_BYTES)
        assert session.cipher
        self._cipher = session.cipher
        self._idle_limit = options.idle_timeout
        self._heartbeat = heartbeat(options.idle_timeout)
        self.flight = Flight()
        self._offset = 0  # of the next thing to say for the first time
        if self.role == "alice":
            self.flight.lost.append(self._first_time(Kind.OPENING))
        self._reassembly = Reassembly()
        self._bitmap = 0
        self._partners_newest = 0
        self._partner_is_settled = False
        self._answer_by = inf
        self._told_taken, self._told_settled = 0, False
        self._probe = 0  # the counter of the latest
        self._probes = 0  # since the latest piece
        self._connected_at = self._alive_at = self._waiting_since = 0.0

    @property
    def is_delivered(self) -> bool:
        return self.outgoing.is_said and not (self.flight.frames or self.flight.lost)

    @property
    def closes_link(self) -> bool:
        return self._partner_is_settled and self.role == "alice" and self.is_settled

    def connected(self, now: float) -> None:
        self._connected_at = self._alive_at = now
        self._waiting_since, self._probes = NOW, 0  # a probe will show what the last link lost

    def receive(self, payload: bytes, now: float) -> None:
        before = self._cipher.opened
        if not (packed := self.session.open(payload)):
            self.blanks += 1
            return
        skipped = min(self._cipher.opened - before, REMEMBERED_FRAMES)
        self._bitmap = (self._bitmap << skipped | 1) & _BITMAP
        try:
            frame = read_frame(packed)
            self._believe(frame, now)
            if frame.kind <= Kind.OPENING:
                self._alive_at = now
                self._put_in_order(frame)
        except DeadTunnel as fault:
            raise NetworkError(f"{PARTNER[self.role]} has the key, but {fault}") from None
        if frame.kind is not Kind.ACKNOWLEDGEMENT:
            may_wait = frame.kind is not Kind.PROBE and len(frame.data) < SMALLEST_FRAME
            is_urgent = skipped > 1 or not may_wait or self.is_settled
            self._answer_by = min(self._answer_by, NOW if is_urgent else now + _ANSWER_SECONDS)

    def _believe(self, frame: Frame, now: float) -> None:
        if not self._partners_newest <= frame.newest <= self._cipher.sealed:
            raise DeadTunnel("an acknowledgement does not fit what was sent")
        self.outgoing.note_taken(frame.taken)
        self._partner_is_settled = frame.is_settled
        if frame.newest > self._partners_newest:
            self._partners_newest = frame.newest
            self._alive_at = self._waiting_since = now
            self.flight.acknowledge(frame.newest, frame.bitmap, now)
            self.resent = self.flight.losses

    def _put_in_order(self, frame: Frame) -> None:
        room = FLOW_BYTES - len(self.incoming.buffer)
        for kind, data in self._reassembly.add(frame.kind, frame.offset, frame.data, room):
            self.incoming.add(data, Mark(kind) if Kind.BYTES < kind < Kind.OPENING else Mark.MORE)
            if self.witness:
                self.witness.came_out(data)

    @property
    def _has_a_piece(self) -> bool:
        has_one = bool(self.flight.lost) or self.outgoing.has_news
        return has_one and self.flight.has_room and not self.incoming.abort

    @property
    def _has_news(self) -> bool:
        """For the partner, about its own stream."""
        if self.incoming.taken - self._told_taken >= _URGENT_RISE:
            return True
        return self.role == "bob" and self.is_settled and not self._told_settled

    def due(self) -> float:
        if self._has_a_piece or self._has_news:
            return NOW
        return min(self._answer_by, self._probe_at())

    def _probe_at(self) -> float:
        is_unanswered = self._probe > self._partners_newest or (
            bool(self.flight.frames) and not self.incoming.abort
        )
        is_held_up = bool(self.outgoing.unsent) or (self.role == "alice" and self.is_settled)
        if not (is_unanswered or is_held_up):
            return on_the_beat(self._alive_at + self._heartbeat, self._heartbeat)
        first = 2 * self.flight.round_trip + _LEAST_WAIT
        longest = self._heartbeat / (_PROBES_IN_A_HEARTBEAT if is_unanswered else 1)
        backed_off = min(first * _BACKOFF ** min(self._probes, _MOST_BACKOFFS), max(first, longest))
        return self._waiting_since + min(backed_off, self._heartbeat)

    def speak(self, now: float) -> bytes:
        if self._has_a_piece:
            piece = self._next_piece(now)
            self.flight.add(self._cipher.sealed + 1, piece, now)
            self._waiting_since, self._probes = now, 0
        elif self._has_news or self._answer_by <= now < self._probe_at():
            piece = Piece(Kind.ACKNOWLEDGEMENT, 0)
        else:
            self._check_patience(self._alive_at, now, "nothing was acknowledged")
            piece = Piece(Kind.PROBE, 0)
            self._probe, self._waiting_since = self._cipher.sealed + 1, now
            self._probes += 1
        self.rounds += 1
        self._answer_by = inf
        self._told_taken, self._told_settled = self.incoming.taken, self.is_settled
        read, bitmap, taken = self._cipher.opened, self._bitmap, self._told_taken
        frame = Frame(piece.kind, piece.offset, self._told_settled, read, bitmap, taken, piece.data)
        return self.session.seal(frame.packed())

    def _next_piece(self, now: float) -> Piece:
        if self.flight.lost:
            self._check_patience(self.flight.losing_since, now, "every frame with bytes was lost")
            return self.flight.again()
        if data := self.outgoing.next_bytes(self.flight.frame_bytes):
            return self._first_time(Kind.BYTES, data)
        return self._first_time(Kind(self.outgoing.next_mark()))

    def _first_time(self, kind: Kind, data: bytes = b"") -> Piece:
        piece = Piece(kind, self._offset, data)
        self._offset += len(data) or 1
        return piece

    def _check_patience(self, since: float, now: float, what: str) -> None:
        """Eve can pass the probes and drop the rest, so frames that arrive are not enough."""
        if now - max(since, self._connected_at) > self._idle_limit:
            raise NetworkError(f"{what} for {self._idle_limit:g} s (--idle-timeout)")
