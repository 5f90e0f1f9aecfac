"""How often an idle connection shows that it is alive."""

_LONGEST_HEARTBEAT = 10.0
_HEARTBEATS_IN_THE_IDLE_LIMIT = 3
_BEATS_IN_A_PERIOD = 10


def heartbeat(idle_limit: float) -> float:
    return min(_LONGEST_HEARTBEAT, idle_limit / _HEARTBEATS_IN_THE_IDLE_LIMIT)


def on_the_beat(time: float, period: float) -> float:
    """Rounded down, so that idle connections wake together: waking costs more than their work."""
    beat = period / _BEATS_IN_A_PERIOD
    return time // beat * beat
