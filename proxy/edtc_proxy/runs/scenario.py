"""One whole run, ready to start: the task, both inputs, the attack and the right answer."""

import secrets
from dataclasses import dataclass, replace
from functools import cached_property
from time import perf_counter
from typing import Any

from edtc_net.base.errors import InputError
from edtc_net.base.terms import ROLES
from edtc_net.planning.options import RUN, Options
from edtc_net.planning.plan import Plan
from edtc_net.run.loading import TaskLike
from edtc_net.run.setup import Setup, prepare, prepare_pair
from edtc_net.tasks.assignment import Assignment, noiseless_transcript
from edtc_net.tasks.talk.limits import DEFAULT_MOVE_SECONDS
from edtc_net.wire.keys import Key
from edtc_proxy.eve.strategy import Attack
from edtc_proxy.runs.judging import Results, judge
from edtc_proxy.runs.outcome import RunResult

JUDGED_RUN = (*RUN, "keyed", "encrypt")
"""The options of a run whose judge holds both parties."""

_SECONDS_FOR_DROPS = 8
_LOOPBACK_IDLE_SECONDS = 30
_HASTY_RESUMPTION_SECONDS = 2
_REHEARSALS_IN_A_MOVE = 10


@dataclass(frozen=True)
class Scenario:
    setup: Setup
    attack: Attack
    alice: Assignment
    bob: Assignment

    @property
    def options(self) -> Options:
        return self.setup.options

    @property
    def plan(self) -> Plan:
        return self.setup.plan

    @property
    def budget(self) -> int:
        return self.plan.budget if self.options.budget is None else self.options.budget

    @property
    def move_timeout(self) -> float | None:
        """Unless one is given, a state machine's is so long that only a forged word can pass it."""
        if not self.setup.lacks_time_limit:
            return self.options.move_timeout
        seconds = DEFAULT_MOVE_SECONDS + int(_REHEARSALS_IN_A_MOVE * self._rehearsal[1])
        return min(seconds, 86400)

    @property
    def assignments(self) -> tuple[Assignment, Assignment]:
        """Alice and Bob, ready to meet Eve."""
        seconds = self.move_timeout
        return replace(self.alice, move_timeout=seconds), replace(self.bob, move_timeout=seconds)

    @property
    def silence(self) -> float | None:
        """Alice's timer on loopback. Without drops it is off, so a slow machine changes nothing."""
        if self.options.silence is not None:
            return self.options.silence
        if not self.attack.may_drop:
            return None if self.attack.stalling else 0  # a stall meets the timer that users have
        slowest_round = self.plan.code.slowest_round(self.plan) + self.plan.max_symbol_bytes / 2e7
        slowest_round += self._thinking()
        waiting = min(max(_SECONDS_FOR_DROPS / max(1, self.budget), 0.03), 0.25)
        return waiting + slowest_round + 2 * self.options.pace

    def _thinking(self) -> float:
        """A replay takes about as long as the noiseless run did, and a forged move may hang."""
        traits = self.setup.traits
        if not traits.speech:
            return self.alice.slowest_round * self.attack.may_forge
        hang = min(traits.slowest_round, self.options.move_timeout or DEFAULT_MOVE_SECONDS)
        return 2 * self._rehearsal[1] + hang * self.attack.may_forge

    @property
    def idle_timeout(self) -> float:
        """Long enough for Eve to keep one party waiting with her whole budget."""
        slowest = (self.silence or 0) + 2 * (self.options.pace + self.plan.period) + 0.1
        slowest += self.alice.slowest_round or self.move_timeout or 0
        return min(_LOOPBACK_IDLE_SECONDS + self.budget * slowest + self.attack.stalling, 86400)

    @property
    def timeouts(self) -> dict[str, Any]:
        """The options that suit every peer and Eve on loopback."""
        waits = dict.fromkeys(
            ("idle_timeout", "connect_timeout", "hello_timeout"), self.idle_timeout
        )
        patience = self.attack.reconnect_timeout
        if self.budget > self.plan.budget:  # then Bob may be left to wait it out, short of round R
            patience = min(patience, (self.attack.outage or 0) + _HASTY_RESUMPTION_SECONDS)
        return waits | {"once": True, "reconnect_timeout": patience}

    @cached_property
    def _rehearsal(self) -> tuple[list[int], float]:
        started = perf_counter()
        return noiseless_transcript(self.alice, self.bob, self.plan.depth), perf_counter() - started

    @property
    def truth(self) -> list[int]:
        """The noiseless transcript. Only the judge sees it."""
        return self._rehearsal[0]

    def rehearse(self) -> list[int] | None:
        """The truth, so that a faulty task fails before the run. None if it may not be needed."""
        is_quiet = not (self.budget and (self.attack.may_forge or self.attack.may_drop))
        return None if is_quiet and self.setup.traits.speech else self.truth

    def judge(self, results: Results) -> RunResult:
        return judge(self.setup, lambda: self.truth, results)


def throwaway_key(options: Options) -> Key | None:
    return Key(secrets.token_bytes(32)) if options.keyed else None


def with_understudy(attack: Attack, options: Options, setup: Setup | None = None) -> Attack:
    """With --eve-input, Eve impersonates by running the protocol, on coins of her own."""
    if options.eve_input is None:
        return attack
    own = replace(setup or prepare(options), options=replace(options, coins=options.seed))

    assignments = {role: own.assignment(role, options.eve_input) for role in ROLES}
    if own.lacks_time_limit:  # her victim's replies are as strange to her input as hers are to it
        assignments = {
            role: replace(assignments[role], move_timeout=DEFAULT_MOVE_SECONDS) for role in ROLES
        }
    return replace(attack, understudy=assignments.__getitem__)


def make_scenario(options: Options, attack: Attack, task: TaskLike | None = None) -> Scenario:
    """Everything that can be refused before a run is refused here."""
    if options.encrypt == "always" and not options.keyed:
        raise InputError("--encrypt always needs --keyed")
    setup = prepare_pair(options, task)
    setup.check()
    setup.warn()
    attack.check(setup.plan, options.budget)
    if setup.traits.speech and options.coins is None:  # the judge and a trace need them too
        setup = replace(setup, options=replace(setup.options, coins=secrets.randbits(63)))
    alice = setup.assignment("alice", setup.options.alice_input)
    bob = setup.assignment("bob", setup.options.bob_input)
    return Scenario(setup, with_understudy(attack, setup.options, setup), alice, bob)
