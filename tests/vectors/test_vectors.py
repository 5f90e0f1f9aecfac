"""The published vectors hold for edtc, and for code that was written from the manual alone."""

import json
from pathlib import Path

import foreign
import msgpack
import plain_fingerprint
import plain_resend
import pytest
from keyed import keyed_session
from plain_algebraic import PlainCode, least_prime_above

from edtc_net import NetworkError
from edtc_net.base.values import Given
from edtc_net.codes.algebraic.labels import shared_layout
from edtc_net.codes.algebraic.messages import Numbering
from edtc_net.codes.fingerprint import symbols as fingerprinted
from edtc_net.codes.repair.codec import parse_symbol
from edtc_net.codes.search.symbols import parse_label
from edtc_net.party.party import Party
from edtc_net.peer.agreement import offer, settle
from edtc_net.peer.answerer import vet_hello
from edtc_net.planning.planner import options_of
from edtc_net.run.keyfile import secret_in
from edtc_net.wire.hello import check_key, read_hello, write_hello
from edtc_net.wire.keys import Key
from edtc_net.wire.seals import Authenticator
from edtc_proxy.api import scenario_from

FOLDER = Path(__file__).parents[2] / "vectors"
FILES = {path.stem: json.loads(path.read_text("ascii")) for path in FOLDER.glob("*.json")}
CODES, ROLES = ("repair", "search", "algebraic", "resend", "fingerprint"), ("alice", "bob")
unhex = bytes.fromhex


def each(part, *files, where=lambda vector: True):
    """A group's cases are listed one by one, each with the group's terms."""
    found = [
        pytest.param(group | case, id=f"{file}-{(group | case).get('name', number)}")
        for file in files
        for number, group in enumerate(FILES[file][part])
        for case in group.get("cases", [{}])
        if where(group)
    ]
    assert found
    return pytest.mark.parametrize("vector", found)


def scenario(vector):
    terms = vector["terms"]
    options = options_of(terms) | {"early": vector.get("early", False)}
    inputs = {f"{role}_input": text for role, text in vector.get("inputs", {}).items()}
    if terms["task"] == "exchange":  # it chooses its own shape, and another under --early
        inputs = {name: Given(text.encode()) for name, text in inputs.items()}
        options = {
            "task": "exchange",
            "early": True,
            "corruptions": 1,
            "max_size": terms["max_size"],
        }
    return scenario_from(options.pop("task"), "none", options | inputs)


def party_of(vector, role, keyed=False):
    given = scenario(vector)
    entropy, session = plain_fingerprint.seeds(role), keyed_session(role) if keyed else None
    return Party(given.plan, getattr(given, role), given.options, session, entropy=entropy)


def words_of(vector):
    return [int.from_bytes(unhex(word)) for word in vector["transcript"]]


def turns_of(vector, role):
    return [turn for turn in vector["rounds"] if turn["role"] == role]


def test_every_file_is_versioned_and_described():
    page = (FOLDER / "README.md").read_text("utf-8")
    assert {name: file["version"] for name, file in FILES.items()} == dict.fromkeys(FILES, 1)
    assert [name for name in FILES if f"({name}.json)" not in page] == []


@each("labels", *CODES)
def test_edtc_writes_the_labels(vector):
    codec = party_of(vector, vector["role"]).codec
    symbols = [codec.encode(unhex(step["message"])).hex() for step in vector["steps"]]
    assert symbols == [step["symbol"] for step in vector["steps"]]


@each("labels", "repair", "search")
def test_the_page_gives_the_tags_and_their_labels(vector):
    terms, steps = vector["terms"], vector["steps"]
    tags = foreign.tags_of(terms, vector["role"], [unhex(step["message"]) for step in steps])
    assert [tag.hex() for tag in tags] == [vector["root_tag"], *(step["tag"] for step in steps)]
    for tag, step in zip(tags[1:], steps, strict=True):
        symbol, label = msgpack.unpackb(unhex(step["symbol"])), int.from_bytes(tag)
        if terms["decoder"] == "search":
            assert symbol == label >> 128 - terms["label_bits"]
        else:
            assert symbol[0] == tag


@each("labels", "algebraic")
def test_the_page_gives_the_algebraic_labels(vector):
    rounds, bits, steps = vector["terms"]["rounds"], vector["terms"]["word_bits"], vector["steps"]
    assert vector["prime"] == least_prime_above(1 + rounds * 4**bits)
    for step in steps:
        message = unhex(step["message"])
        pointer, parent, word = map(int.from_bytes, (message[:4], message[4:5], message[5:]))
        assert step["number"] == bool(message) + pointer * 4**bits + parent * 2**bits + word
    code = PlainCode(rounds, vector["prime"])
    labels = code.labels([step["number"] for step in steps])
    assert [code.symbol(label).hex() for label in labels] == [step["symbol"] for step in steps]


@each("runs", "resend", where=lambda run: not run["key"])
@pytest.mark.parametrize("role", ROLES)
def test_the_page_gives_the_resend_symbols(vector, role):
    said = []
    for turn in turns_of(vector, role):
        said.append(unhex(turn["message"]))
        assert plain_resend.encode(vector["terms"], said).hex() == turn["sent"]


