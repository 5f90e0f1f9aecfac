"""The two byte streams, as an end's application sees them. Both kinds of end have these."""

from enum import IntEnum

from edtc_net.base.terms import MIB

_UNSENT_BYTES = MIB // 2


class Mark(IntEnum):
    """What follows some bytes of a stream. Each from RESET on is an abort."""

    MORE = 0
    END = 1
    RESET = 2
    REFUSED = 3
    DEAD_END = 4
    STOPPED = 5


class DeadTunnel(Exception):
    """Something became certain that no honest partner says."""


class Incoming:
    """The partner's stream. It is given only what is certain."""

    def __init__(self, flow: int) -> None:
        self.flow = flow  # the most bytes that may be sent and not yet taken
        self.buffer = bytearray()  # released, and not yet taken by the application
        self.taken = 0
        self.is_open = False
        self.has_ended = False
        self.abort: Mark | None = None

    @property
    def released(self) -> int:
        return self.taken + len(self.buffer)

    def add(self, data: bytes | memoryview, mark: Mark = Mark.MORE) -> None:
        if data and (self.has_ended or self.abort):
            raise DeadTunnel("bytes came after the end of the stream")
        if len(self.buffer) + len(data) > self.flow:
            raise DeadTunnel("more bytes came than the flow control allows")
        self.is_open = True
        self.buffer += data
        if mark > Mark.END:
            self.abort = self.abort or mark
        elif mark is Mark.END and not self.abort:
            self.has_ended = True

    def take(self, count: int) -> None:
        del self.buffer[:count]
        self.taken += count


class Outgoing:
    """This end's stream, until each part of it has been said once."""

    def __init__(self, flow: int) -> None:
        self.unsent = bytearray()
        self.sent = 0
        self.has_ended = False
        self.is_aborted = False
        self._flow = flow
        self._marks: list[Mark] = []  # to follow the last byte
        self._partner_took = 0

    @property
    def room(self) -> int:
        return _UNSENT_BYTES - len(self.unsent)

    def end(self) -> None:
        self.has_ended = True
        self._marks.append(Mark.END)

    def abort(self, mark: Mark) -> None:
        if not self.is_aborted:
            self.is_aborted = True
            self._marks.append(mark)

    @property
    def credit(self) -> int:
        return self._flow - (self.sent - self._partner_took)

    @property
    def has_news(self) -> bool:
        """Whether there are bytes that may go now, or a mark."""
        return bool(self.credit or self.is_aborted) if self.unsent else bool(self._marks)

    @property
    def is_said(self) -> bool:
        """Whether the stream's end or its abort has gone."""
        return (self.has_ended or self.is_aborted) and not self._marks

    def next_bytes(self, most: int) -> bytes:
        size = min(len(self.unsent), self.credit, most)
        if self.is_aborted and self.unsent and not size:
            # An abort waits for no credit. The stream is then cut short, and has no end.
            del self.unsent[:], self._marks[:-1]
        with memoryview(self.unsent)[:size] as view:
            data = bytes(view)
        del self.unsent[:size]
        self.sent += size
        return data

    def next_mark(self) -> Mark:
        return self._marks.pop(0) if self._marks and not self.unsent else Mark.MORE

    def note_taken(self, count: int) -> None:
        """The far application has taken so many bytes."""
        if not self._partner_took <= count <= self.sent:
            raise DeadTunnel("an acknowledgement does not fit what was sent")
        self._partner_took = count
