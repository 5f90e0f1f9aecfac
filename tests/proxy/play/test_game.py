"""Games and lessons, through the lobby and with no HTTP."""

import json
import random
from pathlib import Path

import pytest

from edtc_net import InputError
from edtc_net.codes.table import CODES
from edtc_proxy import simulate
from edtc_proxy.api import scenario_from
from edtc_proxy.eve.attacks import BUILT_IN
from edtc_proxy.play.lessons import LESSONS
from edtc_proxy.play.lobby import MAX_GAMES, Lobby, NoSuchGame
from edtc_proxy.scripts.expectations import compare
from edtc_proxy.scripts.script import read_script

EXAMPLES = Path(__file__).parents[3] / "examples"
QUESTIONS = str(EXAMPLES / "questions.py")
SMALL = {"depth": 4, "corruptions": 3}


class Player:
    def __init__(self, task=None, attack="none", lesson="free", solved=False, **options):
        self.lobby = Lobby(scenario_from(task, attack, options), True)
        self.view = self.lobby.open({"lesson": lesson, "solved": solved})

    def do(self, *deeds, **choices):
        for deed in deeds:
            request = {"do": deed, "forgery": "lie" if "lie" in choices else "junk"} | choices
            self.view = self.lobby.act(self.view["game"], request)
        return self.view

    @property
    def script(self):
        return self.lobby.script(self.view["game"])

    def check_replay(self, folder):
        (path := folder / "game.toml").write_text(self.script)
        checks = list(compare(read_script(path).expect, simulate(attack=path).as_json()))
        assert len(checks) == 4 and all(check.holds for check in checks)


@pytest.mark.parametrize("lesson", "12345")
def test_a_lesson_is_met_by_its_solution_and_not_by_passing(lesson, tmp_path):
    idle, solver = Player(lesson=lesson, **SMALL), Player(lesson=lesson, solved=True, **SMALL)
    assert (idle.view["isMet"], idle.view["moral"], solver.view["isMet"]) == (None, None, None)
    assert idle.do("end")["isMet"] is False and idle.view["moral"] is None
    assert solver.do("end")["isMet"] is True and solver.view["moral"]
    solver.check_replay(tmp_path)


def test_the_lessons_give_their_runs_true_numbers():
    plans = [lesson.scenario().plan for lesson in LESSONS]
    assert [(plan.rounds, plan.budget, plan.output_round) for plan in plans] == [
        *((4, 1, 3), (7, 1, 6), (13, 3, 10), (11, 2, 9), (12, 4, 8))
    ]
    assert [plan.guarantee != "none" for plan in plans] == [False, False, True, True, False]
    assert LESSONS[0].scenario().truth == [1, 1, 0, 0]


def test_the_real_scheme_cannot_be_beaten_in_its_lesson():
    chance, player = random.Random(0), Player(lesson="4", **SMALL)
    for _ in range(60):
        player.view = player.lobby.open({"lesson": "4"})
        for _ in range(2):
            player.do(*["pass"] * chance.randrange(6))
            player.do(chance.choice(["spoof", "substitute", "drop"]), lie=chance.choice("01"))
        assert "both outputs are the true path" in player.do("end")["moment"]["sentence"]


def test_a_view_shows_nothing_of_the_future():
    quiet, doomed = Player(lesson="4", **SMALL), Player(lesson="4", solved=True, **SMALL)
    for _ in range(3):
        assert (quiet.view["moment"], quiet.view["ladder"]) == (
            doomed.view["moment"],
            doomed.view["ladder"],
        )
        quiet.do("step"), doomed.do("step")
    assert quiet.view["moment"] != doomed.view["moment"]


def test_back_undoes_a_move_and_returns_its_cost():
    player = Player(**SMALL)
    before, script = player.do("pass"), player.script
    assert player.do("spoof", "drop")["moment"]["eve"] == [2, 3]
    assert player.do("back", "back") == before and player.script == script
    assert player.do("back", "back", "back")["moment"]["time"] == 0


def test_a_planned_move_survives_back_and_pass_overrides_it():
    player = Player(lesson="1", solved=True, **SMALL)
    assert player.do("step", "back")["planned"] == "substitute (say 0)"
    assert player.do("pass", "end")["isMet"] is False
    assert player.do(*["back"] * 9)["planned"] == "substitute (say 0)"


