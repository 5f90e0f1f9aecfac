"""What an operator sees of a daemon: a line as a connection opens, warnings, and running totals.

No frame passes through here. A connection keeps its own counts, and they are read once a second.
"""

import logging
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import UTC, datetime
from typing import NoReturn

import trio

from edtc_net.planning.describe import counted
from edtc_net.wire.session import Session

log = logging.getLogger("edtc")

_LOOK_SECONDS = 1
_SECONDS_BETWEEN_WARNINGS = 10

Counts = Mapping[str, int]
"""Under their names in a result's JSON. None of them ever falls."""

DAMAGE = {
    "blanks": ("invalid symbol", ""),
    "undecoded": ("symbol", " that did not decode"),
    "outvoted": ("forged message", " outvoted"),
    "silences": ("silence", ""),
    "resent": ("lost frame", ""),
}


def damage_texts(counts: Counts) -> list[str]:
    seen = ((counts.get(name), *words) for name, words in DAMAGE.items())
    return [counted(number, noun) + rest for number, noun, rest in seen if number]


def protection_text(session: Session) -> str:
    if session.cipher:
        return "encrypted"
    return "authenticated but not encrypted" if session.key else "not encrypted"


@dataclass
class Watch:
    """One connection, or one run, over all of its links."""

    run: str
    peer: str
    read: Callable[[], Counts]
    ending: str = "failed"
    counted: Counts = field(default_factory=dict)
    warning: int = -1  # the number of the latest that has to do with it
    time: datetime = field(default_factory=lambda: datetime.now(UTC))
    began: float = field(default_factory=trio.current_time)


class Monitor:
    def __init__(self, counts: Iterable[str], endings: Iterable[str]) -> None:
        """These are all the names that its watches may use, so a caller can add none."""
        self.tells_of_openings = False
        self.totals = dict.fromkeys(counts, 0)
        self.endings = dict.fromkeys((*endings, "failed"), 0)
        self.refusals = 0
        self.watches: dict[object, Watch] = {}
        # Since the last warning:
        self._damage: Counter[str] = Counter()
        self._victims = 0
        self._latest_victim = ("", "")
        self._warnings = 0

    @contextmanager
    def watching(self, subject: object, watch: Watch, opening: str | None) -> Iterator[Watch]:
        """`subject` is what its reporter is handed. `opening` is None if it never opened."""
        if opening and self.tells_of_openings:
            log.info("opened %s", opening, extra={"run": watch.run})
        self.watches[subject] = watch
        try:
            yield watch
        finally:
            self._count(self.watches.pop(subject))
            self.endings[watch.ending] += 1

    def stamp(self, subject: object) -> dict[str, object]:
        """For its last line. A result has no times, so that a seed always gives the same one."""
        if (watch := self.watches.get(subject)) is None:
            return {}
        return {
            "peer": watch.peer,
            "time": watch.time.isoformat(timespec="milliseconds"),
            "duration": round(trio.current_time() - watch.began, 3),
        }

    def look(self) -> None:
        """Bring the totals up to date."""
        for watch in self.watches.values():
            self._count(watch)

    def _count(self, watch: Watch) -> None:
        before, watch.counted = watch.counted, watch.read()
        if watch.counted == before:
            return
        for name, count in watch.counted.items():
            if rise := count - before.get(name, 0):
                self.totals[name] += rise
                if name in DAMAGE:
                    self._damage[name] += rise
                    self._victims += watch.warning != self._warnings
                    watch.warning, self._latest_victim = self._warnings, (watch.run, watch.peer)

    async def warn_of_damage(self) -> NoReturn:
        """One line stands for all connections, so more of them cannot make more lines."""
        pause = _LOOK_SECONDS
        while True:
            await trio.sleep(pause)
            self.look()
            pause = _SECONDS_BETWEEN_WARNINGS if self._damage else _LOOK_SECONDS
            if self._damage:
                self._warn()

    def _warn(self) -> None:
        (run, peer), others = self._latest_victim, self._victims - 1
        more = f" and on {counted(others, 'other connection')}" if others else ""
        news = "an attack or a bad link, with %s%s: %s"
        log.warning(news, peer, more, ", ".join(damage_texts(self._damage)), extra={"run": run})
        self._damage.clear()
        self._victims = 0
        self._warnings += 1
