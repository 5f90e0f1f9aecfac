"""Alice in one run of a protocol."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from typing import Any

from edtc_net.base.errors import EdtcError
from edtc_net.net.dialer import Dialer
from edtc_net.net.link import Link
from edtc_net.net.sockets import Dial
from edtc_net.peer.agreement import offer, settle
from edtc_net.peer.driver import Driver
from edtc_net.peer.player import Ending, Player
from edtc_net.run.setup import Setup
from edtc_net.tasks.assignment import Assignment
from edtc_net.wire.hello import Hello
from edtc_net.wire.keys import Key


@asynccontextmanager
async def calling(
    setup: Setup, assignment: Assignment, key: Key | None, in_thread: bool = False
) -> AsyncIterator["RunDialer"]:
    async with Player(assignment, in_thread) as player:
        dialer = RunDialer(setup, player, key)
        await dialer.begin()
        yield dialer


class RunDialer(Dialer):
    driver: Driver

    def __init__(self, setup: Setup, player: Player, key: Key | None) -> None:
        super().__init__(setup.options, key)
        self.player, player.name = player, self.name
        self._setup = setup

    async def begin(self) -> None:
        await self.player.begin(self._setup, self.session)
        self.driver = Driver(self.player)

    @property
    def round(self) -> int:
        return self.player.party.round

    def offer(self) -> dict[str, Any]:
        return offer(self._setup)

    def agree(self, answer: Hello) -> None:
        agreed = settle(self._setup, "alice", answer.fields)
        if not self.session.is_settled:
            agreed.warn("alice")
            self._setup, self.player.task_differs = agreed.setup, agreed.task_differs

    async def greet(self, link: Link) -> None:
        await super().greet(link)
        if self._setup is not self.player.setup:  # Bob has declined --early
            await self.begin()
        if self.driver.timer:
            self.driver.timer.greeted(self.round_trip)

    async def converse(self, link: Link) -> None:
        await self.driver.converse(link, self.resumes)

    async def play(self, link: Link, dial: Dial) -> Ending:
        error = None
        try:
            await self.carry(link, dial)
        except EdtcError as failure:
            error = failure
        return await self.player.conclude(error)
