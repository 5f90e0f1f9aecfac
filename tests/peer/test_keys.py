import unicodedata
from base64 import b64encode
from random import Random

import pytest
import trio
from processes import free_port
from wires import Tap, call, hello, start_bob, start_eve

from edtc_net import InputError, NetworkError
from edtc_net.run.keyfile import read_key, secret_in
from edtc_net.wire.framing import Frames
from edtc_net.wire.hello import Disagreement, read_hello
from edtc_net.wire.keys import Key
from edtc_net.wire.seals import Authenticator
from edtc_proxy import simulate

SECRET = "0123456789abcdef-the-secret"


@pytest.fixture
def key_file(tmp_path):
    (tmp_path / "key").write_text(SECRET + "\n")
    return tmp_path / "key"


def frames_in(data):
    frames = Frames(1 << 20, "")
    frames.pending += data
    return list(iter(frames.pop, None))


async def test_with_a_key_forgeries_are_blanks_however_many_there_are(nursery, key_file):
    attack = {"attack": "one-sixth", "budget": 200}
    run = {"rho": "1/6", "rounds": 600, "depth": 16}
    unkeyed = simulate(**attack, **run)
    bob = await start_bob(nursery, key_file=key_file, **run)
    alice, _ = await call(await start_eve(nursery, bob, **attack), key_file=key_file, **run)
    assert not unkeyed.is_right(unkeyed.alice) and unkeyed.is_right(alice)
    assert alice.runner_up == 0 and alice.abstained >= 200


async def test_a_keyed_run_resumes_and_never_shows_its_key(nursery, key_file, caplog):
    tap = await Tap(await start_bob(nursery, key_file=key_file), [("up", 9, 0)]).start(nursery)
    result, error = await call(tap, key_file=key_file)
    assert (result.confirmed, result.lost_symbols, error) == (True, 1, None)
    assert SECRET.encode() not in tap.seen["up"] + tap.seen["down"]
    assert SECRET not in caplog.text + repr(read_key(key_file))


@pytest.mark.parametrize(("alices", "bobs"), [("other", "key"), (None, "key"), ("key", None)])
async def test_a_wrong_or_missing_key_starts_no_run(nursery, key_file, alices, bobs):
    (key_file.parent / "other").write_text("another key altogether")
    alices, bobs = (name and key_file.parent / name for name in (alices, bobs))
    bob = await start_bob(nursery, key_file=bobs, once=True)
    with pytest.raises(NetworkError, match="wrong key") as caught:
        await call(bob, key_file=alices, depth=5)
    assert "depth" not in str(caught.value) and not bob.actors
    assert (await call(bob, key_file=bobs))[0].confirmed


async def test_only_a_holder_of_the_key_resumes(nursery, key_file):
    bob = await start_bob(nursery, key_file=key_file)
    holder, stranger = await bob.dial(), await bob.dial()
    await holder.send(hello(key=read_key(key_file)))
    await holder.receive()
    await stranger.send(hello(key=Key(bytes(16)), attempt=1, resume=True))
    with pytest.raises(Disagreement, match="wrong key"):
        read_hello(await stranger.receive(), "bob", "bob")
    await holder.send(b"")
    assert await holder.receive()


async def test_a_recorded_run_is_refused_or_read_as_blanks(nursery, key_file):
    bob = await start_bob(nursery, key_file=key_file, depth=2)
    tap = await Tap(bob).start(nursery)
    await call(tap, key_file=key_file, depth=2)
    await bob.ending()
    greeting, *symbols = frames_in(tap.seen["up"])

    link = await bob.dial()
    await link.send(greeting)
    with pytest.raises(Disagreement, match="replay"):
        read_hello(await link.receive(), "bob", "bob")

    restarted = await start_bob(nursery, key_file=key_file, depth=2, once=True)
    link = await restarted.dial()
    for payload in (greeting, *symbols):
        await link.send(payload)
        await link.receive()
    await link.close()
    assert restarted.actors[0].result().abstained == len(symbols) == 23
    assert (await call(restarted, key_file=key_file, depth=2))[0].confirmed
    assert (await restarted.ending())[0].confirmed


def test_a_symbol_opens_only_in_its_own_run_and_direction():
    key, run, nonce = Key(SECRET.encode()), b"r" * 16, b"n" * 16
    sealed = Authenticator(key, "alice", run, nonce).seal(b"symbol")
    assert Authenticator(key, "bob", run, nonce).open(sealed) == b"symbol"
    assert Authenticator(key, "bob", run, nonce).open(sealed[:-1] + b"!") is None
    assert Authenticator(key, "alice", run, nonce).open(sealed) is None
    assert Authenticator(key, "bob", nonce, nonce).open(sealed) is None
    assert Authenticator(key, "bob", run, run).open(sealed) is None


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_text_key_is_the_same_however_it_was_saved(key_file, tmp_path, encoding):
    (tmp_path / "saved").write_bytes(f"\r\n{SECRET}\r\n\r\n".encode(encoding))
    assert read_key(tmp_path / "saved").derive("", b"") == read_key(key_file).derive("", b"")


def test_a_binary_key_is_taken_whole_and_a_short_one_is_refused(tmp_path):
    (tmp_path / "key").write_bytes(secret := b"\n\xff\x00" * 6)
    assert read_key(tmp_path / "key").derive("", b"") == Key(secret).derive("", b"")
    (tmp_path / "key").write_text("hunter2\n")
    with pytest.raises(InputError, match="at least 16 bytes") as caught:
        read_key(tmp_path / "key")
    assert "hunter2" not in str(caught.value)


async def test_a_stranger_cannot_end_a_keyed_bob_who_serves_once(nursery, key_file):
    bob = await start_bob(nursery, key_file=key_file, once=True)
    link = await bob.dial()
    await link.send(hello(version=2))
    await link.receive()
    await link.close()
    assert (await call(bob, key_file=key_file))[0].confirmed