def test_the_budget_and_the_end_stop_a_corruption():
    player = Player(**SMALL)
    for deeds, words in ((["spoof"] * 3, "budget is spent"), (["end"], "run is over")):
        view = player.do(*deeds)
        with pytest.raises(InputError, match=words):
            player.do("drop")
        assert words in view["obstacle"]
    player = Player(**SMALL)
    assert "has finished" in player.do("end", "back")["obstacle"]
    assert player.do("back", "substitute")["moment"]["eve"] == [1, 3]


def test_the_next_event_skips_what_is_quiet():
    player, times = Player(lesson="4", solved=True, **SMALL), []
    while not player.view["isOver"]:
        times.append(player.do("event")["moment"]["time"])
    assert times == [2, 3, 4, 5, 6, 7, 8, 11, 12, 14, 19, 20]


@pytest.mark.parametrize("attack", BUILT_IN)
def test_a_built_in_attack_takes_over_what_is_left(attack, tmp_path):
    player = Player(depth=6, corruptions=5)
    before = player.do("pass", "substitute", lie="0")
    view = player.do("attack", "end", attack=attack)
    assert view["moment"]["eve"] == [1 if attack == "none" else 5, 5]
    player.check_replay(tmp_path)
    assert player.do(*["back"] * (view["moment"]["time"] - 2)) == before


@pytest.mark.parametrize(
    ("task", "options", "lie"),
    [
        *((None, {"decoder": name}, "0") for name in CODES),
        (None, {"decoder": f"{EXAMPLES}/codes/last_three.py:LastThree"}, "0"),
        (None, {"scheme": "constant"}, "0"),
        (None, {"early": True}, "0"),
        (None, {"period": 0.01}, "0"),
        (None, {"word_bits": 200}, str(2**150)),
        ("compare", {}, "5"),
        (QUESTIONS, {"depth": 24}, '{"above": 7}'),
    ],
    ids=range(12),
)
def test_every_code_and_task_plays_with_every_forgery(task, options, lie, tmp_path):
    player = Player(task, **{"depth": 4, "corruptions": 4, "budget": 16} | options)
    player.do("substitute", lie=lie)
    for forgery in list(player.view["forgeries"])[1:]:
        if not player.view["obstacle"]:
            view = player.do("spoof", forgery=forgery)
            assert json.dumps(view) and view["moment"]["symbols"][0]["fields"]
    assert player.view["moment"]["eve"][0] >= 7
    player.check_replay(tmp_path)


@pytest.mark.parametrize("path", sorted(EXAMPLES.glob("attacks/*.toml")), ids=lambda p: p.stem)
def test_every_example_script_opens_and_ends_as_it_does_in_the_simulator(path):
    run, view = simulate(attack=path), Player(attack=path).do("end")
    assert view["moment"]["eve"][0] == run.spent
    assert view["moment"]["parties"]["bob"]["round"] == run.bob.rounds
    assert ("Eve has won" not in view["moment"]["sentence"]) == run.correct


@pytest.mark.parametrize(
    ("task", "lie", "words"),
    [
        (None, "", "Type your lie first"),
        (None, "2", "0 or 1, not 2"),
        (None, "9" * 5000, "0 or 1"),
        (None, ["1"], "a lie is text"),
        (QUESTIONS, "[1, null]", "null"),
        (QUESTIONS, "x" * 2000, "--max-message"),
        (QUESTIONS, "\ud800", "cannot be a message"),
        (QUESTIONS, "[" * 500 + "]" * 500, "nested more than"),
        (QUESTIONS, "9" * 30, "cannot be a message"),
    ],
    ids=range(9),
)
def test_a_lie_that_will_not_do_costs_nothing(task, lie, words):
    player = Player(task, corruptions=1, depth=24)
    with pytest.raises(InputError, match=words):
        player.do("spoof", lie=lie)
    assert player.do("pass")["moment"]["eve"] == [0, 1]


def test_past_the_limit_the_idlest_game_makes_room():
    player = Player(**SMALL)
    idle, *rest = (player.lobby.open({})["game"] for _ in range(MAX_GAMES - 1))
    player.do("pass")
    player.lobby.open({})
    with pytest.raises(NoSuchGame):
        player.lobby.script(idle)
    assert all(map(player.lobby.script, rest)) and player.script


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"rounds": 2501}, "at most 2,500 rounds"),
        ({"depth": 5001, "rounds": 9}, "at most 5,000 moves"),
        ({"depth": 300, "word_bits": 2**19, "rounds": 9}, "16 MiB"),
        ({"budget": 5001}, "budget is at most 5,000"),
    ],
)
def test_a_game_that_is_too_large_is_refused(options, words):
    with pytest.raises(InputError, match=words):
        Player(**options)
