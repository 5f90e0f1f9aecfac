"""`say`: a forgery in which the partner's next move is the one that the user chose."""

from pathlib import Path

import pytest
from watching import script, step, watch

from edtc_net import InputError
from edtc_net.base.words import fingerprint
from edtc_net.party.events import Said
from edtc_proxy import Move, simulate
from edtc_proxy.scripts.script import Script, read_script, script_text
from edtc_proxy.scripts.steps import steps_of

EXAMPLES = Path(__file__).parents[3] / "examples"
QUESTIONS = str(EXAMPLES / "questions.py")
CODES = [
    "repair",
    "resend",
    "fingerprint",
    "search",
    "algebraic",
    f"{EXAMPLES}/codes/sequence_numbers.py:SequenceNumbers",
]
SMALL = {"depth": 4, "rounds": 40, "budget": 8}  # the true path is 1100


def leaf(*words):
    return fingerprint(words)[:12]


@pytest.mark.parametrize("decoder", CODES, ids=lambda name: name[-15:])
@pytest.mark.parametrize(("sender", "action"), [("bob", "substitute"), ("alice", "spoof")])
@pytest.mark.parametrize("word", [0, 1])
def test_the_victim_believes_the_word_in_the_next_round(decoder, sender, action, word):
    run = watch(attack=script(step(sender, 2, action, say=word)), decoder=decoder, **SMALL)
    assert run.rounds("alice")[2].vote == leaf(1, 1, 0, word)


def test_lies_in_a_row_go_down_one_branch_and_then_change_its_last_move():
    lies = [step("alice", at, "spoof", say=word) for at, word in enumerate((0, 1, 1, 0), 1)]
    run = watch(attack=script(*lies), **SMALL)
    reply = run.parties["alice"].tree.child(run.parties["alice"].tree.start.vertex, 0).said
    votes = [each.vote for each in run.rounds("alice")[2:5]]
    assert votes == [leaf(1, 0, reply, last) for last in (1, 1, 0)]


@pytest.mark.parametrize("decoder", ["repair", "resend", "algebraic", "fingerprint"])
def test_the_lie_fits_a_past_that_noise_has_delayed(decoder):
    steps = step("bob", 1, "substitute", count=3), step("alice", 30, "spoof", say=1)
    run = watch(attack=script(*steps), decoder=decoder, **SMALL | {"rounds": 60})
    assert [each.round for each in run.wrong_votes("alice") if each.vote == leaf(1, 1, 0, 1)] == [
        31
    ]


def test_the_constant_scheme_carries_the_whole_edge_in_one_symbol():
    attack = script(step("alice", 30, "spoof", say=1))
    run = watch(attack=attack, scheme="constant", **SMALL)
    assert run.rounds("alice")[30].vote == leaf(1, 1, 0, 1)


def test_a_word_that_goes_in_pieces_takes_a_forgery_for_each():
    options = SMALL | {"decoder": "search", "depth": 2, "word_bits": 3}
    first, true = simulate(attack="none", **options).alice.transcript
    run = watch(attack=script(step("alice", 3, "spoof", say=true ^ 5, count=3)), **options)
    assert [(each.round, each.vote) for each in run.wrong_votes("alice")] == [
        (6, leaf(first, true ^ 5))
    ]


def test_a_wide_word_may_be_written_in_hex():
    attack = script(step("bob", 1, "substitute", say=hex(2**70)))
    run = watch(attack=attack, **SMALL | {"depth": 2, "word_bits": 80})
    assert run.rounds("alice")[1].vote == leaf(run.result.alice.transcript[0], 2**70)


def heard(run, role):
    return [event.text for event in run.events if type(event) is Said and event.role == role]


def test_a_conversation_is_told_any_value_and_a_program_a_line():
    run = watch(QUESTIONS, attack=script(step("alice", 1, "substitute", say={"above": 7})))
    assert heard(run, "bob")[0] == '{"above": 7}' and run.result.correct
    programs = {"alice_exec": "sh -c 'echo hi; read x'", "bob_exec": "sh -c 'read x; echo $x'"}
    attack = script(step("alice", 1, "substitute", say="<b>bye</b>"))
    run = watch(attack=attack, depth=4, corruptions=1, **programs)
    assert heard(run, "bob")[:2] == ["<b>bye</b>"] * 2 and run.result.correct


def test_a_strategy_can_say_and_its_trace_replays(command, tmp_path):
    (tmp_path / "s.toml").write_text(
        f"[run]\ntask = '{QUESTIONS}'\n"
        "[[step]]\nfrom = 'alice'\nat = 2\naction = 'substitute'\nsay = {above = 3, 'é x' = [1.5]}"
    )

    def strategy(wire):
        return Move("spoof", say=b"raw") if (wire.sender, wire.index) == ("alice", 1) else None

    for name, attack in (("script", tmp_path / "s.toml"), ("strategy", strategy)):
        first = simulate(QUESTIONS, attack=attack, trace=tmp_path / name)
        command("export", tmp_path / name, "--out", tmp_path / f"{name}.toml")
        again = simulate(attack=tmp_path / f"{name}.toml")
        assert first.spent == 1 and (again.alice, again.bob) == (first.alice, first.bob)
    assert read_script(tmp_path / "script.toml").steps == read_script(tmp_path / "s.toml").steps


def test_values_that_python_finds_equal_stay_apart_in_a_script(tmp_path):
    values = (1, True, 1.0, "1", [1], [True])
    moves = {("alice", at): Move("spoof", say=value) for at, value in enumerate(values, 1)}
    (tmp_path / "s.toml").write_text(script_text(Script("", steps_of(moves)), ""))
    said = [each.move.say for each in read_script(tmp_path / "s.toml").steps]
    assert list(map(repr, said)) == list(map(repr, values))


@pytest.mark.parametrize(
    ("task", "keys", "words"),
    [
        ("pjp", "action = 'spoof'\nsay = 2", "step 1: say: a move of this task is 0 or 1, not 2"),
        ("pjp", "action = 'spoof'\nsay = true", "0 or 1, not True"),
        ("pjp", "action = 'drop'\nsay = 1", "a drop sends nothing"),
        ("pjp", "action = 'spoof'\nsay = 1\nwith = 'junk'", "not both"),
        (QUESTIONS, "action = 'spoof'\nsay = 2020-01-01", "is no value"),
        (QUESTIONS, f"action = 'spoof'\nsay = '{'x' * 2000}'", "--max-message is 1,024"),
    ],
    ids=range(6),
)
def test_a_lie_that_no_party_could_say_is_refused_before_the_run(tmp_path, task, keys, words):
    (tmp_path / "s.toml").write_text(f"[[step]]\nfrom = 'alice'\nat = 1\n{keys}")
    with pytest.raises(InputError, match=words):
        simulate(task, attack=tmp_path / "s.toml")
