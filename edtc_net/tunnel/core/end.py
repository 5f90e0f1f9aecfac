"""What both kinds of end have. An end is handed frames, bytes and the time, and says what to send.

Invariant: `incoming` holds only what is certain.
"""

from abc import ABC, abstractmethod
from typing import Protocol

from edtc_net.tunnel.core.plan import TunnelPlan
from edtc_net.tunnel.core.streams import Incoming, Mark, Outgoing
from edtc_net.wire.session import Session


class Witness(Protocol):
    """For a judge, who sees both ends."""

    def went_in(self, data: bytes) -> None: ...

    def came_out(self, data: bytes | memoryview) -> None: ...


class End(ABC):
    def __init__(self, plan: TunnelPlan, session: Session, flow: int) -> None:
        self.plan = plan
        self.session = session
        self.role = session.role
        self.incoming = Incoming(flow)
        self.outgoing = Outgoing(flow)
        self.witness: Witness | None = None
        self.own_abort: Mark | None = None
        self.dead_end: str | None = None
        # The counts of a TunnelResult.
        self.rounds = self.blanks = self.undecoded = self.outvoted = self.silences = self.resent = 0

    def write(self, data: bytes) -> None:
        """The application's next bytes: at most `outgoing.room` of them."""
        self.outgoing.unsent += data
        if self.witness:
            self.witness.went_in(data)

    def abort(self, mark: Mark) -> None:
        if not self.is_aborted:
            self.own_abort = mark
            self.outgoing.abort(mark)

    @property
    def is_aborted(self) -> bool:
        return bool(self.own_abort or self.incoming.abort)

    @property
    def is_settled(self) -> bool:
        """Whether this end needs nothing more from the link."""
        if self.incoming.abort or self.dead_end:
            return True
        return (self.incoming.has_ended or self.own_abort is not None) and self.is_delivered

    @property
    def is_partner_leaving(self) -> bool:
        """Whether it has said that it will not wait for this end."""
        return self.incoming.abort in (Mark.STOPPED, Mark.DEAD_END)

    @property
    @abstractmethod
    def is_delivered(self) -> bool:
        """Whether the partner is certain of this stream's end, or of its abort."""

    @property
    @abstractmethod
    def closes_link(self) -> bool:
        """Alice does, once she is certain that neither end needs it."""

    def greeted(self, round_trip: float) -> None:  # noqa: B027
        """Alice's hello was answered after this long."""

    @abstractmethod
    def connected(self, now: float) -> None:
        """The hellos of a new link have crossed."""

    @abstractmethod
    def receive(self, payload: bytes, now: float) -> None:
        """It raises Broken if nothing more may be read from this link."""

    @abstractmethod
    def due(self) -> float:
        """When to call `speak`. Anything that this end is handed may change it."""

    def postpone(self, now: float) -> bool:
        """TCP is still delivering a frame. True if that puts off what was due."""
        return False

    @abstractmethod
    def speak(self, now: float) -> bytes:
        """The next frame's payload."""

    def prepare(self) -> None:  # noqa: B027
        """Do now, while the partner works, what would hold up the next frame."""
