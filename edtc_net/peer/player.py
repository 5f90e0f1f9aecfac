"""One party in one run: where its work is done, and what becomes of its result.

A result is recorded here in the round that confirms it, so no way of ending the run can lose it.
"""

import logging
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from math import inf
from typing import Self

import trio

from edtc_net.base.errors import DeadEnd, EdtcError, NetworkError, TaskError
from edtc_net.base.terms import PARTNER
from edtc_net.party.party import Party
from edtc_net.party.result import PartyResult
from edtc_net.peer.worker import Result, Worker
from edtc_net.run.received import ReceivedFile
from edtc_net.run.setup import Setup
from edtc_net.tasks import overtime
from edtc_net.tasks.assignment import Assignment
from edtc_net.tasks.base import Half
from edtc_net.tasks.talk.speech import LINES
from edtc_net.usercode.timelimit import Overrun, within
from edtc_net.wire.session import Session

log = logging.getLogger("edtc")

Ending = tuple[PartyResult, EdtcError | None]

_ANSWER_SECONDS = 0.5  # in the middle of a run, where the partner's timer is running
_LAST_ANSWER_SECONDS = 10


class Player:
    party: Party
    setup: Setup
    session: Session

    def __init__(self, assignment: Assignment, in_thread: bool = False) -> None:
        """With `in_thread`, other tasks of the event loop go on during a slow round."""
        self.lost_symbols = 0
        self.task_differs = False
        self.name = ""
        self.on_confirmed: Callable[[Player, PartyResult | None], None] = lambda *_: None
        """Is called with the result once it is confirmed, and with None if that is undone."""
        self._halves: list[Half] = []  # a method in its place would keep the run's tables alive
        self._assignment = replace(assignment, on_begin=self._halves.append)
        self._worker = Worker(in_thread)
        self._file: ReceivedFile | None = None
        self._locked_round: int | None = None
        self._recorded: PartyResult | None = None

    def _let_go(self) -> None:
        while self._halves:
            self._halves.pop().close()

    async def _work(self, function: Callable[..., Result], *arguments: object) -> Result:
        if self._is_quick:
            return function(*arguments)
        return await self._worker.call(function, *arguments)

    async def begin(self, setup: Setup, session: Session) -> None:
        """Make the party, in place of any that has not spoken yet. Alice's first move is made."""

        def make() -> Party:
            self._let_go()
            if setup.has_users_moves and setup.traits.speech is not LINES:
                self._worker.guard_against_stuck_moves()
            return setup.party(setup.refitted(self._assignment), session)

        self.setup, self.session, self._is_quick = setup, session, not setup.may_be_slow
        self.party = await self._work(make)
        self._output_round = setup.plan.output_round

    async def step(self, symbol: bytes | None) -> bytes:
        party = self.party
        reply = party.step(symbol) if self._is_quick else await self._work(self._step, symbol)
        if party.votes.locked_round != self._locked_round or party.round == self._output_round:
            self._locked_round = party.votes.locked_round
            await self._record()
        return reply

    def _step(self, symbol: bytes | None) -> bytes:
        if self.setup.has_users_moves:
            may_pass = self.party.may_pass_a_round
            overtime.begin_round(self._assignment.slowest_round if may_pass else inf)
        return self.party.step(symbol)

    def _confirmed(self, seconds: float) -> PartyResult | None:
        """A state machine's `answer` may be slow or faulty. The end of the run will tell."""
        limit = seconds if self._assignment.is_users_code else None
        with suppress(Overrun, TaskError):
            return within(limit, self.party.confirmed_so_far, self._recorded)
        return None

    async def _record(self) -> None:
        before = self._recorded
        self._recorded = await self._work(self._confirmed, _ANSWER_SECONDS)
        self._received().follow(self._recorded)
        if (before and before.fingerprint) != (self._recorded and self._recorded.fingerprint):
            self.on_confirmed(self, self._recorded)

    def _received(self) -> ReceivedFile:
        self._file = self._file or ReceivedFile(self.setup, self.party.role, self.name)
        return self._file

    async def conclude(self, error: EdtcError | None) -> Ending:
        """The result, and the error that stands: a link that fails after the output is none."""
        party = self.party
        try:
            if self._worker.is_busy:  # with a move that outlasted the idle limit
                result = self._confirmed(_LAST_ANSWER_SECONDS) or self._no_output()
            else:
                result = await self._work(party.result, True)
        except EdtcError as failure:  # the task's answer
            result = self._no_output()
            error = failure if isinstance(error, NetworkError | None) else error
        if result.dead_end and (error is None or party.is_stuck):
            error = DeadEnd(result.dead_end)
        if isinstance(error, NetworkError) and result.confirmed:
            log.warning("after the output was confirmed, with %s: %s", PARTNER[party.role], error)
            error = None
        await self._close()
        with suppress(EdtcError):  # it is raised again below
            self._received().follow(result)
            if self._received().is_saving:
                await trio.to_thread.run_sync(self._received().wait)
        return self._ending(result, error)

    def salvage(self) -> Ending | None:
        """For a run that is being stopped: its confirmed result, if it has one."""
        result = self._confirmed(_LAST_ANSWER_SECONDS)
        return self._ending(result, None) if result else None

    def _no_output(self) -> PartyResult:
        party = self.party
        return PartyResult(
            role=party.role,
            output_round=self._output_round,
            rounds=party.round,
            guarantee="none",
            encrypted=self.session.cipher is not None,
        )

    def _ending(self, result: PartyResult, error: EdtcError | None) -> Ending:
        result = replace(result, lost_symbols=self.lost_symbols, task_differs=self.task_differs)
        if error or self.task_differs or self.lost_symbols > self.party.plan.budget:
            result = replace(result, guarantee="none", assumes=[])
        if result.guarantee != "none":
            result = replace(result, assumes=[*result.assumes, *self.setup.lone_assumptions])
        try:
            self._received().follow(result)
            self._received().wait()
        except EdtcError as failure:
            error = failure
        return result, error

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *_: object) -> None:
        await self._close()

    async def _close(self) -> None:
        for half in list(self._halves) if self._worker.is_busy else ():
            half.interrupt()
        await self._worker.aclose(self._let_go)
