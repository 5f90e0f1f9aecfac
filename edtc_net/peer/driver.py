"""One party's rounds over a link, woken by symbols or by its own clock."""

import logging
from collections.abc import Callable
from contextlib import suppress
from math import floor

import trio

from edtc_net.base.errors import EdtcError, NetworkError
from edtc_net.base.terms import PARTNER
from edtc_net.net.link import FAREWELL, Broken, Farewell, Link
from edtc_net.net.watchdog import idle_limit, noticing_stalls
from edtc_net.party.party import Party
from edtc_net.peer.player import Player
from edtc_net.wire.keys import Seal
from edtc_net.wire.timer import SilenceTimer, timer_for

log = logging.getLogger("edtc")

_STALL_NOTICE_SECONDS = 4
_FAREWELL_SECONDS = 1
_SLOWER_MACHINE = 4  # the partner may take this many times as long to decode
_NEXT_GAP = 2.5  # times the last gap between late replies: the timer at most doubled
_MOST_OF_THE_IDLE_LIMIT = 0.98
_JITTER = 0.1  # of the first wait for a late reply, which is added to each later one


def slowest_round(party: Party) -> float:
    """Seconds to allow the partner for one round."""
    decoding = party.plan.code.slowest_round(party.plan)
    return _SLOWER_MACHINE * decoding + party.assignment.slowest_round


