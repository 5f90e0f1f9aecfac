"""What happens in a run. Traces, reports and tests all read these events."""

from collections.abc import Callable
from typing import NamedTuple


class Round(NamedTuple):
    """One turn of one party. Nodes and leaves go by short names, enough to compare them."""

    role: str
    round: int
    silent: bool  # nothing arrived: a timer, a clock or a new connection woke the party
    decoded: str | None  # the node that it decoded to, or None if it abstained
    depth: int  # of the path that it decoded
    vote: str | None  # the leaf that it voted for
    sent: str  # the node that it sent


class Corruption(NamedTuple):
    """What Eve did to a symbol. `symbol` has a forgery's bytes in hex, if a strategy chose them."""

    action: str
    payload: str | None
    copies: int
    symbol: str | None
    say: str | None = None  # the move that she put into the partner's mouth, as JSON
    seconds: float | None = None  # of a stall, or of the outage after a reset


class Relayed(NamedTuple):
    """A symbol reached Eve: the `index`-th from `sender`."""

    sender: str
    index: int  # type: ignore[assignment]  # hides tuple.index, which nobody needs
    corruption: Corruption | None


class Said(NamedTuple):
    """A word of the protocol, when a party first decodes or makes it. It may be a forged one."""

    role: str
    round: int
    node: str  # names the words up to here, alike for both parties
    parent: str  # empty at the top
    kind: str  # in a conversation: message, wait or end. Otherwise: word
    text: str


class Believed(NamedTuple):
    """From this round on, a party takes the transcript to be the words up to `node`."""

    role: str
    round: int
    node: str
    fault: str | None  # if its code fails there


class Carried(NamedTuple):
    """The bytes of the symbol just relayed, and of any forgery for it. In hex, or None if long."""

    symbol: str | None
    forgery: str | None


Event = Round | Relayed | Said | Believed | Carried
Observer = Callable[[Event], None]


def wants_details(observer: Observer) -> bool:
    """Whether it also wants what only a picture needs: each symbol, and any task's words."""
    return hasattr(observer, "wants_details")
