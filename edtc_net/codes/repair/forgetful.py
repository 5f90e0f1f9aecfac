"""The repair code for an endless run: each side forgets what the other can no longer need."""

from collections import deque
from collections.abc import Callable

from edtc_net.base.terms import Terms
from edtc_net.codes.base import NODE_BYTES
from edtc_net.codes.repair.codec import Decoding, Reader, RepairCodec


class ForgetfulCodec(RepairCodec[Decoding]):
    def __init__(self, terms: Terms, role: str, reader: Reader[Decoding], room: int) -> None:
        """`room` is the bytes for nodes that no way leads to yet. Past it the oldest go."""
        super().__init__(terms, role, reader)
        self._room = room

    @property
    def kept_messages(self) -> int:
        return len(self._messages)

    @property
    def is_asked(self) -> bool:
        """Whether the last symbol that was read asked for one of this side's messages."""
        return bool(self._requests and self._requests[-1])

    def forget_sent(self, count: int) -> None:
        """The partner has the oldest `count` messages. The last of them becomes tag[0]."""
        self._sent_bytes -= sum(map(len, self._messages[:count]))
        del self._tags[:count], self._messages[:count]
        self._round_of = {tag: round for round, tag in enumerate(self._tags)}
        requests = (max(0, round - count) for round in self._requests)
        self._requests = deque(requests, self._terms.wants)

    def forget_decodings(self, is_kept: Callable[[Decoding], bool]) -> None:
        """Nodes that no way leads to yet are kept: they may lie below a gap in the truth."""
        self._readings = {tag: each for tag, each in self._readings.items() if is_kept(each)}
        self._shortcuts.clear()  # one may lead to a node that has gone
        if self.decoded_tag not in self._readings:
            self.decoded_tag = next(iter(self._readings))

    def make_room(self) -> None:
        """By size, not by age: the repair of a long gap would never catch up with an age limit."""
        while self._unread_bytes + NODE_BYTES * len(self._unread) > self._room:
            _, message = self._unread.pop(next(iter(self._unread)))
            self._unread_bytes -= len(message)
            self._shortcuts.clear()