async def test_of_two_holders_only_the_first_to_prove_it_gets_the_one_run(nursery, key_file):
    bob, key = await start_bob(nursery, key_file=key_file, once=True), read_key(key_file)
    links = {run: await bob.dial() for run in (b"1" * 16, b"2" * 16)}
    seals = {}
    for run, link in links.items():
        await link.send(hello(run, key))
        seals[run] = Authenticator(
            key, "alice", run, read_hello(await link.receive(), "bob", "").nonce
        )
    replies = []
    for run, link in links.items():
        await link.send(seals[run].seal(b""))
        replies.append(await link.receive())
    assert replies[0] and replies[1] is None


def test_a_text_key_does_not_depend_on_pythons_version_of_unicode(tmp_path):
    text = f"{SECRET} \U0001fae8"  # an emoji that Python 3.12 knows and 3.11 does not
    (tmp_path / "key").write_bytes(f"{text}\r\n".encode())
    assert read_key(tmp_path / "key").derive("", b"") == Key(text.encode()).derive("", b"")


def test_whatever_this_python_knows_is_text_exactly_if_it_was_before():
    known = [c for c in map(chr, range(0x20000)) if unicodedata.category(c) not in ("Cn", "Cs")]
    was_text = {c for c in known if c.isprintable() or c.isspace()}
    if int(unicodedata.unidata_version.split(".")[0]) > 17:
        pytest.skip("it knows characters that the rule leaves out")
    assert {c for c in known if secret_in(f"ab{c}c\n".encode())[-1:] == b"c"} == was_text


def test_a_random_key_that_passes_for_utf16_keeps_its_key_and_is_named(tmp_path, caplog):
    (tmp_path / "key").write_bytes(data := b"\0A" + bytes(range(0x60, 0x7E)))
    released = Key(data.decode("utf-16-be").encode())
    assert read_key(tmp_path / "key").derive("", b"") == released.derive("", b"")
    assert "passes for UTF-16" in caplog.text


async def test_a_recorded_hello_with_other_terms_leaves_bob_waiting(nursery, key_file):
    bob = await start_bob(nursery, key_file=key_file, once=True, depth=2)
    link = await bob.dial()
    await link.send(hello(key=read_key(key_file), options={"depth": 4}))
    with pytest.raises(Disagreement, match="depth"):
        read_hello(await link.receive(), "bob", "bob")
    await link.close()
    assert (await call(bob, key_file=key_file, depth=2, connect_timeout=20))[0].confirmed


async def test_recorded_hellos_cannot_keep_a_true_caller_out(autojump_clock, nursery, key_file):
    terms = {"key_file": key_file, "depth": 2}
    bob = await start_bob(nursery, in_memory=True, max_connections=2, **terms)
    for run in (b"1" * 16, b"2" * 16):
        link = await bob.dial()
        await link.send(hello(run, read_key(key_file), {"depth": 2}))
        await link.receive()
    assert (await call(bob, connect_timeout=20, **terms))[0].confirmed


async def test_true_callers_at_a_full_daemon_take_turns(autojump_clock, nursery, key_file):
    terms, endings = {"key_file": key_file, "depth": 2}, []
    bob = await start_bob(nursery, in_memory=True, max_connections=1, **terms)
    link, key = await bob.dial(), read_key(key_file)
    await link.send(hello(key=key, options={"depth": 2}))
    seal = Authenticator(key, "alice", b"r" * 16, read_hello(await link.receive(), "bob", "").nonce)

    async def second():
        endings.append(await call(bob, **terms))

    nursery.start_soon(second)
    await trio.sleep(0.5)  # her first symbol is on its way
    await link.send(seal.seal(b""))
    assert await link.receive() and not endings


@pytest.mark.parametrize(
    "secret", [b"passwordpassword", bytes(32), b"0123456789abcdef", b"password12345678", b"a" * 99]
)
def test_a_key_that_is_easy_to_guess_is_a_doubt(command, tmp_path, caplog, secret):
    (tmp_path / "key").write_bytes(secret)
    assert read_key(tmp_path / "key") and "easy to guess" in caplog.text
    given = ("--key-file", tmp_path / "key", "--input", "x", "--strict")
    done = command("alice", "--connect", free_port(), *given)
    assert done.status == 2 and "easy to guess" in done.err


def test_a_random_key_is_no_doubt(tmp_path, caplog):
    random = Random(1)
    for _ in range(200):
        secret = random.randbytes(16)
        for saved in (secret.hex().encode(), b64encode(secret), b"\xff" + secret):
            (tmp_path / "key").write_bytes(saved)
            (tmp_path / "key").chmod(0o600)
            read_key(tmp_path / "key", is_strict=True)
    assert not caplog.text


@pytest.mark.parametrize("mode", [0o620, 0o602])
def test_a_key_that_others_can_replace_is_a_doubt(key_file, caplog, mode):
    key_file.chmod(mode)
    assert read_key(key_file) and "others can write" in caplog.text
    with pytest.raises(InputError, match="--strict refuses"):
        read_key(key_file, is_strict=True)


def test_only_its_owner_can_read_a_keyed_peers_trace_or_its_page(spawn, command, key_file):
    trace, terms = key_file.with_name("bob.jsonl"), ("--depth", 2, "--key-file", key_file)
    bob = spawn("bob", "--listen", 0, "--once", *terms, "--trace", trace)
    assert command("alice", "--connect", bob.address(), *terms).status == bob.finish() == 0
    assert command("report", trace).status == 0
    assert {path.stat().st_mode & 0o777 for path in (trace, trace.with_suffix(".html"))} == {0o600}
