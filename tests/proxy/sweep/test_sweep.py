import csv
import sys
from fractions import Fraction
from itertools import combinations
from pathlib import Path

import pytest

from edtc_net.planning.options import Options
from edtc_net.planning.planner import make_plan
from edtc_proxy.api import scenario_from, simulate
from edtc_proxy.eve.attacks import IN_MODEL
from edtc_proxy.runs import uncoded
from edtc_proxy.sweep import plot
from edtc_proxy.sweep.grid import Row
from edtc_proxy.sweep.plot import draw

EVERYTHING = f"{Path(__file__).parents[3]}/examples/codes/everything.py:Everything"
SMALL = ("--depth", 4, "--rounds", 60)


def table(finished):
    assert finished.status == 0
    return list(csv.DictReader(finished.out.splitlines()))


def test_the_csv_has_a_row_for_each_attack_and_rate(command):
    attacks = ("--attack", "one-sixth,flood", "--attack", "uncoded")
    swept = command("sweep", *SMALL, *attacks, "--rho", "1/3,0", "--seeds", 1, "--jobs", 1)
    lines = swept.out.splitlines()
    assert lines[:4] == [
        "attack,rho,rounds,budget,guarantee,runs,correct,success_rate,decoder",
        "one-sixth,0,60,0,paper,1,1,1,repair",
        "one-sixth,0.333333,60,40,none,1,0,0,repair",
        "flood,0,60,0,paper,1,1,1,repair",
    ]
    assert (len(lines), lines[5]) == (7, "uncoded,0,,,none,1,1,1,")
    assert swept.err == "T = 4 and N = 60 at every rate; runs: 6\n"


def test_a_cell_counts_the_runs_that_simulate_gives(command):
    runs = [simulate(attack="drop", depth=4, rounds=60, rho="0.3", seed=s) for s in range(5, 25)]
    correct = sum(run.correct for run in runs)
    assert 0 < correct < 20
    for jobs in (1, 3):
        cell = ("--attack", "drop", "--rho", "0.3", "--seed", 5, "--jobs", jobs)
        (row,) = table(command("sweep", *SMALL, *cell))
        assert (int(row["correct"]), float(row["success_rate"])) == (correct, correct / 20)


def test_a_run_outside_the_model_claims_no_guarantee(command):
    cells = ("--attack", "random,flood", "--rho", "5%", "--seeds", 1, "--jobs", 1)
    assert [row["guarantee"] for row in table(command("sweep", *SMALL, *cells))] == [
        "paper",
        "none",
    ]


def test_the_defaults_cover_every_attack_at_one_fixed_length(command):
    rows = table(command("sweep", "--rho", "0.12", "--seeds", 1, "--jobs", 1))
    assert {row["attack"] for row in rows} == {"uncoded", *IN_MODEL} - {"none"}
    assert {row["rounds"] for row in rows} == {"", "500"}


def test_a_deeper_task_gets_more_rounds_by_default(command):
    cell = ("--attack", "none", "--rho", "0.2", "--seeds", 1)
    assert table(command("sweep", *cell, "--depth", 64))[0]["rounds"] == "720"


def test_a_range_is_exact_and_includes_its_end(command):
    rows = table(command("sweep", "--attack", "uncoded", "--rho", "0.1:0.3:0.1,1/5", "--jobs", 1))
    assert [row["rho"] for row in rows] == ["0.1", "0.2", "0.3"]


@pytest.mark.parametrize(("word_bits", "harmful"), [(1, 0.75), (32, 1)])
def test_the_uncoded_baseline_fails_as_often_as_chance_says(word_bits, harmful):
    # Every spoof does harm; a substituted bit is the true one half the time.
    scenario = scenario_from(None, "none", {"depth": 16, "rho": "0.05", "word_bits": word_bits})
    share = sum(uncoded.survives(scenario, seed) for seed in range(2000)) / 2000
    assert share == pytest.approx((1 - 0.05 * harmful) ** 16, abs=0.03)


