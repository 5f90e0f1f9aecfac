"""The fingerprint code as docs/reference/wire.md gives it: slow, and with none of edtc's code."""

from hashlib import sha256
from itertools import count

import msgpack
from cryptography.hazmat.primitives.poly1305 import Poly1305


def seeds(role):
    """Those of the vectors."""
    rounds = count(1)
    return lambda size: sha256(f"{role}/{next(rounds)}".encode()).digest()[:size]


def text(items):
    return b"".join(msgpack.packb([i, item]) for i, item in enumerate(items, 1) if item != 0)


def fingerprint(seed, items):
    return Poly1305.generate_tag(seed + bytes(16), text(items))


def parsed(terms, payload):
    """For the poly scheme."""
    rounds, bits = terms["rounds"], terms["word_bits"]
    longest = 4 + 2 * -(-bits // -(-bits // 128) // 8)

    def is_item(item):
        if type(item) is bytes:
            return 0 < len(item) <= longest
        return type(item) is int and 0 <= item <= (4 * rounds if bits == 1 else 0)

    def is_chunk(chunk, most):
        if type(chunk) is not list or list(map(type, chunk)) != [int, int, bytes, list]:
            return False
        start, length, check, items = chunk
        fits = start >= 0 and max(1, len(items)) <= length <= min(most, rounds - start)
        return fits and len(check) == 16 and all(map(is_item, items))

    try:
        seed, ask, *answers, last = symbol = msgpack.unpackb(payload)
    except (ValueError, TypeError):
        return None
    is_head = type(seed) is bytes and len(seed) == 16 and type(ask) is int and ask >= 0
    are_answers = len(answers) <= terms["wants"] and all(
        is_chunk(a, terms["chunk"]) for a in answers
    )
    return symbol if is_head and are_answers and is_chunk(last, terms["recent"]) else None


class PlainCode:
    def __init__(self, terms, entropy):
        self.terms, self.entropy, self.step = terms, entropy, terms["chunk"] // 2
        self.said, self.asks, self.stored, self.cursor = [], [], [[]], -self.step

    def encode(self, message):
        item = message or 0
        if message and message != b"\xff" and self.terms["word_bits"] == 1:
            back = len(self.said) - int.from_bytes(message[:4])
            item = 1 + 4 * back + 2 * message[4] + int.from_bytes(message[5:])
        self.said.append(item)
        seed, t = self.entropy(16), len(self.said)

        def chunk(start, end):
            items = self.said[start:end]
            while items[-1:] == [0]:
                items.pop()
            return [start, end - start, fingerprint(seed, self.said[:end]), items]

        last = max(0, t - self.terms["recent"])
        asks = sorted({ask for ask in self.asks[-self.terms["wants"] :] if ask < last})
        answers = [chunk(ask, min(t, ask + self.terms["chunk"])) for ask in asks]
        return msgpack.packb([seed, max(0, self.cursor), *answers, chunk(last, t)])

    def attach(self, seed, chunk):
        start, length, check, items = chunk
        for above in self.stored:
            history = above + items + [0] * (length - len(items))
            if len(above) == start and fingerprint(seed, history) == check:
                prefixes = (history[:end] for end in range(start, len(history) + 1))
                self.stored += [each for each in prefixes if each not in self.stored]
                return history
        return None

    def decode(self, payload):
        if (symbol := parsed(self.terms, payload)) is None:
            return None
        seed, partners_ask, *answers, last = symbol
        self.asks.append(partners_ask)
        ask = max(0, self.cursor)
        answer = next((chunk for chunk in answers if chunk[0] == ask), None)
        history = self.attach(seed, last)
        helped = not history and answer and self.attach(seed, answer)
        if history := history or (helped and self.attach(seed, last)):
            self.cursor += max(-2, min(2, len(history) - self.step - self.cursor))
        elif helped:
            self.cursor += self.step
        elif answer or ask >= last[0]:
            self.cursor -= self.step
        return history or None
