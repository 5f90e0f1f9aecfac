"""The hello: Alice's first frame and Bob's answer. docs/reference/wire.md is its specification."""

import hmac
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from edtc_net.base.errors import InputError, NetworkError, quoted
from edtc_net.base.packing import pack, unpack_map
from edtc_net.planning.options import checked
from edtc_net.wire.keys import MAC_BYTES, Key

WIRE_VERSION = 1
HELLO_LIMIT = 16 * 1024
ID_BYTES = 16
OFFER = "encrypt"
_LONGEST_REASON = 400
_FOLLOW_FROM = {
    "rho": ("page_slots", "live_points"),
    "decoder": ("label_bits",),
    "max_size": ("depth", "word_bits", "rounds"),
    "max_message": ("word_bits",),
}


class Disagreement(NetworkError):
    """A true edtc peer, with which no run is possible."""


class Busy(NetworkError):
    """A refusal that may not last."""


class Forgotten(Disagreement):
    """The partner no longer has the run that is being resumed."""


@dataclass(frozen=True)
class Hello:
    payload: bytes
    fields: Mapping[str, Any]
    run: bytes
    attempt: int
    resume: bool

    @property
    def name(self) -> str:
        """For logs: too short to resume the run with."""
        return self.run[:4].hex()

    @property
    def nonce(self) -> bytes:
        return bytes(self.fields["nonce"])


def is_encrypted(alice: Mapping[str, Any], bob: Mapping[str, Any]) -> bool:
    """What these hellos settle, for an onlooker."""
    return all("mac" in hello and hello.get(OFFER) is not None for hello in (alice, bob))


def write_hello(fields: Mapping[str, Any], key: Key | None, answering: bytes = b"") -> bytes:
    return _signed(fields, key, f"hello/{fields['role']}", answering)


def _signed(fields: Mapping[str, Any], key: Key | None, purpose: str, answering: bytes) -> bytes:
    """The MAC is the map's last value, so it covers every byte before it."""
    fields = {"version": WIRE_VERSION, **fields}
    if key is None:
        return pack(fields)
    signed = pack(fields | {"mac": bytes(MAC_BYTES)})[:-MAC_BYTES]
    return signed + key.derive(purpose, answering + signed)[:MAC_BYTES]


def _is_signed(payload: bytes, key: Key, purpose: str, answering: bytes) -> bool:
    signed, mac = payload[:-MAC_BYTES], payload[-MAC_BYTES:]
    return hmac.compare_digest(mac, key.derive(purpose, answering + signed)[:MAC_BYTES])


def write_refusal(error: Exception, key: Key | None = None, answering: bytes = b"") -> bytes:
    """Only Forgotten is signed. Eve could draw any other refusal from Bob, and pass it on."""
    reason = str(error)[:_LONGEST_REASON].encode(errors="replace").decode()
    fields = {"error": reason, "retry": isinstance(error, Busy)}
    return _signed(fields, key if isinstance(error, Forgotten) else None, "refusal", answering)


def read_answer(payload: bytes, asked: bytes, key: Key | None, sender: str) -> Hello:
    """Bob's hello, with its MAC checked."""
    try:
        answer = read_hello(payload, "bob", sender)
    except Disagreement as refusal:
        if key and _is_signed(payload, key, "refusal", asked):
            raise Forgotten(str(refusal)) from None
        raise
    check_key(answer, key, asked)
    return answer


def read_hello(payload: bytes, role: str, sender: str) -> Hello:
    """`role`'s hello. `sender` says where it came from, for errors."""
    fields = unpack_map(payload)
    if fields is None or type(fields.get("version")) is not int:
        raise NetworkError(f"{sender} sent something that is not an edtc hello")
    if role == "bob" and type(fields.get("error")) is str:
        kind = Busy if fields.get("retry") is True else Disagreement
        raise kind(f"{sender} refused the run: {fields['error'][:_LONGEST_REASON]}")
    if fields["version"] != WIRE_VERSION:
        raise Disagreement(
            f"the wire versions differ: {role} speaks {fields['version']}, "
            f"and this edtc speaks {WIRE_VERSION}"
        )
    run, attempt, resume = (fields.get(name) for name in ("run", "attempt", "resume"))
    checks = {
        "role": fields.get("role") == role,
        "run": _is_id(run),
        "attempt": type(attempt) is int and attempt >= 0,
        "resume": type(resume) is bool,
        "nonce": role == "alice" or _is_id(fields.get("nonce")),
    }
    for name, passed in checks.items():
        if not passed:
            raise NetworkError(
                f"{sender} sent a hello with a bad {name}: {quoted(fields.get(name))}"
            )
    return Hello(payload, fields, fields["run"], fields["attempt"], fields["resume"])


def _is_id(value: object) -> bool:
    return type(value) is bytes and len(value) == ID_BYTES


def check_key(hello: Hello, key: Key | None, answering: bytes = b"") -> None:
    role = hello.fields["role"]
    if (key is None) != ("mac" not in hello.fields):
        has = "has no --key-file, and the other has one" if key else "alone has a --key-file"
        raise NetworkError(f"wrong key: {role} {has}")
    if key and not _is_signed(hello.payload, key, f"hello/{role}", answering):
        raise NetworkError(f"wrong key: {role}'s hello does not match the other's --key-file")


def check_agreement(alice: Mapping[str, Any], bob: Mapping[str, Any], names: list[str]) -> None:
    differing = [name for name in names if not _same(alice.get(name), bob.get(name))]
    implied = {each for name in differing for each in _FOLLOW_FROM.get(name, ())}
    if differing:
        listed = "; ".join(
            f"{name} is {quoted(alice.get(name))} for alice and {quoted(bob.get(name))} for bob"
            for name in differing
            if name not in implied
        )
        if set(differing) - implied <= {"rho", "rounds"}:
            listed += _budgets_text(alice, bob)
        raise Disagreement(f"the parameters differ: {listed}")


def _budgets_text(alice: Mapping[str, Any], bob: Mapping[str, Any]) -> str:
    """--corruptions crosses only as the ρ and N that it gave, which its user never typed."""
    try:
        rates = [checked({n: hello.get(n) for n in ("rho", "rounds")}) for hello in (alice, bob)]
        hers, his = (2 * each["rho"] * each["rounds"] for each in rates)
    except (InputError, KeyError, TypeError):
        return ""
    if int(hers) == int(his):
        return ""
    return f"; so the budget (--corruptions) is {int(hers)} for alice and {int(his)} for bob"


def same_terms(one: object, other: object) -> bool:
    """Whether both are maps of terms, and equal."""
    if type(one) is not dict or type(other) is not dict or one.keys() != other.keys():
        return False
    return all(_same(value, other[name]) for name, value in one.items())


def _same(one: object, other: object) -> bool:
    scalars = (int, float, str)  # True would equal 1, and a deep list would exhaust the stack
    return type(one) in scalars and type(other) in scalars and one == other
