"""One party's rounds over a link, woken by symbols or by its own clock."""

import logging
from collections.abc import Callable, Mapping
from contextlib import suppress
from math import ceil, inf

import trio

from edtc_net.base.errors import EdtcError, NetworkError
from edtc_net.base.terms import PARTNER
from edtc_net.net.link import Link
from edtc_net.net.watchdog import idle_limit, noticing_stalls
from edtc_net.party.party import Party
from edtc_net.peer.player import Player
from edtc_net.peer.turns import Turns
from edtc_net.wire.framing import FAREWELL, Broken, Farewell
from edtc_net.wire.timer import DROPS_IN_A_ROW, NOW, timer_for

log = logging.getLogger("edtc")

_STALL_NOTICE_SECONDS = 4
_FAREWELL_SECONDS = 1
_SLOWER_MACHINE = 4  # the partner may take this many times as long to decode


def slowest_round(party: Party) -> float:
    """Seconds to allow the partner for one round."""
    decoding = party.plan.code.slowest_round(party.plan)
    return _SLOWER_MACHINE * decoding + party.assignment.slowest_round


class Driver:
    """Outlives its connections: a resumed run is the same Driver on a new link."""

    def __init__(self, player: Player, log_fields: Mapping[str, str] | None = None) -> None:
        self.player = player
        self._session = player.session
        self._log_fields = log_fields
        self._options = player.setup.options
        self.timer = timer_for(self.party.role, self._options, slowest_round(self.party))
        self._turns = Turns(self.timer, self._patience)
        self._frames = 0
        self._next_tick = inf
        self._has_failed = self._has_warned = False
        self._heard_sealed_farewell = False

    @property
    def party(self) -> Party:
        return self.player.party

    @property
    def _patience(self) -> float:
        """The idle limit, with what the partner's clock and moves may add."""
        allowance = 2 * self.party.plan.period + self.party.assignment.slowest_round
        return self._options.idle_timeout + allowance

    async def converse(self, link: Link, resumes: int = 0) -> None:
        """Play until the run's normal end. Broken means that it could be resumed."""
        self.player.lost_symbols = resumes
        try:
            await self._play_rounds(link)
        except EdtcError as error:
            if self._has_failed:
                await self._say_farewell(link)
            if isinstance(error, Broken) and self.party.finished:
                return await link.reset()
            raise
        if not self.party.is_stuck:
            return await link.close_gently()
        if self._session.key:  # a sealed farewell would pass for a newer symbol than the last
            with trio.move_on_after(_FAREWELL_SECONDS), suppress(Broken):
                await link.receive_newest()
        return await self._say_farewell(link)

    async def _say_farewell(self, link: Link) -> None:
        """Or the partner would take the close for a break, and wait to resume the run."""
        with trio.move_on_after(_FAREWELL_SECONDS), suppress(Broken):
            await link.send(self._session.seal(FAREWELL))
        await link.close_gently()

    async def _play_rounds(self, link: Link) -> None:
        plan = self.party.plan
        link.expect_symbols(plan, self._options)
        patience = self._patience
        notice_after = _STALL_NOTICE_SECONDS + 2 * plan.period + slowest_round(self.party)

        def notice(stalled: bool) -> None:
            waiting = f"is silent; waiting for up to {patience:g} s (--idle-timeout)"
            news = waiting if stalled else "is back"
            log.info("%s %s", link.partner, news, extra=self._log_fields)

        with idle_limit(patience, link.partner) as heard:
            link.on_progress = heard
            async with noticing_stalls(notice_after, lambda: self._frames, notice):
                await (self._on_the_clock if plan.period else self._on_symbols)(link, heard)
        if not self.party.may_end:
            failed = f"{PARTNER[self.party.role]}'s side failed"
            if self._heard_sealed_farewell:
                raise NetworkError(f"{failed}, and has ended the run; its own log gives the cause")
            if link.heard_farewell and not self._session.key:
                raise Farewell(f"the last frame says that {failed} (its own log gives the cause)")
            raise Broken(
                f"{link.partner} closed the connection in round {self.party.round}, "
                f"before the output round {plan.output_round}"
            )
        silent = self._turns.silent_rounds
        if silent > plan.budget and self.party.votes.locked_round is None:
            raise NetworkError(f"{link.partner} stalled for the last {silent} rounds")

    async def _on_symbols(self, link: Link, heard: Callable[[], None]) -> None:
        party, turns = self.party, self._turns
        turns.frame, turns.due = None, inf
        if party.role == "alice":  # her opening, or the blank for a symbol lost in a break
            await self._play(link)
            turns.sent(trio.current_time(), is_fresh=True)
        while not party.finished:
            try:
                frame = await link.receive_newest_by(turns.due)
            except trio.TooSlowError:
                if turns.frame is None and not self._is_silence(link):
                    continue
            else:
                if frame is not None:
                    heard()
                    turns.heard(frame, trio.current_time())
                    if turns.due > NOW:
                        continue
                elif turns.frame is None:
                    return
            await self._play(link)
            turns.sent(trio.current_time())

    def _is_silence(self, link: Link) -> bool:
        """The timer has fired. If TCP is still delivering a frame, that is no deletion."""
        if self.timer and not self._has_warned:
            self._warn_if_drops_can_end_the_run(self.timer.seconds)
        self._turns.timed_out()
        if is_in_transit := link.is_in_transit():
            self._turns.sent(trio.current_time())
        return not is_in_transit

    def _warn_if_drops_can_end_the_run(self, seconds: float) -> None:
        drops = ceil(self._patience / seconds)
        if drops < min(DROPS_IN_A_ROW, self.party.plan.budget + 1):
            self._has_warned = True
            news = "the timer is %.3g s, so %d lost symbols in a row end the run (--idle-timeout)"
            log.warning(news, seconds, drops, extra=self._log_fields)

    async def _on_the_clock(self, link: Link, heard: Callable[[], None]) -> None:
        """The clock runs on through a break, or whoever broke the link could hurry the rounds."""
        party = self.party
        period = party.plan.period * float(1 + self._options.skew)

        def skip_missed_ticks() -> None:
            """A burst of them would help nobody."""
            missed = ceil((trio.current_time() - self._next_tick) / period)
            self._next_tick += period * max(0, missed)

        if self._next_tick < inf and (party.round or self.player.lost_symbols):
            skip_missed_ticks()
        else:
            self._next_tick = trio.current_time() + (0 if party.role == "alice" else period / 2)
        newest: list[bytes] = []
        closed = trio.Event()
        failures: list[EdtcError] = []

        async def read() -> None:
            try:
                while (payload := await link.receive_newest()) is not None:
                    heard()
                    newest[:] = [payload]
            except NetworkError as error:
                failures.append(error)
            closed.set()

        async def tick() -> None:
            while not party.finished:
                with trio.move_on_at(self._next_tick):
                    await closed.wait()
                if closed.is_set() and not newest:
                    return
                await trio.sleep_until(self._next_tick - period)  # a close may hasten one tick
                self._turns.frame = newest.pop() if newest else None
                self._next_tick += period
                await self._play(link)
                skip_missed_ticks()

        async with trio.open_nursery() as nursery:
            nursery.start_soon(read)
            try:
                await tick()
            except EdtcError as error:  # raised below, clear of the nursery's exception group
                failures.insert(0, error)
            nursery.cancel_scope.cancel()
        if failures and not (party.finished and isinstance(failures[0], Broken)):
            raise failures[0]

    async def _play(self, link: Link) -> None:
        party, session = self.player.party, self._session
        symbol = self._turns.take(is_opening=not party.round)
        self._frames += symbol is not None
        if session.key and symbol:
            symbol = session.open(symbol)
            self._heard_sealed_farewell |= symbol == FAREWELL
        try:
            reply = await self.player.step(symbol)
        except EdtcError:
            self._has_failed = True
            raise
        if session.key:
            bare, reply = reply, session.seal(reply)
            party.bytes_sent += len(reply) - len(bare)
        await link.send(reply)
