"""Help, and what is said about a slip in the options."""

import re

import pytest
from released.surface import commands


def flags_in(text):
    return re.findall(r"^  (--[\w-]+)", text, re.MULTILINE)


def test_short_help_has_a_few_flags_and_every_summary_fits_a_line(command, monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    for each in commands(lambda words: command(*words, "--help").out):
        words = each["command"].split()[1:]
        brief, full = (command(*words, flag).out for flag in ("-h", "--help"))
        assert len(flags_in(brief)) <= 16 and "--help" in brief, words
        assert set(flags_in(brief)) <= set(flags_in(full))
        assert max(map(len, full.splitlines())) <= 80, words
        for line in full.partition("Commands:\n")[2].splitlines():
            assert re.fullmatch(r"  \w+ +\S.*[^.]\.", line), line
    assert {"--attack", "--task"} < set(flags_in(command("demo", "-h").out))
    assert len(flags_in(command("demo", "--help").out)) > 40


@pytest.mark.parametrize("end", ["alice", "bob", "demo"])
def test_a_tunnels_help_speaks_only_of_what_it_has(command, end):
    shown = command("tunnel", end, "--help").out
    assert "Your own protocol" not in shown and "EDTC_RHO" not in shown


@pytest.mark.parametrize(
    "arguments", ["plan --early --decoder search", "plan --rounds sharp --decoder algebraic"]
)
def test_no_message_names_the_default_scheme(command, arguments):
    done = command(*arguments.split())
    assert done.status == 2 and "poly" not in done.err


@pytest.mark.parametrize(
    ("arguments", "repeated"),
    [
        ("plan --depth 3 --depth=4 --json --json", ["--depth"]),
        ("plan --rho 1/20 --depth 3 --rho 1/30 --depth 4", ["--rho", "--depth"]),
        ("hunt --depth 2 --jobs 1 --tries 2 --tries 1", ["--tries"]),
        ("code encode --kind algebraic --kind algebraic 01", ["--kind"]),
    ],
)
def test_an_option_that_is_given_twice_gets_a_warning(command, arguments, repeated):
    done = command(*arguments.split())
    assert (done.status, re.findall(r"warning: (\S+) takes one value", done.err)) == (0, repeated)


def test_a_daemons_first_line_is_still_its_address(spawn):
    bob = spawn("bob", "--listen", 1, "--listen", 0, "--input", "x", "--log-format", "json")
    assert bob.address() and '"--listen takes one value' in bob.stderr.readline()


def test_only_a_near_name_is_suggested(command):
    err = command("plan", "--task", "tunnel").err
    assert "did you mean" not in err and "pjp, " in err


@pytest.mark.parametrize(
    ("name", "value"),
    [("task", "medain"), ("task", "tunnel"), ("task", "no.py:f"), ("attack", "bust")],
)
def test_a_bad_name_is_traced_to_its_config_or_variable(
    command, monkeypatch, tmp_path, name, value
):
    (config := tmp_path / "c.toml").write_text(f'{name} = "{value}"')
    assert f"c.toml: {name}: " in command("simulate", "--config", config).err
    assert "c.toml" not in command("simulate", "--config", config, f"--{name}", value).err
    monkeypatch.setenv(f"EDTC_{name.upper()}", value)
    assert f"the environment: {name}: " in command("simulate", "--config", config).err
