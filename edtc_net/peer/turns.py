"""When a party plays its next round, if it has no clock. One symbol is in flight.

Bob plays on each frame. So does Alice, and on a blank when her timer fires. After a silence the
replies may only have been late, so she waits for the last of them. Answering each would keep
several symbols in flight for the rest of the run, and the bounds allow for one.
"""

from math import inf

from edtc_net.wire.timer import NOW, SilenceTimer

_NEXT_GAP = 2.5  # times the last gap between late replies: the timer at most doubled
_JITTER = 0.1  # of the first wait for a late reply, which is added to each later one
_MOST_OF_THE_IDLE_LIMIT = 0.98  # the partner hears nothing while she waits


class Turns:
    def __init__(self, timer: SilenceTimer | None, idle_limit: float) -> None:
        self.silent_rounds = 0  # in a row
        self.frame: bytes | None = None  # for the next round; None is a silence
        self.due = inf  # the time to play it, unless another frame comes first
        self._timer = timer
        self._idle_limit = idle_limit
        self._sent_at = self._unanswered_since = self._first_heard_at = self._heard_at = 0.0
        self._late_replies = 0
        self._jitter = 0.0

    def sent(self, now: float, is_fresh: bool = False) -> None:
        """A symbol has gone. `is_fresh` if it is the first on its connection."""
        if is_fresh or self.frame is not None:
            self._unanswered_since = now
        self._sent_at, self.frame = now, None
        self.due = now + self._timer.seconds if self._timer else inf

    def timed_out(self) -> None:
        if self._timer:
            self._timer.fired()

    def heard(self, frame: bytes, now: float) -> None:
        is_first, self.frame, self.due = self.frame is None, frame, NOW
        if self._timer is None:
            return
        if is_first:
            wait = self._timer.answered(now - self._sent_at)
            if not wait:
                return
            self._first_heard_at, self._late_replies, self._jitter = now, 0, _JITTER * wait
        else:
            wait = self._jitter + _NEXT_GAP * (now - self._heard_at)
            self._late_replies += 1
        self._heard_at = now
        if self._late_replies < self.silent_rounds:
            self.due = min(now + wait, self._sent_at + _MOST_OF_THE_IDLE_LIMIT * self._idle_limit)
        is_slow = self._late_replies == 1 or not self.silent_rounds  # and not lossy
        if is_slow:
            self._timer.measured(self._first_heard_at - self._unanswered_since)

    def take(self, is_opening: bool = False) -> bytes | None:
        """The reception of the round that is now played."""
        self.silent_rounds = self.silent_rounds + 1 if self.frame is None and not is_opening else 0
        return self.frame
