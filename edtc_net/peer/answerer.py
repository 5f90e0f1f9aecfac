"""Bob in runs of a protocol."""

import logging
from collections.abc import Callable, Container
from contextlib import AbstractContextManager
from functools import partial
from typing import Any

from edtc_net.base.errors import EdtcError
from edtc_net.net.link import Link
from edtc_net.net.monitor import Counts, Monitor, Watch, protection_text
from edtc_net.net.seat import Seat
from edtc_net.net.server import Server, vet_caller
from edtc_net.party.result import PartyResult
from edtc_net.peer.agreement import offer, settle
from edtc_net.peer.driver import Driver
from edtc_net.peer.player import Player
from edtc_net.run.setup import Setup
from edtc_net.tasks.assignment import Assignment
from edtc_net.wire.hello import Hello
from edtc_net.wire.keys import Key

log = logging.getLogger("edtc")

Report = Callable[[PartyResult, EdtcError | None], int]
"""Takes a run's ending and gives its exit status."""
RunReporter = Callable[[Player], AbstractContextManager[Report]]
"""Is entered as a run begins."""


def vet_hello(
    hello: Hello, setup: Setup, key: Key | None, is_new: bool, past_runs: Container[bytes] = ()
) -> None:
    """Raise the reason why Bob refuses this hello, if there is one."""
    vet_caller(hello, key, is_new, past_runs)
    settle(setup, "bob", hello.fields)


async def answering(setup: Setup, player: Player, seat: Seat) -> tuple[Driver, dict[str, Any]]:
    """Bob for the run that the seat's hello asks for, and the terms of his own hello."""
    agreed = settle(setup, "bob", seat.hello.fields)
    player.name, player.task_differs = seat.hello.name, agreed.task_differs
    await player.begin(agreed.setup, seat.session)
    agreed.warn("bob", seat.log_fields)
    return Driver(player, seat.log_fields), offer(agreed.setup)


def _counts(player: Player) -> Counts:
    party = player.party
    return {
        "rounds": party.round,
        "bytes": party.bytes_sent,
        "lost_symbols": player.lost_symbols,
        "undecoded": party.undecoded,
        "silences": party.silences,
    }


class BobServer(Server):
    def __init__(
        self, setup: Setup, assignment: Assignment, key: Key | None, reporter: RunReporter
    ) -> None:
        counts = ("rounds", "bytes", "lost_symbols", "undecoded", "silences")
        monitor = Monitor(counts, endings=("confirmed", "unconfirmed", "unproven"))
        super().__init__(setup.options, monitor, key)
        self._setup = setup
        self._assignment = assignment
        self._reporter = reporter

    def vet(self, hello: Hello, is_new: bool) -> None:
        vet_hello(hello, self._setup, self.key, is_new, self.past_runs)

    async def run(self, seat: Seat) -> int | None:
        async with Player(self._assignment, in_thread=not self.options.once) as player:
            return await self._run(seat, player)

    async def _run(self, seat: Seat, player: Player) -> int | None:
        driver, terms = await answering(self._setup, player, seat)

        async def converse(link: Link) -> None:
            await driver.converse(link, seat.resumes)

        watch = Watch(player.name, seat.link.partner, partial(_counts, player))
        opening = f"by {watch.peer}, {protection_text(seat.session)}"
        with self.monitor.watching(player, watch, opening), self._reporter(player) as report:
            error = None
            try:
                await seat.host(terms, converse, self.options, self._setup.plan.rounds)
            except EdtcError as failure:
                error = failure
                await seat.close_after(error)
            if not seat.session.is_proven:
                cause = error or "no symbol carried the key"
                log.warning("not counted as a run: %s", cause, extra={"run": player.name})
                watch.ending = "unproven"
                return None
            result, error = await player.conclude(error)
            if not error:
                watch.ending = "confirmed" if result.confirmed else "unconfirmed"
            return report(result, error)
