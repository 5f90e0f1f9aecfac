"""Stopping early, in memory."""

import pytest
from watching import watch

from edtc_net import InputError
from edtc_net.codes.table import CODES
from edtc_net.planning.forecast import quiet_rounds
from edtc_proxy import Move, simulate
from edtc_proxy.eve.attacks import IN_MODEL
from edtc_proxy.hunt.plans import Space

ABLE = [name for name, code in CODES.items() if code.keyed_is_true]


def test_a_quiet_default_run_stops_by_round_190(command):
    run = simulate(attack="none", early=True)
    assert run.correct and run.alice.rounds <= 190 and run.alice.output_round == 648
    assert run.alice.stopped_early and run.bob.stopped_early
    summary = command("simulate", "--attack", "none", "--early").out
    assert "= 648" in summary and f"stopped early in round {run.bob.rounds}" in summary
    assert not simulate(attack="none").alice.stopped_early


@pytest.mark.parametrize("decoder", ABLE)
@pytest.mark.parametrize("depth", [1, 2, 15, 16])
def test_the_forecast_is_the_quiet_runs_length(decoder, depth):
    run = simulate(attack="none", early=True, decoder=decoder, depth=depth, rho="0.01", rounds=200)
    assert abs(quiet_rounds(run.plan, run.plan.vote_threshold) - run.alice.rounds) <= 1


@pytest.mark.parametrize("decoder", ABLE)
@pytest.mark.parametrize("attack", IN_MODEL)
def test_under_every_attack_both_are_right_and_confirmed(attack, decoder):
    for seed, depth in enumerate((1, 2, 7, 16)):
        run = simulate(attack=attack, early=True, decoder=decoder, depth=depth, seed=seed)
        assert run.correct and run.alice.confirmed and run.bob.confirmed


@pytest.mark.parametrize("attack", IN_MODEL)
def test_at_the_least_rounds_too(attack):
    run = simulate(attack=attack, early=True, depth=8, corruptions=30)
    assert run.correct and run.alice.confirmed and run.bob.confirmed


@pytest.mark.parametrize("depth", [15, 16])
def test_forged_dones_make_a_party_leave_too_soon_only_past_the_budget(depth):
    options = {"attack": "false-done", "early": True, "depth": depth}
    budget = simulate(**options).plan.budget
    assert simulate(**options).correct
    beaten = simulate(budget=budget + 1, **options)
    assert not beaten.correct and beaten.guarantee == "none"
    assert max(beaten.alice.rounds, beaten.bob.rounds) < beaten.plan.output_round


def test_the_hunt_wins_only_past_the_budget(command):
    hunt = ("hunt", "--early", "--depth", 4, "--tries", 32, "--jobs", 1, "--json")
    within = command(*hunt).json
    beaten = command(*hunt, "--budget", within["budget"] + 1).json
    assert within["correct"] and not beaten["correct"]


@pytest.mark.parametrize("early", [False, True])
def test_the_hunt_forges_done_only_where_it_means_something(early):
    plan = simulate(depth=4, early=early).plan
    assert (Move("spoof", "done") in Space(plan, plan.budget).kinds) == early


def test_without_early_a_done_is_no_message():
    run = watch(attack="false-done", depth=8)
    assert run.result.alice.rounds >= run.result.plan.output_round and not run.wrong_votes("bob")


def test_clock_driven_parties_stop_early_too():
    run = simulate(attack="drop", early=True, period=1, depth=16)
    assert run.correct and run.alice.stopped_early and run.bob.stopped_early


@pytest.mark.parametrize("options", [{"scheme": "constant"}, {"decoder": "search"}], ids=str)
def test_it_is_refused_where_it_is_not_proved(options):
    with pytest.raises(InputError, match="--early is proved only for the default --scheme"):
        simulate(early=True, **options)


def test_the_plan_gives_the_time_with_and_without_it(command):
    times = command("plan", "--rtt", "50ms", "--json").json["expected"]
    assert [each["rounds"] for each in times.values()] == [720, 178, 34]
    assert "36 s to round N" in command("plan", "--rtt", "0.05").out
    assert list(
        command("plan", "--rtt", "1s", "--decoder", "search", "--json").json["expected"]
    ) == ["whole"]
    assert "a time such as 50ms" in command("plan", "--rtt", "fast").err


def test_a_clock_driven_run_takes_a_period_for_each_round(command):
    times = command("plan", "--rtt", "50ms", "--period", 1, "--json").json["expected"]
    assert times["whole"] == {"rounds": 720, "seconds": 720.15}
    assert "miss its tick" not in command("plan", "--rtt", "50ms", "--period", 1).out
    assert "miss its tick" in command("plan", "--rtt", "300ms", "--period", 0.1).out
