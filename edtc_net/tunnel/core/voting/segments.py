"""How many bytes a voting end puts in one message.

A message that has been said can never be cut smaller, so its size must be earned first: it is a
small share of the bytes that have lately crossed unharmed. Forged signs change only the speed.
"""

from math import inf

from edtc_net.tunnel.core.plan import SEGMENT_BYTES

_SMALLEST = 512
_FIRST = 4096
_EARNED_BY = 8  # unharmed bytes, for each byte of a segment. A repair's frame holds five segments
_SLOW_SECONDS = 0.25  # a round may take twice as long as the quickest, and this much more


class SegmentSize:
    def __init__(self) -> None:
        self.bytes = _FIRST
        self._earned: float = _FIRST
        self._quickest = inf
        self._is_repairing = False
        self._last: tuple[int, float] | None = None  # an unanswered segment's size and time

    def timed(self, round_trip: float) -> None:
        self._quickest = min(self._quickest, round_trip)

    def sent(self, size: int, now: float) -> None:
        self._last = size, now

    def heard(self, shows_damage: bool, now: float) -> None:
        """A frame has come, and may show that the partner lacks one of ours."""
        if shows_damage and not self._is_repairing:
            self._earned /= 2
        elif self._last and not shows_damage:
            size, seconds = self._last[0], now - self._last[1]
            self.timed(seconds)
            allowed = 2 * self._quickest + _SLOW_SECONDS
            if seconds <= allowed:
                self._earned += size / _EARNED_BY
            elif size >= self._earned / 2:  # so it may well have been the cause
                self._earned *= max(allowed / seconds, 1 / 4)
        self._is_repairing, self._last = shows_damage, None
        self._earned = min(max(self._earned, _SMALLEST), SEGMENT_BYTES)
        self.bytes = _SMALLEST if shows_damage else int(self._earned)
