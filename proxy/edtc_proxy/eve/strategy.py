"""What a strategy sees, and what it is."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from random import Random
from typing import Any, NamedTuple

from edtc_net.base.errors import unknown
from edtc_net.base.terms import ROLES
from edtc_net.planning.plan import Plan
from edtc_net.tasks.assignment import Assignment
from edtc_proxy.eve.forger import Forger
from edtc_proxy.eve.moves import Ledger, Move

UNREADABLE = 'Eve cannot read encrypted bytes, so no step can wait for them; give encrypt = "never"'

_SECONDS_TO_RESUME = 10


class Wire:
    """Eve's view of one run. The same object comes with every symbol, brought up to date."""

    sender: str
    """Whose symbol this is: "alice" or "bob"."""
    index: int
    """Its number among that sender's symbols, from 1."""
    symbol: bytes
    """Its packed msgpack value."""
    connection = 1
    """The number of this connection or run, among those that Eve has met."""
    is_coded = True
    """False where she relays an application's bare bytes."""

    def __init__(
        self,
        plan: Plan,
        seed: int,
        history: Mapping[str, Sequence[bytes]],
        ledger: Ledger,
        forger: Forger,
    ) -> None:
        self.plan = plan
        self.history = history
        self.random = Random(f"strategy/{seed}")
        self.time = 0  # symbols so far, from both parties, this one included
        self._ledger = ledger
        self._forger = forger

    @property
    def budget(self) -> int:
        return self._ledger.budget

    @property
    def remaining(self) -> int:
        return self._ledger.remaining

    @property
    def data(self) -> bytes | None:
        """The application's bytes that the symbol carries. None if Eve cannot read any stream."""
        return self._forger.data_in(self.symbol)

    def forge(self, payload: str, to: str) -> bytes:
        """A symbol for `to`, by one of the built-in methods. Only sending it costs budget."""
        if to not in ROLES:
            raise unknown("party", to, ROLES)
        return self._forger.forge(payload, to)


Strategy = Callable[[Wire], Move | None]


class InTunnel(NamedTuple):
    """What takes the place of an attack's own `begin` and `check`, against a tunnel."""

    begin: Callable[[Wire], Strategy]
    check: Callable[[Plan, int | None], None]


@dataclass(frozen=True)
class Attack:
    name: str
    begin: Callable[[Wire], Strategy]
    """Makes the strategy for one run, before its first symbol."""
    may_drop: bool = False
    transcript: Sequence[int] | None = None
    """The true transcript, if Eve is told it beforehand."""
    is_users_code: bool = False
    options: Mapping[str, Any] = field(default_factory=dict)
    """The run options that its script sets."""
    check: Callable[[Plan, int | None], None] = lambda plan, budget: None
    """Refuses a plan, or a --budget, that the attack does not fit."""
    in_tunnel: InTunnel | None = None
    may_forge: bool = True
    understudy: Callable[[str], Assignment] | None = None
    """If Eve impersonates by running the protocol: a role, on her own input."""
    outage: float | None = None
    """Seconds for which a reset may refuse connections. None if it never resets."""
    stalling: float = 0
    """Seconds for which it is known to hold symbols, in all."""
    sees_all: bool = False
    """Whether the strategy is called even when the budget is spent."""
    reads_bytes: bool = False
    """Whether it is known to need the application's bytes."""
    expect: Mapping[str, Any] = field(default_factory=dict)
    """Its script's [expect]."""
    unplayed: Callable[[bool], Iterable[str]] = lambda is_spending_expected: ()
    """The steps that no connection has played to their end, as warnings."""

    @property
    def reconnect_timeout(self) -> float:
        """For a judged run, in which nothing but her own reset breaks a link that could mend."""
        return 0 if self.outage is None else self.outage + _SECONDS_TO_RESUME
