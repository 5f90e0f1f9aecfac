"""The fingerprint code's symbols, as docs/reference/wire.md gives them.

A symbol is [seed, ask, chunk, ..., chunk], and a chunk is [start, length, fingerprint, items].
An item is a message in few bytes. The empty message is 0, and is left out at a chunk's end.
"""

from collections.abc import Callable, Sequence
from functools import cache
from typing import Final

import msgpack

from edtc_net.base.packing import pack, unpack
from edtc_net.base.terms import MAX_CHUNK, MAX_ROUNDS, POINTER_BYTES, Terms
from edtc_net.schemes.base import EMPTY

SEED_BYTES = FINGERPRINT_BYTES = 16
# A one-bit edge after its pointer, by 2 × parent + word. The word 0 takes no byte.
_ONE_BIT_BODIES = (b"\0", b"\0\1", b"\1", b"\1\1")
_ZERO_PAD = bytes(16)

Item = int | bytes
# Plain tuples, since named ones would add a tenth to every round.
Chunk = tuple[int, int, bytes, list[Item]]
"""How many messages come before it, its length, the fingerprint up to its end, and its items."""
Symbol = tuple[bytes, int, list[Chunk], Chunk]
"""The seed, the ask, the answers, and the latest messages."""
START: Final = 0
LENGTH: Final = 1


def item_of(terms: Terms, round: int, message: bytes) -> Item:
    if message == EMPTY:
        return 0
    back, body = round - 1 - int.from_bytes(message[:POINTER_BYTES]), message[POINTER_BYTES:]
    if _has_short_edges(terms) and back >= 0 and body in _ONE_BIT_BODIES:
        return 1 + 4 * back + _ONE_BIT_BODIES.index(body)
    return message


def message_of(round: int, item: Item) -> bytes:
    """A pointer below 0 becomes the largest, which no round allows."""
    if isinstance(item, bytes):
        return item
    if item == 0:
        return EMPTY
    back, body = divmod(item - 1, 4)
    pointer = round - 1 - back if back < round else MAX_ROUNDS
    return pointer.to_bytes(POINTER_BYTES) + _ONE_BIT_BODIES[body]


def messages_in(chunk: Chunk) -> list[tuple[int, bytes]]:
    """Each with its round."""
    start, length, _, items = chunk
    padded = items + [0] * (length - len(items))
    return [(round, message_of(round, item)) for round, item in enumerate(padded, start + 1)]


def _has_short_edges(terms: Terms) -> bool:
    return terms.scheme == "poly" and terms.tree_bits == 1


def text_of(start: int, items: Sequence[Item]) -> bytes:
    """What a fingerprint reads. Two histories of one length have one text only if they are equal.

    Empty messages add nothing, so the text stops growing when the protocol is over.
    """
    if not items:
        return b""
    pack = msgpack.Packer().pack
    return b"".join([pack(entry) for entry in enumerate(items, start + 1) if entry[1]])


def fingerprint_of(seed: bytes, text: bytes | bytearray) -> bytes:
    """The text as a polynomial, at the point `seed`. It is a universal hash here, not a MAC."""
    return _poly1305()(seed + _ZERO_PAD, text)


@cache
def _poly1305() -> Callable[[bytes, bytes | bytearray], bytes]:
    from cryptography.hazmat.primitives.poly1305 import Poly1305

    return Poly1305.generate_tag


def parse_symbol(payload: bytes | None, terms: Terms) -> Symbol | None:
    """None for a blank."""
    value = unpack(payload, longest_array=MAX_CHUNK) if payload else None
    if type(value) is not list or not 3 <= len(value) <= 3 + terms.wants:
        return None
    seed, ask, *answers, latest = value
    if type(seed) is not bytes or len(seed) != SEED_BYTES:
        return None
    if type(ask) is not int or ask < 0 or not _is_chunk(latest, terms.recent, terms):
        return None
    for answer in answers:
        if not _is_chunk(answer, terms.chunk, terms):
            return None
    return seed, ask, answers, latest


def _is_chunk(value: object, most: int, terms: Terms) -> bool:
    if type(value) is not list or len(value) != 4:
        return False
    start, length, fingerprint, items = value
    if not (type(start) is type(length) is int and type(fingerprint) is bytes):
        return False
    if not (1 <= length <= most and 0 <= start <= terms.rounds - length and type(items) is list):
        return False
    largest = 4 * terms.rounds if items and _has_short_edges(terms) else 0
    for item in items:
        if type(item) is int:
            if not 0 <= item <= largest:
                return False
        elif type(item) is not bytes or not 0 < len(item) <= terms.max_message_bytes:
            return False
    return len(items) <= length and len(fingerprint) == FINGERPRINT_BYTES


def longest_item(terms: Terms) -> int:
    """Packed. A number is never the longer form."""
    return 2 + terms.max_message_bytes


def max_symbol_bytes(terms: Terms) -> int:
    number = len(pack(terms.rounds))
    # An array's header and a chunk's length each take at most 3 bytes.
    chunks = (terms.wants + 1) * (1 + number + 3 + 2 + FINGERPRINT_BYTES + 3)
    items = (terms.recent + terms.wants * terms.chunk) * longest_item(terms)
    return 3 + 2 + SEED_BYTES + number + chunks + items


def max_text_bytes(terms: Terms) -> int:
    """With a longest message in every round, as Eve may forge."""
    return terms.rounds * (1 + len(pack(terms.rounds)) + longest_item(terms))
