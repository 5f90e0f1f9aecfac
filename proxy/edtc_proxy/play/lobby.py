"""The games of one server, what a request may do to one, and what the page is told. No HTTP.

A request chooses only among fixed names and gives a lie as data. The task, the code and the
script come from the command line alone.
"""

import secrets
from collections.abc import Mapping
from typing import Any

from edtc_net.base.errors import InputError, quoted, unknown
from edtc_net.cli.outputs import output_text
from edtc_net.planning.describe import counted, guarantee_text, method_text, rate_text, task_text
from edtc_proxy.eve.attacks import BUILT_IN
from edtc_proxy.eve.forgeries.table import forgeries_for
from edtc_proxy.eve.moves import Move
from edtc_proxy.play.game import Game, Played, check_size, following, played
from edtc_proxy.play.lessons import LESSONS, Lesson
from edtc_proxy.play.lies import lie_from, lie_prompt
from edtc_proxy.report.ladder import ladder_until
from edtc_proxy.report.moments import forgery_name
from edtc_proxy.runs.explanation import why_beaten
from edtc_proxy.runs.scenario import Scenario
from edtc_proxy.runs.uncoded import is_uncoded

MAX_GAMES = 64
FREE_PLAY = "free"
LIE = "lie"

_LADDER_ROWS = 200
_ACTIONS = ("substitute", "spoof", "drop")
_STEPS = {"step": Game.step, "back": Game.back, "event": Game.to_next_event, "end": Game.to_end}
_LESSONS = {str(number): lesson for number, lesson in enumerate(LESSONS, 1)}
_FORGERIES = {
    LIE: "a lie that I type",
    "junk": "junk",
    "replay": "replay: an old symbol",
    "reflect": "reflect: the victim's own",
    "impersonate": "impersonate: another input",
}
_VOTE_FORGERIES = {"rival": "rival: a wrong last move", "fork": "fork: a wrong latest move"}


class NoSuchGame(InputError):
    pass


def _chosen(request: Mapping[str, Any], key: str, valid: Any) -> str:
    name = request.get(key)
    if not isinstance(name, str) or name not in valid:
        raise unknown(key, name, valid)
    return name


class Lobby:
    def __init__(self, own: Scenario, opens_own: bool) -> None:
        """`own` is the run of the command line, which is played once now so that it fails now."""
        check_size(own)
        self.has_users_code = own.setup.has_users_moves or own.plan.code.is_users
        self._first = FREE_PLAY if opens_own else "1"
        self._openings: dict[str, tuple[Scenario, Played]] = {FREE_PLAY: (own, played(own))}
        self._games: dict[str, tuple[str, Game]] = {}  # the one played last comes last

    def open(self, request: Mapping[str, Any]) -> dict[str, Any]:
        """A new game. Past the limit, the one that has been idle longest makes room."""
        name = _chosen({"lesson": self._first, **request}, "lesson", (*_LESSONS, FREE_PLAY))
        if name not in self._openings:
            scenario = _LESSONS[name].scenario()
            self._openings[name] = scenario, played(scenario)
        scenario, opening = self._openings[name]
        if request.get("solved") is True and name in _LESSONS:
            opening = played(following(scenario, _LESSONS[name].moves))
        if isinstance(replaced := request.get("replaces"), str):
            self._games.pop(replaced, None)
        if len(self._games) >= MAX_GAMES:
            del self._games[next(iter(self._games))]
        key = secrets.token_urlsafe(12)
        self._games[key] = name, Game(scenario, opening)
        return self._view(key)

    def _game(self, key: str) -> Game:
        if key not in self._games:
            raise NoSuchGame(f"The server no longer has the game {quoted(key, 24)}. Start again.")
        self._games[key] = self._games.pop(key)
        return self._games[key][1]

    def act(self, key: str, request: Mapping[str, Any]) -> dict[str, Any]:
        game = self._game(key)
        match _chosen(request, "do", (*_STEPS, "pass", *_ACTIONS, "attack")):
            case "pass":
                game.make(None)
            case "drop":
                game.make(Move("drop"))
            case "attack":
                game.hand_over(BUILT_IN[_chosen(request, "attack", BUILT_IN)])
            case step if step in _STEPS:
                _STEPS[step](game)
            case action:
                game.make(_forging(action, request, game.scenario))
        return self._view(key)

    def script(self, key: str) -> str:
        return self._game(key).script()

    def _view(self, key: str) -> dict[str, Any]:
        name, game = self._games[key]
        moments, turn = game.run.moments, game.in_hand
        planned = None
        if turn and (move := turn.corruption):
            planned = move.action + (f" ({forgery_name(move)})" if move.action != "drop" else "")
        return {
            "game": key,
            "lesson": name,
            **(_lesson(_LESSONS[name], game) if name in _LESSONS else _free_play(game.scenario)),
            "moment": moments.at(game.time),
            "ladder": ladder_until(moments.timeline, game.time, _LADDER_ROWS),
            "isOver": turn is None,
            "obstacle": game.obstacle,
            "planned": planned,
            "outputs": [] if turn else _outputs(game.run),
            "forgeries": _forgeries(game.scenario),
            "liePrompt": lie_prompt(game.scenario.plan),
        }


def _forgeries(scenario: Scenario) -> dict[str, str]:
    plan = scenario.plan
    if is_uncoded(plan):
        return _FORGERIES
    own = (*forgeries_for(plan).payloads, *["done"] * plan.early)
    return _FORGERIES | _VOTE_FORGERIES | {name: name for name in own}


def _forging(action: str, request: Mapping[str, Any], scenario: Scenario) -> Move:
    if (name := _chosen(request, "forgery", _forgeries(scenario))) != LIE:
        return Move(action, name)
    if not isinstance(text := request.get("lie"), str):
        raise InputError(f"a lie is text, not {quoted(text)}")
    return Move(action, say=lie_from(text, scenario.plan))


def _lesson(lesson: Lesson, game: Game) -> dict[str, Any]:
    is_met = None if game.in_hand else lesson.is_met(game.run)
    words = {name: getattr(lesson, name) for name in ("setting", "goal", "hint", "solution")}
    return words | {"isMet": is_met, "moral": lesson.moral if is_met else None}


def _free_play(scenario: Scenario) -> dict[str, Any]:
    plan, budget = scenario.plan, counted(scenario.budget, "corruption")
    coding = (
        f"It takes N = {plan.rounds:,} rounds at ρ = {rate_text(plan.rho)}, "
        f"by {method_text(plan)}. Guarantee: {guarantee_text(plan)}."
    )
    if scenario.budget > plan.budget:
        coding += f" The plan allows only {counted(plan.budget, 'corruption')}."
    if is_uncoded(plan):
        coding = "It has no coding."
    task = task_text(plan)
    return {
        "setting": f"The task is {task}. {coding}",
        "goal": f"Try anything, with {budget}.",
    }


def _outputs(run: Played) -> list[tuple[str, list[str]]]:
    result, fields = run.result, []
    for party in (result.alice, result.bob):
        mark = "✓ right" if result.is_right(party) else "✗ wrong" if party.fingerprint else "✗"
        text = output_text(party, result.plan.word_bits)
        fields.append((party.role.title(), [f"{mark}: {text}", f"ended in round {party.rounds:,}"]))
    return fields + [("Why", [why]) for why in [why_beaten(result)] if why]
