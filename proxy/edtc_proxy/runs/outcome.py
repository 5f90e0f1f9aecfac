"""A whole run: both parties' outputs against the noiseless transcript."""

from dataclasses import asdict, dataclass
from typing import Any

from edtc_net.party.result import PartyResult
from edtc_net.planning.plan import Plan
from edtc_proxy.eve.eve import EveResult


@dataclass(frozen=True, kw_only=True)
class RunResult:
    """A whole run. `as_json()` is what `edtc demo --json` prints."""

    plan: Plan
    alice: PartyResult
    bob: PartyResult
    eve: EveResult
    expected: str
    """The fingerprint of the noiseless transcript."""

    def is_right(self, party: PartyResult) -> bool:
        return party.fingerprint == self.expected

    @property
    def correct(self) -> bool:
        return self.is_right(self.alice) and self.is_right(self.bob)

    @property
    def spent(self) -> int:
        return self.eve.spent

    @property
    def lost_symbols(self) -> int:
        return max(self.alice.lost_symbols, self.bob.lost_symbols)

    @property
    def late_symbols(self) -> int:
        """Those that Eve held past the receiver's next turn, or silences that nothing explains."""
        silences, explained = self.alice.silences, self.eve.moves["drop"] + self.lost_symbols
        if self.plan.period:
            silences += self.bob.silences
            explained += self.eve.moves["spoof"] + self.eve.non_alternating
        return max(self.eve.late, silences - explained)

    @property
    def corruptions(self) -> int:
        """Eve's, and those of broken connections, slow links and drifting clocks."""
        unpaid = max(0, self.lost_symbols - self.eve.moves.get("reset", 0))
        return self.spent + self.eve.non_alternating + unpaid + self.late_symbols

    @property
    def outside_model(self) -> bool:
        return bool(self.eve.moves["inject"]) and not self.plan.period

    @property
    def broken_condition(self) -> str | None:
        """Why the plan's guarantee does not cover this run."""
        parties = (self.alice, self.bob)
        if self.outside_model:
            return "injected symbols are outside the model"
        if self.corruptions > self.plan.budget:
            return f"{self.corruptions} corruptions, and the plan allows {self.plan.budget}"
        if any(party.capped for party in parties):
            return "the search hit its cap (--search-work, --search-nodes)"
        if any(party.task_differs for party in parties):
            return "the parties ran different versions of the task"
        # One late symbol can leave every later one a turn behind, where nobody sees it to count it.
        if self.late_symbols and not (self.correct and all(each.confirmed for each in parties)):
            return "symbols came late, and may have stayed late"
        if not all(party.fingerprint or party.rounds >= party.output_round for party in parties):
            return "the run was cut off before the output round"
        return None

    @property
    def guarantee(self) -> str:
        return "none" if self.broken_condition else self.plan.guarantee

    @property
    def assumes(self) -> list[str]:
        every = (*self.plan.assumes, *self.alice.assumes, *self.bob.assumes)
        return [] if self.guarantee == "none" else list(dict.fromkeys(every))

    def as_json(self) -> dict[str, Any]:
        return self.plan.summary() | {
            "guarantee": self.guarantee,
            "assumes": self.assumes,
            "alice": self.alice.as_json(self.plan.word_bits),
            "bob": self.bob.as_json(self.plan.word_bits),
            "eve": asdict(self.eve),
            "spent": self.spent,
            "corruptions": self.corruptions,
            "outside_model": self.outside_model,
            "expected": self.expected,
            "correct": self.correct,
            "bytes": self.alice.bytes + self.bob.bytes,
            "seconds": self.eve.seconds,
        }
