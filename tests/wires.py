"""Daemons inside the test's process, and links that misbehave."""

from contextlib import contextmanager
from functools import partial

import trio
from trio.testing import memory_stream_pair

from edtc_net.base.values import Address
from edtc_net.net.link import Link
from edtc_net.net.sockets import address_of, dial, listen
from edtc_net.peer.answerer import BobServer
from edtc_net.peer.caller import calling
from edtc_net.planning.options import Options, checked
from edtc_net.run.keyfile import read_key
from edtc_net.run.setup import prepare
from edtc_net.wire.hello import HELLO_LIMIT, write_hello
from edtc_proxy.runs.relay import EveServer
from edtc_proxy.scripts.loading import load_attack

# With no silence timer and no time limit in reach, a slow machine changes nothing.
PATIENT = {"silence": 0} | {
    f"{name}_timeout": 600 for name in ("connect", "reconnect", "hello", "idle")
}


def options_of(**given):
    return Options(**checked(PATIENT | given))


class MemoryPort(trio.abc.Listener):
    """A listener with no socket, for tests on a virtual clock."""

    def __init__(self):
        self._offer, self._take = trio.open_memory_channel(100)

    async def accept(self):
        return await self._take.receive()

    async def aclose(self):
        pass

    async def dial(self, pair=memory_stream_pair):
        near, far = pair()
        await self._offer.send(far)
        return Link(near, HELLO_LIMIT, "the partner")


class Daemon:
    """Bob or Eve, with the endings of its runs."""

    def __init__(self):
        self.endings = []
        self.actors = []
        self.status = None
        self._changed = trio.Event()

    def _keep(self, result, error):
        self.endings.append((result, error))
        self._changed.set()
        return error.exit_status if error else 0

    @contextmanager
    def reporter(self, run, actor):
        self.actors.append(actor)
        yield self._keep

    async def start(self, nursery, in_memory):
        if in_memory:
            listeners = [MemoryPort()]
            self.dial = listeners[0].dial
        else:
            listeners = await listen(Address("127.0.0.1", 0))
            self.address = address_of(listeners[0])
            self.dial = partial(dial, self.address)

        async def serve():
            self.status = await self.server.serve(listeners)

        nursery.start_soon(serve)
        return self

    async def ending(self, count=1):
        while len(self.endings) < count:
            self._changed = trio.Event()
            await self._changed.wait()
        return self.endings[count - 1]


async def start_bob(nursery, task=None, in_memory=False, **given):
    bob, setup = Daemon(), prepare(options_of(**given), task)
    assignment, key = setup.assignment("bob", setup.options.input), read_key(setup.options.key_file)
    bob.server = BobServer(setup, assignment, key, lambda p: bob.reporter(p.name, p.party))
    return await bob.start(nursery, in_memory)


async def start_eve(nursery, target, attack="none", in_memory=False, **given):
    eve = Daemon()
    eve.server = EveServer(options_of(**given), load_attack(attack), target.dial, eve.reporter)
    return await eve.start(nursery, in_memory)


async def call(target, task=None, **given):
    """Alice's whole run: her result and her error."""
    setup = prepare(options_of(**given), task)
    assignment = setup.assignment("alice", setup.options.input)
    async with calling(setup, assignment, read_key(setup.options.key_file)) as caller:
        return await caller.play(await caller.start(target.dial, "bob"), target.dial)


def hello(run=b"r" * 16, key=None, options=(), **changes):
    terms = prepare(options_of(**dict(options))).terms()
    fields = {"role": "alice", "run": run, "attempt": 0, "resume": False}
    return write_hello(fields | terms | changes, key)


class Tap:
    """A TCP proxy that records both directions, and can cut a connection at a chosen byte."""

    def __init__(self, target, cuts=(), gently=False):
        self._target = target
        self._cuts = list(cuts)  # (direction, whole frames, further bytes), one per connection
        self._gently = gently
        self.seen = {"up": bytearray(), "down": bytearray()}

    async def start(self, nursery):
        listeners = await listen(Address("127.0.0.1", 0))
        self.address = address_of(listeners[0])
        self.dial = partial(dial, self.address)
        nursery.start_soon(trio.serve_listeners, self._connection, listeners)
        return self

    async def _connection(self, stream):
        near, far = Link(stream, 1 << 24, "alice"), await self._target.dial()
        cut = self._cuts.pop(0) if self._cuts else (None, 0, 0)
        async with trio.open_nursery() as nursery:
            nursery.start_soon(self._pump, "up", near, far, cut, nursery.cancel_scope)
            nursery.start_soon(self._pump, "down", far, near, cut, nursery.cancel_scope)
        for link in (near, far):
            await (link.close() if self._gently else link.reset())

    async def _pump(self, direction, source, sink, cut, scope):
        source.limit, frames = 1 << 24, 0
        try:
            while (payload := await source.receive()) is not None:
                data = len(payload).to_bytes(4) + payload
                if (direction, frames) == cut[:2]:
                    await sink.send_in_turn(data[: cut[2]])
                    scope.cancel()
                    return
                frames += 1
                self.seen[direction] += data
                await sink.send_in_turn(data)
            await sink.send_in_turn(None)
        except Exception:
            scope.cancel()
