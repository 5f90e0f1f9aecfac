"""Eve's forgeries. They depend on her seed and on what has crossed, so a script replays them."""

from collections.abc import Mapping, Sequence
from random import Random

from edtc_net.errors import unknown
from edtc_net.options import Options
from edtc_net.packing import pack
from edtc_net.plan import PARTNER, Plan
from edtc_net.treecode.hashed import TAG_BYTES, child_tag
from proxy import twins
from proxy.history import History
from proxy.moves import PAYLOADS


class Forger:
    def __init__(
        self,
        plan: Plan,
        options: Options,
        history: Mapping[str, History],
        transcript: Sequence[int] | None,
    ) -> None:
        self._plan = plan
        self._options = options
        self._history = history
        self._transcript = transcript
        self._random = Random(f"forger/{options.seed}")
        self._strangers: dict[str, twins.Twin] = {}
        self._rivals: dict[str, twins.Twin | None] = {}
        self._listen_again_at = 0

    def forge(self, payload: str, to: str) -> bytes:
        """A packed symbol that claims to come from the partner of `to`."""
        match payload:
            case "junk":
                return self._junk()
            case "replay":
                return self._replay(self._history[PARTNER[to]])
            case "reflect":
                return self._history[to][-1] if self._history[to] else self._junk()
            case "impersonate":
                return self._stranger(to).forge()
            case "rival":
                return (self._rival(to) or self._stranger(to)).forge()
        raise unknown("forgery", payload, PAYLOADS)

    def _junk(self) -> bytes:
        """Well-formed, so the victim cannot just discard it: it opens a gap that never closes."""
        if self._plan.decoder == "search":
            return pack(self._random.getrandbits(self._plan.label_bits))
        parent, want = self._random.randbytes(TAG_BYTES), self._random.randbytes(TAG_BYTES)
        return pack([child_tag(parent, b""), [parent, b""], [want], []])

    def _replay(self, sent: History) -> bytes:
        # Never the newest: that may be the very symbol being replaced.
        older = range(sent.forgotten, len(sent) - 1)
        return sent[self._random.choice(older)] if older else self._junk()

    def _stranger(self, to: str) -> twins.Twin:
        if to not in self._strangers:
            self._strangers[to] = twins.stranger(
                self._plan, PARTNER[to], self._options.seed, self._history[to], self._options
            )
        return self._strangers[to]

    def _rival(self, to: str) -> twins.Twin | None:
        if to not in self._rivals and (transcript := self._whole_transcript()):
            self._rivals[to] = twins.rival(
                self._plan, PARTNER[to], transcript, self._history[to], self._options
            )
        return self._rivals.get(to)

    def _whole_transcript(self) -> Sequence[int] | None:
        heard = len(self._history["alice"])
        if self._transcript is None and heard >= self._listen_again_at:
            self._listen_again_at = heard + heard // 4  # keeps the re-reading linear overall
            words = twins.overhear(self._plan, self._history)
            if len(words) == self._plan.depth:
                self._transcript = words
        return self._transcript
