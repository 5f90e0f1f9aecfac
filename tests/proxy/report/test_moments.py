"""The moments that the report and the page both draw, and why a run was beaten."""

import html
import json
import random
import re
from pathlib import Path

import msgpack
import pytest

from edtc_net.party.events import Carried, Said
from edtc_net.run.trace import read_trace
from edtc_proxy import simulate
from edtc_proxy.api import scenario_from
from edtc_proxy.eve.forgeries.fields import with_a_field_altered
from edtc_proxy.report.moments import Moments
from edtc_proxy.report.page import render
from edtc_proxy.report.symbols import symbol_view
from edtc_proxy.report.timeline import Timeline
from edtc_proxy.report.tree import MOST_LEVELS
from edtc_proxy.runs.simulation import run_in_memory

CODES = Path(__file__).parents[3] / "examples/codes"
ONE_SIXTH = "--attack one-sixth --rho 1/6 --rounds 60 --depth 4"
OVERSPENT = "--attack edge --depth 8 --corruptions 4 --budget 12"


@pytest.fixture
def moments(tmp_path):
    def record(**options):
        simulate(trace=tmp_path / "run", **options)
        return Moments(Timeline(read_trace(tmp_path / "run")))

    return record


def page_text(command, tmp_path, options):
    done = command("simulate", *options.split(), "--trace", tmp_path / "run")
    page = render(read_trace(tmp_path / "run"))
    return done, html.unescape(re.sub(r"<[^>]*>", "", page))


@pytest.mark.parametrize("options", [ONE_SIXTH, OVERSPENT, "--attack flood", "--uncoded"])
def test_a_beaten_report_says_why_in_the_terminals_words(command, tmp_path, options):
    done, text = page_text(command, tmp_path, options)
    why = " ".join(re.search(r"^why(.*)^verdict", done.out, re.DOTALL | re.MULTILINE)[1].split())
    assert f"Why: {why}" in text and len(why) > 50
    assert text.count("Eve overspent") == (options == OVERSPENT)


def test_a_report_says_that_eve_overspent_even_if_she_lost(command, tmp_path):
    done, text = page_text(command, tmp_path, "--attack periodic --depth 4 --budget 6 --rounds 50")
    assert done.status == 0 and "Why:" not in text
    assert "Eve overspent: she made 6 corruptions, and the plan allows 5." in text


def test_the_output_marker_stands_at_its_round_on_the_axis(tmp_path):
    simulate(attack="desync", depth=4, rounds=50, trace=tmp_path / "run")
    page = render(read_trace(tmp_path / "run"))
    ticks = {int(n): float(at) for at, n in re.findall(r'style="left:([\d.]+)%">(\d+)<', page)}
    markers = re.findall(r'left:([\d.]+)%"><span>output: round 45<', page)
    assert list(map(float, markers)) == [(ticks[40] + ticks[50]) / 2] * 2


def test_a_deep_tree_keeps_the_fork_and_both_parties_in_a_few_levels(moments):
    run = moments(attack="impersonate", depth=300, corruptions=20)
    strayed = 0
    for time, turn in enumerate(run.timeline.turns):
        tree = run.at(time)["tree"]
        nodes = [node for node in tree["nodes"] if not node.get("stub")]
        assert len(tree["rows"]) <= MOST_LEVELS + 1
        assert sum(node["moves"] for node in nodes if node["true"]) == 300
        assert sum(node["moves"] for node in nodes if turn.role in node["on"]) == turn.tip.level
        if not turn.tip.is_true:
            strayed += 1
            first = next(node for node in nodes if turn.role in node["on"] and not node["true"])
            assert (first["moves"], first["text"]) == (1, turn.tip.at(turn.tip.fork + 1).text)
    assert strayed > 10


def test_the_true_path_is_shown_even_if_nobody_reached_it(moments):
    run = moments(attack="one-sixth", depth=4, corruptions=0, budget=9)
    assert run.timeline.paths.truth.name == "1100"
    assert run.timeline.right_leaf not in [turn.vote for turn in run.timeline.turns]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"decoder": "repair"}, "message 2: says 0, in reply to 1"),
        ({"decoder": "resend"}, "message 2: says 0, in reply to 1"),
        ({"decoder": "fingerprint"}, "message 2: says 0, in reply to 1"),
        ({"decoder": "algebraic"}, "message 2: says 0, in reply to 1"),
        ({"decoder": "search"}, "32 bits of a hash"),
        ({"decoder": f"{CODES}/sequence_numbers.py:SequenceNumbers"}, "Bob's message 1"),
        ({"decoder": f"{CODES}/last_three.py:LastThree"}, "“says 0, in reply to 1”"),
        ({"scheme": "constant"}, "message 1: 0, the first bit of an edge"),
        ({"uncoded": True}, "says 0"),
    ],
    ids=range(9),
)
def test_a_symbol_is_put_into_words_and_no_forgery_breaks_that(moments, options, words):
    run = moments(attack="none", depth=4, **options)
    assert words in json.dumps(run.at(2)["symbols"], ensure_ascii=False)
    chance, true = random.Random(0), run.timeline.turns[2].symbol
    view = symbol_view(run.timeline.plan, {"alice": [true], "bob": []})
    strays = [{}, [], {1: [b"x" * 999] * 99}, "\x1b", 1.5, list(range(9999)), [2**63, -1, [b""]]]
    forged = [with_a_field_altered(true, chance) or b"" for _ in range(200)]
    for symbol in (*forged, *map(msgpack.packb, strays), b"\xc1", b"\x91" * 900 + b"\1"):
        shown = json.dumps(view.show("alice", symbol).fields)
        assert 10 < len(shown) < 3000 and "\\u001b" not in shown


def test_only_a_trace_pays_for_the_symbols_and_paths(moments):
    events = []
    run_in_memory(scenario_from(None, "mixed", {"depth": 4}), events.append)
    assert not {Carried, Said} & set(map(type, events))
    assert {Carried, Said} <= set(map(type, moments(depth=4).timeline.trace.events))


def test_a_trace_leaves_out_long_symbols(moments):
    run = moments(attack="none", depth=2, word_bits=40_000, corruptions=1)
    assert run.at(0)["symbols"][0]["fields"] == [("Fields", ["not recorded"])]
    assert run.at(4)["symbols"][0]["fields"][0][0] == "Label"


def test_no_malformed_symbol_or_path_in_a_trace_breaks_the_report(command, tmp_path):
    command("simulate", *ONE_SIXTH.split(), "--trace", tmp_path / "run")
    lines, chance = (tmp_path / "run").read_text().splitlines(), random.Random(1)
    for _ in range(15):
        entries = list(map(json.loads, lines[:90] + lines[-2:]))
        for entry in chance.sample(entries[1:-1], 25):
            said = chance.choice(entry["path"]) if "path" in entry else entry
            for key in said.keys() & {"node", "parent", "text", "symbol", "forgery", "kind"}:
                said[key] = chance.choice([said[key], said[key], "", "zz", said.get("node", "c1")])
        (tmp_path / "odd").write_text("\n".join(map(json.dumps, entries)))
        assert "Symbol by symbol" in render(read_trace(tmp_path / "odd"))
