"""Write the test vectors: `PYTHONPATH=tests python tests/vectors/write.py FOLDER`.

Add cases; never change one.
Symbols and hellos are recorded from edtc. Every verdict (blank, malformed, refused, the key of a
file) is stated here from docs/reference/wire.md, so that the tests can hold edtc to it.
"""

import json
import sys
from pathlib import Path

import msgpack
import plain_fingerprint
from encryption_vectors import encryption
from keyed import keyed_session
from msgpack import packb

from edtc_net.base.terms import ROLES
from edtc_net.base.values import Given
from edtc_net.base.words import word_bytes
from edtc_net.codes.algebraic.labels import shared_layout
from edtc_net.codes.algebraic.messages import Numbering
from edtc_net.party.party import Party
from edtc_net.peer.agreement import offer
from edtc_net.schemes.poly import edge_message
from edtc_net.wire.hello import write_hello
from edtc_net.wire.keys import Key
from edtc_net.wire.seals import Authenticator
from edtc_proxy import Move
from edtc_proxy.api import scenario_from
from edtc_proxy.eve.eve import Eve
from edtc_proxy.runs import channel

KEY, RUN, NONCE = b"correct horse battery staple", bytes(range(16)), bytes(range(16, 32))
TAG = bytes(range(100, 116))
SMALL = {"depth": 4, "rounds": 16, "rho": "1/16"}
DUEL = {"task": "compare", "alice_input": "-5", "bob_input": "12", "depth": 4}


def scenario(attack="none", task="pjp", **options):
    if task == "exchange":
        options |= {f"{role}_input": Given(role.encode()) for role in ROLES}
    return scenario_from(task, attack, options)


def party_of(given, assignment, keyed=False):
    entropy = plain_fingerprint.seeds(assignment.role)
    session = keyed_session(assignment.role) if keyed else None
    return Party(given.plan, assignment, given.options, session, entropy=entropy)


def hellos(setup, key=None):
    ids = {"run": RUN, "attempt": 0, "resume": False}
    alice = write_hello({"role": "alice", **ids, **offer(setup)}, key)
    bob = write_hello({"role": "bob", **ids, "nonce": NONCE, **offer(setup)}, key, alice)
    return {"alice": alice, "bob": bob}


class Recorded:
    def __init__(self, party, key, rounds):
        self.party, self.role, self.finished, self.rounds = party, party.role, False, rounds
        self.seal = key and Authenticator(key, party.role, RUN, NONCE)
        encode = party.codec.encode

        def noting(message):
            self.message = message
            return encode(message)

        party.codec.encode = noting

    def step(self, received):
        sent = self.party.step(
            self.seal.open(received) or b"" if self.seal and received else received
        )
        sent = self.seal.seal(sent) if self.seal else sent
        turn = {"role": self.role, "round": self.party.round, "received": received}
        self.rounds.append(turn | {"message": self.message, "sent": sent})
        self.finished = self.party.finished
        return sent


def run(name, secret=None, **options):
    given, key, rounds = scenario(**options), secret and Key(secret), []
    assignments = (given.alice, given.bob)
    parties = [Recorded(party_of(given, each, bool(key)), key, rounds) for each in assignments]
    channel.converse(*parties, Eve(given.plan, given.attack, given.options))
    results = [each.party.result() for each in parties]
    assert all(each.confirmed and each.transcript == given.truth for each in results), name
    inputs = {role: options.get(f"{role}_input", role) for role in ROLES}
    return {
        **{"name": name, "terms": given.setup.terms(), "early": given.plan.early, "key": secret},
        **{"inputs": inputs, "hellos": hellos(given.setup, key), "rounds": rounds},
        "transcript": list(map(word_bytes, given.truth)),
        "votes": {each.role: each.votes for each in results},
    }


def labels(role, **options):
    given = scenario(**options)
    codec = party_of(given, getattr(given, role)).codec
    messages = [edge_message(0, b"\0", 1), b"", edge_message(1, b"\1", 0), *[b""] * 6]
    found = {"terms": given.setup.terms(), "role": role}
    is_hashed, is_numbered = given.plan.label_bits > 0, given.plan.decoder == "algebraic"
    if is_hashed:
        found["root_tag"] = codec.tag
    if is_numbered:
        numbering = Numbering(given.plan)
        found["prime"] = shared_layout(given.plan.rounds, numbering.count).field.prime
    found["steps"] = []
    for message in [*messages, edge_message(3, b"\1", 1)]:
        symbol = codec.encode(message)
        node = {"tag": codec.tag} if is_hashed else {}
        node |= {"number": numbering.number(message)} if is_numbered else {}
        found["steps"].append({"message": message, **node, "symbol": symbol})
    return found


