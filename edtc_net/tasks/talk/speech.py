"""Messages as words. docs/reference/wire.md specifies them.

A word is WAIT, END, or the byte 1 followed by a payload. The wire drops a word's leading zeros, so
a short message costs only its own length, however wide a word may be.
"""

import json
import math
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, NamedTuple

import msgpack

from edtc_net.base.terms import ROLES
from edtc_net.base.words import word_bytes

WAIT, END = 0, 2
MAX_NESTING = 100
_LONGEST_SHOWN = 300


def word_bits_for(max_message: int) -> int:
    return 8 * max_message + 1


def word_of(payload: bytes) -> int:
    return int.from_bytes(b"\1" + payload)


def payload_of(word: int) -> bytes | None:
    """None for WAIT and END. A word that is neither, nor a message, is a ValueError."""
    if word in (WAIT, END):
        return None
    if word.bit_length() % 8 != 1:
        raise ValueError("it is no message")
    return word_bytes(word)[1:]


class Message(NamedTuple):
    move: int  # its place among the words, from 0
    speaker: str
    value: Any


@dataclass(frozen=True)
class Speech:
    """What a payload means. `name` is also the task's name in the hello."""

    name: str
    read: Callable[[bytes], Any]
    """A payload's value, or a ValueError."""
    show: Callable[[Any], str]
    speaker: str
    """What plays a party, as a noun."""
    replays_slowly: bool = False

    def messages(self, words: Iterable[int]) -> Iterator[Message]:
        """A word that cannot be read is a dead end, so they stop there."""
        with suppress(ValueError):
            for move, word in enumerate(words):
                if (payload := payload_of(word)) is not None:
                    yield Message(move, ROLES[move % 2], self.read(payload))

    def describe(self, word: int) -> tuple[str, str]:
        """A readable word's kind, and its text for a person."""
        if (payload := payload_of(word)) is None:
            return "wait" if word == WAIT else "end", ""
        text = self.show(self.read(payload))
        if len(text) > _LONGEST_SHOWN:
            text = text[: _LONGEST_SHOWN - 3] + "..."
        return "message", text


def _read_value(payload: bytes) -> Any:
    try:
        value = msgpack.unpackb(payload, strict_map_key=False)
    except TypeError:
        raise ValueError("a key of a map is a sequence or a map") from None
    except (ValueError, OverflowError, RecursionError, msgpack.UnpackException):
        raise ValueError("it is not one msgpack value") from None
    if len(payload) > MAX_NESTING and _is_too_deep(value):
        raise ValueError(f"it is nested more than {MAX_NESTING} deep")
    return value


def _is_too_deep(value: Any) -> bool:
    level = [value]
    for _ in range(MAX_NESTING + 1):
        nests = [each for each in level if type(each) in (list, dict)]
        if not nests:
            return False
        level = [item for each in nests for item in (each.values() if type(each) is dict else each)]
    return True


def as_json(value: Any) -> Any:
    """`value` with a stand-in for each part that msgpack holds and JSON does not."""
    match value:
        case bytes() | bytearray():
            return {"hex": value.hex()}
        case msgpack.ExtType():
            return {"ext": value.code, "hex": value.data.hex()}
        case msgpack.Timestamp():
            return {"timestamp_ns": value.to_unix_nano()}
        case float() if not math.isfinite(value):
            return json.dumps(value)
        case list() | tuple():
            return [as_json(item) for item in value]
        case dict():
            return {_as_key(key): as_json(item) for key, item in value.items()}
    return value


def _as_key(key: Any) -> str:
    plain = as_json(key)
    return plain if isinstance(plain, str) else json.dumps(plain)


def _read_line(payload: bytes) -> str:
    if b"\n" in payload:
        raise ValueError("it is more than one line")
    return payload.decode(errors="backslashreplace")


VALUES = Speech(
    "conversation", _read_value, lambda v: json.dumps(as_json(v), ensure_ascii=False), "function"
)
LINES = Speech("program", _read_line, str, "program", replays_slowly=True)
SPEECHES = {speech.name: speech for speech in (VALUES, LINES)}
