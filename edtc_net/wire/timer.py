"""Alice's silence timer. Unless the user fixes it, it follows the link as TCP's does (RFC 6298).

Each time that it fires costs a corruption, so a stall must make it fire ever more seldom.
"""

from math import inf

from edtc_net.planning.options import Options

NOW = -inf  # a time at which something is due

_LEAST_SECONDS = 1.0
_LONGEST_BACKOFF = 8.0
_LONGEST_ESTIMATE = 60.0
DROPS_IN_A_ROW = 30  # that must fit into the partner's idle limit, taken to be like ours
_LEAST_MARGIN = 1.15  # times the round trip, where the idle limit leaves room for no more
# RFC 6298, 2.3: the weight of a new sample, and the variations that the timer allows for.
_ALPHA, _BETA, _VARIATIONS = 1 / 8, 1 / 4, 4


class SilenceTimer:
    """A fixed timer. It is set for an Eve who drops symbols, so it expects no late reply."""

    _late_reply_wait = 0.1  # times the gap between the symbols that may both be answered

    def __init__(self, seconds: float) -> None:
        self.seconds = seconds
        self._first_gap = 0.0  # between the symbol that went unanswered and the next

    def greeted(self, round_trip: float) -> None:
        """The hello was answered after this long."""

    def measured(self, round_trip: float) -> None:
        """A symbol is known to have been answered after this long."""

    def fired(self) -> None:
        self._first_gap = self._first_gap or self.seconds

    def answered(self, elapsed: float) -> float:
        """For a reply that may answer any symbol: how long to wait for another that is late."""
        gap, self._first_gap = self._first_gap, 0.0
        if not gap:  # Karn's rule: after a silence it is no sample
            self.measured(elapsed)
        return gap * self._late_reply_wait


class AdaptiveTimer(SilenceTimer):
    _late_reply_wait = 1.25  # late replies are as far apart as the symbols that they answer

    def __init__(
        self, least: float, idle_limit: float, drops: int = 0, longest: float = inf
    ) -> None:
        super().__init__(least)
        self._least = least
        self._idle_limit = idle_limit
        self._longest = min(longest, _LONGEST_ESTIMATE)
        self._longest_backoff = min(
            _LONGEST_BACKOFF, longest, idle_limit / max(drops, DROPS_IN_A_ROW)
        )
        self._smoothed: float | None = None
        self._variation = 0.0

    def greeted(self, round_trip: float) -> None:
        """It is no sample, since Eve may have waited for Bob to start. The first replaces it."""
        self._set(2 * round_trip, round_trip)

    def measured(self, round_trip: float) -> None:
        if self._smoothed is None:
            self._smoothed, self._variation = round_trip, round_trip / 2
        self._variation += _BETA * (abs(round_trip - self._smoothed) - self._variation)
        self._smoothed += _ALPHA * (round_trip - self._smoothed)
        estimate = self._smoothed + max(_VARIATIONS * self._variation, self._smoothed)
        self._set(estimate, max(round_trip, self._smoothed))

    def _set(self, estimate: float, round_trip: float) -> None:
        # A dropped symbol must be noticed before the partner's idle limit ends the run.
        room = max(self._idle_limit / 2, _LEAST_MARGIN * round_trip)
        self.seconds = max(self._least, min(estimate, room, self._longest))

    def fired(self) -> None:
        super().fired()
        # Only a symbol's round trip, never the hello's, keeps the timer above its longest backoff.
        least = self._least if self._smoothed is None else self.seconds
        self.seconds = max(least, min(2 * self.seconds, self._longest_backoff))


def timer_for(
    role: str, options: Options, slowest_round: float = 0, drops: int = 0, longest: float = inf
) -> SilenceTimer | None:
    """If Bob had a timer too, symbols would multiply. `drops` in a row must not end the run."""
    if role != "alice" or options.silence == 0:
        return None
    if options.silence is not None:
        return SilenceTimer(options.silence)
    return AdaptiveTimer(_LEAST_SECONDS + slowest_round, options.idle_timeout, drops, longest)
