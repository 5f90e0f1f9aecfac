"""A daemon's connections for one run. A caller who resumes takes the place of the old one."""

import logging
from collections.abc import Awaitable, Callable, Mapping
from math import inf
from typing import Any

import trio

from edtc_net.base.errors import NetworkError
from edtc_net.net.link import Link
from edtc_net.net.sessions import warn_if_declined
from edtc_net.net.watchdog import idle_limit
from edtc_net.planning.options import Options
from edtc_net.wire.framing import Broken
from edtc_net.wire.hello import Hello, write_hello
from edtc_net.wire.session import Session

log = logging.getLogger("edtc")

_SPARE_CONNECTIONS = 100  # beyond one for each round: those that break before a symbol


class Seat:
    def __init__(self, link: Link, hello: Hello, session: Session) -> None:
        session.settle(hello.run, hello.fields)
        self.link = link
        self.hello = hello
        self.session = session
        self.resumes = 0
        self.taken_at = trio.current_time()
        self.log_fields = {"run": hello.name}
        self._attempt = hello.attempt
        self._successor: tuple[Link, Hello] | None = None
        self._arrived = trio.Event()
        self._attending = trio.CancelScope()
        warn_if_declined(session, self.log_fields)

    async def answer(self, terms: Mapping[str, Any]) -> None:
        """Send Bob's hello."""
        hello, session = self.hello, self.session
        ids = {"role": "bob", "run": hello.run, "attempt": hello.attempt, "resume": hello.resume}
        fields = {**ids, **session.fields, **terms}
        await self.link.send(write_hello(fields, session.key, hello.payload))

    async def host(
        self,
        terms: Mapping[str, Any],
        converse: Callable[[Link], Awaitable[None]],
        options: Options,
        rounds: float = inf,
    ) -> None:
        """Bob's whole run: on each connection in turn he answers the hello, and then converses."""
        patience = options.reconnect_timeout

        async def on_one_link() -> None:
            with idle_limit(options.idle_timeout, self.link.partner):
                await self.answer(terms)
            try:
                await converse(self.link)
            except Broken as cause:
                if patience and self.session.is_proven:
                    news = "%s; waiting %g s for alice to resume (--reconnect-timeout)"
                    log.info(news, cause, min(patience, cause.longest_wait), extra=self.log_fields)
                raise

        await self.attend(on_one_link, patience, rounds)

    async def offer(self, link: Link, hello: Hello) -> None:
        # With no MAC the last attempt may have been damaged, and must not shut out the true ones.
        if hello.attempt == self._attempt or (self.session.key and hello.attempt < self._attempt):
            raise NetworkError("the hello is a replay")
        self.session.settle(hello.run, hello.fields)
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
            log.warning("%s; alice is back to resume", cause, extra=self.log_fields)

    async def close_after(self, error: BaseException | None) -> None:
        try:
            await self.link.close_after(error)
        finally:
            if self._successor:
                await self._successor[0].close_after(error)
