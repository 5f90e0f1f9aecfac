"""Eve as a TCP proxy: she passes the hello on, reads the plan from it, and attacks the symbols."""

import logging
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, ExitStack, suppress
from dataclasses import replace
from time import perf_counter

import trio

from edtc_net.base.errors import EdtcError, InputError, NetworkError
from edtc_net.base.terms import MIB, PARTNER, ROLES
from edtc_net.net.link import Broken, Link, Oversized, Truncated, frame
from edtc_net.net.seat import Seat
from edtc_net.net.server import Server
from edtc_net.net.sockets import Dial, persist
from edtc_net.net.watchdog import idle_limit
from edtc_net.peer.agreement import plan_between
from edtc_net.planning.options import Options
from edtc_net.planning.plan import Plan
from edtc_net.run.codes import load_code
from edtc_net.tasks.talk.limits import DEFAULT_MOVE_SECONDS, slowest_round
from edtc_net.tasks.talk.speech import LINES, SPEECHES
from edtc_net.tunnel.core.plan import TunnelPlan, is_tunnel, tunnel_plan_from
from edtc_net.wire.hello import Busy, Hello, read_hello, write_refusal
from edtc_proxy.eve.eve import Delivery, Eve, EveResult
from edtc_proxy.eve.strategy import Attack
from edtc_proxy.eve.tunnel.attacks import against_tunnel
from edtc_proxy.eve.tunnel.eve import eve_for

log = logging.getLogger("edtc")

_QUICK_TRANSCRIPT_BITS = 10_000
_QUICK_DIAL_SECONDS = 0.25

Report = Callable[[EveResult, EdtcError | None], int]
Reporter = Callable[[str, Eve], AbstractContextManager[Report]]


class _NoRun(NetworkError):
    pass


def _thinking(plan: Plan, move_timeout: float | None) -> float:
    """What the peers allow each other for a round, if they have the same --move-timeout."""
    if plan.task not in SPEECHES:
        return move_timeout or 0
    is_slow = plan.task == LINES.name or move_timeout is not None
    return slowest_round(plan.depth, move_timeout or DEFAULT_MOVE_SECONDS, is_slow)


