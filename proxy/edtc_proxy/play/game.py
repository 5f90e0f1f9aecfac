"""One user's game: Eve's moves, the whole run that they give, and the moment that is in view.

The run is always played to its end, by the simulator, with every symbol that has no move passed
on. So a step only moves the view, a new move plays the run again, and the script of the moves
replays the game exactly.
"""

import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

from edtc_net.base.errors import InputError
from edtc_net.base.terms import ROLES
from edtc_net.party.events import Event
from edtc_net.run.trace import Trace
from edtc_proxy.eve.moves import Move, Place
from edtc_proxy.eve.strategy import Attack, Strategy, Wire
from edtc_proxy.report.moments import Moments
from edtc_proxy.report.timeline import Timeline, Turn
from edtc_proxy.runs.outcome import RunResult
from edtc_proxy.runs.recording import portable_options, true_path, with_paths_moved
from edtc_proxy.runs.scenario import Scenario
from edtc_proxy.runs.simulation import run_in_memory
from edtc_proxy.scripts.export import moves_in
from edtc_proxy.scripts.script import Script, script_text
from edtc_proxy.scripts.steps import steps_of

MAX_ROUNDS = 2500
MAX_BYTES = 16 << 20  # of the widest transcript that the task could have

Moves = Mapping[Place, Move]


class _Recorder:
    wants_details = True

    def __init__(self) -> None:
        self.events: list[Event] = []

    def __call__(self, event: Event) -> None:
        self.events.append(event)


@dataclass(frozen=True)
class Played:
    """A whole run. It never changes, so games may share one."""

    moves: Moves
    result: RunResult
    moments: Moments


def played(scenario: Scenario) -> Played:
    """The run under the scenario's own attack."""
    recorder = _Recorder()
    result, events = run_in_memory(scenario, recorder), recorder.events
    known = {"expected": result.expected} | result.as_json()
    trace = Trace("simulate", scenario.plan, {"budget": scenario.budget}, events, known)
    trace.truth = list(true_path(scenario))
    return Played(moves_in(events), result, Moments(Timeline(trace)))


def check_size(scenario: Scenario) -> None:
    plan = scenario.plan
    if plan.rounds > MAX_ROUNDS:
        raise InputError(
            f"a game has at most {MAX_ROUNDS:,} rounds, and this run has {plan.rounds:,}; "
            "make it smaller, or draw it with simulate --trace and report"
        )
    if plan.depth > 2 * MAX_ROUNDS or plan.depth * plan.word_bits // 8 > MAX_BYTES:
        raise InputError(
            f"a game's transcript has at most {2 * MAX_ROUNDS:,} moves and {MAX_BYTES >> 20} MiB; "
            "give a smaller --depth, or smaller words"
        )
    if scenario.budget > 2 * MAX_ROUNDS:
        raise InputError(f"a game's budget is at most {2 * MAX_ROUNDS:,}; give a smaller --budget")


class Game:
    def __init__(self, scenario: Scenario, opening: Played) -> None:
        self.scenario = scenario
        self.run = self._opening = opening
        self.time = 0
        """The symbols that have passed Eve. The next one is in her hand."""
        self._undo: list[tuple[int, Moves]] = []  # when the moves changed, and what they were

    @property
    def _turns(self) -> list[Turn]:
        return self.run.moments.timeline.turns

    @property
    def in_hand(self) -> Turn | None:
        """None once the run is over."""
        return self._turns[self.time] if self.time < len(self._turns) else None

    @property
    def obstacle(self) -> str | None:
        """Why Eve cannot corrupt the symbol in her hand."""
        if self.in_hand is None:
            return "The run is over."
        if self.run.moments.spent_before(self.time) >= self.scenario.budget:
            return "Your budget is spent."
        if self.time and self._turns[self.time - 1].number >= self.scenario.plan.rounds:
            return "One party has finished, so nobody will read this symbol."
        return None

    def step(self) -> None:
        """Make the move that is planned for this symbol, or else pass it."""
        self.time = min(self.time + 1, len(self._turns))

    def to_next_event(self) -> None:
        later = range(self.time + 1, len(self._turns))
        self.time = next(filter(self.run.moments.is_event, later), len(self._turns))

    def to_end(self) -> None:
        self.time = len(self._turns)

    def back(self) -> None:
        """A move that was made by hand is taken back. One that was planned stays planned."""
        time = max(0, self.time - 1)
        if undone := [moves for when, moves in self._undo if when >= time]:
            self.run = self._opening if undone[0] is self._opening.moves else self._play(undone[0])
            del self._undo[-len(undone) :]
        self.time = time

    def make(self, move: Move | None) -> None:
        """Corrupt the symbol in hand, or with None pass it, whatever was planned."""
        turn = self.in_hand
        if turn is None or (move and self.obstacle):
            raise InputError(self.obstacle)
        place = turn.role, turn.number
        if self.run.moves.get(place) != move:
            others = {at: each for at, each in self.run.moves.items() if at != place}
            self._change(self._play(others | {place: move} if move else others))
        self.step()

    def hand_over(self, attack: Attack) -> None:
        """Let a built-in attack plan the rest of the run, and go on to the first event."""
        if self.obstacle:
            raise InputError(self.obstacle)
        self._change(self._play(self.run.moves, attack.begin))
        if self.in_hand and self.in_hand.corruption:
            self.step()
        else:
            self.to_next_event()

    def _change(self, run: Played) -> None:
        self._undo.append((self.time, self.run.moves))
        self.run = run

    def _play(self, moves: Moves, then: Callable[[Wire], Strategy] | None = None) -> Played:
        return played(following(self.scenario, moves, then, self.time))

    def script(self) -> str:
        """All the moves, planned ones too. Its paths are absolute, so it can be saved anywhere."""
        scenario, result = self.scenario, self.run.result
        options = with_paths_moved(portable_options(scenario, "."), os.path.abspath)
        if scenario.setup.task.reads_file:
            options |= {name: os.path.abspath(options[name]) for name in options if "input" in name}
        expect: dict[str, Any] = {"correct": result.correct, "spent": result.spent}
        for role in ROLES:
            expect[role] = {"fingerprint": getattr(result, role).fingerprint or "null"}
        script = Script("", steps_of(self.run.moves), options, expect, scenario.attack.transcript)
        return script_text(script, "A game of edtc play. Replay it with edtc test or edtc play.")


def following(
    scenario: Scenario,
    moves: Moves,
    then: Callable[[Wire], Strategy] | None = None,
    after: int = 0,
) -> Scenario:
    """The scenario with an Eve who makes these moves or, `after` so many symbols, an attack's."""

    def begin(wire: Wire) -> Strategy:
        rest = then and then(wire)
        return lambda wire: (
            rest(wire) if rest and wire.time > after else moves.get((wire.sender, wire.index))
        )

    attack = replace(scenario.attack, name="play", begin=begin, is_users_code=False)
    return replace(scenario, attack=attack)