def blanks(valid, blank, **options):
    first = next(iter(valid.values()))
    blank = blank | {
        "an empty frame": b"",
        "nil": packb(None),
        "no msgpack": b"\xc1",
        "cut off": first[:-1],
        "a byte after the value": first + b"\0",
        "an ext": packb(msgpack.ExtType(1, b"x")),
        "a map": packb({"label": 1}),
    }
    cases = [
        {"name": name, "blank": group is blank, "payload": payload}
        for group in (valid, blank)
        for name, payload in group.items()
    ]
    return {"terms": scenario(**options).setup.terms(), "cases": cases}


def repair():
    def symbol(label=TAG, recent=(TAG, b""), wants=(), repairs=()):
        return packb([label, recent, wants, repairs])

    valid = {
        "a label that no chunk leads to": symbol(),
        "every limit reached": symbol(
            TAG, [TAG, b"", bytes(6)], [TAG] * 2, [[TAG, *[b""] * 3]] * 2
        ),
        "a malformed message": symbol(recent=[TAG, b"\1"]),
        "a longer form of the array": b"\xdc\0\4" + symbol()[1:],
    }
    blank = {
        "three items": packb([TAG, [TAG, b""], []]),
        "five items": packb([TAG, [TAG, b""], [], [], []]),
        "a label of 15 bytes": symbol(TAG[1:]),
        "a str for the label": symbol(TAG.decode()),
        "a str for a message": symbol(recent=[TAG, ""]),
        "nil for the wants": symbol(wants=None),
        "a want of 17 bytes": symbol(wants=[TAG + b"\0"]),
        "a chunk's tag of 15 bytes": symbol(recent=[TAG[1:], b""]),
        "too many wants": symbol(wants=[TAG] * 3),
        "too many repairs": symbol(repairs=[[TAG, b""]] * 3),
        "a recent chunk with no message": symbol(recent=[TAG]),
        "a repair with no message": symbol(repairs=[[TAG]]),
        "too many recent messages": symbol(recent=[TAG, *[b""] * 3]),
        "too many messages in a repair": symbol(repairs=[[TAG, *[b""] * 4]]),
        "a message too long": symbol(recent=[TAG, bytes(7)]),
    }
    hints = {"recent": 2, "wants": 2, "chunk": 3}

    def want_the_root(wire):
        if (wire.sender, wire.index) == ("alice", 2):
            own = msgpack.unpackb(wire.history["bob"][0])
            return Move("substitute", symbol=symbol(wants=[own[1][0], own[0]]))
        return None

    def lose_three(wire):
        return Move("spoof") if wire.sender == "alice" and 2 <= wire.index <= 4 else None

    noisy = {"depth": 4, "corruptions": 4, **hints}
    return {
        "labels": [labels("alice"), labels("bob", code_seed=7, recent=1)],
        "blanks": [blanks(valid, blank, **hints)],
        "runs": [
            run("quiet", **SMALL),
            run("compare", **DUEL, corruptions=1),
            run("words that are named by their hash", word_bits=136, depth=3, corruptions=1),
            run("a gap and its repair", attack=lose_three, **noisy),
            run("a want for the reader's tag[0]", attack=want_the_root, **noisy),
            run("an impostor", attack="impersonate", word_bits=8, **noisy),
            run("silences", attack="drop", **noisy),
            run("a key, and junk", KEY, attack="random", **SMALL),
            run("early", early=True, depth=4, corruptions=3),
            run("early, and a forged DONE", attack="false-done", early=True, **noisy),
            run("early, with a key", KEY, early=True, **SMALL),
            run("an early exchange", KEY, task="exchange", early=True, corruptions=1, max_size=8),
            run("the constant scheme", scheme="constant", depth=3, corruptions=0, recent=1),
        ],
    }


def search():
    valid = {"the largest": packb(2**32 - 1), "zero": b"\0", "a longer form": b"\xd3" + bytes(8)}
    blank = {"33 bits": 2**32, "negative": -1, "true": True, "a float": 1.0, "a bin": bytes(4)}
    code = {"decoder": "search"}
    return {
        "labels": [labels("alice", **code), labels("bob", **code, code_seed=7, label_bits=45)],
        "blanks": [blanks(valid, {name: packb(each) for name, each in blank.items()}, **code)],
        "runs": [
            run("quiet", **code, depth=4, corruptions=1),
            run("words in pieces", **code, depth=2, word_bits=3, corruptions=1),
            run("a key", KEY, **code, depth=4, corruptions=1),
        ],
    }


