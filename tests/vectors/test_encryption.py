"""edtc makes vectors/encryption.json, and the wire page is enough to read it."""

import json
import struct
from pathlib import Path

import foreign
import msgpack
from cryptography.hazmat.primitives.asymmetric.x25519 import X25519PrivateKey, X25519PublicKey
from cryptography.hazmat.primitives.ciphers.aead import ChaCha20Poly1305
from cryptography.hazmat.primitives.hashes import SHA256
from cryptography.hazmat.primitives.kdf.hkdf import HKDF
from encryption_vectors import encryption

FILE = json.loads((Path(__file__).parents[2] / "vectors/encryption.json").read_text("ascii"))
[VECTOR], ROLES, unhex = FILE["connections"], ("alice", "bob"), bytes.fromhex


def test_edtc_makes_the_same_bytes():
    assert json.loads(json.dumps(encryption(), default=bytes.hex))["connections"] == [VECTOR]


def test_the_page_is_enough_to_derive_the_keys():
    key, asked = unhex(VECTOR["key"]), unhex(VECTOR["hellos"]["alice"])
    alice, bob = (msgpack.unpackb(unhex(VECTOR["hellos"][role])) for role in ROLES)
    assert foreign.signed(bob, key, asked).hex() == VECTOR["hellos"]["bob"]
    private = X25519PrivateKey.from_private_bytes(unhex(VECTOR["private"]["alice"]))
    assert private.public_key().public_bytes_raw() == alice["encrypt"]
    shared = private.exchange(X25519PublicKey.from_public_bytes(bob["encrypt"]))
    assert shared.hex() == VECTOR["shared"]
    for role in ROLES:
        info = f"edtc/1/frames/{role}/".encode() + alice["run"] + bob["nonce"]
        info += alice["encrypt"] + bob["encrypt"]
        assert HKDF(SHA256(), 32, key, info).derive(shared).hex() == VECTOR["derived_keys"][role]


def test_the_page_is_enough_to_read_the_frames():
    streams, read = {role: {} for role in ROLES}, {role: [] for role in ROLES}
    for frame in VECTOR["frames"]:
        sender, sealed = frame["sender"], msgpack.unpackb(unhex(frame["payload"]))
        cipher = ChaCha20Poly1305(unhex(VECTOR["derived_keys"][sender]))
        plain = cipher.decrypt(bytes(4) + sealed[:8], sealed[8:], None)
        assert (int.from_bytes(sealed[:8]), plain.hex()) == (frame["counter"], frame["plain"])
        kind, offset, is_settled, newest, bits, _ = struct.unpack_from(">BQBQ16sQ", plain)
        acknowledged = [newest - i for i in range(128) if int.from_bytes(bits) >> i & 1]
        assert acknowledged[::-1] == read[ROLES[sender == "alice"]]
        if not frame["lost"]:
            read[sender].append(frame["counter"])
            streams[sender] |= {offset: plain[42:] or kind} if kind < 7 else {}
    assert streams == {"alice": {0: 6, 1: b"ping", 5: 1}, "bob": {0: b"pong", 4: 1}}
    assert is_settled and sum(frame["lost"] for frame in VECTOR["frames"]) == 1