@each("runs", "fingerprint", where=lambda run: not run["key"])
@pytest.mark.parametrize("role", ROLES)
def test_the_page_gives_the_fingerprint_symbols(vector, role):
    code = plain_fingerprint.PlainCode(vector["terms"], plain_fingerprint.seeds(role))
    for turn in turns_of(vector, role):
        code.decode(unhex(turn["received"] or ""))
        assert code.encode(unhex(turn["message"])).hex() == turn["sent"]


@each("blanks", *CODES)
def test_what_is_a_blank(vector):
    plan, payload = scenario(vector).plan, unhex(vector["payload"])
    if plan.decoder == "repair":
        readings = [parse_symbol(payload, plan), foreign.parsed(vector["terms"], payload)]
    elif plan.decoder == "search":
        readings = [parse_label(payload, plan.label_bits)]
    elif plan.decoder == "fingerprint":
        plain = plain_fingerprint.parsed(vector["terms"], payload)
        readings = [fingerprinted.parse_symbol(payload, plan), plain]
    elif plan.decoder == "resend":
        ours = party_of(vector, "bob").codec.decode(payload)
        readings = [ours, plain_resend.decode(vector["terms"], payload)]
    else:
        readings = [shared_layout(plan.rounds, Numbering(plan).count).parse(payload)]
    assert {reading is None for reading in readings} == {vector["blank"]}


@each("decodings", "messages")
def test_what_is_malformed(vector):
    scheme, messages = party_of(vector, "bob").scheme, list(map(unhex, vector["messages"]))
    reading = scheme.start
    for message in messages:
        reading = scheme.read(reading, message)
    assert (reading.view is None) == vector["malformed"]
    if vector["terms"]["scheme"] == "poly":
        hello = vector["terms"] | {"run": b"", "nonce": b""}
        hello |= {"early": {}} if vector["early"] else {}
        path = foreign.Peer(hello, hello, "bob", "bob").path(messages)
        assert (path is None) == vector["malformed"]


@each("runs", *CODES)
@pytest.mark.parametrize("role", ROLES)
def test_edtc_plays_the_run(vector, role):
    key = vector["key"] and Key(unhex(vector["key"]))
    asked, answer = (read_hello(unhex(vector["hellos"][each]), each, each) for each in ROLES)
    check_key(asked, key)
    check_key(answer, key, asked.payload)
    setup = scenario(vector).setup
    assert offer(setup).items() <= asked.fields.items()
    assert settle(setup, role, answer.fields).setup.terms() == vector["terms"]
    party, seal = (
        party_of(vector, role, bool(key)),
        key and Authenticator(key, role, asked.run, answer.nonce),
    )
    for turn in turns_of(vector, role):
        assert not party.finished
        received = None if turn["received"] is None else unhex(turn["received"])
        sent = party.step(seal.open(received) or b"" if seal and received else received)
        assert (party.round, (seal.seal(sent) if seal else sent).hex()) == (
            turn["round"],
            turn["sent"],
        )
    result = party.result()
    assert party.may_end and result.confirmed
    assert (result.transcript, result.votes) == (words_of(vector), vector["votes"][role])


@each("runs", "repair", where=lambda run: run["terms"]["scheme"] == "poly")
@pytest.mark.parametrize("role", ROLES)
def test_a_peer_written_from_the_page_plays_the_run(vector, role):
    hellos = [msgpack.unpackb(unhex(vector["hellos"][each])) for each in ROLES]
    key = vector["key"] and unhex(vector["key"])
    peer = foreign.Peer(*hellos, role, vector["inputs"][role], key)
    for turn in turns_of(vector, role):
        assert not peer.finished
        assert peer.step(unhex(turn["received"] or "")).hex() == turn["sent"], turn["round"]
        assert peer.messages[-1].hex() == turn["message"]
    assert list(peer.output) == words_of(vector)


@each("hellos", "hello")
def test_which_hellos_bob_accepts(vector):
    key, setup = vector["key"] and Key(unhex(vector["key"])), scenario(FILES["hello"]).setup
    try:
        vet_hello(read_hello(unhex(vector["payload"]), "alice", "it"), setup, key, is_new=True)
    except NetworkError as refusal:
        assert not vector["accepted"], refusal
    else:
        assert vector["accepted"]


@each("files", "keys")
def test_the_key_in_a_file(vector):
    assert secret_in(unhex(vector["file"])).hex() == vector["key"]


@each("hellos", "keys")
def test_the_macs_of_the_hellos(vector):
    key, asked = unhex(vector["key"]), b""
    for role in ROLES:
        fields = msgpack.unpackb(payload := unhex(vector[role]))
        assert payload == foreign.signed(fields, key, asked) == write_hello(fields, Key(key), asked)
        asked = payload


@each("symbols", "keys")
def test_the_mac_of_a_symbol(vector):
    key, run, nonce, symbol = (unhex(vector[name]) for name in ("key", "run", "nonce", "symbol"))
    sender, payload = vector["sender"], unhex(vector["payload"])
    assert foreign.D(key, f"symbols/{sender}", run + nonce).hex() == vector["derived_key"]
    assert payload == foreign.sealed(symbol, key, sender, run, nonce)
    assert payload == Authenticator(Key(key), sender, run, nonce).seal(symbol)


@each("transcripts", "tasks")
def test_the_words_of_a_task(vector):
    terms, words = vector["terms"], []
    while len(words) < terms["depth"]:
        words.append(
            foreign.TASKS[terms["task"]](terms, vector["inputs"][ROLES[len(words) % 2]], words)
        )
    assert words == words_of(vector) == scenario(vector).truth
