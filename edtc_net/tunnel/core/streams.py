"""The two byte streams as messages: segments, acknowledgements, flow control and ends."""

from edtc_net.tunnel.core.messages import DeadTunnel, Mark, TunnelMessage
from edtc_net.tunnel.core.plan import FLOW_BYTES, SEGMENT_BYTES

# A smaller rise in the bytes taken cannot be what a sender waits for, so it is said in passing.
_URGENT_RISE = FLOW_BYTES // 4


class Incoming:
    """The partner's stream. It is given only messages that are certain."""

    def __init__(self) -> None:
        self.buffer = bytearray()  # released, and not yet taken by the application
        self.messages = 0
        self.taken = 0
        self.has_ended = False
        self.abort: Mark | None = None

    @property
    def released(self) -> int:
        return self.taken + len(self.buffer)

    def add(self, message: TunnelMessage) -> None:
        if message.segment and (self.has_ended or self.abort):
            raise DeadTunnel("bytes came after the end of the stream")
        if len(self.buffer) + len(message.segment) > FLOW_BYTES:
            raise DeadTunnel("more bytes came than the flow control allows")
        self.messages += 1
        self.buffer += message.segment
        if message.mark > Mark.END:
            self.abort = self.abort or message.mark
        elif message.mark is Mark.END and not self.abort:
            self.has_ended = True

    def take(self, count: int) -> None:
        del self.buffer[:count]
        self.taken += count


class Outgoing:
    """This end's stream, and the acknowledgements of the other that ride on it."""

    def __init__(self, incoming: Incoming, opens: bool) -> None:
        self.unsent = bytearray()
        self.sent = 0
        self.messages = 0
        self.acknowledged = 0
        self.has_ended = False
        self.is_aborted = False
        self._incoming = incoming
        self._marks: list[Mark] = []  # to follow the last byte
        self._last_mark = 0  # the number of the last message that had one
        self._partner_took = 0
        self._urged_taken = 0
        self._awaited = int(opens)  # the last message that the partner must not be left without

    @property
    def room(self) -> int:
        return SEGMENT_BYTES - len(self.unsent)

    def end(self) -> None:
        self.has_ended = True
        self._marks.append(Mark.END)

    def abort(self, mark: Mark) -> None:
        if not self.is_aborted:
            self.is_aborted = True
            self._marks.append(mark)

    @property
    def _credit(self) -> int:
        return FLOW_BYTES - (self.sent - self._partner_took)

    @property
    def has_news(self) -> bool:
        """Whether its next message would carry a segment or a mark."""
        if self._incoming.abort:
            return False
        return bool(self._credit or self.is_aborted) if self.unsent else bool(self._marks)

    @property
    def has_whole_segment(self) -> bool:
        return self.has_news and min(len(self.unsent), self._credit) >= SEGMENT_BYTES

    @property
    def _is_rise_urgent(self) -> bool:
        return self._incoming.taken - self._urged_taken >= _URGENT_RISE

    @property
    def is_busy(self) -> bool:
        is_waiting = self._awaited > self.acknowledged or self._is_rise_urgent
        return self.has_news or (is_waiting and not self._incoming.abort)

    @property
    def is_delivered(self) -> bool:
        """Whether the partner is certain of this stream's end, or of its abort."""
        is_said = (self.has_ended or self.is_aborted) and not self._marks
        return is_said and self.acknowledged >= self._last_mark

    def next_message(self) -> bytes:
        self.messages += 1
        incoming, size, mark = self._incoming, 0, Mark.MORE
        if self.has_news or self._is_rise_urgent:
            self._awaited, self._urged_taken = self.messages, incoming.taken
        if self.has_news:
            size = min(len(self.unsent), self._credit, SEGMENT_BYTES)
            if self.is_aborted and self.unsent and not size:
                # An abort waits for no credit. The stream is then cut short, and has no end.
                del self.unsent[:], self._marks[:-1]
            if size == len(self.unsent) and self._marks:
                mark, self._last_mark = self._marks.pop(0), self.messages
        with memoryview(self.unsent)[:size] as segment:
            message = TunnelMessage(mark, incoming.messages, incoming.taken, segment).packed()
        del self.unsent[:size]
        self.sent += size
        return message

    def acknowledge(self, message: TunnelMessage) -> None:
        if not (
            self.acknowledged <= message.released <= self.messages
            and self._partner_took <= message.taken <= self.sent
        ):
            raise DeadTunnel("an acknowledgement does not fit what was sent")
        self.acknowledged, self._partner_took = message.released, message.taken
