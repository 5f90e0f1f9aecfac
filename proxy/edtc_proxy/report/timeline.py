"""A trace's events as one sequence of turns, with each decoding and each vote judged.

A decoding is good when it is the node that the partner sent last (Section 4). Whatever a lone
or cut-off trace cannot tell is left unjudged, never guessed.
"""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal, TypeVar

from edtc_net.base.terms import PARTNER, ROLES
from edtc_net.party.events import Believed, Carried, Corruption, Relayed, Round, Said
from edtc_net.party.party import SHORT_NAME
from edtc_net.run.trace import Trace
from edtc_proxy.report.paths import Node, Paths
from edtc_proxy.runs.endings import revived
from edtc_proxy.runs.explanation import faults, why_beaten
from edtc_proxy.runs.outcome import RunResult

Value = TypeVar("Value")

Decoding = Literal["good", "wrong", "abstained", "unjudged"]


@dataclass(slots=True)
class Turn:
    """One symbol: the round that made it and what Eve did to it, as far as each was recorded."""

    role: str
    number: int
    round: Round | None
    corruption: Corruption | None = None
    decoding: Decoding | None = None
    tip: Node | None = None  # the end of the path that its sender believed
    is_dead_end: bool = False  # its sender's code fails there
    symbol: bytes | None = None
    forgery: bytes | None = None

    @property
    def vote(self) -> str | None:
        return self.round.vote if self.round else None


def dig(value: Any, kind: type[Value], *keys: str) -> Value | None:
    """What an unchecked `result` or `options` holds under `keys`, if that is a `kind`."""
    for key in keys:
        value = value.get(key) if isinstance(value, dict) else None
    return value if type(value) is kind else None


class Timeline:
    def __init__(self, trace: Trace) -> None:
        self.trace = trace
        self.plan = trace.plan
        self.paths = Paths(self.plan.tree_depth)
        self.turns = _turns(trace, self.paths)
        self.has_eve = any(isinstance(event, Relayed) for event in trace.events)
        self.by_role = {role: [turn for turn in self.turns if turn.role == role] for role in ROLES}
        self.recorded = [role for role in ROLES if any(turn.round for turn in self.by_role[role])]
        _judge_decodings(self.turns, alone=not self.has_eve)
        self.paths.settle(self._true_end())

    def _true_end(self) -> Node | None:
        for said in self.trace.truth:
            self.paths.add(said)
        if self.trace.truth:
            return self.paths.nodes.get(self.trace.truth[-1].node)
        return next((t.tip for t in self.turns if t.vote and t.vote == self.right_leaf), None)

    @cached_property
    def defeat(self) -> tuple[str, str] | None:
        """Which outputs failed and why, in the terminal's words, if the result shows it."""
        result, expected = self.trace.result, dig(self.trace.result, str, "expected")
        if not result or expected is None or dig(result, bool, "correct") is not False:
            return None
        try:
            alice, bob, eve = revived(result)
            run = RunResult(plan=self.plan, alice=alice, bob=bob, eve=eve, expected=expected)
            return faults(run), why_beaten(run)
        except (LookupError, TypeError, ValueError, AttributeError):  # the result is unchecked
            return None

    @property
    def ending(self) -> str:
        if dig(self.trace.result, bool, "correct"):
            return "The run is over, and both outputs are the true path."
        if self.defeat:
            return f"The run is over, and Eve has won: {self.defeat[0]}."
        return "The trace ends here."

    @cached_property
    def right_leaf(self) -> str | None:
        if expected := dig(self.trace.result, str, "expected"):
            return expected[:SHORT_NAME]
        # A good decoding holds only the partner's true edges, so its leaf is the right one.
        votes = (turn.vote for turn in self.turns if turn.decoding == "good")
        return next(filter(None, votes), None)

    @cached_property
    def outputs(self) -> dict[str, int]:
        """For each party that got as far as its output, that turn's place in `turns`."""
        at_end, needed = self.plan.output_at == "end", self.plan.output_round
        if at_end and self.trace.result is None:
            return {}
        stopped = [role for role in ROLES if dig(self.result_of(role), bool, "stopped_early")]
        return {
            turn.role: time
            for time, turn in enumerate(self.turns)
            if turn.number == needed or (at_end and turn.number > needed) or turn.role in stopped
        }

    def result_of(self, role: str) -> dict[str, Any] | None:
        trace = self.trace
        return trace.result if trace.source == role else dig(trace.result, dict, role)

    @cached_property
    def drift(self) -> list[int]:
        """Alice's lead in rounds after each turn, not counting the half step of going first."""
        reached, leads = dict.fromkeys(ROLES, 0), []
        for turn in self.turns:
            reached[turn.role] = turn.number
            leads.append(reached["alice"] - reached["bob"] - (turn.role == "alice"))
        return leads if all(reached.values()) else []

    @cached_property
    def tallies(self) -> dict[str, list[tuple[int, int]]]:
        """After each turn, a party's votes for its favoured leaf and for the best other one."""
        return {role: list(self._tally(role)) for role in self.recorded}

    def _tally(self, role: str) -> Iterator[tuple[int, int]]:
        """The favoured leaf is the right one or, if the trace cannot tell, the output."""
        until = self.turns[: self.outputs.get(role, len(self.turns)) + 1]
        ballots = Counter(turn.vote for turn in until if turn.role == role and turn.vote)
        favoured = self.right_leaf or max(ballots, key=ballots.__getitem__, default="")
        counts, other = Counter[str](), 0
        for turn in self.turns:
            if turn.role == role and (leaf := turn.vote):
                counts[leaf] += 1
                other = other if leaf == favoured else max(other, counts[leaf])
            yield counts[favoured], other

    @property
    def leaf_names(self) -> tuple[str, str]:
        if self.right_leaf:
            return "the true leaf", "the best wrong leaf"
        return "the leading leaf", "the runner-up"


def _turns(trace: Trace, paths: Paths) -> list[Turn]:
    """A symbol's round comes just before its passage through Eve, when both were recorded."""
    turns: list[Turn] = []
    beliefs: dict[str, tuple[Node | None, bool]] = dict.fromkeys(ROLES, (None, False))
    for event in trace.events:
        if isinstance(event, Round):
            turns.append(Turn(event.role, event.round, event))
            turns[-1].tip, turns[-1].is_dead_end = beliefs[event.role]
        elif isinstance(event, Said):
            paths.add(event)
        elif isinstance(event, Believed):
            beliefs[event.role] = paths.nodes.get(event.node), event.fault is not None
        elif isinstance(event, Carried):
            if turns:
                turns[-1].symbol, turns[-1].forgery = map(_from_hex, event)
        elif turns and (turns[-1].role, turns[-1].number) == (event.sender, event.index):
            turns[-1].corruption = event.corruption
        else:
            turns.append(Turn(event.sender, event.index, None, event.corruption))
    return turns


def _from_hex(text: str | None) -> bytes | None:
    try:
        return None if text is None else bytes.fromhex(text)
    except ValueError:
        return None


def _judge_decodings(turns: list[Turn], *, alone: bool) -> None:
    latest: dict[str, Round | None] = {}
    for turn in turns:
        latest[turn.role] = round = turn.round
        if round is None or (turn.role, turn.number) == ("alice", 1):  # she opens: no decoding
            continue
        partner = PARTNER[turn.role]
        if round.decoded is None:
            turn.decoding = "abstained"
        elif truth := latest.get(partner):
            turn.decoding = "good" if round.decoded == truth.sent else "wrong"
        else:
            # A partner who has yet to speak cannot have been decoded.
            turn.decoding = "unjudged" if alone or partner in latest else "wrong"
