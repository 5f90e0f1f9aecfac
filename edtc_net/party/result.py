"""What one party has to show for a run."""

from dataclasses import dataclass, field, fields
from typing import Any

from edtc_net.tasks.talk.speech import as_json

PRINTABLE_WORD_BITS = 64


@dataclass(frozen=True, kw_only=True)
class PartyResult:
    """The fields are the keys of a peer's JSON; docs/reference/json.md explains each."""

    role: str
    transcript: list[int] | None = None
    fingerprint: str | None = None
    answer: Any = None
    confirmed: bool = False
    locked_round: int | None = None
    votes: int = 0
    runner_up: int = 0
    output_round: int
    rounds: int = 0
    guarantee: str
    assumes: list[str] = field(default_factory=list)
    capped: bool = False
    abstained: int = 0
    silences: int = 0
    lost_symbols: int = 0
    bytes: int = 0
    stopped_early: bool = False
    sample_input: bool = False
    task_differs: bool = False
    messages: list[Any] | None = None
    dead_end: str | None = None
    decode_faults: int = 0
    first_decode_fault: str | None = None
    encrypted: bool = False

    def as_json(self, word_bits: int) -> dict[str, Any]:
        result = {each.name: getattr(self, each.name) for each in fields(self)}
        result["messages"] = as_json(self.messages)
        if word_bits > PRINTABLE_WORD_BITS:
            del result["transcript"]
        return result
