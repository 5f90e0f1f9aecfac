"""Alice's connections for one run: she dials, says hello, and redials when one breaks."""

import logging
import secrets
from abc import ABC, abstractmethod
from collections.abc import Mapping
from functools import partial
from typing import Any

import trio

from edtc_net.base.errors import NetworkError
from edtc_net.net.link import Broken, Link, Oversized
from edtc_net.net.sockets import Dial, persist
from edtc_net.planning.options import Options
from edtc_net.wire.hello import ID_BYTES, Hello, check_key, read_hello, write_hello
from edtc_net.wire.keys import Key, Seal

log = logging.getLogger("edtc")


class Dialer(ABC):
    """A subclass says what the connections carry: a protocol's run, or a tunnel."""

    def __init__(self, options: Options, key: Key | None) -> None:
        self.options = options
        self.resumes = 0
        self.log_fields: dict[str, str] = {}
        self._key = key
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
    def agree(self, answer: Hello, seal: Seal | None, round_trip: float) -> None:
        """Take each of Bob's answers, or raise Disagreement."""

    @abstractmethod
    async def converse(self, link: Link) -> None:
        """Play over one connection. Broken asks for another."""

    async def greet(self, link: Link) -> None:
        ids = {"run": self._run, "attempt": self._attempts, "resume": self.round > 0}
        self._attempts += 1
        payload = write_hello({"role": "alice", **ids, **self.offer()}, self._key)
        sent_at = trio.current_time()
        await link.send(payload)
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
        answer = read_hello(reply, "bob", link.partner)
        check_key(answer, self._key, payload)
        if (answer.run, answer.attempt) != (self._run, ids["attempt"]):
            raise NetworkError(f"{link.partner} answered the hello of another run")
        seal = Seal(self._key, "alice", self._run, answer.nonce) if self._key else None
        self.agree(answer, seal, trio.current_time() - sent_at)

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
        fields = self.log_fields
        if not patience:
            raise cause
        news = "%s; trying for %g s to resume (--reconnect-timeout)"
        log.info(news, cause, patience, extra=fields)

        async def redial() -> Link:
            """Left alone, the system would wait a minute between tries at a silent address."""
            with trio.move_on_after(self.options.hello_timeout):
                return await dial()
            raise Broken("no answer")

        try:
            link = await persist(partial(self._connect, redial), patience, "resume")
        except NetworkError as error:
            raise NetworkError(f"{cause}; {error}") from None
        self.resumes += 1
        log.warning("%s; resumed in round %d, one symbol lost", cause, self.round, extra=fields)
        return link