def algebraic():
    valid = {
        "the first label": packb([1, b"\2\0"]),
        "the share p - 1": packb([1, (2886).to_bytes(2, "little")]),
        "longer forms": b"\xdc\0\2\xcd\0\1\xc5\0\2\2\0",
    }
    blank = {
        "the share p": [1, (2887).to_bytes(2, "little")],
        "a padding bit": [1, b"\2\x10"],
        "a byte too few": [1, b"\2"],
        "a byte too many": [1, b"\2\0\0"],
        "index 0": [0, b""],
        "index N + 1": [721, b"\2\0"],
        "true for the index": [True, b"\2\0"],
        "a str for the shares": [1, "\2\0"],
        "three items": [1, b"\2\0", 0],
    }
    code = {"decoder": "algebraic"}
    noisy = {**code, "depth": 4, "corruptions": 2}
    return {
        "labels": [labels("alice", **code), labels("bob", **code, word_bits=8, depth=4)],
        "blanks": [blanks(valid, {name: packb(each) for name, each in blank.items()}, **code)],
        "runs": [
            run("quiet", **code, depth=4, corruptions=1),
            run("compare", **code, **DUEL, corruptions=0),
            run("words in pieces", **code, depth=2, word_bits=129, corruptions=0),
            run("an impostor", attack="impersonate", **noisy),
            run("forged labels", attack="edge", **noisy),
            run("early", early=True, **noisy),
            run("early, with a key, and junk", KEY, attack="burst", early=True, **noisy),
        ],
    }


def resend():
    def symbol(*edges, done=False):
        return packb([done, b"".join(map(packb, edges))])

    valid = {
        "no edge": symbol(),
        "both forms": symbol(1, [0, 0, b"\1"], [2, 1, b"\0\1"]),
        "an edge in round N": symbol(4 * 15),
        "a malformed message": symbol([0, 0, b""]),
        "DONE with no --early, which is malformed": symbol(1, done=True),
        "longer forms": b"\xdc\0\2\xc2\xc5\0\3\xcd\0\1",
    }
    blank = {
        "an edge in round N + 1": symbol(0, 4 * 15),
        "a negative number": symbol(-1),
        "a negative gap": symbol(0, [-1, 0, b"\0"]),
        "a pointer below 0": symbol(0, [0, 2, b"\0"]),
        "a pointer past the edge before": symbol(0, [3, -1, b"\0"]),
        "a message too long": symbol([0, 0, b"\0\0\1"]),
        "true for an edge": symbol(True),
        "a str in an edge": symbol([0, 0, "\0"]),
        "an edge of four items": symbol([0, 0, b"\0", 0]),
        "an edge cut off": packb([False, packb([0, 0, b"\0"])[:-1]]),
        "0 for false": packb([0, b""]),
        "an array for the edges": packb([False, [1]]),
        "three items": packb([False, b"", 0]),
    }
    wide = ({"an array": symbol([0, 0, b"\0\7"])}, {"a number, with words of 8 bits": symbol(1)})
    code = {"decoder": "resend"}
    noisy = {**code, "depth": 4, "corruptions": 3}
    return {
        "labels": [labels("alice", **code), labels("bob", **code, word_bits=8, depth=4)],
        "blanks": [blanks(valid, blank, **code, **SMALL), blanks(*wide, **code, word_bits=8)],
        "runs": [
            run("quiet", **code, depth=4, corruptions=1),
            run("compare", **code, **DUEL, corruptions=0),
            run(
                "words that are named by their hash", **code, word_bits=136, depth=3, corruptions=0
            ),
            run("an impostor", attack="one-sixth", **noisy),
            run("silences", attack="drop", **noisy),
            run("early, and a forged DONE", attack="false-done", early=True, **noisy),
            run("early, with a key, and junk", KEY, attack="burst", early=True, **noisy),
        ],
    }


