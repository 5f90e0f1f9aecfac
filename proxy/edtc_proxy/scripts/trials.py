"""The runs that a script asks for, of either kind, each with what is expected of it."""

from abc import ABC, abstractmethod
from collections.abc import Container, Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from textwrap import wrap
from typing import Any, NamedTuple

from edtc_net.base.errors import EdtcError, InputError
from edtc_net.planning.options import Options, merged
from edtc_net.run.inputs import pipes_of
from edtc_net.run.trace import check_trace_path
from edtc_proxy.eve.strategy import Attack
from edtc_proxy.runs import processes
from edtc_proxy.runs.explanation import faults, why_beaten
from edtc_proxy.runs.outcome import RunResult
from edtc_proxy.runs.scenario import JUDGED_RUN, Scenario, make_scenario
from edtc_proxy.runs.tunnel.bench import run_bench
from edtc_proxy.runs.tunnel.outcome import TunnelOutcome
from edtc_proxy.runs.tunnel.scenario import TunnelScenario, make_tunnel_scenario
from edtc_proxy.runs.tunnel.terms import JUDGED_TUNNEL, Commands
from edtc_proxy.scripts.expectations import Check, compare
from edtc_proxy.scripts.loading import attack_of
from edtc_proxy.scripts.script import Script

Layers = tuple[dict[str, Any], dict[str, Any]]
"""The options of a config, and those of flags. A script's own lie between."""

_SPENDING = ("spent", "eve.spent", "corruptions")
_TEXT_WIDTH = 74


class Skipped(EdtcError):
    """A user's peer does not play this script's terms."""


class Findings(NamedTuple):
    result: dict[str, Any]
    checks: list[Check]
    doubts: list[str]
    """Ways in which it passed and showed nothing. A script that states the outcome has meant it."""
    account: list[str]
    """For a failure: what happened."""
    spending: str


@dataclass(frozen=True)
class Trial(ABC):
    script: Script
    expect: Mapping[str, Any]
    label: str
    """Goes before its keys and warnings. It is empty for a script's first run."""

    logs_its_link = False
    """Whether its log is only news of the link that Eve attacks, and so no cause for a warning."""

    @property
    def pipes(self) -> list[Path]:
        """The inputs that only one script can read."""
        return []

    @abstractmethod
    async def play(self) -> Findings: ...


@dataclass(frozen=True)
class RunTrial(Trial):
    scenario: Scenario

    @property
    def pipes(self) -> list[Path]:
        return list(pipes_of(self.scenario.setup.task, self.scenario.options).values())

    async def play(self) -> Findings:
        run = await processes.run_as_processes(self.scenario)
        return self.findings(run, run.as_json())

    def findings(self, run: RunResult, result: dict[str, Any]) -> Findings:
        script, checks = self.script, list(compare(self.expect or {"correct": True}, result))
        keys = {check.key for check in checks}
        doubts = list(_unmeant_defeat(run.correct, keys))
        stalls = sum(step.count for step in script.steps if not step.move.cost)
        if run.eve.moves["stall"] < stalls:
            doubts.append(f"Eve made only {run.eve.moves['stall']} of the script's {stalls} stalls")
        if not keys.intersection(_SPENDING):
            if run.spent < script.cost:
                doubts.append(
                    f"Eve made only {run.spent:,} of the script's {script.cost:,} corruptions"
                )
            doubts += _idleness(script, run.spent + run.eve.moves["stall"])
        why = "" if run.correct else f"{faults(run)}. {why_beaten(run)}"
        spending = f"spent {run.spent} of {run.eve.budget}"
        return Findings(result, checks, doubts, wrap(why, _TEXT_WIDTH), spending)


@dataclass(frozen=True)
class TunnelTrial(Trial):
    scenario: TunnelScenario
    commands: Commands

    logs_its_link = True

    async def play(self) -> Findings:
        outcome = await run_bench(self.scenario, self.commands)
        expect = self.expect or {"correct": True, "client": {"status": 0}}
        checks, doubts = check_tunnel(outcome, expect, self.scenario.attack)
        keys = {check.key for check in checks}
        doubts += _unmeant_defeat(outcome.correct, keys)
        for name in ("client", "after"):
            status = name in outcome.outputs and outcome.outputs[name].status
            if status and f"{name}.status" not in keys:
                doubts.append(
                    f"{name} exited with {status}; if that is meant, expect {name}.status"
                )
        if not outcome.connections:
            doubts.append("the client made no connection through the tunnel")
        elif "spent" not in keys:
            doubts += _idleness(self.script, sum(outcome.moves.values()))
        account = list(outcome.lines())
        return Findings(outcome.as_json(), checks, doubts, account, f"spent {outcome.spent}")


def check_tunnel(
    outcome: TunnelOutcome, expect: Mapping[str, Any], attack: Attack
) -> tuple[list[Check], list[str]]:
    """The expectations, and the steps that were not played."""
    return list(compare(expect, outcome.as_json())), list(attack.unplayed("spent" in expect))


def _unmeant_defeat(correct: bool, expected: Container[str]) -> Iterator[str]:
    if not correct and "correct" not in expected:
        yield "the scheme was beaten; if that is meant, expect correct = false"


def _idleness(script: Script, actions: int) -> Iterator[str]:
    attack = script.options.get("attack")
    if actions or script.steps or attack == "none":
        return
    if attack is None:
        yield 'it has no step and no attack; if that is meant, write attack = "none"'
    else:
        yield f"the attack {attack} made no corruption; if that is meant, expect spent = 0"


def options_for(script: Script, given: Layers) -> Options:
    """Of the options that are given for every script, each kind takes those that it has."""
    names = JUDGED_TUNNEL if script.commands else JUDGED_RUN
    config, typed = ({k: v for k, v in layer.items() if k in names} for layer in given)
    return Options(**merged(config, script.options, typed, {"attack": script.name}))


def trials_of(script: Script, options: Options) -> list[Trial]:
    """Everything that can be refused before the first one runs is refused here."""
    if (commands := script.commands) is None:
        return [RunTrial(script, script.expect, "", make_scenario(options, attack_of(script)))]
    if "client" not in commands.lines:
        raise InputError("[tunnel] needs a client, which is the command to test")
    commands.check(options.forward)

    def trial(expect: Mapping[str, Any], label: str, options: Options) -> Trial:
        attack = attack_of(script)
        if options.trace is not None:
            check_trace_path(options.trace)
        return TunnelTrial(script, expect, label, make_tunnel_scenario(options, attack), commands)

    trials = [trial(script.expect, "", options)]
    if script.expect_uncoded is not None:
        path = options.trace and Path(options.trace)
        trace = str(path.with_stem(f"{path.stem}-uncoded")) if path else None
        bare = replace(options, uncoded=True, trace=trace)
        trials.append(trial(script.expect_uncoded, "uncoded", bare))
    return trials
