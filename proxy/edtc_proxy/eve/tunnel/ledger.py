"""The budget of an endless run: K corruptions in any W rounds, and in any W frames, of either end.

The count of frames is what keeps a lie from K + 1 votes, on any link: docs/theory/tunnel.md proves
it. The count of rounds lets the truth through, where the link is steady.
"""

from collections import deque
from collections.abc import Mapping, Sized
from typing import NamedTuple

from edtc_net.base.errors import InputError
from edtc_net.base.terms import ROLES
from edtc_net.planning.describe import counted
from edtc_proxy.eve.moves import Ledger, Move, Place

# A forgery counts in the round that reads it, which Eve cannot see. A symbol that crosses it on
# the wire makes that round later than she thinks.
SLACK = 2


def _span(window: int, injected: int, budget: int) -> int:
    """Each injected symbol can put one more in flight, and make a forgery wait one more round."""
    return window + SLACK + min(injected, budget)


class _Debt(NamedTuple):
    sent: tuple[int, ...]  # each end's symbols, when it was made
    read_by: tuple[int, ...]  # each end's frames, by which it is surely read
    is_forgery: bool


class SlidingLedger(Ledger):
    """A refund waits until each end has sent `span` more symbols and been given W more frames."""

    def __init__(self, budget: int, window: int, history: Mapping[str, Sized]) -> None:
        super().__init__(budget)
        self.delivered = dict.fromkeys(ROLES, 0)  # frames, true or forged, to each end
        self._window = window
        self._history = history
        self._debts: deque[_Debt] = deque()
        self._forgeries = 0

    @property
    def span(self) -> int:
        return _span(self._window, self.by_action["inject"], self.budget)

    def _debt(self, frames: int, is_forgery: bool) -> _Debt:
        """For a move that delivers up to so many frames."""
        sent = tuple(len(self._history[role]) for role in ROLES)
        return _Debt(sent, tuple(self.delivered[role] + frames for role in ROLES), is_forgery)

    def _age(self, debt: _Debt) -> int:
        return min(len(self._history[r]) - then for r, then in zip(ROLES, debt.sent, strict=True))

    def _is_over(self, debt: _Debt) -> bool:
        if self._age(debt) < self.span:
            return False
        since = (self.delivered[r] - then for r, then in zip(ROLES, debt.read_by, strict=True))
        return min(since) >= self._window - 1

    @property
    def ages(self) -> list[int]:
        """In rounds, of the corruptions that are not yet refunded."""
        return [min(self._age(d), self.span - 1) for d in self._debts if not self._is_over(d)]

    @property
    def remaining(self) -> int:
        while self._debts and self._is_over(self._debts[0]):
            self._debts.popleft()
        return max(0, self.budget - len(self._debts))

    @property
    def account(self) -> str:
        spent = counted(self.spent, "corruption")
        return f"spent {spent}, at most {self.budget} in any {self._window} rounds"

    def pay(self, move: Move) -> bool:
        if is_paid := super().pay(move):
            is_forgery = move.action in ("substitute", "spoof", "inject")
            self._debts += [self._debt(1 + move.copies, is_forgery)] * move.copies
            self._forgeries += is_forgery * move.copies
        return is_paid

    def connected(self) -> None:
        """The last link may have lost any number of frames, so forgeries may be the last read."""
        self._debts = deque(debt for debt in self._debts if not debt.is_forgery)
        self._debts += [self._debt(0, is_forgery=True)] * min(self._forgeries, self.budget)


def check_sliding(name: str, moves: Mapping[Place, Move], budget: int, window: int) -> None:
    """Refuse a script that the ledger would not pay for, with the parties in step."""
    recent: deque[tuple[int, int]] = deque()
    injected = sum(move.copies for move in moves.values() if move.action == "inject")
    cost, span = 0, _span(window, injected, budget)
    for index, copies in sorted((index, move.copies) for (_, index), move in moves.items()):
        while recent and index - recent[0][0] >= span:
            cost -= recent.popleft()[1]
        recent.append((index, copies))
        if (cost := cost + copies) > budget:
            raise InputError(
                f"{name}: over budget: symbols {recent[0][0]:,} to {index:,} need {cost:,} "
                f"corruptions, and Eve may make {budget:,} in any {span:,} rounds"
            )
