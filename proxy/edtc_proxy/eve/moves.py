"""What Eve can do to a symbol, and the ledger that makes her pay for it."""

import json
from collections import Counter
from dataclasses import dataclass, field
from typing import Any

from edtc_net.base import values
from edtc_net.base.errors import InputError, quoted, unknown
from edtc_net.tasks.talk.speech import as_json

FORGING = ("substitute", "spoof", "inject")
LINK_FAULTS = ("reset", "stall")
ACTIONS = ("substitute", "spoof", "drop", "inject", *LINK_FAULTS)
PAYLOADS = ("junk", "replay", "reflect", "impersonate", "rival")
# These react to the run. A code that has no such forgery gets junk in its place.
AIMED = (
    *("fork", "done", "shadow", "want", "chunk"),
    *("nearest", "past", "future", "conflict", "strain"),
    *("raise", "lower"),
    *("alter", "rewrite", "ahead", "behind", "resized"),
)
FORGERIES = (*PAYLOADS, *AIMED)

Place = tuple[str, int]  # a sender, and the number of its symbol


@dataclass(frozen=True)
class Move:
    """`action` on one symbol, forging by the method `payload` or with the exact bytes `symbol`.

    `copies` is the number of extra symbols that an inject adds, and is the move's cost.
    With `say`, the forgery is a valid symbol in which the partner's next move is that value.
    `seconds` is how long a stall lasts, or how long connections are refused after a reset.
    """

    action: str
    payload: str = "junk"
    symbol: bytes | None = None
    copies: int = 1
    say: Any = field(default=None, compare=False)
    seconds: float = 0
    # `say` as JSON. Moves are compared by it, since a list has no hash and 1 equals True.
    said: str | None = field(default=None, init=False, repr=False)

    def __post_init__(self) -> None:
        if self.action not in ACTIONS:
            raise unknown("action", self.action, ACTIONS)
        if self.payload not in FORGERIES:
            raise unknown("forgery", self.payload, FORGERIES)
        if not isinstance(self.symbol, bytes | None):
            raise InputError(f"a forged symbol is bytes, not {quoted(self.symbol)}")
        if type(self.copies) is not int or self.copies < 1:
            raise InputError(f"copies must be a whole number from 1, not {quoted(self.copies)}")
        if self.copies > 1 and self.action != "inject":
            raise InputError("only an inject has copies")
        if self.seconds != 0 or self.action == "stall":
            self._check_seconds()
        if self.say is not None:
            self._note_say()

    @property
    def cost(self) -> int:
        return 0 if self.action == "stall" else self.copies

    def _check_seconds(self) -> None:
        if self.action not in LINK_FAULTS:
            raise InputError("only a reset or a stall has seconds")
        if self.seconds == 0:
            raise InputError("a stall needs seconds above 0")
        object.__setattr__(self, "seconds", values.seconds().check(self.seconds))

    def _note_say(self) -> None:
        if self.action not in FORGING:
            raise InputError(f"a {self.action} sends nothing, so it has no say")
        if self.symbol is not None or self.payload != "junk":
            raise InputError("give say or another forgery, not both")
        try:
            object.__setattr__(self, "said", json.dumps(as_json(self.say), ensure_ascii=False))
        except (TypeError, ValueError, RecursionError):
            raise InputError(f"say: {quoted(self.say)} is no value that a party can say") from None


class Ledger:
    """The one place where budget is spent, so no strategy can overspend."""

    def __init__(self, budget: int) -> None:
        self.budget = budget
        self.spent = 0
        self.by_action: Counter[str] = Counter()

    @property
    def remaining(self) -> int:
        return self.budget - self.spent

    @property
    def account(self) -> str:
        return f"spent {self.spent} of {self.budget} corruptions"

    def pay(self, move: Move) -> bool:
        if move.copies > self.remaining:
            return False
        self.spent += move.copies
        self.by_action[move.action] += move.copies
        return True