class _Relay:
    """One run, across however many connections."""

    def __init__(
        self,
        eve: Eve,
        settle: Callable[[Hello], Eve],
        seat: Seat,
        options: Options,
        dial: Dial,
        in_thread: bool,
    ) -> None:
        """`eve` plays what Alice offered, and `settle` gives the one for Bob's first answer."""
        self._eve = eve
        self._settle = settle
        self._seat = seat
        self._options = options
        self._dial = dial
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
        alice = self._seat.link
        async with await self._reach_bob(alice) as bob:
            try:
                await self._pass_hello(alice, bob)
                for link in (alice, bob):
                    link.expect_symbols(self._eve.plan, self._options)
                await self._pump_both({"alice": alice, "bob": bob})
            except Broken:
                await bob.reset()
                raise

    async def _reach_bob(self, alice: Link) -> Link:
        async def watch() -> None:
            await trio.sleep(_QUICK_DIAL_SECONDS)
            await alice.abandoned()
            nursery.cancel_scope.cancel()

        options = self._options
        patience = options.reconnect_timeout if self.greeted else options.connect_timeout
        outcome: Link | NetworkError | None = None
        async with trio.open_nursery() as nursery:
            nursery.start_soon(watch)
            try:
                outcome = await persist(self._dial, patience, f"reach bob at {options.connect}")
            except NetworkError as error:
                outcome = error
            nursery.cancel_scope.cancel()
        if isinstance(outcome, Link):
            return outcome
        if outcome is None:  # passing her hello on now would use up a Bob who serves one run
            left = f"alice left before bob at {options.connect} could be reached"
            raise Broken(left) if self.greeted else _NoRun(left)
        await alice.send(write_refusal(outcome))
        raise outcome

    async def _pass_hello(self, alice: Link, bob: Link) -> None:
        with trio.move_on_after(self._options.hello_timeout) as waiting:
            await bob.send(self._seat.hello.payload)
            try:
                answer = await bob.receive()
            except Oversized as error:  # another service's banner, which no retry will mend
                raise NetworkError(str(error)) from None
        if waiting.cancelled_caught:
            raise NetworkError(f"no hello from {bob.partner} in {self._options.hello_timeout:g} s")
        if answer is None:
            raise Broken(f"{bob.partner} closed the connection without a hello")
        await alice.send(answer)
        try:
            hello = read_hello(answer, "bob", bob.partner)
        except Busy as error:  # Alice will call again
            await alice.close_gently()
            raise Broken(str(error)) from None
        if not self.greeted:
            self._eve, self.greeted = self._settle(hello), True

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
                    nursery.start_soon(guarded, sender)
        if failures and not (eve.over and isinstance(failures[0], Broken)):
            raise failures[0]
        sent = min(len(history) for history in eve.history.values())
        if not (eve.over or self._joined_late or plan.early or sent >= plan.output_round):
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
                if len(history) >= eve.plan.rounds:  # no longer part of the run
                    deliveries = [(PARTNER[sender], symbol)]
                elif self._thread:
                    deliveries = await trio.to_thread.run_sync(
                        eve.relay, sender, symbol, abandon_on_cancel=True, limiter=self._thread
                    )
                else:
                    deliveries = eve.relay(sender, symbol)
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
    def __init__(self, options: Options, attack: Attack, dial: Dial, reporter: Reporter) -> None:
        super().__init__(options)
        self._attack = attack
        self._users_code = load_code(options)
        self._dial = dial
        self._reporter = reporter

    def _plan(self, hello: Hello, answer: Hello | None = None) -> Plan:
        """With no answer yet, the plan if Bob accepts all that is offered."""
        try:
            if is_tunnel(hello.fields):
                return tunnel_plan_from(hello.fields)
            return plan_between(hello.fields, (answer or hello).fields).holding(self._users_code)
        except InputError as error:
            raise NetworkError(f"its hello has bad parameters: {error}") from None

    def vet(self, hello: Hello, is_new: bool) -> None:
        if is_new and hello.resume and hello.run in self.past_runs:
            raise NetworkError("the run has ended")
        plan = self._plan(hello)
        if plan.quiet_memory > self.options.max_memory:
            raise NetworkError(
                f"{plan.rounds:,} rounds would pass eve's --max-memory "
                f"({self.options.max_memory // MIB:,} MiB)"
            )
        plan.code.check_installed()
        attack = against_tunnel(self._attack) if isinstance(plan, TunnelPlan) else self._attack
        attack.check(plan, self.options.budget)

    async def run(self, seat: Seat) -> int | None:
        options, plan, name = self.options, self._plan(seat.hello), seat.hello.name
        if seat.hello.resume:
            log.warning(
                "joined late, so it only relays: the budget may be spent", extra={"run": name}
            )
            options = replace(options, budget=0)
        eve = eve_for(plan, self._attack, options)
        may_be_slow = (
            self._attack.is_users_code
            or plan.code.slowest_round(plan) > 0
            or plan.tree_depth * plan.tree_bits > _QUICK_TRANSCRIPT_BITS
        )
        reporting = ExitStack()
        reporting.callback(lambda: eve.close())  # `settle` may put another in her place
        report: Report | None = None

        def settle(answer: Hello) -> Eve:
            nonlocal eve, report
            if (agreed := self._plan(seat.hello, answer)) != plan:
                self._attack.check(agreed, options.budget)
                eve = Eve(agreed, self._attack, options)
            report = reporting.enter_context(self._reporter(name, eve))
            return eve

        relay = _Relay(eve, settle, seat, options, self._dial, may_be_slow and not options.once)
        with reporting:
            error = None
            try:
                await seat.attend(relay.converse, options.reconnect_timeout, plan.rounds)
            except _NoRun as cause:
                log.warning("not counted as a run: %s", cause, extra={"run": name})
                return None
            except EdtcError as failure:
                error = failure
            report = report or reporting.enter_context(self._reporter(name, eve))
            result = replace(eve.result(relay.seconds), lost_symbols=seat.resumes, late=relay.late)
            return report(result, error)
