"""Eve as a TCP proxy: she passes the hello on, reads the plan from it, and attacks the symbols."""

import logging
from collections import deque
from collections.abc import Awaitable, Callable, Sequence
from contextlib import AbstractContextManager, ExitStack, suppress
from dataclasses import replace
from functools import partial
from time import perf_counter
from typing import TypeVar

import trio

from edtc_net.base.errors import EdtcError, InputError, NetworkError
from edtc_net.base.terms import MIB, PARTNER, ROLES
from edtc_net.net.link import Link
from edtc_net.net.monitor import Counts, Monitor, Watch
from edtc_net.net.seat import Seat
from edtc_net.net.server import Server
from edtc_net.net.sockets import Dial, persist
from edtc_net.net.watchdog import idle_limit
from edtc_net.peer.agreement import plan_between
from edtc_net.planning.options import Options
from edtc_net.planning.plan import Plan
from edtc_net.run.codes import load_code
from edtc_net.tasks.talk.limits import DEFAULT_MOVE_SECONDS, slowest_round
from edtc_net.tunnel.core.plan import is_tunnel, tunnel_plan_from
from edtc_net.wire.framing import FAREWELL, Broken, Farewell, Oversized, Truncated, frame
from edtc_net.wire.hello import Busy, Disagreement, Hello, is_encrypted, read_hello, write_refusal
from edtc_proxy.eve.eve import Delivery, Eve, EveResult
from edtc_proxy.eve.moves import ACTIONS
from edtc_proxy.eve.strategy import UNREADABLE, Attack
from edtc_proxy.eve.tunnel.eve import eve_class
from edtc_proxy.runs.faults import LinkFaults

log = logging.getLogger("edtc")

_QUICK_TRANSCRIPT_BITS = 10_000
_QUICK_DIAL_SECONDS = 0.25
_GIVEN_UP_RUNS = 1000

Awaited = TypeVar("Awaited")
EveReport = Callable[[EveResult, EdtcError | None], int]
"""Takes how a run ended for Eve, and gives her exit status."""
EveReporter = Callable[[str, Eve], AbstractContextManager[EveReport]]
"""Is entered as a run begins, with its name."""

WRONG_PLACE = (
    "eve stands between alice and bob, so to attack another program's traffic use "
    "`edtc tunnel demo`, with or without --uncoded"
)


class _NoRun(NetworkError):
    pass


def _thinking(plan: Plan, move_timeout: float | None) -> float:
    """What the peers allow each other for a round, if they have the same --move-timeout."""
    if not plan.speech:
        return move_timeout or 0
    is_slow = plan.speech.replays_slowly or move_timeout is not None
    return slowest_round(plan.depth, move_timeout or DEFAULT_MOVE_SECONDS, is_slow)


async def _while_she_waits(
    alice: Link, work: Callable[[], Awaitable[Awaited]]
) -> Awaited | NetworkError | None:
    """What the work gives or raises, or None if Alice leaves first."""

    async def watch() -> None:
        await trio.sleep(_QUICK_DIAL_SECONDS)
        await alice.abandoned()
        nursery.cancel_scope.cancel()

    outcome: Awaited | NetworkError | None = None
    async with trio.open_nursery() as nursery:
        nursery.start_soon(watch)
        try:
            outcome = await work()
        except NetworkError as error:
            outcome = error
        nursery.cancel_scope.cancel()
    return outcome


