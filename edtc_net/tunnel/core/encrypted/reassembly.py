"""Putting an encrypted stream's pieces back in order. They may overlap, and come twice."""

from collections.abc import Iterator

from edtc_net.tunnel.core.encrypted.frames import Kind
from edtc_net.tunnel.core.streams import DeadTunnel

_MOST_MARKS = 3  # an opening, an end and an abort

Part = tuple[Kind, bytes | memoryview]


class Reassembly:
    def __init__(self) -> None:
        self._offset = 0  # of the first thing that has not come
        self._early = bytearray()  # from there on
        self._has_come = bytearray()  # 1 for each byte of `_early` that has
        self._marks: dict[int, Kind] = {}

    def add(self, kind: Kind, offset: int, data: bytes | memoryview, room: int) -> Iterator[Part]:
        """What is now in order. `room` is the bytes that the flow control still allows."""
        start = offset - self._offset
        end = start + len(data)
        if end > room + _MOST_MARKS or len(self._marks) > _MOST_MARKS:
            raise DeadTunnel("more came than the flow control allows")
        if start == 0 and data and not self._early:
            self._offset += end
            yield kind, data
        elif data and end > 0:
            self._keep(max(start, 0), data[max(-start, 0) :])
        elif start >= 0:
            self._marks[offset] = kind
        while part := self._next():
            yield part

    def _keep(self, start: int, data: bytes | memoryview) -> None:
        end = start + len(data)
        gap = bytes(max(0, end - len(self._early)))
        for each, content in ((self._early, data), (self._has_come, b"\1" * len(data))):
            each += gap
            each[start:end] = content

    def _next(self) -> Part | None:
        part: Part
        if self._offset in self._marks:
            part, size = (self._marks.pop(self._offset), b""), 1
        elif self._has_come.startswith(b"\1"):
            missing = self._has_come.find(0)
            size = len(self._early) if missing < 0 else missing
            part = Kind.BYTES, bytes(self._early[:size])
        else:
            return None
        del self._early[:size], self._has_come[:size]
        self._offset += size
        return part
