"""When a voting end speaks: one symbol is in flight, and an idle connection does not spin.

Nothing here can release a byte or close a link, so a forged cue costs only time.
"""

from abc import ABC, abstractmethod
from collections import deque
from math import inf

from edtc_net.planning.options import Options
from edtc_net.tunnel.core.heartbeat import heartbeat, on_the_beat
from edtc_net.tunnel.core.voting.messages import Cue
from edtc_net.wire.timer import NOW, timer_for

_HEARTBEAT_IS_LATE = 1.2  # times Alice's own, which may be shorter than Bob's
_TIMED_TURNS = 16  # an echo of one of the last so many gives the round trip


def idle_wait(idle_limit: float) -> float:
    """How long Alice waits on an idle link before she asks whether Bob is still there."""
    return _HEARTBEAT_IS_LATE * heartbeat(idle_limit)


def time_for_drops(idle_limit: float) -> float:
    """What is left of Bob's patience when he has held an answer and Alice has then waited idly."""
    return idle_limit - heartbeat(idle_limit) - idle_wait(idle_limit)


class Turns(ABC):
    """What only Alice does is left undone here, since only she has a timer."""

    def __init__(self) -> None:
        self.round = 0
        self.silences = 0
        self._partner_is_busy = self._said_busy = True
        self._owes_a_symbol = False

    @property
    def _both_are_idle(self) -> bool:
        """By the last cues, so that both ends judge it alike."""
        return not (self._said_busy or self._partner_is_busy)

    @abstractmethod
    def connected(self, now: float) -> None:
        """The hellos of a new connection have crossed."""

    @abstractmethod
    def heard(self, cue: Cue, now: float) -> None: ...

    @abstractmethod
    def due(self, is_busy: bool) -> float:
        """The time of the next symbol, unless something happens first."""

    @abstractmethod
    def speak(self, is_busy: bool, now: float) -> Cue: ...

    def greeted(self, round_trip: float) -> None:  # noqa: B027
        pass

    def postpone(self, now: float) -> bool:
        return False

    def idled_in_vain(self, is_busy: bool) -> bool:
        """Whether the symbol that is now due follows a heartbeat that never came."""
        return False

    def _note_speaking(self, is_busy: bool) -> None:
        self.round += 1
        self._said_busy, self._owes_a_symbol = is_busy, False


class AliceTurns(Turns):
    def __init__(self, options: Options, drops: int) -> None:
        """So many drops in a row, after one idle wait, must not end the connection."""
        super().__init__()
        self._idle_wait = idle_wait(options.idle_timeout)
        longest = time_for_drops(options.idle_timeout) / max(drops, 1)
        self._timer = timer_for("alice", options, drops=2 * drops, longest=longest)
        self._timed: deque[tuple[int, float]] = deque(maxlen=_TIMED_TURNS)
        self._sent_at = 0.0

    def greeted(self, round_trip: float) -> None:
        if self._timer:
            self._timer.greeted(round_trip)

    def connected(self, now: float) -> None:
        self._owes_a_symbol = self._partner_is_busy = True
        self._timed.clear()

    def heard(self, cue: Cue, now: float) -> None:
        self._partner_is_busy = cue.is_busy
        while cue.turn is not None and self._timed and self._timed[0][0] <= cue.turn:
            turn, sent_at = self._timed.popleft()
            if turn == cue.turn and self._timer:
                self._timer.measured(now - sent_at)
        self._owes_a_symbol |= self._answers(cue)

    def _answers(self, cue: Cue) -> bool:
        """The echo rule. If she answered every frame, an extra symbol would circle for ever."""
        return cue.turn is None or cue.turn >= self.round

    def _may_speak(self, is_busy: bool) -> bool:
        """In turn; or out of turn, once, since Bob may be holding his answer."""
        return self._owes_a_symbol or (is_busy and not self._said_busy)

    def due(self, is_busy: bool) -> float:
        if self._may_speak(is_busy):
            return NOW
        if self._both_are_idle:
            return self._sent_at + self._idle_wait
        return self._sent_at + self._timer.seconds if self._timer else inf

    def postpone(self, now: float) -> bool:
        self._sent_at = now
        return True

    def idled_in_vain(self, is_busy: bool) -> bool:
        return self._both_are_idle and not self._may_speak(is_busy)

    def speak(self, is_busy: bool, now: float) -> Cue:
        if not self._may_speak(is_busy):
            is_busy = True  # she has waited in vain, so Bob must not hold the answer
            if self._timer and not self._both_are_idle:
                self.silences += 1
                self._timer.fired()
        self._note_speaking(is_busy)
        self._sent_at = now
        if not self._both_are_idle:  # an answer that Bob holds would not show the round trip
            self._timed.append((self.round, now))
        return Cue(is_busy, self.round)


class BobTurns(Turns):
    def __init__(self, options: Options) -> None:
        super().__init__()
        self._heartbeat = heartbeat(options.idle_timeout)
        self._echo: int | None = None
        self._held_until = NOW

    def connected(self, now: float) -> None:
        self._owes_a_symbol, self._partner_is_busy = False, True

    def heard(self, cue: Cue, now: float) -> None:
        self._partner_is_busy, self._echo = cue
        heartbeat_at = on_the_beat(now + self._heartbeat, self._heartbeat)
        self._held_until = heartbeat_at if self._both_are_idle else NOW
        self._owes_a_symbol = True

    def due(self, is_busy: bool) -> float:
        if not self._owes_a_symbol:
            return inf
        return NOW if is_busy else self._held_until

    def speak(self, is_busy: bool, now: float) -> Cue:
        self._note_speaking(is_busy)
        return Cue(is_busy, self._echo)