class _Relay:
    """One run, across however many connections."""

    def __init__(
        self,
        eve: Eve,
        settle: Callable[[Hello], Eve],
        seat: Seat,
        options: Options,
        dial: Dial,
        faults: LinkFaults,
        in_thread: bool,
    ) -> None:
        """`eve` plays what Alice offered, and `settle` gives the one for Bob's first answer."""
        self._eve = eve
        self._settle = settle
        self._seat = seat
        self._options = options
        self._dial = dial
        self._faults = faults
        self._seems_over = False
        self._thread = trio.CapacityLimiter(1) if in_thread else None
        self._joined_late = seat.hello.resume
        self._first = self._last = 0.0
        self._arrivals = 0
        self.late = 0
        self.greeted = False

    @property
    def seconds(self) -> float:
        return self._last - self._first

    async def converse(self) -> None:
        try:
            await self._converse(self._seat.link)
        except Broken as error:
            if self._seems_over:  # a farewell may be forged, so Alice still gets a short while
                raise Farewell(str(error)) from None
            raise

    async def _converse(self, alice: Link) -> None:
        async with await self._reach_bob(alice) as bob:
            try:
                await self._pass_hello(alice, bob)
                self._eve.connected()
                for link in (alice, bob):
                    link.expect_symbols(self._eve.plan, self._options)
                await self._pump_both({"alice": alice, "bob": bob})
            except Broken:
                await bob.reset()
                raise

    async def _reach_bob(self, alice: Link) -> Link:
        options = self._options
        patience = options.reconnect_timeout if self.greeted else options.connect_timeout
        reaching = partial(persist, self._dial, patience, f"reach bob at {options.connect}")
        outcome = await _while_she_waits(alice, reaching)
        if isinstance(outcome, Link):
            return outcome
        if outcome is None:  # passing her hello on now would use up a Bob who serves one run
            raise self._left(f"alice left before bob at {options.connect} could be reached")
        # How long to try to resume is for Alice to say.
        await alice.send(write_refusal(Busy(outcome) if self._seat.hello.resume else outcome))
        raise outcome

    def _left(self, news: str) -> NetworkError:
        return Broken(news) if self.greeted else _NoRun(news)

    async def _bobs_answer(self, bob: Link) -> bytes:
        with idle_limit(self._options.idle_timeout, bob.partner):
            await bob.send(self._seat.hello.payload)
            try:
                answer = await bob.receive()
            except Oversized as error:  # once it is a run, a damaged length
                if self.greeted:
                    raise
                raise NetworkError(f"{error}, so it is no edtc bob; {WRONG_PLACE}") from None
        if answer is None:
            raise Broken(f"{bob.partner} closed the connection without a hello")
        return answer

    async def _pass_hello(self, alice: Link, bob: Link) -> None:
        answer = await _while_she_waits(alice, partial(self._bobs_answer, bob))
        if answer is None:
            hint = "" if self.greeted else f"; {WRONG_PLACE}"
            raise self._left(f"no hello from {bob.partner} before alice left{hint}")
        if isinstance(answer, NetworkError):
            raise answer
        try:
            hello = read_hello(answer, "bob", bob.partner)
        except NetworkError as error:
            await alice.send(answer)
            if not (self.greeted or isinstance(error, Busy)):
                raise
            # Alice will call again. In a resumption, either hello may have been damaged.
            self._seems_over |= isinstance(error, Disagreement)
            await alice.close_gently()
            raise Broken(str(error)) from None
        if not self.greeted:
            try:
                self._eve, self.greeted = self._settle(hello), True
            except InputError as error:
                await alice.send(write_refusal(error))
                raise
        await alice.send(answer)

    async def _pump_both(self, links: dict[str, Link]) -> None:
        eve, plan = self._eve, self._eve.plan
        failures: list[EdtcError] = []

        async def guarded(sender: str) -> None:
            try:
                await self._pump(sender, links, heard)
            except EdtcError as error:
                failures.append(error)
                nursery.cancel_scope.cancel()

        patience = self._options.idle_timeout + 2 * (plan.period + self._options.pace)
        patience += _thinking(plan, self._options.move_timeout)
        with idle_limit(patience, " and ".join(link.partner for link in links.values())) as heard:
            async with trio.open_nursery() as nursery:
                for sender in ROLES:
                    links[sender].on_progress = heard
                    nursery.start_soon(guarded, sender)
        if failures and not (eve.over and isinstance(failures[0], Broken)):
            raise failures[0]
        sent = min(len(history) for history in eve.history.values())
        if not (eve.over or self._joined_late or plan.early or sent >= plan.output_round):
            self._seems_over = True  # a peer that means to resume resets its link
            raise Broken(f"the parties closed in round {sent}, before the output round")

    async def _pump(self, sender: str, links: dict[str, Link], heard: Callable[[], None]) -> None:
        eve, link, onward = self._eve, links[sender], links[PARTNER[sender]]
        history, pace = eve.history[sender], self._options.pace
        fragment = None
        deliveries: Sequence[Delivery]
        try:
            while (symbol := await link.receive()) is not None:
                heard()
                self._last = perf_counter()
                self._first = self._first or self._last
                self._arrivals = arrival = self._arrivals + 1
                if pace:
                    await trio.sleep(pace)
                self._seems_over = symbol == FAREWELL
                if self._seems_over or len(history) >= eve.plan.rounds:  # no part of the run
                    deliveries = [(PARTNER[sender], symbol)]
                elif self._thread:
                    deliveries = await trio.to_thread.run_sync(
                        eve.relay, sender, symbol, abandon_on_cancel=True, limiter=self._thread
                    )
                else:
                    deliveries = eve.relay(sender, symbol)
                if eve.link_fault:
                    await self._faults.play(eve, heard)
                # The other party spoke while she held this one, and so without having heard it.
                self.late += self._arrivals != arrival
                for to, payload in deliveries:
                    # The reader of that link reports the break, after the last of its symbols.
                    try:  # noqa: SIM105 - suppress() would cost a microsecond a symbol
                        await links[to].send_in_turn(frame(payload))
                    except Broken:
                        pass
        except Truncated as error:
            fragment = error
        with suppress(Broken):
            if fragment:
                await onward.send_in_turn(fragment.fragment)
            await onward.send_in_turn(None)
        if fragment:
            raise fragment


