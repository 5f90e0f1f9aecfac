import socket
import threading

import pytest
import trio
from trio.testing import lockstep_stream_pair
from wires import call, hello, start_bob, start_eve

from edtc_net import NetworkError, TaskError
from edtc_net.base.values import Address
from edtc_net.net.sockets import dial, listen, persist
from edtc_net.wire.framing import Broken, frame
from edtc_net.wire.hello import Busy, read_hello
from edtc_proxy import simulate


async def never_read(target, run):
    link = await target.dial()
    link._stream.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1)
    await link.send(hello(run=run, options={"depth": 4}))
    await link.send_in_turn(frame(b"\xc0") * 10)
    return link


@pytest.mark.parametrize("through_eve", [False, True])
@pytest.mark.slow
async def test_200_concurrent_runs_are_correct_beside_bad_clients(nursery, through_eve):
    bob = await start_bob(nursery, depth=4)
    front = await start_eve(nursery, bob, "mixed") if through_eve else bob
    count = 100 if through_eve else 200  # four sockets a run, within a limit of 1,024 files
    bad = [await front.dial() for _ in range(10)]
    for link, garbage in zip(bad[5:], [b"GET / HTTP/1.1\r\n\r\n", frame(b"\x01"), b"\0\0"] * 2):  # noqa: B905
        await link.send_in_turn(garbage)
    bad += [await never_read(front, bytes([n]) * 16) for n in range(5)]
    while len(bob.actors) < 5:
        await trio.sleep(0.01)
    results, all_started = {}, trio.Event()

    async def held_dial():
        link = await front.dial()
        send = link.send

        async def send_once_all_have_started(payload):
            if b"version" not in payload:
                if len(bob.actors) == count + 5:
                    all_started.set()
                await all_started.wait()
            await send(payload)

        link.send = send_once_all_have_started
        return link

    async def alice(secret):
        gate = type("Gate", (), {"dial": staticmethod(held_dial)})
        results[secret], _ = await call(gate, depth=4, input=secret)

    async with trio.open_nursery() as alices:
        for number in range(count):
            alices.start_soon(alice, str(number))
    await bob.ending(count)
    for secret, result in results.items():
        expected = simulate(attack="none", depth=4, alice_input=secret).alice
        assert result.confirmed and result.transcript == expected.transcript
    assert sorted(bobs.fingerprint for bobs, _ in bob.endings) == sorted(
        result.fingerprint for result in results.values()
    )
    for link in bad:
        await link.close()


async def test_a_client_that_never_reads_is_dropped_at_the_idle_limit(nursery, autojump_clock):
    bob = await start_bob(nursery, in_memory=True, idle_timeout=30)
    for unread_from in ("the answer", "the first reply"):
        link = await bob.dial(lockstep_stream_pair)  # with no buffer, so that Bob's send blocks
        await link.send(hello(run=unread_from.encode().ljust(16)))
        if unread_from == "the first reply":
            await link.receive()
            await link.send(b"")
    assert (await call(bob))[0].confirmed
    for count in (2, 3):
        assert "stalled for 30 s" in str((await bob.ending(count))[1])


async def test_one_runs_stuck_or_faulty_move_holds_up_no_other(nursery):
    stuck, release = trio.Event(), threading.Event()

    def move(role, secret, transcript):
        if role == "alice":
            return int(secret)
        if transcript[0] == 1:
            trio.from_thread.run_sync(stuck.set)
            release.wait()
        return 6 // (3 - transcript[0])

    options = {"depth": 2, "word_bits": 4}
    bob = await start_bob(nursery, move, reconnect_timeout=0, **options)
    try:
        nursery.start_soon(lambda: call(bob, move, input="1", **options))
        await stuck.wait()
        await call(bob, move, input="3", reconnect_timeout=0, **options)
        assert isinstance((await bob.ending())[1], TaskError)
        assert (await call(bob, move, input="0", **options))[0].transcript == [0, 2]
    finally:
        release.set()


async def test_a_connection_with_no_hello_is_no_run(nursery, autojump_clock, caplog):
    bob = await start_bob(nursery, in_memory=True, once=True, hello_timeout=10)
    silent, closed, noisy = [await bob.dial() for _ in range(3)]
    await closed.close()
    await noisy.send(b"hello?")
    assert await silent.receive() is None and trio.current_time() == 10
    assert "no hello in time" in caplog.text and "not an edtc hello" in caplog.text
    assert (await call(bob))[0].confirmed


async def test_idle_connections_cannot_crowd_out_a_real_one(nursery):
    bob = await start_bob(nursery, max_connections=2)
    idle = [await bob.dial() for _ in range(5)]
    assert await idle[0].receive() is None
    assert (await call(bob))[0].confirmed


async def test_past_the_limit_on_runs_alice_is_told_to_wait(nursery):
    bob = await start_bob(nursery, max_connections=1, reconnect_timeout=0)
    first = await bob.dial()
    await first.send(hello())
    await first.receive()
    second = await bob.dial()
    await second.send(hello(run=bytes(16)))
    with pytest.raises(Busy, match="--max-connections"):
        read_hello(await second.receive(), "bob", "bob")
    await first.close()
    assert (await call(bob))[0].confirmed


async def test_a_run_past_its_memory_limit_ends_alone(nursery):
    bob = await start_bob(nursery, depth=1000, max_memory="1MiB", reconnect_timeout=0)
    await call(bob, depth=1000, reconnect_timeout=0)
    assert "--max-memory" in str((await bob.ending())[1])
    eve = await start_eve(nursery, bob, max_memory="1MiB")
    with pytest.raises(NetworkError, match="eve's --max-memory"):
        await call(eve, depth=1000)


class NoSuchHost(trio.abc.HostnameResolver):
    async def getaddrinfo(self, *arguments):
        raise socket.gaierror(socket.EAI_NONAME, "Name or service not known")

    async def getnameinfo(self, *arguments):
        raise NotImplementedError


async def test_an_unknown_host_is_named(autojump_clock):
    trio.socket.set_custom_hostname_resolver(NoSuchHost())
    address = Address("nowhere.invalid", 7000)
    with pytest.raises(NetworkError, match=r"after 20 s: unknown host nowhere\.invalid"):
        await persist(lambda: dial(address), 20, "call")
    with pytest.raises(NetworkError, match="unknown host"):
        await listen(address)


async def test_dialling_goes_on_until_the_time_is_up(autojump_clock):
    async def attempt():
        if trio.current_time() < 10:
            raise Broken("connection refused")
        return "through"

    with pytest.raises(NetworkError, match="cannot call after 4 s: connection refused"):
        await persist(attempt, 4, "call")
    assert await persist(attempt, 20, "call") == "through"
