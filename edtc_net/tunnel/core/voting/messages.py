"""A voting end's messages, and the cue beside each symbol. See docs/reference/wire.md."""

from struct import Struct, error
from typing import Any, NamedTuple

from edtc_net.base.packing import pack, unpack
from edtc_net.tunnel.core.streams import DeadTunnel, Mark

_HEADER = Struct(">BQQ")
_ARRAY_OF_THREE = b"\x93"
_TRUE_STARTS = tuple(_ARRAY_OF_THREE + pack(is_busy) for is_busy in (False, True))
HEADER_BYTES = _HEADER.size


class TunnelMessage(NamedTuple):
    mark: Mark
    released: int  # of the partner's messages
    taken: int  # of the partner's bytes, by this end's application
    segment: bytes | memoryview = b""

    def packed(self) -> bytes:
        return _HEADER.pack(self.mark, self.released, self.taken) + self.segment


def read_message(packed: bytes) -> TunnelMessage:
    try:
        mark, released, taken = _HEADER.unpack_from(packed)
        return TunnelMessage(Mark(mark), released, taken, memoryview(packed)[HEADER_BYTES:])
    except (error, ValueError):
        raise DeadTunnel("a message is malformed") from None


class Cue(NamedTuple):
    """It is not coded, so Eve can forge it. It decides only when an end speaks."""

    is_busy: bool
    turn: int | None  # Alice's round, which Bob echoes. None if he answers a blank


NO_CUE = Cue(True, None)


def with_cue(cue: Cue, symbol: bytes) -> bytes:
    return b"".join((_ARRAY_OF_THREE, pack(cue.is_busy), pack(cue.turn), symbol))


def split_cue(payload: bytes) -> tuple[Cue, Any]:
    """The cue and the unpacked symbol, which is not yet checked."""
    match unpack(payload):
        case [bool(is_busy), turn, symbol] if turn is None or type(turn) is int:
            return Cue(is_busy, turn), symbol
    return NO_CUE, None


def is_misframed(payload: bytes) -> bool:
    """Whether it begins as a true frame does, but is not one whole value."""
    return payload.startswith(_TRUE_STARTS) and unpack(payload) is None
