"""A daemon's connections for one run. A caller who resumes takes the place of the old one."""

import logging
import secrets
from collections.abc import Awaitable, Callable, Mapping
from math import inf
from typing import Any

import trio

from edtc_net.base.errors import NetworkError
from edtc_net.net.link import Broken, Link
from edtc_net.wire.hello import ID_BYTES, Hello, write_hello
from edtc_net.wire.keys import Key, Seal

log = logging.getLogger("edtc")

_SPARE_CONNECTIONS = 100  # beyond one for each round: those that break before a symbol


class Seat:
    def __init__(
        self, link: Link, hello: Hello, key: Key | None, admit: Callable[[], None] | None = None
    ) -> None:
        """`admit` is called as the caller proves the key, and may raise to turn her away."""
        self.link = link
        self.hello = hello
        self.resumes = 0
        self.taken_at = trio.current_time()
        self._key = key
        self._nonce = secrets.token_bytes(ID_BYTES)
        self.seal = Seal(key, "bob", hello.run, self._nonce, admit) if key else None
        self._attempt = hello.attempt
        self._successor: tuple[Link, Hello] | None = None
        self._arrived = trio.Event()
        self._attending = trio.CancelScope()

    @property
    def is_proven(self) -> bool:
        """With a key, a hello may be a recording. Only an authentic symbol shows that it is not."""
        return self.seal is None or self.seal.proven

    async def answer(self, terms: Mapping[str, Any]) -> None:
        """Send Bob's hello."""
        hello = self.hello
        ids = {"run": hello.run, "attempt": hello.attempt, "resume": hello.resume}
        fields = {"role": "bob", **ids, "nonce": self._nonce, **terms}
        await self.link.send(write_hello(fields, self._key, hello.payload))

    async def offer(self, link: Link, hello: Hello) -> None:
        if hello.attempt <= self._attempt:
            raise NetworkError("the hello is a replay")
        self._attempt = hello.attempt
        displaced = self._successor[0] if self._successor else self.link
        self._successor = (link, hello)
        self._arrived.set()
        await displaced.reset()  # this end may not have noticed the break yet

    def evict(self) -> None:
        self._attending.cancel()

    async def attend(
        self, converse: Callable[[], Awaitable[None]], patience: float, rounds: float = inf
    ) -> None:
        """Call `converse` on each connection in turn, until one ends in something but a break."""
        connections = 0
        with self._attending:
            while True:
                connections += 1
                try:
                    return await converse()
                except Broken as error:
                    await self._replace(error, patience, connections <= rounds + _SPARE_CONNECTIONS)
        raise NetworkError("it had not proved the key, and another caller needed its place")

    async def _replace(self, cause: Broken, patience: float, may_resume: bool) -> None:
        await self.link.reset()
        if not patience:
            raise cause
        patience = min(patience, cause.longest_wait)
        with trio.move_on_after(patience):
            await self._arrived.wait()
        if self._successor is None or not may_resume:
            raise NetworkError(f"{cause}; not resumed within {patience:g} s") from None
        (self.link, self.hello), self._successor = self._successor, None
        self._arrived = trio.Event()
        self.resumes += self.hello.resume
        if self.hello.resume:  # Eve may yet fail to reach Bob
            log.warning("%s; alice is back to resume", cause, extra={"run": self.hello.name})

    def announce_wait(self, cause: Broken, patience: float) -> None:
        if patience and self.is_proven:
            news = "%s; waiting %g s for alice to resume (--reconnect-timeout)"
            log.info(news, cause, min(patience, cause.longest_wait), extra={"run": self.hello.name})

    async def close_after(self, error: BaseException | None) -> None:
        try:
            await self.link.close_after(error)
        finally:
            if self._successor:
                await self._successor[0].close_after(error)
