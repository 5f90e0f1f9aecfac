"""Eve's forgeries. They depend on her seed and on what has crossed, so a script replays them."""

from collections.abc import Callable, Mapping, Sequence
from random import Random
from typing import Any

from edtc_net.base.errors import unknown
from edtc_net.base.terms import PARTNER
from edtc_net.codes.user.guard import CodeFault
from edtc_net.planning.options import Options
from edtc_net.planning.plan import Plan
from edtc_net.schemes.base import DONE
from edtc_net.tasks.assignment import Assignment
from edtc_proxy.eve import twins
from edtc_proxy.eve.forgeries.table import forgeries_for
from edtc_proxy.eve.history import History
from edtc_proxy.eve.impostors import impostors_for
from edtc_proxy.eve.moves import FORGERIES
from edtc_proxy.eve.saying import Puppet, word_for


class Forger:
    def __init__(
        self,
        plan: Plan,
        options: Options,
        history: Mapping[str, History],
        transcript: Sequence[int] | None,
        understudy: Callable[[str], Assignment] | None = None,
    ) -> None:
        self._plan = plan
        self._options = options
        self._history = history
        self._transcript = transcript
        self._random = Random(f"forger/{options.seed}")
        self._code = forgeries_for(plan)(plan, self._random, history)
        self._forks: dict[str, twins.Twin | None] = {}
        self._strangers: dict[str, twins.Twin] = {}
        self._rivals: dict[str, twins.Twin | None] = {}
        self._puppets: dict[str, Puppet] = {}
        self._cast = impostors_for(plan, options.seed)
        self._understudy = understudy
        self._listen_again_at = 0
        self._overheard: Sequence[int] = ()
        self._overhear_again_at = 0

    def close(self) -> None:
        for twin in self._strangers.values():
            twin.party.close()

    def data_in(self, symbol: bytes) -> bytes | None:
        """A run carries moves, and no stream of bytes."""
        return None

    def forge(self, payload: str, to: str, say: Any = None) -> bytes:
        """A packed symbol that claims to come from the partner of `to`."""
        try:
            return self._forged(payload, to) if say is None else self._saying(say, to)
        except CodeFault:  # she has driven her own instance where no party's would go
            return self._code.junk(to)

    def _forged(self, payload: str, to: str) -> bytes:
        match payload:
            case "junk":
                return self._code.junk(to)
            case "replay":
                return self._replay(to)
            case "reflect":
                return self._history[to][-1] if self._history[to] else self._code.junk(to)
            case "impersonate":
                return self._stranger(to).forge()
            case "rival":
                return (self._rival(to) or self._stranger(to)).forge()
            case "fork":
                return self._fork(to).forge()
            case "done":
                return self._fork(to).say(DONE)
        if payload not in FORGERIES:
            raise unknown("forgery", payload, FORGERIES)
        return self._code.forge(payload, to)

    def _saying(self, value: Any, to: str) -> bytes:
        if to not in self._puppets:
            self._puppets[to] = Puppet(self._code, self._cast, to, self._options)
        return self._puppets[to].say(word_for(value, self._plan)) or self._code.junk(to)

    def _replay(self, to: str) -> bytes:
        sent = self._history[PARTNER[to]]
        # Never the newest: that may be the very symbol being replaced.
        older = range(sent.forgotten, len(sent) - 1)
        return sent[self._random.choice(older)] if older else self._code.junk(to)

    def _stranger(self, to: str) -> twins.Twin:
        if to not in self._strangers:
            role, understudy = PARTNER[to], self._understudy
            assignment = understudy(role) if understudy else self._cast.stranger(role, self._seen)
            self._strangers[to] = twins.Twin(self._code, assignment, self._options)
        return self._strangers[to]

    def _seen(self) -> Sequence[int]:
        """The true words, or at least a good part of those that have crossed."""
        crossed = sum(map(len, self._history.values()))
        if crossed >= self._overhear_again_at and not self._cast.is_whole(self._overheard):
            self._overhear_again_at = crossed + crossed // 4 + 1
            self._overheard = twins.overhear(self._code)
        return self._overheard

    def _twin_near(self, to: str, words: Sequence[int]) -> twins.Twin | None:
        return twins.rival(self._code, self._cast, PARTNER[to], words, self._options)

    def _rival(self, to: str) -> twins.Twin | None:
        if to not in self._rivals and (transcript := self._whole_transcript()):
            self._rivals[to] = self._twin_near(to, transcript)
        return self._rivals.get(to)

    def _fork(self, to: str) -> twins.Twin:
        """A rival who does not wait for the whole transcript, and leaves it at its last word."""
        if to not in self._forks:
            words = self._transcript or twins.overhear(self._code)
            self._forks[to] = self._twin_near(to, words)
        return self._forks[to] or self._stranger(to)

    def _whole_transcript(self) -> Sequence[int] | None:
        heard = len(self._history["alice"])
        if self._transcript is None and heard >= self._listen_again_at:
            self._listen_again_at = heard + heard // 4  # keeps the re-reading linear overall
            words = twins.overhear(self._code)
            if self._cast.is_whole(words):
                self._transcript = words
        return self._transcript