class Driver:
    """Outlives its connections: a resumed run is the same Driver on a new link."""

    def __init__(self, player: Player) -> None:
        self.player = player
        self.seal: Seal | None = None
        self.log_fields: dict[str, str] = {}
        self._options = player.setup.options
        self.timer = timer_for(self.party.role, self._options, slowest_round(self.party))
        self._frames = 0
        self._silent_rounds = 0
        self._has_failed = False
        self._heard_sealed_farewell = False

    @property
    def party(self) -> Party:
        return self.player.party

    @property
    def _patience(self) -> float:
        """The idle limit, with what the partner's clock and moves may add."""
        allowance = 2 * self.party.plan.period + self.party.assignment.slowest_round
        return self._options.idle_timeout + allowance

    async def converse(self, link: Link) -> None:
        """Play until the run's normal end. Broken means that it could be resumed."""
        try:
            await self._play_rounds(link)
        except EdtcError:
            if self._has_failed:
                await self._say_farewell(link)
            raise
        if not self.party.is_stuck:
            return await link.close_gently()
        if self.seal:  # a sealed farewell looks like a newer symbol, and would hide the last one
            with trio.move_on_after(_FAREWELL_SECONDS), suppress(Broken):
                await link.receive_newest()
        return await self._say_farewell(link)

    async def _say_farewell(self, link: Link) -> None:
        """Or the partner would take the close for a break, and wait to resume the run."""
        if not self.player.setup.is_judged:
            with trio.move_on_after(_FAREWELL_SECONDS), suppress(Broken):
                await link.send(self.seal.close(FAREWELL) if self.seal else FAREWELL)
        await link.close_gently()

    async def _play_rounds(self, link: Link) -> None:
        plan = self.party.plan
        link.expect_symbols(plan, self._options)
        patience = self._patience
        notice_after = _STALL_NOTICE_SECONDS + 2 * plan.period + slowest_round(self.party)

        def notice(stalled: bool) -> None:
            waiting = f"is silent; waiting for up to {patience:g} s (--idle-timeout)"
            news = waiting if stalled else "is back"
            log.info("%s %s", link.partner, news, extra=self.log_fields)

        with idle_limit(patience, link.partner) as heard:
            async with noticing_stalls(notice_after, lambda: self._frames, notice):
                await (self._on_the_clock if plan.period else self._on_symbols)(link, heard)
        if not self.party.may_end:
            failed = f"{PARTNER[self.party.role]}'s side failed"
            if self._heard_sealed_farewell:
                raise NetworkError(f"{failed}, and has ended the run; its own log gives the cause")
            if link.heard_farewell and not self.seal:
                raise Farewell(f"the last frame says that {failed} (its own log gives the cause)")
            raise Broken(
                f"{link.partner} closed the connection in round {self.party.round}, "
                f"before the output round {plan.output_round}"
            )
        if self._silent_rounds > plan.budget and self.party.votes.locked_round is None:
            raise NetworkError(f"{link.partner} stalled for the last {self._silent_rounds} rounds")

    async def _on_symbols(self, link: Link, heard: Callable[[], None]) -> None:
        party = self.party
        if party.role == "alice":  # her opening, or the blank for a symbol lost in a break
            await self._play(link, None)
        while not party.finished:
            if self.timer is None:
                payload = await link.receive_newest()
            else:
                payload = await self._receive_in_time(link, self.timer, heard)
            if payload is None:
                return
            heard()
            await self._play(link, payload)

    async def _receive_in_time(
        self, link: Link, timer: SilenceTimer, heard: Callable[[], None]
    ) -> bytes | None:
        """The next frame, with a blank played for each silence before it. None is the end."""
        first_sent_at = trio.current_time()
        while not self.player.party.finished:
            sent_at = trio.current_time()
            with trio.move_on_at(sent_at + timer.seconds) as waiting:
                payload = await link.receive_newest()
            if not waiting.cancelled_caught:
                now = trio.current_time()
                wait = timer.answered(now - sent_at)
                if payload is None or not wait:
                    return payload
                later = await self._last_late_reply(link, wait, sent_at, heard)
                if later is not None or not self._silent_rounds:  # the link is slow, not lossy
                    timer.measured(now - first_sent_at)
                return payload if later is None else later
            timer.fired()
            if not link.is_in_transit():  # TCP will deliver it, so this is no deletion
                await self._play(link, None)
        return None

    async def _last_late_reply(
        self, link: Link, wait: float, sent_at: float, heard: Callable[[], None]
    ) -> bytes | None:
        """Answering each late reply would keep several symbols in flight for the rest of the run.

        Every edge would then take several rounds, and the bounds allow for one.
        """
        payload, least = None, _JITTER * wait
        deadline = sent_at + _MOST_OF_THE_IDLE_LIMIT * self._patience  # the partner hears nothing
        for _ in range(self._silent_rounds):
            heard()
            later, since = None, trio.current_time()
            with trio.move_on_at(min(since + min(wait, self._options.idle_timeout), deadline)):
                later = await link.receive_newest()
            if later is None:
                break
            payload, wait = later, least + _NEXT_GAP * (trio.current_time() - since)
        return payload

    async def _on_the_clock(self, link: Link, heard: Callable[[], None]) -> None:
        party = self.party
        period = party.plan.period * float(1 + self._options.skew)
        due = trio.current_time() + (0 if party.role == "alice" else period / 2)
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
            nonlocal due
            while not party.finished:
                with trio.move_on_at(due):
                    await closed.wait()
                if closed.is_set() and not newest:
                    return
                await self._play(link, newest.pop() if newest else None)
                # A late party skips the ticks that it missed; a burst of them would help nobody.
                due += period * (1 + max(0, floor((trio.current_time() - due) / period)))

        async with trio.open_nursery() as nursery:
            nursery.start_soon(read)
            try:
                await tick()
            except EdtcError as error:  # raised below, clear of the nursery's exception group
                failures.insert(0, error)
            nursery.cancel_scope.cancel()
        if failures and not (party.finished and isinstance(failures[0], Broken)):
            raise failures[0]

    async def _play(self, link: Link, payload: bytes | None) -> None:
        party, seal = self.player.party, self.seal
        self._silent_rounds = self._silent_rounds + 1 if payload is None and party.round else 0
        self._frames += payload is not None
        symbol = seal.open(payload) if seal and payload else payload
        if seal and symbol == FAREWELL:
            self._heard_sealed_farewell = True
        try:
            reply = await self.player.step(symbol)
        except EdtcError:
            self._has_failed = True
            raise
        if seal:
            bare, reply = reply, seal.close(reply)
            party.bytes_sent += len(reply) - len(bare)
        await link.send(reply)
