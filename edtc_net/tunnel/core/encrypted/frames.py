"""What an encrypted end's frames hold. docs/reference/wire.md is their specification."""

from enum import IntEnum
from struct import Struct, error
from typing import NamedTuple

from edtc_net.tunnel.core.streams import DeadTunnel

REMEMBERED_FRAMES = 128  # by an acknowledgement, and so the most that may be in flight
SMALLEST_FRAME, LARGEST_FRAME = 256, 128 * 1024  # the bytes of the stream in a full one
WRAPPING_BYTES = 75  # the length, the session's counter and tag, and the header

_BITMAP_BYTES = REMEMBERED_FRAMES // 8
_HEADER = Struct(f">BQ?Q{_BITMAP_BYTES}sQ")


class Kind(IntEnum):
    """Up to STOPPED they are the marks. Each up to OPENING takes its place in the stream."""

    BYTES = 0
    END = 1
    RESET = 2
    REFUSED = 3
    DEAD_END = 4
    STOPPED = 5
    OPENING = 6
    PROBE = 7
    ACKNOWLEDGEMENT = 8


_KINDS = tuple(Kind)


class Frame(NamedTuple):
    kind: Kind
    offset: int
    is_settled: bool  # its sender needs nothing more
    newest: int  # the highest counter that its sender has read
    bitmap: int  # bit i is set if it has read the counter `newest` − i
    taken: int
    data: bytes | memoryview = b""

    def packed(self) -> bytes:
        bitmap = self.bitmap.to_bytes(_BITMAP_BYTES)
        return _HEADER.pack(*self[:4], bitmap, self.taken) + self.data


def read_frame(packed: bytes) -> Frame:
    try:
        number, offset, is_settled, newest, bitmap, taken = _HEADER.unpack_from(packed)
        kind = _KINDS[number]
    except (error, IndexError):
        raise DeadTunnel("a frame is malformed") from None
    data = memoryview(packed)[_HEADER.size :]
    if len(data) > LARGEST_FRAME or bool(data) != (kind is Kind.BYTES):
        raise DeadTunnel("a frame's size does not fit its kind")
    return Frame(kind, offset, is_settled, newest, int.from_bytes(bitmap), taken, data)
