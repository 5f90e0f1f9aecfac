"""A voting end's messages: what the next one says, and whether the partner is owed another."""

from edtc_net.tunnel.core.streams import DeadTunnel, Incoming, Mark, Outgoing
from edtc_net.tunnel.core.voting.messages import TunnelMessage

_URGENT_RISE = (
    1 / 4
)  # of the flow. A smaller rise in the bytes taken is not what a sender waits for


class Dialogue:
    def __init__(self, incoming: Incoming, outgoing: Outgoing, is_alice: bool) -> None:
        self.said = 0
        self.acknowledged = 0  # of this end's messages
        self._released = 0  # of the partner's
        self._incoming = incoming
        self._outgoing = outgoing
        self._is_alice = is_alice
        self._last_mark = 0  # the number of the last message that had one
        self._urged_taken = 0
        self._awaited = int(is_alice)  # the last message that the partner must not be left without

    @property
    def has_news(self) -> bool:
        """Whether the next message would carry a segment or a mark."""
        return self._outgoing.has_news and not self._incoming.abort

    @property
    def _is_rise_urgent(self) -> bool:
        return self._incoming.taken - self._urged_taken >= _URGENT_RISE * self._incoming.flow

    @property
    def is_busy(self) -> bool:
        if self._incoming.abort and not self._is_alice:
            return False
        return self._awaited > self.acknowledged or self._is_rise_urgent or self.has_news

    @property
    def is_delivered(self) -> bool:
        """Whether the partner is certain of this stream's end, or of its abort."""
        return self._outgoing.is_said and self.acknowledged >= self._last_mark

    def insist(self) -> None:
        """Stay busy until the partner is certain of the next message."""
        self._awaited = self.said + 1

    def say(self, most: int) -> TunnelMessage:
        incoming, segment, mark = self._incoming, b"", Mark.MORE
        if self.has_news or self._is_rise_urgent:
            self.insist()
            self._urged_taken = incoming.taken
        self.said += 1
        if self.has_news:
            segment = self._outgoing.next_bytes(most)
            if mark := self._outgoing.next_mark():
                self._last_mark = self.said
        return TunnelMessage(mark, self._released, incoming.taken, segment)

    def hear(self, message: TunnelMessage) -> None:
        """It must be certain."""
        if not self.acknowledged <= message.released <= self.said:
            raise DeadTunnel("an acknowledgement does not fit what was sent")
        self._outgoing.note_taken(message.taken)
        self.acknowledged = message.released
        self._incoming.add(message.segment, message.mark)
        self._released += 1
        if message.mark and self._is_alice:  # she closes the link, so not before Bob has this news
            self.insist()