def test_the_plot_gives_each_attack_a_strip_and_marks_the_bounds():
    rates = (Fraction(0), Fraction(1, 4))
    rows = [
        Row(name, rho, 500, 0, "none", 4, 3, "repair") for name in ("a", "$^$") for rho in rates
    ]
    figure = draw(rows, {"repair": make_plan(Options())})
    figure.draw_without_rendering()
    assert [strip.get_ylabel() for strip in figure.axes] == ["a", "$^$"]
    curve, *marks = figure.axes[1].lines
    assert curve.get_xydata().tolist() == [[0, 0.75], [0.25, 0.75]]
    assert sorted(mark.get_xdata()[0] for mark in marks) == [1 / 18, 4 / 41, 2 / 13, 1 / 6]


@pytest.fixture
def drawn(command, monkeypatch, tmp_path):
    """The rows and the figure of a sweep."""

    def swept(*arguments):
        figures = []
        monkeypatch.setattr(plot, "image", lambda figure, kind: figures.append(figure) or b"")
        quick = ("--seeds", 1, "--jobs", 1, "--plot", tmp_path / "s.png")
        rows = table(command("sweep", *arguments, *quick))
        figures[0].draw_without_rendering()
        return rows, figures[0]

    return swept


def words_of(figure):
    return " ".join(text.get_text() for text in figure.findobj(lambda it: hasattr(it, "get_text")))


@pytest.mark.parametrize("others", [(), ("--decoder", "repair,fingerprint,resend")])
def test_no_label_of_a_bound_is_printed_over_another(drawn, tmp_path, others):
    source = Path(EVERYTHING.rpartition(":")[0]).read_text().replace("slope = 3", "slope = 8")
    (tmp_path / "mine.py").write_text(source)
    mine = ("--decoder", f"{tmp_path}/mine.py:Everything")
    _, figure = drawn(*SMALL, *mine, *others, "--attack", "none", "--rho", "0,0.3")
    assert "1/16" in words_of(figure) and "1/18" in words_of(figure)
    boxes = [text.get_window_extent() for text in (*figure.axes[0].texts, *figure.texts)]
    assert not any(one.overlaps(other) for one, other in combinations(boxes, 2))


def test_the_picture_says_that_uncoded_has_a_milder_eve_and_names_no_scheme(drawn):
    words = words_of(drawn(*SMALL, "--attack", "uncoded,none", "--rho", "0")[1])
    assert "milder Eve" in words and "scheme" not in words


def test_codes_are_compared_at_one_n_and_a_users_too(drawn):
    codes = ("--decoder", "fingerprint", "--decoder", EVERYTHING)
    rows, figure = drawn(*codes, "--attack", "uncoded,edge", "--rho", "0.1,0.16")
    assert [(row["decoder"], row["rounds"], row["correct"]) for row in rows[2:]] == [
        *[("fingerprint", "500", "1"), ("fingerprint", "500", "0")],
        *[("everything:Everything", "500", "1")] * 2,
    ]
    assert [row["decoder"] for row in rows[:2]] == ["", ""]
    named = [text.get_text() for text in figure.legends[0].texts]
    assert named == ["fingerprint", "everything:Everything"]


def test_a_variable_still_names_the_code_and_the_depth(command, monkeypatch):
    monkeypatch.setenv("EDTC_DECODER", "resend")
    monkeypatch.setenv("EDTC_DEPTH", "24")
    (row,) = table(command("sweep", "--cost", "--attack", "none"))
    assert (row["decoder"], row["depth"], row["budget"]) == ("resend", "24", "3")