def fingerprint():
    def symbol(*chunks, seed=TAG, ask=0):
        return packb([seed, ask, *chunks])

    def chunk(*items, start=0, length=2, check=TAG):
        return [start, length, check, list(items)]

    valid = {
        "a fingerprint that nothing fits": symbol(chunk()),
        "every limit reached": symbol(*[chunk(bytes(6), length=4)] * 2, chunk(0, 64, start=14)),
        "an ask past N": symbol(chunk(), ask=2**40),
        "a malformed message": symbol(chunk(b"\1")),
    }
    blank = {
        "no chunk": symbol(),
        "too many answers": symbol(*[chunk()] * 4),
        "a seed of 15 bytes": symbol(chunk(), seed=TAG[1:]),
        "a negative ask": symbol(chunk(), ask=-1),
        "true for the ask": symbol(chunk(), ask=True),
        "a fingerprint of 17 bytes": symbol(chunk(check=TAG + b"\0")),
        "a chunk of five items": symbol([*chunk(), 0]),
        "a length of 0": symbol(chunk(length=0)),
        "too long a last chunk": symbol(chunk(length=3)),
        "too long an answer": symbol(chunk(length=5), chunk()),
        "a negative start": symbol(chunk(start=-1)),
        "an end past N": symbol(chunk(start=15)),
        "more items than the length": symbol(chunk(1, 1, 1)),
        "a number past 4N": symbol(chunk(65)),
        "a negative number": symbol(chunk(-1)),
        "true for an item": symbol(chunk(True)),
        "an empty bin for an item": symbol(chunk(b"")),
        "a message too long": symbol(chunk(bytes(7))),
    }
    wide = ({"a bin": symbol(chunk(bytes(5)))}, {"a number, with 8-bit words": symbol(chunk(1))})
    code, hints = {"decoder": "fingerprint"}, {"recent": 2, "wants": 2, "chunk": 4}
    noisy = {**code, **hints, "depth": 4, "corruptions": 5}
    return {
        "labels": [labels("alice", **code), labels("bob", **code, **hints, word_bits=8, depth=4)],
        "blanks": [
            blanks(valid, blank, **code, **hints, **SMALL),
            blanks(*wide, **code, word_bits=8),
        ],
        "runs": [
            run("quiet", **code, depth=4, corruptions=1),
            run("compare", **code, **DUEL, corruptions=0),
            run("a word in two pieces", **code, word_bits=136, depth=2, corruptions=0),
            run("an impostor", attack="one-sixth", **noisy),
            run("a cursor that is pushed down", attack="shadow", **noisy),
            run("asks that are pushed out", attack="edge", **noisy),
            run("early, with a key, and junk", KEY, attack="burst", early=True, **noisy),
        ],
    }


def messages():
    def group(fine, malformed, **options):
        cases = [
            {"name": name, "malformed": kind is malformed, "messages": each.split(" ")}
            for kind in (fine, malformed)
            for name, each in kind.items()
        ]
        given = scenario(**options)
        return {"terms": given.setup.terms(), "early": given.plan.early, "cases": cases}

    fine = {
        "empty": "",
        "the word 0": "000000000000",
        "the largest word": "00000000000001ff",
        "a leading zero byte": "0000000000000001",
        "a parent that is no word": "00000000ffff01",
        "a pointer just below its round": " 000000010000",
    }
    malformed = {
        "too short": "0000000000",
        "a word of 2^B": "0000000000000200",
        "a pointer to its own round": "000000010000",
        "DONE": "ff",
        "an old fault": "ff  ",
    }
    pages = {"an edge": "08 05", "a dead edge": "08 02", "two pages": "08 0008 000010 08"}
    bad_pages = {
        "over page_slots": "08 0008 000008",
        "more pages after a short one": "08 0010",
        "an edge left out": "08 ",
        "empty after more pages": "08 0008 000010 ",
        "two new edges": "0808",
        "a byte above 15": "28",
        "dead and complete": "08 06",
        "a first bit that is not new": "00",
        "a later bit that is new": "08 08",
        "over L bits": "08 00 00 00 00 00 00",
        "complete with one bit": "0c",
        "a pointer below 0": "08 00 04",
    }
    return {
        "decodings": [
            group(fine, malformed, word_bits=9),
            group({"DONE": "ff"}, {"DONE and more": "ff00"}, early=True),
            group(pages, bad_pages, scheme="constant", page_slots=2, **SMALL),
        ]
    }