class EveServer(Server):
    def __init__(self, options: Options, attack: Attack, dial: Dial, reporter: EveReporter) -> None:
        super().__init__(options, Monitor(("relayed", "lost_symbols", *ACTIONS), ["closed"]))
        self._attack = attack
        self._users_code = load_code(options)
        self._dial = dial
        self._reporter = reporter
        self._faults = LinkFaults()
        self._runs = 0
        self._given_up: deque[bytes] = deque(maxlen=_GIVEN_UP_RUNS)

    async def serve(self, listeners: Sequence[trio.abc.Listener[trio.SocketStream]]) -> int:
        return await super().serve(list(map(self._faults.guarding, listeners)))

    async def _first_frame(self, link: Link) -> Hello | None:
        try:
            return await super()._first_frame(link)
        except NetworkError as error:
            is_foreign = not isinstance(error, Disagreement)
            raise type(error)(f"{error}; {WRONG_PLACE}") if is_foreign else error from None

    def _plan(self, hello: Hello, answer: Hello | None = None) -> Plan:
        """With no answer yet, the plan if Bob accepts all that is offered."""
        try:
            if is_tunnel(hello.fields):
                return tunnel_plan_from(hello.fields).padded
            return plan_between(hello.fields, (answer or hello).fields).holding(self._users_code)
        except InputError as error:
            raise NetworkError(f"its hello has bad parameters: {error}") from None

    def vet(self, hello: Hello, is_new: bool) -> None:
        # Peers may be more patient than she was, and then she relays the rest of their run.
        has_ended = hello.run in self.past_runs and hello.run not in self._given_up
        if is_new and hello.resume and has_ended:
            raise NetworkError("the run has ended")
        plan = self._plan(hello)
        if plan.quiet_memory > self.options.max_memory:
            raise NetworkError(
                f"{plan.rounds:,} rounds would pass eve's --max-memory "
                f"({self.options.max_memory // MIB:,} MiB)"
            )
        plan.code.check_installed()
        eve_class(plan).fitted(self._attack).check(plan, self.options.budget)

    async def run(self, seat: Seat) -> int | None:
        options, plan, name = self.options, self._plan(seat.hello), seat.hello.name
        if seat.hello.resume:
            log.warning(
                "joined late, so it only relays: the budget may be spent", extra={"run": name}
            )
            options = replace(options, budget=0)
        self._runs = number = self._runs + 1
        eve = eve_class(plan)(plan, self._attack, options, number)
        may_be_slow = (
            self._attack.is_users_code
            or plan.code.slowest_round(plan) > 0
            or plan.tree_depth * plan.tree_bits > _QUICK_TRANSCRIPT_BITS
        )
        reporting = ExitStack()
        reporting.callback(lambda: eve.close())  # `settle` may put another in her place
        report: EveReport | None = None

        def counts() -> Counts:
            return {"relayed": eve.wire.time, "lost_symbols": seat.resumes, **eve.ledger.by_action}

        watch = Watch(name, seat.link.partner, counts)

        def begin_report(opening: str | None) -> EveReport:
            reporting.enter_context(self.monitor.watching(eve, watch, opening))
            return reporting.enter_context(self._reporter(name, eve))

        def settle(answer: Hello) -> Eve:
            nonlocal eve, report
            is_secret = is_encrypted(seat.hello.fields, answer.fields)
            if self._attack.reads_bytes and is_secret:
                raise InputError(f"{self._attack.name}: {UNREADABLE}")
            if (agreed := self._plan(seat.hello, answer)) != plan:
                self._attack.check(agreed, options.budget)
                eve = eve_class(agreed)(agreed, self._attack, options, number)
            eve.has_link = True
            report = begin_report(f"by {watch.peer}, {'' if is_secret else 'not '}encrypted")
            return eve

        in_thread = may_be_slow and not options.once
        relay = _Relay(eve, settle, seat, options, self._dial, self._faults, in_thread)
        with reporting:
            error = None
            try:
                await seat.attend(relay.converse, options.reconnect_timeout, plan.rounds)
            except _NoRun as cause:
                log.warning("not counted as a run: %s", cause, extra={"run": name})
                self._runs -= self._runs == number
                return None
            except EdtcError as failure:
                error = failure
                if isinstance(failure, NetworkError):
                    self._given_up.append(seat.hello.run)
            report = report or begin_report(None)
            watch.ending = "failed" if error else "closed"
            result = replace(eve.result(relay.seconds), lost_symbols=seat.resumes, late=relay.late)
            return report(result, error)
