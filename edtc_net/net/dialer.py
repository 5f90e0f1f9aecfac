"""Alice's connections for one run: she dials, says hello, and redials when one breaks."""

import logging
import secrets
from abc import ABC, abstractmethod
from collections.abc import Mapping
from functools import partial
from typing import Any

import trio

from edtc_net.base.errors import NetworkError
from edtc_net.net.link import Link
from edtc_net.net.sessions import new_session, warn_if_declined
from edtc_net.net.sockets import Dial, persist
from edtc_net.planning.options import Options
from edtc_net.wire.framing import Broken, Oversized
from edtc_net.wire.hello import ID_BYTES, Forgotten, Hello, read_answer, write_hello
from edtc_net.wire.keys import Key

log = logging.getLogger("edtc")

_FIRST_GREETING = 1 / 4  # of the time to resume, at most


class Dialer(ABC):
    """A subclass says what the connections carry: a protocol's run, or a tunnel."""

    def __init__(self, options: Options, key: Key | None) -> None:
        self.options = options
        self.session = new_session("alice", key, options)
        self.resumes = 0
        self.round_trip = 0.0  # of the latest hello
        self.log_fields: dict[str, str] = {}
        self._run = secrets.token_bytes(ID_BYTES)
        self._attempts = 0
        self._was_oversized = False

    @property
    def name(self) -> str:
        return self._run[:4].hex()

    @property
    @abstractmethod
    def round(self) -> int:
        """The number of symbols sent so far."""

    @abstractmethod
    def offer(self) -> Mapping[str, Any]:
        """The terms for the hello."""

    @abstractmethod
    def agree(self, answer: Hello) -> None:
        """Take each of Bob's answers, or raise Disagreement."""

    @abstractmethod
    async def converse(self, link: Link) -> None:
        """Play over one connection. Broken asks for another."""

    async def greet(self, link: Link) -> None:
        session, attempt, is_first = self.session, self._attempts, not self.session.is_settled
        self._attempts += 1
        ids = {"role": "alice", "run": self._run, "attempt": attempt, "resume": not is_first}
        payload = write_hello({**ids, **self.offer(), **session.fields}, session.key)
        sent_at = trio.current_time()
        await link.send(payload)
        answer = read_answer(await self._reply(link), payload, session.key, link.partner)
        if (answer.run, answer.attempt) != (self._run, attempt):
            raise NetworkError(f"{link.partner} answered the hello of another run")
        self.round_trip = trio.current_time() - sent_at
        self.agree(answer)
        session.settle(self._run, answer.fields)
        if is_first:
            warn_if_declined(session, self.log_fields)

    async def _reply(self, link: Link) -> bytes:
        try:
            reply = await link.receive()
        except Oversized:  # once, a damaged length; twice in a row, another service's banner
            self._was_oversized = not self._was_oversized
            if self._was_oversized:
                raise
            reply = b""
        self._was_oversized = False
        if reply is None:
            raise Broken(f"{link.partner} closed the connection without a hello")
        return reply

    async def _connect(self, dial: Dial) -> Link:
        link = await dial()
        try:
            await self.greet(link)
        except BaseException as error:
            await link.close_after(error)
            raise
        return link

    async def start(self, dial: Dial, where: str) -> Link:
        patience = self.options.connect_timeout
        return await persist(partial(self._connect, dial), patience, f"start a run with {where}")

    async def carry(self, link: Link, dial: Dial) -> None:
        """The run that `start` began, over as many connections as it takes."""
        while True:
            async with link:
                try:
                    return await self.converse(link)
                except Broken as error:
                    await link.reset()
                    cause = error
            link = await self._resume(dial, cause)

    async def _resume(self, dial: Dial, cause: Broken) -> Link:
        patience = min(self.options.reconnect_timeout, cause.longest_wait)
        if not patience:
            raise cause
        news = "%s; trying for %g s to resume (--reconnect-timeout)"
        log.info(news, cause, patience, extra=self.log_fields)
        wait = min(self.options.hello_timeout, _FIRST_GREETING * patience) + self.round_trip

        async def attempt() -> Link:
            """Either hello may be lost or damaged, so only Bob's signed word is final."""
            nonlocal wait
            with trio.move_on_after(self.options.hello_timeout) as scope:
                link = await dial()
                scope.deadline = trio.current_time() + wait
                try:
                    await self.greet(link)
                    return link
                except BaseException as error:
                    await link.reset()
                    if isinstance(error, NetworkError) and not isinstance(error, Forgotten):
                        raise Broken(str(error)) from None
                    wait *= 2  # the link may have grown slow
                    raise
            raise Broken("no answer")

        try:
            link = await persist(attempt, patience, "resume")
        except NetworkError as error:
            raise NetworkError(f"{cause}; {error}") from None
        self.resumes += 1
        news = "%s; resumed in round %d, one symbol lost"
        log.warning(news, cause, self.round, extra=self.log_fields)
        return link
