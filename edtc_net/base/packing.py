"""msgpack from a stranger: bounded, and with one way to fail."""

from collections.abc import Iterable
from typing import Any

import msgpack

from edtc_net.base.terms import MIB

_LONGEST_ARRAY = 65  # a chunk of repair's at its largest, and its tag
_LARGEST_MAP = 64
MAX_SYMBOL_BYTES = MIB  # of a user's code


def unpack(payload: bytes, longest_array: int = _LONGEST_ARRAY) -> Any:
    """The one value in `payload`, or None if there is not exactly one."""
    try:
        return msgpack.unpackb(
            payload, max_array_len=longest_array, max_map_len=_LARGEST_MAP, max_ext_len=0
        )
    except (ValueError, TypeError, RecursionError, msgpack.UnpackException):
        return None


def unpack_symbol(payload: bytes) -> Any:
    """As `unpack` for a user's code, whose arrays and maps are limited only by the whole's size."""
    if len(payload) > MAX_SYMBOL_BYTES:
        return None
    reader = msgpack.Unpacker(max_buffer_size=len(payload) + 1)
    reader.feed(payload)
    try:
        reader.skip()  # first, or nested headers could each claim room for a million items
        return msgpack.unpackb(
            payload, max_ext_len=0, ext_hook=_no_ext, strict_map_key=False, object_pairs_hook=_map
        )
    except (ValueError, TypeError, RecursionError, msgpack.UnpackException):
        return None


def _no_ext(code: int, data: bytes) -> None:
    raise ValueError


def _map(pairs: Iterable[tuple[Any, Any]]) -> dict[Any, Any]:
    return {_as_key(key): value for key, value in pairs}


def _as_key(key: Any) -> Any:
    return tuple(map(_as_key, key)) if type(key) is list else key


def unpack_map(payload: bytes) -> dict[str, Any] | None:
    """As `unpack` for a map, in which an entry that cannot be read spoils no other."""
    if type(whole := unpack(payload)) is dict:
        return {key: value for key, value in whole.items() if type(key) is str}
    reader = msgpack.Unpacker(max_buffer_size=len(payload) + 1)
    reader.feed(payload)

    def item() -> Any:
        start = reader.tell()
        reader.skip()
        return unpack(payload[start : reader.tell()])

    try:
        entries = [(item(), item()) for _ in range(reader.read_map_header())]
    except (ValueError, RecursionError, msgpack.UnpackException):
        return None
    if reader.tell() != len(payload):
        return None
    return {key: value for key, value in entries if type(key) is str}


def pack(value: object) -> bytes:
    return msgpack.packb(value)
