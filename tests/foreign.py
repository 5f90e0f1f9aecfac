"""A peer written from docs/reference/wire.md, with none of edtc's code: poly under `repair`.

As a command it is a peer for `edtc test --alice-peer` or `--bob-peer`. It is as slow as the page is
plain, since every round follows the whole path again.
"""

import hmac
import json
import os
import socket
import sys
import time
from collections import Counter
from contextlib import suppress
from fractions import Fraction
from hashlib import blake2b, shake_128
from pathlib import Path
from select import select

import msgpack
from cryptography.exceptions import InvalidTag
from cryptography.hazmat.primitives.asymmetric.x25519 import X25519PrivateKey, X25519PublicKey
from cryptography.hazmat.primitives.ciphers.aead import ChaCha20Poly1305
from cryptography.hazmat.primitives.hashes import SHA256
from cryptography.hazmat.primitives.kdf.hkdf import HKDF

DONE = b"\xff"
PARTNER = {"alice": "bob", "bob": "alice"}
SILENCE_SECONDS, RESUMING_SECONDS = 3, 8


def H(data):
    return blake2b(data, digest_size=16).digest()


def D(key, purpose, data):
    return hmac.digest(key, f"edtc/1/{purpose}/".encode() + data, "sha256")


def short(number):
    return number.to_bytes(-(-number.bit_length() // 8))


def tags_of(terms, role, messages):
    tags = [H(f"edtc/1/{terms['code_seed']}/{role}".encode())]
    for message in messages:
        tags.append(H(tags[-1] + message))
    return tags


def pjp(terms, text, words):
    state, bits = H(b"pjp"), terms["word_bits"]
    for word in words:
        state = H(state + short(word))
    return int.from_bytes(shake_128(H(text.encode()) + state).digest(bits)) >> 7 * bits


def compare(terms, text, words):
    if any(hers != his for hers, his in zip(words[::2], words[1::2], strict=False)):
        return 0
    below = terms["depth"] // 2 - 1 - len(words) // 2
    return (int(text) + 2 ** (32 * terms["depth"] - 1)) >> 64 * below & 2**64 - 1


def exchange(terms, text, words):
    data, width, done = text.encode(), terms["word_bits"] // 8, len(words) // 2 - 1
    return len(data) if done < 0 else int.from_bytes(data[done * width :][:width], "little")


TASKS = {"pjp": pjp, "compare": compare, "exchange": exchange}


def signed(fields, key, asked=b""):
    if key is None:
        return msgpack.packb(fields)
    payload = msgpack.packb(fields | {"mac": bytes(16)})[:-16]
    return payload + D(key, f"hello/{fields['role']}", asked + payload)[:16]


def sealed(symbol, key, sender, run, nonce):
    mac = hmac.digest(D(key, f"symbols/{sender}", run + nonce), symbol, "sha256")[:16]
    return msgpack.packb(mac + symbol)


def value_of(payload):
    try:
        return msgpack.unpackb(payload)
    except (ValueError, TypeError, msgpack.UnpackException):
        return None


def name_of(word, bits):
    return H(short(word)) if bits > 128 else word.to_bytes(-(-bits // 8))


def parsed(terms, payload):
    """The four items of a symbol, or None for a blank."""
    longest = 4 + len(name_of(0, terms["word_bits"])) + -(-terms["word_bits"] // 8)

    def is_tag(value):
        return type(value) is bytes and len(value) == 16

    def is_chunk(value, most):
        fits = type(value) is list and 1 < len(value) <= 1 + most and is_tag(value[0])
        return fits and all(type(each) is bytes and len(each) <= longest for each in value[1:])

    match symbol := value_of(payload):
        case list([label, recent, list(wants), list(repairs)]) if (
            max(len(wants), len(repairs)) <= terms["wants"]
            and all(map(is_tag, [label, *wants]))
            and is_chunk(recent, terms["recent"])
            and all(is_chunk(each, terms["chunk"]) for each in repairs)
        ):
            return symbol
    return None


class Macs:
    def __init__(self, alice, bob, role, key):
        self.role, self.key, self.ids = role, key, (bob["run"], bob["nonce"])

    def seal(self, symbol):
        return sealed(symbol, self.key, self.role, *self.ids)

    def open(self, payload):
        inner = value_of(payload)[16:] if type(value_of(payload)) is bytes else b""
        true = sealed(inner, self.key, PARTNER[self.role], *self.ids)
        return inner if value_of(true) == value_of(payload) else b""


class Encryption:
    def __init__(self, alice, bob, role, key, private):
        public = X25519PublicKey.from_public_bytes((bob if role == "alice" else alice)["encrypt"])
        secret = private.exchange(public)  # it refuses the all-zero one
        context = bob["run"] + bob["nonce"] + alice["encrypt"] + bob["encrypt"]
        infos = [f"edtc/1/frames/{who}/".encode() + context for who in (role, PARTNER[role])]
        keys = [HKDF(SHA256(), 32, key, info).derive(secret) for info in infos]
        self.own, self.partners = map(ChaCha20Poly1305, keys)
        self.counter = self.opened = 0

    def seal(self, symbol):
        self.counter += 1
        nonce = self.counter.to_bytes(12)
        return msgpack.packb(nonce[4:] + self.own.encrypt(nonce, symbol, None))

    def open(self, payload):
        box = value_of(payload)
        if type(box) is bytes and (counter := int.from_bytes(box[:8])) > self.opened:
            with suppress(InvalidTag):
                symbol = self.partners.decrypt(counter.to_bytes(12), box[8:], None)
                self.opened = counter
                return symbol
        return b""


class Peer:
    def __init__(self, alice, bob, role, text, key=None, private=None):
        """`alice` and `bob` are the two hellos, unpacked."""
        self.early = "early" in alice and alice["early"] == bob.get("early")
        self.terms = terms = alice | (alice["early"] if self.early else {})
        self.role, self.text, self.seals = role, text, key and Macs(alice, bob, role, key)
        if key and "encrypt" in alice and "encrypt" in bob:
            self.seals = Encryption(alice, bob, role, key, private)
        budget = int(2 * Fraction(terms["rho"]) * terms["rounds"])
        self.output_round = terms["rounds"] - budget
        self.threshold = 0 if key and self.early else budget
        (self.root,) = tags_of(terms, PARTNER[role], [])
        self.messages, self.wants, self.requests = [], [], []
        self.stored, self.sent, self.votes = {}, {}, Counter()
        self.leader = self.output = None
        self.dones_heard = 0

    @property
    def finished(self):
        has_parted = DONE in self.messages and self.dones_heard > self.threshold
        return has_parted or len(self.messages) == self.terms["rounds"]

    @property
    def may_end(self):
        return DONE in self.messages or len(self.messages) >= self.output_round

    def up_from(self, tag):
        """The first missing tag, or else the decoding."""
        messages = []
        while tag in self.stored:
            tag, message = self.stored[tag]
            messages.append(message)
        return (None, messages[::-1]) if tag == self.root else (tag, None)

    def decode(self, payload):
        if self.seals:
            payload = self.seals.open(payload)
        if (symbol := parsed(self.terms, payload)) is None:
            self.requests.append(0)
            return None
        label, recent, wants, repairs = symbol
        own = tags_of(self.terms, self.role, self.messages)
        self.requests.append(next((own.index(tag) for tag in wants if tag in own), 0))
        for tag, *messages in [recent, *repairs]:
            for message in messages:
                self.stored[H(tag + message)] = tag, message
                tag = H(tag + message)
        missing = dict.fromkeys(self.up_from(tag)[0] for tag in [label, *self.wants])
        self.wants = [tag for tag in missing if tag][: self.terms["wants"]]
        return self.up_from(label)[1]

    def path(self, decoding):
        bits, depth, edges = self.terms["word_bits"], self.terms["depth"], {}
        start = 4 + len(name_of(0, bits))
        for round, message in enumerate(decoding, 1):
            if message and not (message == DONE and self.early):
                pointer, word = int.from_bytes(message[:4]), int.from_bytes(message[start:])
                if len(message) < start or pointer >= round or word >> bits:
                    return None
                edges.setdefault((pointer, message[4:start]), []).append((round, word))
        words, pointer = (), 0
        while True:
            if (len(words) % 2 == 0) == (self.role == "alice"):
                if len(words) == depth:
                    return words
                words += (TASKS[self.terms["task"]](self.terms, self.text, words),)
            fitting = edges.get((pointer, name_of(words[-1] if words else 0, bits)), [])
            if not fitting:
                return words
            if fitting[1:] or len(words) == depth:
                return None
            pointer, word = fitting[0]
            words += (word,)

    def unsent(self, words):
        own = (words[:end] for end in range(1 + (self.role == "bob"), len(words) + 1, 2))
        return next((edge for edge in own if edge not in self.sent), None)

    def say(self, words):
        if edge := self.unsent(words or ()):
            self.sent[edge] = len(self.messages) + 1
            parent = name_of((0, *edge)[-2], self.terms["word_bits"])
            return self.sent.get(edge[:-2], 0).to_bytes(4) + parent + short(edge[-1])
        sure = [leaf for leaf, votes in self.votes.items() if votes > self.threshold]
        if self.early and len(sure) == 1 and not self.unsent(sure[0]):
            self.output = sure[0]
            return DONE
        return b""

    def step(self, payload):
        """One round. An empty payload stands for a silence too."""
        decoding = [] if self.role == "alice" and not self.messages else self.decode(payload)
        words = None if decoding is None else self.path(decoding)
        if words is not None:
            self.dones_heard += DONE in decoding
            if len(words) == self.terms["depth"]:
                self.votes[words] += 1
                if self.votes[words] > self.votes[self.leader]:
                    self.leader = words
        self.messages.append(self.say(words))
        if len(self.messages) == self.output_round:
            self.output = self.leader
        symbol = self.symbol()
        return self.seals.seal(symbol) if self.seals else symbol

    def symbol(self):
        terms, tags = self.terms, tags_of(self.terms, self.role, self.messages)

        def chunk(end, length):
            start = max(0, end - length)
            return [tags[start], *self.messages[start:end]]

        ends = dict.fromkeys(end for end in self.requests[-terms["wants"] :] if end)
        recent = chunk(len(self.messages), terms["recent"])
        return msgpack.packb(
            [tags[-1], recent, self.wants, [chunk(e, terms["chunk"]) for e in ends]]
        )


class Link:
    def __init__(self, connection):
        self.connection = connection

    def send(self, payload):
        self.connection.sendall(len(payload).to_bytes(4) + payload)

    def read(self, size):
        data = b""
        while len(data) < size:
            if not (more := self.connection.recv(size - len(data))):
                raise ConnectionError("closed")
            data += more
        return data

    def receive(self):
        return self.read(int.from_bytes(self.read(4)))

    def has_more(self, seconds):
        return select([self.connection], [], [], seconds)[0]

    def newest(self, seconds):
        """A blank after a silence of that long, and None at a close."""
        if not self.has_more(seconds):
            return b""
        payload = None
        while self.has_more(0) and self.connection.recv(1, socket.MSG_PEEK):
            payload = self.receive()
        return payload

    def play(self, peer):
        """Whether the run has come to its normal end."""
        timer = SILENCE_SECONDS if peer.role == "alice" else None
        if peer.role == "alice":
            self.send(peer.step(b""))
        while not peer.finished:
            if (payload := self.newest(timer)) is None:
                return peer.may_end
            self.send(peer.step(payload))
        with suppress(OSError):
            self.connection.shutdown(socket.SHUT_WR)
            while self.connection.recv(65536):
                pass
        return True


class Command:
    """The contract of docs/reference/testing.md."""

    def __init__(self, orders):
        host, _, port = orders["address"].rpartition(":")
        self.address, self.role, self.text = (host, int(port)), orders["role"], orders["input"]
        self.terms = orders["plan"]["terms"]
        self.key = orders["key_file"] and Path(orders["key_file"]).read_text().strip().encode()
        self.private = X25519PrivateKey.generate()
        self.hello = {"version": 1, "role": self.role, **self.terms}
        if self.key:
            self.hello["encrypt"] = self.private.public_key().public_bytes_raw()
        self.peer = None

    @property
    def can_play(self):
        known = {"scheme": "poly", "decoder": "repair", "output_at": "round", "period": 0}
        return self.terms["task"] in TASKS and known.items() <= self.terms.items()

    def read_hello(self, payload, asked=b""):
        fields = msgpack.unpackb(payload)
        if "error" in fields:
            raise ConnectionError(fields["error"])
        if any(fields.get(name) != self.terms[name] for name in self.terms.keys() - {"early"}):
            sys.exit("the terms differ")
        if self.key:
            mac = D(self.key, f"hello/{PARTNER[self.role]}", asked + payload[:-16])[:16]
            if not hmac.compare_digest(mac, payload[-16:]):
                sys.exit("the keys differ")
        return fields

    def join(self, alice, bob):
        self.peer = self.peer or Peer(alice, bob, self.role, self.text, self.key, self.private)
        return self.peer

    def alice(self):
        run, attempt, failures = os.urandom(16), -1, 0
        while failures < 10 * RESUMING_SECONDS:
            attempt, failures = attempt + 1, failures + 1
            hello = self.hello | {"run": run, "attempt": attempt, "resume": bool(self.peer)}
            with suppress(OSError), socket.create_connection(self.address) as connection:
                link = Link(connection)
                link.send(asked := signed(hello, self.key))
                answer, failures = self.read_hello(link.receive(), asked), 0
                if link.play(self.join(hello, answer)):
                    return
            time.sleep(0.1)

    def bob(self):
        nonce = os.urandom(16)
        with socket.create_server(self.address) as listener:
            while select([listener], [], [], self.peer and RESUMING_SECONDS)[0]:
                with suppress(OSError), listener.accept()[0] as connection:
                    link = Link(connection)
                    hers = self.read_hello(asked := link.receive())
                    repeated = {name: hers[name] for name in ("run", "attempt", "resume")}
                    hello = self.hello | repeated | {"nonce": nonce}
                    link.send(signed(hello, self.key, asked))
                    if link.play(self.join(hers, hello)):
                        return


if __name__ == "__main__":
    command = Command(json.loads(input()))
    if not command.can_play:
        sys.exit(77)
    command.alice() if command.role == "alice" else command.bob()
    words = command.peer and command.peer.output
    print(json.dumps({"transcript": words and [f"{word:x}" for word in words]}))
