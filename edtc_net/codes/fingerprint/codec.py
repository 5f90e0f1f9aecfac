"""One party's use of the fingerprint code: Definitions 23 to 25 of docs/theory/fingerprint.md.

`recent`, `wants` and `chunk` are w, m and 2c there, and `cursor` is a.
Invariant: a seed is drawn after all that the partner can have stored, and is used once.
"""

from collections import deque

import msgpack

from edtc_net.base.hashing import child_tag, root_tag
from edtc_net.base.terms import PARTNER, Terms
from edtc_net.codes.base import Entropy
from edtc_net.codes.fingerprint.histories import Histories, Node
from edtc_net.codes.fingerprint.symbols import (
    LENGTH,
    SEED_BYTES,
    START,
    Chunk,
    Item,
    fingerprint_of,
    item_of,
    parse_symbol,
    text_of,
)
from edtc_net.schemes.base import Reading, Scheme

SAID_BYTES = 100  # an item and the size of the text up to it, in their lists
_DRIFT = 2  # the most that a decoding moves the cursor: one to keep up, and one to catch up


class FingerprintCodec:
    capped = False

    def __init__(self, terms: Terms, role: str, scheme: Scheme, entropy: Entropy) -> None:
        self._terms, self._step, self._entropy = terms, terms.chunk // 2, entropy
        self._pack = msgpack.Packer().pack

        self.tag = root_tag(terms.code_seed, role)
        self._items: list[Item] = []
        self._text = bytearray()
        self._sizes = [0]  # of the text, after each message
        self._asks: deque[int] = deque(maxlen=terms.wants)

        self.decoded_tag = root_tag(terms.code_seed, PARTNER[role])
        self._histories = Histories(scheme, self.decoded_tag)
        self.cursor = -self._step

    def encode(self, message: bytes) -> bytes:
        terms, said = self._terms, len(self._items) + 1
        self._items.append(item := item_of(terms, said, message))
        if item:
            self._text += (text := text_of(said - 1, [item]))
            self.tag = child_tag(self.tag, text)
        self._sizes.append(len(self._text))

        seed, start = self._entropy(SEED_BYTES), max(0, said - terms.recent)
        symbol: list[object] = [seed, max(0, self.cursor)]
        known: dict[int, bytes] = {}
        for ask in sorted(set(self._asks)):
            if ask < start:
                symbol.append(self._chunk(seed, ask, min(said, ask + terms.chunk), known))
        symbol.append(self._chunk(seed, start, said, known))
        return self._pack(symbol)

    def _chunk(self, seed: bytes, start: int, end: int, known: dict[int, bytes]) -> Chunk:
        """`known` has this seed's fingerprints by size: chunks often end in the same text."""
        size = self._sizes[end]
        if size not in known:
            known[size] = fingerprint_of(seed, self._text[:size])
        last = self._sizes.index(size, start)  # only empty messages follow it
        return start, end - start, known[size], self._items[start:last]

    def decode(self, symbol: bytes | None) -> Reading | None:
        if (parsed := parse_symbol(symbol, self._terms)) is None:
            return None
        seed, partners_ask, answers, latest = parsed
        self._asks.append(partners_ask)
        node = self._histories.attach(seed, latest) or self._repaired(seed, answers, latest)
        if node is None:
            return None
        said = latest[START] + latest[LENGTH]
        away = said - self._step - self.cursor
        self.cursor += _DRIFT if away > _DRIFT else -_DRIFT if away < -_DRIFT else away
        self.decoded_tag = node.tag
        return self._histories.reading(node, said)

    def _repaired(self, seed: bytes, answers: list[Chunk], latest: Chunk) -> Node | None:
        """The answer to our ask may bridge the gap. If not, it says which way the gap lies."""
        ask, attach = max(0, self.cursor), self._histories.attach
        answer = next((chunk for chunk in answers if chunk[START] == ask), None)
        if answer and attach(seed, answer):
            if node := attach(seed, latest):
                return node
            self.cursor += self._step
        elif answer or ask >= latest[START]:
            self.cursor -= self._step
        return None

    def memory(self) -> int:
        return self._histories.memory + SAID_BYTES * len(self._items) + 2 * len(self._text)
