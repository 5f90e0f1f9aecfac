"""The end of a tunnel that is not encrypted.

It is this project's addition to the paper. Invariant: the dialogue hears only messages that the
ballot has made certain, so acknowledgements too are believed only from those.
"""

from math import inf

from edtc_net.base.terms import PARTNER
from edtc_net.codes.repair.codec import well_formed
from edtc_net.codes.repair.forgetful import ForgetfulCodec
from edtc_net.planning.options import Options
from edtc_net.tunnel.core.end import End
from edtc_net.tunnel.core.plan import FLOW_BYTES, TunnelPlan
from edtc_net.tunnel.core.streams import DeadTunnel, Mark
from edtc_net.tunnel.core.voting.dialogue import Dialogue
from edtc_net.tunnel.core.voting.messages import is_misframed, read_message, split_cue, with_cue
from edtc_net.tunnel.core.voting.release import Ballot
from edtc_net.tunnel.core.voting.segments import SegmentSize
from edtc_net.tunnel.core.voting.turns import AliceTurns, BobTurns, Turns
from edtc_net.wire.framing import Broken
from edtc_net.wire.session import Session

_WINDOWS_FOR_AN_ABORT = 2  # at a dead end no acknowledgement of it can be believed


class VotingEnd(End):
    def __init__(self, plan: TunnelPlan, session: Session, options: Options) -> None:
        super().__init__(plan, session, FLOW_BYTES)
        is_alice = self.role == "alice"
        self.dialogue = Dialogue(self.incoming, self.outgoing, is_alice)
        self.ballot = Ballot(int(session.threshold(plan.budget)), plan.window)
        self.turns: Turns = AliceTurns(options, plan.budget) if is_alice else BobTurns(options)
        self._codec = ForgetfulCodec(plan.padded, self.role, self.ballot, plan.unattached_bytes)
        self._segment = SegmentSize()
        self._frames = 0
        self._may_resume = options.reconnect_timeout > 0
        self._gives_up_at = inf
        self._prepared: int | None = None  # the size of the next message's segment

    @property
    def is_delivered(self) -> bool:
        return self.dialogue.is_delivered

    @property
    def closes_link(self) -> bool:
        if self.dead_end:
            return self.rounds >= self._gives_up_at
        return self.role == "alice" and self.is_settled and not self.dialogue.is_busy

    def greeted(self, round_trip: float) -> None:
        self._segment.timed(round_trip)
        self.turns.greeted(round_trip)

    def connected(self, now: float) -> None:
        self.turns.connected(now)

    def receive(self, payload: bytes, now: float) -> None:
        self._frames += 1
        cue, unchecked = split_cue(self.session.open(payload))
        symbol = well_formed(unchecked, self.plan.padded)
        tip = self._codec.decode_parsed(symbol)
        self.blanks += symbol is None
        if unchecked is None and self._may_resume and is_misframed(payload):
            # What follows it may be a segment's bytes, and no frames.
            raise Broken(f"{PARTNER[self.role]} sent a frame whose length is damaged")
        self.undecoded += symbol is not None and tip is None
        self._segment.heard(self._codec.is_asked, now)
        certain = self.ballot.vote(tip, self.rounds + 1, self._frames) if tip else []
        self.outvoted = self.ballot.outvoted
        is_overfull = self.ballot.size > self.plan.uncertain_bytes
        if is_overfull:
            self.ballot.drop_uncertain()
        if certain or is_overfull:
            self._codec.forget_decodings(self.ballot.is_kept)
        self._codec.make_room()
        self._release(certain)
        self.turns.heard(cue, now)

    def _release(self, certain: list[bytes]) -> None:
        acknowledged = self.dialogue.acknowledged
        try:
            for message in map(read_message, () if self.dead_end else certain):
                self.dialogue.hear(message)
                if self.witness:
                    self.witness.came_out(message.segment)
        except DeadTunnel as fault:
            self._give_up(str(fault))
        if self.dialogue.acknowledged > acknowledged:
            self._codec.forget_sent(self.dialogue.acknowledged - acknowledged)

    def _give_up(self, cause: str) -> None:
        self.dead_end = cause
        self._gives_up_at = self.rounds + _WINDOWS_FOR_AN_ABORT * self.plan.window
        self.abort(Mark.DEAD_END)

    @property
    def _is_busy(self) -> bool:
        return self.dialogue.is_busy or self.dead_end is not None

    def due(self) -> float:
        return self.turns.due(self._is_busy)

    def postpone(self, now: float) -> bool:
        return self.turns.postpone(now)

    def prepare(self) -> None:
        """Hash the next message of a long stream. Its acknowledgements are then one round older."""
        is_long = min(len(self.outgoing.unsent), self.outgoing.credit) >= self._segment.bytes
        if is_long and self._prepared is None:
            self._prepared = self._compose()

    def _compose(self) -> int:
        message = self.dialogue.say(self._segment.bytes)
        self._codec.append(message.packed())
        return len(message.segment)

    def speak(self, now: float) -> bytes:
        if self._codec.kept_messages >= self.plan.patience and not self.dead_end:
            self._give_up(f"nothing was acknowledged for {self.plan.patience:,} rounds")
        if self.turns.idled_in_vain(self._is_busy):  # or forged cues could make her do so K times
            self.dialogue.insist()
        self._segment.sent(self._compose() if self._prepared is None else self._prepared, now)
        self._prepared = None
        cue = self.turns.speak(self._is_busy, now)
        self.rounds, self.silences = self.turns.round, self.turns.silences
        return self.session.seal(with_cue(cue, self._codec.symbol()))
