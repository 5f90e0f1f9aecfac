"""A run as moments, one for each symbol: all that views.js shows, in a report or in play.

A moment is just after a party's round, when the symbol that it made has yet to pass Eve. It tells
nothing of what came later.
"""

from collections import Counter
from dataclasses import dataclass, replace
from typing import Any

from edtc_net.base.terms import PARTNER, ROLES
from edtc_net.party.events import Corruption
from edtc_net.planning.describe import output_round_formula
from edtc_proxy.report.markup import clipped
from edtc_proxy.report.paths import Node
from edtc_proxy.report.symbols import Shown, symbol_view
from edtc_proxy.report.timeline import Timeline, Turn, dig
from edtc_proxy.report.tree import tree_view
from edtc_proxy.runs.uncoded import is_uncoded


@dataclass(frozen=True, slots=True)
class _Standing:
    """One party, after one of its rounds. The votes stop at its output."""

    round: int = 0
    tip: Node | None = None
    is_lost: bool = False  # its latest round had no decoding
    votes: tuple[int, int] = (0, 0)
    rival: Node | None = None  # the wrong leaf with most votes
    has_output: bool = False


@dataclass(frozen=True, slots=True)
class _State:
    parties: dict[str, _Standing]
    spent: int
    cause: Turn | None  # the symbol, or the forgery for it, that this round received


def forgery_name(corruption: Corruption) -> str:
    if corruption.say is not None:
        return clipped(f"say {corruption.say}", 40)
    return clipped(corruption.payload or "forgery", 20)


