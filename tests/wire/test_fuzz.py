"""Seeded fuzzing of what a stranger can send. FUZZ_INPUTS=100000 is the full run."""

import os
import subprocess
import sys
from collections import Counter
from random import Random

import msgpack
import pytest
from wires import hello, options_of

from edtc_net import InputError, NetworkError
from edtc_net.peer.answerer import BobServer
from edtc_net.planning.planner import plan_from
from edtc_net.run.setup import prepare
from edtc_net.wire.framing import Frames, frame
from edtc_net.wire.hello import check_key, read_hello, write_hello, write_refusal
from edtc_net.wire.keys import Key
from edtc_net.wire.seals import Authenticator

INPUTS = int(os.environ.get("FUZZ_INPUTS", 1500))
KEY = Key(bytes(16))
ODD_VALUES = [
    *(None, True, False, 0, 1, -1, 2**64 - 1, -(2**63), 1.5, float("nan"), float("inf")),
    *("", "1/0", "9" * 5000, "1e999999", "\x1b[2J", "tight", b"", bytes(16), bytes(17), [], {}),
    *(msgpack.ExtType(1, b""), msgpack.Timestamp(0), [[]] * 70, {1: 2}),
]
ODD_BYTES = [b"\x91" * 900, b"\x91" * 5000, b"\x81\x90\x00", b"\xdd\xff\xff\xff\xff", b"\xa1\xff"]


def mutate_value(value, random):
    if isinstance(value, dict | list) and value and random.random() < 0.9:
        key = random.choice(list(value) if isinstance(value, dict) else range(len(value)))
        if random.random() < 0.1:
            del value[key]
        else:
            value[key] = mutate_value(value[key], random)
        return value
    if isinstance(value, bytes) and random.random() < 0.6:
        return random.randbytes(random.choice([len(value), random.randrange(8)]))
    return random.choice(ODD_VALUES)


def mutate(payload, random):
    choice, at = random.random(), random.randrange(len(payload))
    if choice < 0.5:
        return msgpack.packb(mutate_value(msgpack.unpackb(payload), random))
    if choice < 0.7:
        return payload[:at] + random.randbytes(1) + payload[at + 1 :]
    if choice < 0.8:
        return payload[:at] + random.choice(ODD_BYTES) + payload[at + random.randrange(3) :]
    return payload[:at] if choice < 0.9 else random.randbytes(at)


def test_frames():
    random, outcomes = Random(1), Counter()
    for _ in range(INPUTS):
        data = bytearray(b"".join(frame(random.randbytes(random.randrange(9))) for _ in range(3)))
        data[random.randrange(len(data))] = random.choice([0, 1, 255])
        frames = Frames(300, "it")
        frames.pending += data
        try:
            assert b"".join(map(frame, iter(frames.pop, None))) + frames.pending == data
            outcomes["read"] += 1
        except NetworkError:
            outcomes["refused"] += 1
    assert outcomes["read"] and outcomes["refused"]


def test_hellos():
    random, outcomes, setup = Random(2), Counter(), prepare(options_of())
    answer = write_hello(msgpack.unpackb(hello()) | {"role": "bob", "nonce": bytes(16)}, KEY)
    seeds = [hello(), hello(key=KEY), answer, write_refusal(NetworkError("no"))]

    def vet(hello, key):
        BobServer(setup, None, key, None).vet(hello, is_new=True)

    readers = {
        "bob": lambda data: vet(read_hello(data, "alice", "it"), None),
        "keyed": lambda data: vet(read_hello(data, "alice", "it"), KEY),
        "eve": lambda data: plan_from(read_hello(data, "alice", "it").fields).summary(),
        "alice": lambda data: check_key(read_hello(data, "bob", "it"), KEY),
    }
    for _ in range(INPUTS):
        data = mutate(random.choice(seeds), random)
        for name, read in readers.items():
            try:
                read(data)
                outcomes[name] += 1
            except (NetworkError, InputError) as error:
                assert len(write_refusal(error)) < 2000
                outcomes["refused"] += 1
    assert outcomes["bob"] and outcomes["eve"] and outcomes["refused"]


@pytest.mark.parametrize(
    "options", [{}, {"scheme": "constant"}, {"word_bits": 200}, {"decoder": "search"}], ids=str
)
def test_symbols(options):
    random, decoded = Random(3), 0
    setup = prepare(options_of(depth=8, rounds=100, search_work=8, **options))
    seal = Authenticator(KEY, "bob", bytes(16), bytes(16))
    for _ in range(INPUTS // 50):
        alice, bob = (setup.party(setup.assignment(role, None)) for role in ("alice", "bob"))
        reply = None
        for _ in range(50):
            symbol = alice.step(reply)
            mutant = mutate(symbol, random)
            assert seal.open(mutant) is None
            bob.step(mutant)
            reply = bob.step(symbol)
        decoded += bob.round - bob.result().abstained
    assert INPUTS // 4 < decoded < 2 * INPUTS


@pytest.mark.skipif("MSGPACK_PUREPYTHON" in os.environ, reason="this is that run")
def test_all_of_it_with_the_pure_python_fallback():
    environment = os.environ | {"MSGPACK_PUREPYTHON": "1"}
    check = "import msgpack; assert msgpack.Unpacker.__module__ == 'msgpack.fallback'"
    subprocess.run([sys.executable, "-c", check], env=environment, check=True)
    subprocess.run([sys.executable, "-m", "pytest", "-q", __file__], env=environment, check=True)
