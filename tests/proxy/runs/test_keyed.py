"""--keyed, in every command that plays both parties."""

import pytest

from edtc_proxy import Move


def timeless(run):
    report = run.as_json()
    del report["seconds"], report["eve"]["seconds"]
    return report


@pytest.mark.parametrize("encrypt", ["auto", "never"])
async def test_a_keyed_run_is_the_same_in_memory_and_over_tcp(edtc_run, encrypt):
    given = {"depth": 8, "keyed": True, "encrypt": encrypt, "attack": "mixed"}
    run = await edtc_run(**given)
    assert run.correct and run.spent == run.plan.budget
    assert run.alice.encrypted == (encrypt == "auto")
    assert timeless(run) == timeless(await edtc_run(tcp=True, **given))


@pytest.mark.parametrize("keyed", [False, True])
async def test_with_a_key_no_forgery_is_a_vote(edtc_run, keyed):
    def lie(wire):
        return Move("spoof", "impersonate") if wire.sender == "alice" else None

    run = await edtc_run(attack=lie, depth=4, corruptions=2, budget=100, keyed=keyed)
    assert run.spent > 2 and bool(run.alice.votes) != keyed


@pytest.mark.parametrize("name", ["demo", "simulate"])
def test_the_commands_take_it(command, name):
    run = command(name, "--depth", 4, "--keyed", "--json").json
    assert run["correct"] and run["spent"] and run["alice"]["encrypted"] and run["bob"]["encrypted"]
    assert "needs --keyed" in command(name, "--encrypt", "always").err


def test_a_hunt_saves_it_with_the_attack(command, tmp_path):
    short = ("--depth", 16, "--rounds", 20, "--rho", 0.3, "--tries", 30, "--jobs", 1)
    assert command("hunt", *short, "--keyed", "--out", tmp_path / "won.toml").status == 1
    assert "keyed = true" in (tmp_path / "won.toml").read_text()
    assert command("simulate", "--attack", tmp_path / "won.toml").status == 1