def hello():
    setup = scenario().setup
    fields, key = msgpack.unpackb(hellos(setup)["alice"]), Key(KEY)
    accepted = {
        "plain": {},
        "0 for 0.0": {"period": 0},
        "an unknown key": {"colour": [{1: 2}, *range(70)]},
        "an unknown ext": {"colour": msgpack.ExtType(5, b"blue")},
        "an unknown timestamp": {"sent": msgpack.Timestamp(1_700_000_000)},
        "an offer that Bob ignores": {"early": {}},
        "a task_code that Bob lacks": {"task_code": "0123"},
    }
    refused = {
        "another version": {"version": 2},
        "another role": {"role": "bob"},
        "a short run": {"run": b"short"},
        "no run to resume": {"resume": True, "attempt": 1},
        "another depth": {"depth": 8},
        "rho not in lowest terms": {"rho": "2/40"},
        "true for 1": {"word_bits": True},
        "a term missing": {"max_size": None},
    }
    signed = hellos(setup, key)["alice"]
    cases = [
        (name, None, kind is accepted, packb(fields | each))
        for kind in (accepted, refused)
        for name, each in kind.items()
    ]
    cases += [
        ("signed", KEY, True, signed),
        ("a wrong mac", KEY, False, signed[:-1] + bytes([signed[-1] ^ 1])),
        ("no mac", KEY, False, packb(fields)),
        ("a mac, and Bob has no key", None, False, signed),
    ]
    names = ("name", "key", "accepted", "payload")
    return {"terms": setup.terms(), "hellos": [dict(zip(names, c, strict=True)) for c in cases]}


def keys():
    text, emoji, key = KEY.decode(), KEY + " \U0001fae8".encode(), Key(KEY)
    random = b"\0A" + bytes(range(0x60, 0x7E))
    files = {
        "a line": (b" " + KEY + b"\n", KEY),
        "UTF-8 with a mark and CR LF": (f"{text}\r\n".encode("utf-8-sig"), KEY),
        "UTF-16 with a mark": (f"\ufeff{text}\r\n".encode("utf-16-le"), KEY),
        "UTF-16 with none": (text.encode("utf-16-be"), KEY),
        "two lines": (KEY + b"\r\n" + KEY + b"\r\n", KEY + b"\n" + KEY),
        "an emoji of Unicode 15": (emoji + b"\n", emoji),
        "a control character": (KEY + b"\1\n",) * 2,
        "not UTF-8": (KEY + b"\xff\n",) * 2,
        "binary, with a NUL first": (b"\0\1" + KEY + b"\n\n",) * 2,
        "binary that passes for UTF-16": (random, random.decode("utf-16-be").encode()),
    }
    ids = {"key": KEY, "run": RUN, "nonce": NONCE}
    return {
        "files": [{"name": name, "file": file, "key": its} for name, (file, its) in files.items()],
        "hellos": [{"key": KEY, **hellos(scenario().setup, key)}],
        "symbols": [
            {**ids, "sender": role, "derived_key": key.derive(f"symbols/{role}", RUN + NONCE)}
            | {"symbol": packb(7), "payload": Authenticator(key, role, RUN, NONCE).seal(packb(7))}
            for role in ROLES
        ],
    }


def tasks():
    def words(task, alice, bob, **options):
        given = scenario(task=task, alice_input=alice, bob_input=bob, **options)
        found = {"terms": given.setup.terms(), "inputs": {"alice": alice, "bob": bob}}
        return found | {"transcript": list(map(word_bytes, given.truth))}

    return {
        "transcripts": [
            words("pjp", "alice", "bob"),
            words("pjp", "é", "", depth=5, word_bits=13),
            words("compare", "31415926535897932384626433", "31415926535897932384626434"),
            words("compare", "-5", "12", depth=4),
            words("compare", "-7", "-7", depth=4),
        ]
    }


def holds_an_object(value):
    items = value.values() if type(value) is dict else value if type(value) is list else ()
    return any(type(each) is dict or holds_an_object(each) for each in items)


def laid_out(value, margin=""):
    """JSON with one line for each object that holds no other."""
    if not holds_an_object(value):
        return json.dumps(value, default=bytes.hex)
    inner = margin + " "
    if type(value) is list:
        return "[\n" + ",\n".join(inner + laid_out(each, inner) for each in value) + f"\n{margin}]"
    entries = (f'{inner}"{key}": {laid_out(each, inner)}' for key, each in value.items())
    return "{\n" + ",\n".join(entries) + f"\n{margin}}}"


if __name__ == "__main__":
    for make in (
        repair,
        search,
        algebraic,
        resend,
        fingerprint,
        messages,
        hello,
        keys,
        tasks,
        encryption,
    ):
        text = laid_out({"version": 1, **make()})
        Path(sys.argv[1], f"{make.__name__}.json").write_text(text + "\n", "ascii")
