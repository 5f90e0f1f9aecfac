"""Alice in one run of a protocol."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from typing import Any

from edtc_net.base.errors import EdtcError
from edtc_net.net.dialer import Dialer
from edtc_net.net.link import Broken, Link
from edtc_net.net.sockets import Dial
from edtc_net.peer.agreement import offer, settle
from edtc_net.peer.driver import Driver
from edtc_net.peer.player import Ending, Player
from edtc_net.run.setup import Setup
from edtc_net.tasks.assignment import Assignment
from edtc_net.wire.hello import Hello
from edtc_net.wire.keys import Key, Seal


@asynccontextmanager
async def calling(
    setup: Setup, assignment: Assignment, key: Key | None, in_thread: bool = False
) -> AsyncIterator["RunDialer"]:
    async with Player(assignment, in_thread) as player:
        await player.begin(setup, keyed=bool(key))
        yield RunDialer(player, key)


class RunDialer(Dialer):
    def __init__(self, player: Player, key: Key | None) -> None:
        super().__init__(player.setup.options, key)
        self.player, player.name = player, self.name
        self.driver = Driver(player)
        self._setup = player.setup

    @property
    def round(self) -> int:
        return self.player.party.round

    def offer(self) -> dict[str, Any]:
        return offer(self._setup)

    def agree(self, answer: Hello, seal: Seal | None, round_trip: float) -> None:
        agreed = settle(self._setup, "alice", answer.fields)
        if self.driver.timer:
            self.driver.timer.greeted(round_trip)
        if not self.round:
            agreed.warn("alice")
            self._setup, self.driver.seal = agreed.setup, seal
            self.player.task_differs = agreed.task_differs

    async def greet(self, link: Link) -> None:
        await super().greet(link)
        if self._setup is not self.player.setup:  # Bob has declined --early
            await self.player.begin(self._setup, keyed=bool(self._key))

    async def converse(self, link: Link) -> None:
        self.player.lost_symbols = self.resumes
        try:
            await self.driver.converse(link)
        except Broken:
            if not self.player.party.finished:
                raise
            await link.reset()

    async def play(self, link: Link, dial: Dial) -> Ending:
        error = None
        try:
            await self.carry(link, dial)
        except EdtcError as failure:
            error = failure
        return await self.player.conclude(error)
