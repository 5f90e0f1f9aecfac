"""The judge: both parties' outputs against the noiseless transcript."""

from dataclasses import asdict, dataclass
from typing import Any

from edtc_net.plan import Plan
from edtc_net.result import PartyResult
from edtc_net.words import fingerprint
from proxy.eve import EveResult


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
    def corruptions(self) -> int:
        """Eve's, and those of broken connections and drifting clocks."""
        lost = self.alice.lost_symbols + self.bob.lost_symbols
        return self.spent + self.eve.non_alternating + lost

    @property
    def outside_model(self) -> bool:
        return bool(self.eve.moves["inject"]) and not self.plan.period

    @property
    def guarantee(self) -> str:
        """The plan's, unless this run broke one of its conditions."""
        capped = self.alice.capped or self.bob.capped
        if capped or self.outside_model or self.corruptions > self.plan.budget:
            return "none"
        return self.plan.guarantee

    def as_json(self) -> dict[str, Any]:
        return self.plan.summary() | {
            "guarantee": self.guarantee,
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


def judge(
    plan: Plan, truth: list[int], alice: PartyResult, bob: PartyResult, eve: EveResult
) -> RunResult:
    return RunResult(plan=plan, alice=alice, bob=bob, eve=eve, expected=fingerprint(truth))
