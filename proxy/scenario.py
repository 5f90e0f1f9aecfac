"""One whole run, ready to start: the task, both inputs, the attack and the right answer."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from edtc_net.options import RUN, Options, checked
from edtc_net.plan import Plan
from edtc_net.setup import Setup, TaskLike, prepare_pair
from edtc_net.tasks.player import Player, noiseless_transcript
from proxy.loading import AttackLike, load_attack
from proxy.strategy import Attack

_SECONDS_FOR_DROPS = 8


@dataclass(frozen=True)
class Scenario:
    setup: Setup
    attack: Attack
    alice: Player
    bob: Player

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
    def silence(self) -> float:
        """Alice's timer on loopback. Without drops it is off, so a slow machine changes nothing."""
        if self.options.silence is not None:
            return self.options.silence
        if not self.attack.may_drop:
            return 0
        slowest_round = 0.5 * (self.plan.decoder == "search") + self.plan.max_symbol_bytes / 2e7
        waiting = min(max(_SECONDS_FOR_DROPS / max(1, self.budget), 0.03), 0.25)
        return waiting + slowest_round + 2 * self.options.pace

    @property
    def idle_timeout(self) -> float:
        """Long enough for Eve to keep one party waiting with her whole budget."""
        slowest = self.silence + 2 * (self.options.pace + self.plan.period) + 0.1
        return min(Options.idle_timeout + self.budget * slowest, 86400)

    @cached_property
    def truth(self) -> list[int]:
        """The noiseless transcript. Only the judge sees it."""
        return noiseless_transcript(self.alice, self.bob, self.plan.depth)


def make_scenario(options: Options, attack: Attack, task: TaskLike | None = None) -> Scenario:
    """Everything that can be refused before a run is refused here."""
    setup = prepare_pair(options, task)
    setup.check_memory()
    attack.check(setup.plan, options.budget)
    alice = setup.player("alice", options.alice_input)
    return Scenario(setup, attack, alice, setup.player("bob", options.bob_input))


def scenario_from(task: TaskLike | None, attack: AttackLike, given: Mapping[str, Any]) -> Scenario:
    """For the Python API: `given` options win over those in an attack script."""
    loaded = load_attack(attack)
    values = {**loaded.options, **checked(given, (*RUN, "trace"))}
    if isinstance(task, str):
        values["task"], task = task, None
    return make_scenario(Options(**values), loaded, task)
