"""A script's run with a user's peer in it, and the verdict on that peer."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import takewhile, zip_longest
from pathlib import Path
from textwrap import wrap
from typing import Any, NamedTuple

import trio

from edtc_net.base.errors import EdtcError, NetworkError, first_cause, printable, quoted
from edtc_net.base.terms import ROLES
from edtc_net.planning.options import Options
from edtc_net.tasks.talk.command import Command, split
from edtc_proxy.peers.peer import DECLINES, UsersPeer, input_text
from edtc_proxy.runs.endings import ending_text
from edtc_proxy.runs.explanation import faults
from edtc_proxy.runs.outcome import RunResult
from edtc_proxy.runs.processes import run_as_processes
from edtc_proxy.scripts.expectations import Check
from edtc_proxy.scripts.trials import Findings, RunTrial, Skipped, Trial

CONFORMANCE = Path(__file__).with_name("conformance")

_SYMBOL = re.compile(r"symbol \d(,?\d)*")
_TEXT_WIDTH = 90
_STDERR_LINES, _LONGEST_LINE = 10, 200


class Peers(NamedTuple):
    commands: dict[str, Command]  # by role
    timeout: float

    def put_into(self, trial: Trial) -> Trial:
        if not self.commands:
            return trial
        if not isinstance(trial, RunTrial):
            return _NoPlace(trial.script, trial.expect, "")
        texts = {role: input_text(trial.scenario, role) for role in self.commands}
        return PeerTrial(trial.script, trial.expect, "", trial.scenario, self, texts)


def peers_of(options: Options) -> Peers:
    lines = {role: getattr(options, f"{role}_peer") for role in ROLES}
    commands = {
        role: Command(split(role, line, None), None, {})
        for role, line in lines.items()
        if line is not None
    }
    return Peers(commands, options.peer_timeout)


def shown_name(script: str) -> str:
    """Where edtc is installed is no part of a test's name."""
    path = Path(script)
    return f"{CONFORMANCE.name}/{path.name}" if path.parent == CONFORMANCE else script


def _rule_of(script: str) -> str | None:
    """A script of the suite begins with its rule, as a comment."""
    if Path(script).parent != CONFORMANCE:
        return None
    lines = Path(script).read_text("utf-8").splitlines()
    return " ".join(line[2:] for line in takewhile(lambda line: line.startswith("# "), lines))


class _NoPlace(Trial):
    async def play(self) -> Findings:
        raise Skipped("a tunnel has no place for a peer")


@dataclass(frozen=True)
class PeerTrial(RunTrial):
    peers: Peers
    texts: Mapping[str, str]

    logs_its_link = True

    async def play(self) -> Findings:
        peers = [
            UsersPeer(role, command, self.texts[role], self.scenario, self.peers.timeout)
            for role, command in self.peers.commands.items()
        ]
        rule = _rule_of(self.script.name)
        run = await self._run(peers)
        result, expect, unchecked = run.as_json(), dict(self.expect), list[str]()
        for peer in peers:
            result[peer.role] = known = _known(peer, result[peer.role])
            asked = expect.pop(peer.role, {})
            if kept := {key: value for key, value in asked.items() if key in known}:
                expect[peer.role] = kept
            unchecked += (f"{peer.role}.{key}" for key in asked if key not in known)
        found = replace(self, expect=expect).findings(run, result)
        if unchecked:
            found.doubts.append(
                f"not checked, as the peer does not print it: {', '.join(unchecked)}"
            )
        found.account[:] = [f"{faults(run)}."] * (not run.correct)
        for peer in peers:
            self._judge(peer, run, rule is not None, found)
        if rule:
            found.account.extend([*wrap(rule, _TEXT_WIDTH), f"The script is {self.script.name}"])
        return found

    async def _run(self, peers: list[UsersPeer]) -> RunResult:
        stand_ins = {peer.role: peer.stand_in for peer in peers}
        try:
            async with trio.open_nursery() as nursery:
                if not peers[1:]:  # two have a time-out each
                    nursery.start_soon(peers[0].outlived)
                run = await run_as_processes(self.scenario, stand_ins=stand_ins)
                nursery.cancel_scope.cancel()
        except ExceptionGroup as group:
            error = first_cause(group)
            raise _blamed(peers, error) if isinstance(error, NetworkError) else error from None
        return run

    def _judge(self, peer: UsersPeer, run: RunResult, is_rule: bool, found: Findings) -> None:
        audit, told = peer.audit, list[str]()
        if audit.breach and audit.unsure_from:
            told.append(
                f"{peer.name} {audit.breach}. That may be no fault: from round "
                f"{audit.unsure_from:,} on, the timing leaves in doubt which frame it read."
            )
        elif audit.breach:
            told.append(f"{peer.name} {audit.breach}")
            if is_rule:
                found.checks.append(Check(f"{peer.role}.breach", "none", _place(audit.breach)))
            else:
                found.doubts.append(told[0])
        is_promised = self.scenario.plan.guarantee != "none" and run.corruptions <= run.plan.budget
        due = self.scenario.truth if is_promised and not run.outside_model else audit.output
        if due is not None and (printed := peer.measured["transcript"]) != due:
            found.checks.append(Check(f"{peer.role}.transcript", *_apart(due, printed)))
            source = "the true transcript" if due == self.scenario.truth else "its votes' winner"
            told.append(f"{peer.name} did not print {source}.")
        found.account.extend(line for text in told for line in wrap(text, _TEXT_WIDTH))
        found.account.extend(_stderr(peer))


def _place(breach: str) -> str:
    """Short enough for a row of checks."""
    return breach[: len(breach) if (found := _SYMBOL.search(breach)) is None else found.end()]


def _known(peer: UsersPeer, result: Mapping[str, Any]) -> dict[str, Any]:
    """The rest of a party's keys would be only our defaults."""
    return {
        key: value if key in peer.measured else peer.printed[key]
        for key, value in result.items()
        if key in peer.measured or key in peer.printed
    }


def _apart(due: list[int], printed: list[int] | None) -> tuple[str, str | None]:
    """The first move at which they differ."""
    pairs = enumerate(zip_longest(due, printed or ()), 1)
    move, words = next(((move, pair) for move, pair in pairs if pair[0] != pair[1]), (1, (0, 0)))
    one, other = (f"move {move}: {'none' if w is None else quoted(w, 40)}" for w in words)
    return one, None if printed is None else other


def _stderr(peer: UsersPeer) -> Iterator[str]:
    for line in peer.process.stderr.strip().splitlines()[-_STDERR_LINES:]:
        yield f"{peer.name}'s stderr: {printable(line[:_LONGEST_LINE])}"


def _blamed(peers: list[UsersPeer], error: NetworkError) -> EdtcError:
    """Our own processes may be the first to notice that a peer has failed."""

    def fault(peer: UsersPeer) -> str | None:
        return ending_text(status) if (status := peer.process.status) else peer.fault

    for peer in peers:
        if peer.process.status == DECLINES:
            return Skipped(f"{peer.name} does not play these terms (status {DECLINES})")
        if str(error).startswith(peer.name):
            return error
    peer = max(
        peers, key=lambda each: (bool(each.fault), bool(fault(each)), bool(each.audit.breach))
    )
    what = fault(peer) or f"was in a run that failed: {error}"
    breach = None if peer.audit.unsure_from else peer.audit.breach
    return peer.process.failure(f"{what}; it {breach}" if breach else what)
