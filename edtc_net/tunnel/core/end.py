"""One end of a tunnel. It is handed frames, bytes and the time, and says what to send and when.

The tunnel is this project's addition to the paper. Invariant: `incoming` holds only messages that
the ballot has made certain, and acknowledgements are believed only from those.
"""

from math import inf
from typing import Protocol

from edtc_net.codes.repair.codec import well_formed
from edtc_net.codes.repair.forgetful import ForgetfulCodec
from edtc_net.planning.options import Options
from edtc_net.tunnel.core.messages import (
    HEADER_BYTES,
    DeadTunnel,
    Mark,
    read_message,
    split_cue,
    with_cue,
)
from edtc_net.tunnel.core.plan import SEGMENT_BYTES, TunnelPlan
from edtc_net.tunnel.core.release import Ballot
from edtc_net.tunnel.core.streams import Incoming, Outgoing
from edtc_net.tunnel.core.turns import AliceTurns, BobTurns, Turns
from edtc_net.wire.keys import Seal
from edtc_net.wire.timer import timer_for

_WINDOWS_FOR_AN_ABORT = 2  # at a dead end no acknowledgement of it can be believed


class Witness(Protocol):
    """For a judge, who sees both ends."""

    def went_in(self, data: bytes) -> None: ...

    def came_out(self, data: bytes | memoryview) -> None: ...


class End:
    def __init__(self, plan: TunnelPlan, role: str, options: Options) -> None:
        self.plan = plan
        self.role = role
        self.incoming = Incoming()
        self.outgoing = Outgoing(self.incoming, opens=role == "alice")
        self.ballot = Ballot(plan.budget, plan.window)
        self._codec = ForgetfulCodec(plan.padded, role, self.ballot, plan.unattached_bytes)
        self.timer = timer_for(role, options, drops=2 * plan.budget)
        idle = options.idle_timeout
        self.turns: Turns = AliceTurns(idle, self.timer) if role == "alice" else BobTurns(idle)
        self.seal: Seal | None = None
        self.witness: Witness | None = None
        self.own_abort: Mark | None = None
        self.dead_end: str | None = None
        self.blanks = 0
        self.undecoded = 0
        self._gives_up_at = inf
        self._is_prepared = False
        self._guess = self._sealed_guess = b""

    def use_key(self, seal: Seal) -> None:
        """Every symbol that opens is then one that the partner sent, so one vote is proof."""
        self.seal, self.ballot.threshold = seal, 0

    def write(self, data: bytes) -> None:
        """The application's next bytes: at most `outgoing.room` of them."""
        self.outgoing.unsent += data
        if self.witness:
            self.witness.went_in(data)

    def abort(self, mark: Mark) -> None:
        if not self.is_aborted:
            self.own_abort = mark
            self.outgoing.abort(mark)

    @property
    def is_aborted(self) -> bool:
        return bool(self.own_abort or self.incoming.abort)

    @property
    def is_settled(self) -> bool:
        """Whether this end needs nothing more from the link."""
        if self.incoming.abort or self.dead_end:
            return True
        return self.outgoing.is_delivered and (self.incoming.has_ended or self.is_aborted)

    @property
    def closes_link(self) -> bool:
        if self.dead_end:
            return self.turns.round >= self._gives_up_at
        return self.role == "alice" and self.is_settled and not self.turns.partner_is_busy

    def receive(self, payload: bytes, now: float) -> None:
        cue, unchecked = split_cue(self.seal.open(payload) if self.seal else payload)
        symbol = well_formed(unchecked, self.plan.padded)
        tip = self._codec.decode_parsed(symbol)
        self.blanks += symbol is None
        self.undecoded += symbol is not None and tip is None
        certain = self.ballot.vote(tip, self.turns.round + 1) if tip else []
        is_overfull = self.ballot.size > self.plan.uncertain_bytes
        if is_overfull:
            self.ballot.drop_uncertain()
        if certain or is_overfull:
            self._codec.forget_decodings(self.ballot.is_kept)
        self._codec.make_room()
        is_opening = bool(certain) and not self.incoming.messages
        self._release(certain)
        is_short = any(0 < len(each) - HEADER_BYTES < SEGMENT_BYTES for each in certain[-1:])
        self.turns.heard(cue, now, reply_is_likely=is_opening or is_short)

    def _release(self, certain: list[bytes]) -> None:
        acknowledged = self.outgoing.acknowledged
        try:
            for message in map(read_message, () if self.dead_end else certain):
                self.outgoing.acknowledge(message)
                self.incoming.add(message)
                if self.witness:
                    self.witness.came_out(message.segment)
        except DeadTunnel as fault:
            self._give_up(str(fault))
        if self.outgoing.acknowledged > acknowledged:
            self._codec.forget_sent(self.outgoing.acknowledged - acknowledged)

    def _give_up(self, cause: str) -> None:
        self.dead_end = cause
        self._gives_up_at = self.turns.round + _WINDOWS_FOR_AN_ABORT * self.plan.window
        self.abort(Mark.DEAD_END)

    @property
    def _is_busy(self) -> bool:
        return self.outgoing.is_busy or self.dead_end is not None

    def due(self) -> float:
        """When to call `speak`. Anything that this end is handed may change it."""
        return self.turns.due(self._is_busy, self._is_prepared or self.outgoing.has_news)

    def prepare(self) -> None:
        """Hash the next message of a long stream now, while the partner hashes the last one.

        That changes only its acknowledgements, which are one round older.
        """
        if self.outgoing.has_whole_segment and not self._is_prepared:
            self._codec.append(self.outgoing.next_message())
            self._is_prepared = True
            if self.seal:
                self._guess = with_cue(self.turns.likely_cue(), self._codec.symbol())
                self._sealed_guess = self.seal.close(self._guess)

    def speak(self, now: float) -> bytes:
        """Play a round, and give its frame's payload."""
        if self._codec.kept_messages >= self.plan.patience and not self.dead_end:
            self._give_up(f"nothing was acknowledged for {self.plan.patience:,} rounds")
        if not self._is_prepared:
            self._codec.append(self.outgoing.next_message())
        payload = with_cue(self.turns.speak(self._is_busy, now), self._codec.symbol())
        if self.seal:
            payload = self._sealed_guess if payload == self._guess else self.seal.close(payload)
        self._is_prepared, self._guess, self._sealed_guess = False, b"", b""
        return payload