def test_the_cost_is_what_simulate_sends_at_each_codes_least_n(drawn):
    codes = ("--decoder", "resend", "--decoder", EVERYTHING)
    rows, figure = drawn("--cost", "--depth", "32,16", *codes)
    assert list(rows[0])[-2:] == ["bytes_per_move", "decoder"] and len(rows) == 8
    for row, code in zip(rows, ["resend"] * 4 + [EVERYTHING] * 4, strict=True):
        depth = int(row["depth"])
        run = simulate(decoder=code, attack=row["attack"], depth=depth, corruptions=depth // 8)
        assert (int(row["rounds"]), row["guarantee"]) == (run.plan.rounds, run.guarantee)
        sent = run.alice.bytes + run.bob.bytes
        assert float(row["bytes_per_move"]) == pytest.approx(sent / depth, rel=1e-5)
    quiet = [[int(row["depth"]), pytest.approx(float(row["bytes_per_move"]))] for row in rows[:2]]
    assert figure.axes[0].lines[0].get_xydata().tolist() == quiet


def test_a_cost_can_be_taken_at_one_rate(command):
    (row,) = table(command("sweep", "--cost", "--depth", 64, "--rho", "5%", "--attack", "none"))
    assert (row["rounds"], row["budget"]) == ("720", "72")


def test_files_take_the_place_of_stdout(command, tmp_path):
    files = ("--out", tmp_path / "s.csv", "--plot", tmp_path / "s.PNG")
    swept = command("sweep", "--attack", "uncoded", "--jobs", 1, *files)
    assert (swept.status, swept.out) == (0, "")
    assert len((tmp_path / "s.csv").read_text().splitlines()) == 17
    assert (tmp_path / "s.PNG").read_bytes().startswith(b"\x89PNG")


def test_a_terminal_gets_a_progress_bar(command, monkeypatch):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    monkeypatch.setenv("TERM", "xterm")
    swept = command("sweep", "--attack", "uncoded", "--rho", "0", "--jobs", 1)
    assert "20/20" in swept.err
    assert len(table(swept)) == 1


def test_a_missing_matplotlib_is_named_before_any_run(command, monkeypatch, tmp_path):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    refused = command("sweep", "--plot", tmp_path / "s.png")
    assert (refused.status, refused.out, refused.err.count("\n")) == (2, "", 1)
    assert "pip install matplotlib" in refused.err


def test_a_strategy_that_raises_in_a_worker_is_one_line(command, tmp_path):
    (tmp_path / "eve.py").write_text("def broken(wire):\n    return 1 / 0\n")
    failed = command("sweep", *SMALL, "--attack", f"{tmp_path}/eve.py:broken", "--jobs", 2)
    assert (failed.status, failed.out) == (2, "")
    assert "ZeroDivisionError" in failed.err.splitlines()[-1]


@pytest.mark.parametrize(
    ("arguments", "complaint"),
    [
        (("--rho", "0.5"), "below 1/2"),
        (("--rho", "0.1,"), "expected a number"),
        (("--rho", "0.3:0.1:0.1"), "rising range"),
        (("--rho", "0:0.1:0"), "rising range"),
        (("--rho", "0:0.1"), "rising range"),
        (("--rho", "0:0.4:1e-30"), "more than 1,000 rates"),
        (("--rounds", "tight"), "tight bound needs"),
        (("--attack", "uncodde"), "did you mean 'uncoded'"),
        (("--attack", "a.toml"), "edtc test"),
        (("--depth", "4,8"), "needs --cost"),
        (("--cost", "--depth", "4,x"), "--depth"),
        (("--cost", "--rho", "0.1,0.2"), "one --rho"),
        (("--cost", "--attack", "uncoded"), "uncoded"),
        (("--decoder", "repair", "--decoder", "resnd"), "did you mean 'resend'"),
        (("--seeds", 0), "--seeds"),
        (("--plot", "s.bmp"), ".png"),
        (("--plot", "s.png", "--out", "s.png"), "both name"),
        (("--out", "nowhere/s.csv"), "no folder"),
    ],
)
def test_bad_input_is_refused_before_any_run(command, arguments, complaint):
    refused = command("sweep", *arguments)
    assert (refused.status, refused.out, refused.err.count("\n")) == (2, "", 1)
    assert complaint in refused.err
