"""Frames: a 4-byte big-endian length, then that many bytes. And the ways in which they fail."""

from math import inf

import msgpack

from edtc_net.base.errors import NetworkError

HEADER_BYTES = 4
FAREWELL = b"\x81\xa6failed\xc3"  # {"failed": true}: before a close, it says not to wait for more


class Broken(NetworkError):
    """The connection was lost, or its frames can no longer be told apart. It can be resumed."""

    is_consequence = True
    longest_wait = inf
    """Seconds for which to try to resume, if --reconnect-timeout is longer."""


class Farewell(Broken):
    """A close after a farewell with no MAC. It may be forged, so the run can still be resumed."""

    longest_wait = 5


class Oversized(Broken):
    is_consequence = False


class Truncated(Broken):
    def __init__(self, partner: str, fragment: bytes) -> None:
        super().__init__(f"{partner} closed the connection in the middle of a frame")
        self.fragment = fragment


def frame(payload: bytes) -> bytes:
    return len(payload).to_bytes(HEADER_BYTES) + payload


class Frames:
    """The parser, with no I/O. It refuses a long frame on its header alone."""

    def __init__(self, limit: int, partner: str) -> None:
        self.limit = limit
        self.partner = partner
        self.pending = bytearray()

    def pop(self) -> bytes | None:
        """The next whole frame's payload, if `pending` holds one."""
        pending = self.pending
        if len(pending) < HEADER_BYTES:
            return None
        length = int.from_bytes(pending[:HEADER_BYTES])
        if length > self.limit:
            raise Oversized(
                f"{self.partner} sent an oversized frame: {length:,} bytes, "
                f"and the limit is {self.limit:,}"
            )
        end = HEADER_BYTES + length
        if len(pending) < end:
            return None
        payload = bytes(memoryview(pending)[HEADER_BYTES:end])
        del pending[:end]
        return payload

    def is_misframed(self) -> bool:
        """An honest frame is one msgpack value, so a part of it is neither whole nor malformed."""
        reader = msgpack.Unpacker(max_buffer_size=len(self.pending))
        reader.feed(self.pending[HEADER_BYTES:])
        try:
            reader.skip()
        except msgpack.OutOfData:
            return False
        except ValueError:
            pass
        return True

    def holds_a_frame(self) -> bool:
        return len(self.pending) >= HEADER_BYTES + int.from_bytes(self.pending[:HEADER_BYTES])