class Moments:
    def __init__(self, timeline: Timeline) -> None:
        self.timeline = timeline
        self._plan = plan = timeline.plan
        self._is_uncoded = is_uncoded(plan)
        sent = {role: [turn.symbol or b"" for turn in timeline.by_role[role]] for role in ROLES}
        self._symbols = symbol_view(plan, sent)
        self._states = self._follow()
        due = f"marks R = {output_round_formula(plan)} = {plan.output_round:,}"
        self._output_key = f"{due}, the output round" if plan.output_at == "round" else due

    def _follow(self) -> list[_State]:
        timeline, states, spent = self.timeline, [], 0
        parties = dict.fromkeys(ROLES, _Standing())
        wrong_votes = {role: Counter[Node | None]() for role in ROLES}
        waiting: dict[str, Turn | None] = {}
        is_ordered = True
        for time, turn in enumerate(timeline.turns):
            role, was = turn.role, parties[turn.role]
            votes, rival, counts = was.votes, was.rival, wrong_votes[role]
            if turn.vote and not was.has_output:
                votes = timeline.tallies[role][time]
                if turn.vote != timeline.right_leaf:
                    counts[turn.tip] += 1
                    rival = turn.tip if counts[turn.tip] > counts[rival] else rival
            has_output = was.has_output or timeline.outputs.get(role) == time
            is_lost = turn.decoding == "abstained"
            now = _Standing(turn.number, turn.tip, is_lost, votes, rival, has_output)
            parties = parties | {role: now}
            cause = waiting.pop(role, None)
            states.append(_State(parties, spent, cause if is_ordered else None))
            action = turn.corruption.action if turn.corruption else None
            wakes_alice = action in ("drop", "reset") and not self._plan.period
            waiting["alice" if wakes_alice else role if action == "spoof" else PARTNER[role]] = turn
            spent += turn.corruption.copies if turn.corruption else 0
            # From here on Eve hands over symbols that she has held back.
            is_ordered &= action != "inject" or bool(self._plan.period)
        if states:
            states.append(replace(states[-1], spent=spent))
        return states

    def spent_before(self, time: int) -> int:
        return self._states[time].spent

    def at(self, time: int) -> dict[str, Any]:
        """`time` counts the symbols from 0. One past the last is the end of the run."""
        timeline, state, plan = self.timeline, self._states[time], self._plan
        turn = timeline.turns[time] if time < len(timeline.turns) else None
        shown = self._symbols.show(turn.role, turn.symbol) if turn and turn.symbol else None
        budget = dig(timeline.trace.options, int, "budget")
        moment = {
            "time": time,
            "sentence": self._sentence(turn, time, shown) if turn else timeline.ending,
            "parties": {role: self._party(state.parties[role]) for role in ROLES},
            "rounds": plan.rounds,
            "outputRound": plan.output_round,
            "outputKey": self._output_key,
            "threshold": plan.vote_threshold,
            "voters": [] if self._is_uncoded else timeline.recorded,
            "isJudged": timeline.right_leaf is not None,
            "eve": timeline.has_eve and [state.spent, plan.budget if budget is None else budget],
            "allowed": plan.budget,
            "symbols": self._cards(turn, shown, state.cause) if turn else [],
        }
        if len(timeline.paths.nodes) > 1:
            order = (turn.role, PARTNER[turn.role]) if turn else ROLES
            tips = {role: tip for role in order if (tip := state.parties[role].tip)}
            rivals = [each.rival for each in state.parties.values() if each.rival]
            is_binary = plan.word_bits == 1
            moment["tree"] = tree_view(timeline.paths, tips, rivals, is_binary)
        return moment

    def _party(self, party: _Standing) -> dict[str, Any]:
        truth = self.timeline.paths.truth
        return {
            "round": party.round,
            "isLost": party.is_lost,
            "votes": party.votes,
            "leaves": [truth and truth.name, party.rival and party.rival.name],
            "status": self._status(party),
        }

    def _is_confirmed(self, party: _Standing) -> bool:
        threshold = self._plan.vote_threshold
        return threshold is not None and min(party.votes) <= threshold < max(party.votes)

    def _status(self, party: _Standing) -> str:
        if party.has_output:
            right, wrong = party.votes
            if not self.timeline.right_leaf or right == wrong:
                return "output taken"
            return "output taken: ✓ right" if right > wrong else "output taken: ✗ wrong"
        return "confirmed" if self._is_confirmed(party) else ""

    def _cards(self, turn: Turn, shown: Shown | None, cause: Turn | None) -> list[dict[str, Any]]:
        name, partner = turn.role.title(), PARTNER[turn.role]
        cards: list[dict[str, Any]] = [
            {
                "title": f"{name}'s symbol {turn.number:,}, on its way to {partner.title()}",
                "fields": shown.fields if shown else [("Fields", ["not recorded"])],
            }
        ]
        if cause and cause.corruption and cause.forgery is not None:
            title = f"The forgery that {name} has just read ({forgery_name(cause.corruption)})"
            fields = self._symbols.show(partner, cause.forgery).fields
            cards.append({"title": title, "fields": fields, "isForged": True})
        return cards

    def _sentence(self, turn: Turn, time: int, shown: Shown | None) -> str:
        state, name = self._states[time], turn.role.title()
        now = state.parties[turn.role]
        was = self._states[time - 1].parties[turn.role] if time else _Standing()
        if turn.round is None:
            return f"{name} sends symbol {turn.number:,}."
        if turn.decoding is None:
            return f"{name} opens the run with the first move."
        deeds = [*self._outcome(turn, was), *([shown.deed] if shown and shown.deed else [])]
        if self._is_confirmed(now) and not self._is_confirmed(was):
            deeds.append("takes it as confirmed, now that it is past the threshold")
        if now.has_output and not was.has_output:
            deeds.append("takes the output")
        subject = name if state.cause is None else {"alice": "she", "bob": "he"}[turn.role]
        if (cause := state.cause) and cause.corruption:
            subject = name
        *first, last = deeds
        listed = f"{', '.join(first)}, and {last}" if first else last
        return f"{_arrival(turn, state.cause)}; {subject} {listed}."

    def _outcome(self, turn: Turn, was: _Standing) -> list[str]:
        """What the party made of the symbol that it received."""
        assert turn.round
        if turn.decoding == "abstained":
            return ["has nothing to decode" if turn.round.silent else "cannot decode it"]
        if not turn.round.depth:
            return ["finds no path in it"]
        tip, deeds = turn.tip, []
        is_judged = tip is not None and self.timeline.paths.truth is not None
        if tip and is_judged and not tip.is_true and (lie := tip.at(tip.fork + 1)).is_message:
            deeds.append(
                f"wrongly believes that {lie.speaker.title()} said {clipped(lie.text, 60)}"
            )
        if turn.vote:
            return [*deeds, self._vote(turn, was)]
        place = (tip and tip.name) or f"move {tip.level if tip else turn.round.depth:,}"
        if not (tip and is_judged):
            return [f"gets as far as {place}"]
        if not tip.is_true:
            return deeds or [f"is off the true path, at {place}"]
        is_back = was.tip and not was.tip.is_true
        return [f"{'comes back to' if is_back else 'is on'} the true path, at {place}"]

    def _vote(self, turn: Turn, was: _Standing) -> str:
        name, right = turn.tip and turn.tip.name, self.timeline.right_leaf
        kind = "" if right is None else "true " if turn.vote == right else "wrong "
        leaf = (
            f"the {kind}leaf {name}"
            if name
            else f"{'the' if turn.vote == right else 'a'} {kind}leaf"
        )
        leaf = "a dead end, where the task's code fails" if turn.is_dead_end else leaf
        if self._is_uncoded:
            return f"{'stays at' if turn.tip is was.tip else 'reaches'} {leaf}"
        return f"votes for {leaf}{', too late to count' * was.has_output}"

    def is_event(self, time: int) -> bool:
        """Whether this moment is worth stopping at."""
        turn, state = self.timeline.turns[time], self._states[time]
        now, was = state.parties[turn.role], self._states[max(0, time - 1)].parties[turn.role]
        if turn.corruption or (state.cause and state.cause.corruption):
            return True
        if now.is_lost or was.is_lost or self._status(now) != self._status(was):
            return True
        if now.tip is was.tip or now.tip is None:
            return False
        return bool(turn.vote) or not now.tip.is_true or bool(was.tip and not was.tip.is_true)


def _arrival(turn: Turn, cause: Turn | None) -> str:
    name = turn.role.title()
    is_silent = turn.round and turn.round.silent
    if cause is None:
        return "Nothing has arrived" if is_silent else "A symbol has arrived"
    symbol = f"{cause.role.title()}'s symbol {cause.number:,}"
    match cause.corruption and cause.corruption.action:
        case "substitute":
            return f"Eve swapped {symbol} for a forgery"
        case "spoof":
            return f"Eve deleted {symbol} and forged {PARTNER[turn.role].title()}'s reply"
        case "drop":
            return f"Eve dropped {symbol}"
        case "reset":
            return f"Eve deleted {symbol} and reset the link"
        case "stall":
            return f"Eve held {symbol} back"
        case "inject":
            return f"Eve added a forgery after {symbol}"
    return f"{name} gets {symbol}"
