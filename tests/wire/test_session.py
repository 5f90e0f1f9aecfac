"""The handshake of an encrypted run, and what it must refuse."""

from random import Random

import pytest
from keyed import KEY
from wires import Tap, call, start_bob, start_eve

from edtc_net import NetworkError
from edtc_net.base.packing import pack, unpack
from edtc_net.wire.framing import Frames
from edtc_net.wire.hello import (
    Disagreement,
    Forgotten,
    read_answer,
    write_refusal,
)
from edtc_net.wire.keys import Key
from edtc_net.wire.session import Session, settled_pair

RUN = bytes(16)
PLAIN = {"task": "exchange", "max_size": 2000, "corruptions": 4}


def pair(seed=0, key=KEY):
    return settled_pair(key, "auto", Random(seed).randbytes).values()


def frames_in(data):
    frames = Frames(1 << 20, "")
    frames.pending += data
    return list(iter(frames.pop, None))


def test_a_frame_opens_once_in_its_own_run_and_direction_and_never_after_a_newer_one():
    (alice, bob), (_, other_bob) = pair(), pair(1)
    first, second, third = (alice.seal(b"symbol") for _ in range(3))
    assert len({first, second, third}) == 3 and b"symbol" not in first
    assert alice.open(first) == other_bob.open(first) == b"" and not other_bob.is_proven
    assert [bob.open(each) for each in (second, second, first, third)] == [
        *(b"symbol", b"", b"", b"symbol")
    ]


def test_no_changed_frame_opens_or_spoils_the_true_one():
    alice, bob = pair()
    sealed = unpack(alice.seal(b"symbol"))
    changed = [sealed[:at] + bytes([sealed[at] ^ 1]) + sealed[at + 1 :] for at in range(30)]
    assert not any(bob.open(pack(each)) for each in (*changed, *(sealed[:n] for n in range(30))))
    assert bob.open(pack(sealed)) == b"symbol"


def test_the_same_exchange_under_another_key_file_opens_nothing():
    (alice, _), (_, bob) = pair(), pair(key=Key(b"another key altogether"))
    assert bob.open(alice.seal(b"symbol")) == b""


@pytest.mark.parametrize("public", [bytes(32), b"\1" + bytes(31), b"short", "text", 5, [b""]])
def test_an_offer_that_is_no_key_or_gives_the_zero_secret_is_refused(public):
    with pytest.raises(Disagreement, match="no public key"):
        Session("bob", KEY, "auto", Random(0).randbytes).settle(RUN, {"encrypt": public})


@pytest.mark.parametrize(
    "change", [{"nonce": bytes(16)}, {"encrypt": None}, {"encrypt": b"9" * 32}]
)
def test_a_bob_who_has_started_again_is_sent_nothing_more(change):
    alice, bob = pair()
    before = alice.seal(b"")
    alice.settle(RUN, bob.fields)
    assert alice.seal(b"") != before  # the counter has gone on
    with pytest.raises(Forgotten, match="bob was restarted"):
        alice.settle(RUN, bob.fields | change)


def test_only_a_signed_answer_to_this_very_hello_is_final():
    forgotten = write_refusal(Forgotten("no such run"), KEY, b"asked")
    with pytest.raises(Forgotten):
        read_answer(forgotten, b"asked", KEY, "bob")
    for refusal, asked in (
        (forgotten, b"asked before"),
        (write_refusal(Forgotten("no such run")), b"asked"),
        (write_refusal(NetworkError("the hello is a replay"), KEY, b"asked"), b"asked"),
    ):
        with pytest.raises(Disagreement) as caught:
            read_answer(refusal, asked, KEY, "bob")
        assert not isinstance(caught.value, Forgotten)


@pytest.mark.parametrize("encrypt", ["auto", "never"])
async def test_a_recording_of_an_encrypted_run_holds_none_of_its_text(
    nursery, key_file, tmp_path, encrypt
):
    (tmp_path / "secret").write_bytes(text := b"attack at dawn; " * 100)
    options = PLAIN | {"key_file": key_file, "input": tmp_path / "secret", "encrypt": encrypt}
    bob = await start_bob(nursery, **options)
    eve = await start_eve(nursery, bob, "replay", budget=2)
    tap = await Tap(eve, [("up", 3, 0), ("down", 2, 5)]).start(nursery)
    for result, error in (await call(tap, **options), await bob.ending()):
        assert (result.confirmed, result.lost_symbols, error) == (True, 2, None)
        assert result.encrypted == (encrypt == "auto")
    for recording in tap.seen.values():
        assert (text[:15][::-1] in recording) == (encrypt == "never")
        sealed = [each for each in map(unpack, frames_in(recording)) if type(each) is bytes]
        assert len(sealed) > 10
    counters = [each[:8] for each in map(unpack, frames_in(tap.seen["up"])) if type(each) is bytes]
    assert encrypt == "never" or counters == sorted(set(counters))


@pytest.mark.parametrize("role", ["alice", "bob"])
async def test_a_removed_offer_is_refused(nursery, key_file, role):
    bob = await start_bob(nursery, key_file=key_file)
    dial = bob.dial

    def without_offer(payload):
        return pack({name: value for name, value in unpack(payload).items() if name != "encrypt"})

    async def stripping():
        link = await dial()
        send, receive = link.send, link.receive

        async def stripped():
            return without_offer(await receive())

        if role == "alice":
            link.send = lambda payload: send(without_offer(payload))
        else:
            link.receive = stripped
        return link

    bob.dial = stripping
    with pytest.raises(NetworkError, match=f"wrong key: {role}'s hello"):
        await call(bob, key_file=key_file)


@pytest.mark.parametrize("declining", ["alice", "bob"])
async def test_a_partner_who_cannot_encrypt_is_warned_of_or_refused(
    nursery, key_file, caplog, declining
):
    async def run(encrypt):
        alices, bobs = ("never", encrypt) if declining == "alice" else (encrypt, "never")
        bob = await start_bob(nursery, key_file=key_file, depth=2, encrypt=bobs)
        return (await call(bob, key_file=key_file, depth=2, encrypt=alices))[0]

    result = await run("auto")
    assert result.confirmed and not result.encrypted
    assert caplog.text.count(f"{declining} has --encrypt never or is an older edtc, so") == 1
    with pytest.raises(Disagreement, match="has --encrypt always") as caught:
        await run("always")
    assert caught.value.exit_status == 3


def test_always_needs_a_key(command):
    done = command("alice", "--connect", 9, "--encrypt", "always")
    assert done.status == 2 and "needs a --key-file" in done.err
