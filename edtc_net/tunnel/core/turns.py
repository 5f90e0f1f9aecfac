"""When an end speaks: one symbol is in flight, and an idle connection does not spin.

Nothing here can release a byte, so a forged cue costs only time.
"""

from abc import ABC, abstractmethod
from collections import deque
from math import inf

from edtc_net.tunnel.core.messages import Cue
from edtc_net.wire.timer import SilenceTimer

NOW = -inf

_LONGEST_HEARTBEAT = 10.0
_HEARTBEATS_IN_THE_IDLE_LIMIT = 3
_BEATS_IN_A_HEARTBEAT = 10
_HEARTBEAT_IS_LATE = 1.2  # times Alice's own, which may be shorter than Bob's
_TIMED_TURNS = 16  # an echo of one of the last so many gives the round trip
# Bob gives his service half a round trip to reply. Less than the clock's tick is not worth a wait.
_SHORTEST_PAUSE, _LONGEST_PAUSE = 0.001, 0.05


def _heartbeat(idle_limit: float) -> float:
    return min(_LONGEST_HEARTBEAT, idle_limit / _HEARTBEATS_IN_THE_IDLE_LIMIT)


def on_the_beat(time: float, beat: float) -> float:
    """Rounded down, so that idle connections wake together: waking costs more than their work."""
    return time // beat * beat


def idle_wait(idle_limit: float) -> float:
    """How long Alice waits on an idle link before she asks whether Bob is still there."""
    return _HEARTBEAT_IS_LATE * _heartbeat(idle_limit)


class Turns(ABC):
    def __init__(self) -> None:
        self.round = 0
        self.silences = 0
        self.partner_is_busy = True
        self._said_busy = True
        self._owes_a_symbol = False
        self._sent_at = 0.0

    @property
    def _both_are_idle(self) -> bool:
        """By the last cues, so that both ends judge it alike."""
        return not (self._said_busy or self.partner_is_busy)

    @abstractmethod
    def connected(self, now: float) -> None:
        """The hellos of a new connection have crossed."""

    @abstractmethod
    def heard(self, cue: Cue, now: float, reply_is_likely: bool) -> None:
        """`reply_is_likely` says that the application has just been given something short."""

    @abstractmethod
    def due(self, is_busy: bool, has_news: bool) -> float:
        """The time of the next symbol, unless something happens first."""

    @abstractmethod
    def speak(self, is_busy: bool, now: float) -> Cue: ...

    @abstractmethod
    def likely_cue(self) -> Cue:
        """What a busy end will say next if nothing goes wrong."""

    def postpone(self, now: float) -> None:  # noqa: B027 - only Alice has a timer
        """TCP is still delivering a frame, so this silence is no deletion."""

    def _note_speaking(self, is_busy: bool, now: float) -> None:
        self.round += 1
        self._said_busy, self._owes_a_symbol, self._sent_at = is_busy, False, now


class AliceTurns(Turns):
    def __init__(self, idle_limit: float, timer: SilenceTimer | None) -> None:
        super().__init__()
        self._idle_wait = idle_wait(idle_limit)
        self._timer = timer
        self._timed: deque[tuple[int, float]] = deque(maxlen=_TIMED_TURNS)

    def connected(self, now: float) -> None:
        self._owes_a_symbol = self.partner_is_busy = True
        self._timed.clear()

    def heard(self, cue: Cue, now: float, reply_is_likely: bool) -> None:
        self.partner_is_busy = cue.is_busy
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

    def due(self, is_busy: bool, has_news: bool) -> float:
        if self._may_speak(is_busy):
            return NOW
        if self._both_are_idle:
            return self._sent_at + self._idle_wait
        return self._sent_at + self._timer.seconds if self._timer else inf

    def postpone(self, now: float) -> None:
        self._sent_at = now

    def speak(self, is_busy: bool, now: float) -> Cue:
        if not self._may_speak(is_busy):
            is_busy = True  # she has waited in vain, so Bob must not hold the answer
            if self._timer and not self._both_are_idle:
                self.silences += 1
                self._timer.fired()
        self._note_speaking(is_busy, now)
        if not self._both_are_idle:  # an answer that Bob holds would not show the round trip
            self._timed.append((self.round, now))
        return Cue(is_busy, self.round)

    def likely_cue(self) -> Cue:
        return Cue(True, self.round + 1)


class BobTurns(Turns):
    def __init__(self, idle_limit: float) -> None:
        super().__init__()
        self._heartbeat = _heartbeat(idle_limit)
        self._echo: int | None = None
        self._pause = 0.0
        self._paused_until = self._held_until = NOW

    def connected(self, now: float) -> None:
        self._owes_a_symbol, self.partner_is_busy, self._sent_at = False, True, now

    def heard(self, cue: Cue, now: float, reply_is_likely: bool) -> None:
        if self.partner_is_busy and not self._owes_a_symbol:  # so this one came in turn
            self._pause = min((now - self._sent_at) / 2, _LONGEST_PAUSE)
        self.partner_is_busy, self._echo = cue
        heartbeat_at = on_the_beat(now + self._heartbeat, self._heartbeat / _BEATS_IN_A_HEARTBEAT)
        self._held_until = heartbeat_at if self._both_are_idle else NOW
        pauses = reply_is_likely and self._pause >= _SHORTEST_PAUSE
        self._paused_until = now + self._pause if pauses else NOW
        self._owes_a_symbol = True

    def due(self, is_busy: bool, has_news: bool) -> float:
        if not self._owes_a_symbol:
            return inf
        return NOW if has_news else max(self._paused_until, NOW if is_busy else self._held_until)

    def speak(self, is_busy: bool, now: float) -> Cue:
        self._note_speaking(is_busy, now)
        return Cue(is_busy, self._echo)

    def likely_cue(self) -> Cue:
        return Cue(True, (self._echo or 0) + (not self._owes_a_symbol))
