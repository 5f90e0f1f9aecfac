import os
import subprocess
import sys
from pathlib import Path

import pytest

from edtc_net.cli.flags import gather, variable_of
from edtc_net.planning.options import GROUPS


def test_plan_gives_the_default_numbers(command):
    plan = command("plan", "--json").json
    keys = ("depth", "rounds", "budget", "output_round", "guarantee")
    assert [plan[key] for key in keys] == [64, 720, 72, 648, "paper"]
    assert "(1−2ρ)N = (1 − 2×0.05) × 720 = 648" in command("plan").out
    assert "⌈(1 − 2×0.05) × 59⌉ = 54" in command("plan", "--rounds", "tight").out


def test_a_flag_beats_a_variable_then_a_script_then_a_config(command, tmp_path, monkeypatch):
    (tmp_path / "config.toml").write_text('depth = 2\nseed = 9\nlisten = "7000"\n')
    (tmp_path / "script.toml").write_text("[run]\ndepth = 3\n")
    arguments = ["simulate", "--json", "--config", tmp_path / "config.toml"]
    assert command(*arguments).json["depth"] == 2
    arguments += ["--attack", tmp_path / "script.toml"]
    assert command(*arguments).json["depth"] == 3
    monkeypatch.setenv("EDTC_DEPTH", "")
    assert command(*arguments).json["depth"] == 3
    monkeypatch.setenv("EDTC_DEPTH", "4")
    assert command(*arguments).json["depth"] == 4
    run = command(*arguments, "--depth", 5).json
    assert (run["depth"], run["eve"]["seed"]) == (5, 9)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("demo --rho 0.5", "--rho: must be at least 0 and below 1/2"),
        ("demo --rho lots", "--rho: expected a number"),
        ("demo --rho 0.2", "give --rounds a number"),
        ("demo --depth 0", "--depth: expected a whole number from 1"),
        ("demo --rounds 4000000000", "--max-memory"),
        ("demo --attack bust", "did you mean 'burst'"),
        ("demo --task medain", "did you mean 'median'"),
        ("demo --task median --alice-input missing.txt", "cannot read missing.txt"),
        ("demo --trace no/such/folder/t", "cannot write"),
        ("demo --output x", "--output is for the exchange task"),
        ("demo --config missing.toml", "cannot read missing.toml"),
        ("demo --colour", "No such option"),
        ("alice", "--connect HOST:PORT is required"),
        ("alice --connect host:99999", "--connect: expected HOST:PORT"),
        ("alice --connect 1 --task exchange --output inbox/", "no such folder"),
        ("bob", "--listen HOST:PORT is required"),
        ("bob --listen 0 --task exchange --output file", "must be a folder"),
    ],
)
def test_bad_usage_is_one_line_and_status_2(command, arguments, cause):
    status, out, err = command(*arguments.split())
    assert (status, out, len(err.splitlines())) == (2, "", 1) and cause in err


def test_a_bad_variable_is_named(command, monkeypatch):
    monkeypatch.setenv("EDTC_RHO", "\x1b[2J")
    err = command("plan").err
    assert "EDTC_RHO" in err and "\x1b" not in err


def test_help_is_under_headings_with_the_common_options_first(command):
    out = command("hunt", "--help").out
    headings = [line[:-1] for line in out.splitlines() if line[:1].isalpha() and line[-1] == ":"]
    assert headings == [group for group in GROUPS if group != "The network"]
    common = out.split("Common:")[1].split("\n\n")[0]
    assert all(flag in common for flag in ("--tries", "--task", "--rho", "--config"))
    assert "--page-slots" in out.split("Tuning:")[1]


@pytest.mark.parametrize(
    ("typed", "offered"),
    [
        ("si", ["simulate"]),
        ("code po", ["potency"]),
        ("bob --key", ["--key-file"]),
        ("plan --scheme ", ["poly", "constant"]),
        ("plan --task me", ["median"]),
        ("demo --attack bu", ["burst"]),
        ("demo --attack mine", ["mine.toml"]),
        ("alice --config mi", ["mine.toml"]),
        ("test mi", ["mine.toml"]),
        ("report mi", ["mine.toml"]),
        ("plan --depth mi", []),
    ],
)
def test_a_shell_is_told_how_to_complete(command, monkeypatch, typed, offered):
    words = ["edtc", *typed.split(" ")]
    asked = {"_EDTC_COMPLETE": "bash_complete", "COMP_WORDS": " ".join(words)}
    for name, value in (asked | {"COMP_CWORD": str(len(words) - 1)}).items():
        monkeypatch.setenv(name, value)
    answers = [line.split(",") for line in command().out.split()]
    assert ["mine.toml" if kind == "file" else word for kind, word in answers] == offered


def test_bash_completes_with_the_printed_script():
    script = """eval "$(_EDTC_COMPLETE=bash_source edtc)"
        COMP_WORDS=(edtc demo --attack im) COMP_CWORD=3; _edtc_completion edtc; echo $COMPREPLY"""
    path = f"{Path(sys.executable).parent}:{os.environ['PATH']}"
    done = subprocess.check_output(["bash", "-c", script], env=os.environ | {"PATH": path})
    assert done == b"impersonate\n"


@pytest.mark.parametrize(
    ("name", "text", "value"),
    [
        *(("silence", "500ms", 0.5), ("idle_timeout", "5 min", 300), ("rtt", "0.3s", 0.3)),
        *(("max_size", "64k", 65536), ("max_size", "2mib", 2 << 20), ("max_size", "9 B", 9)),
        *(("early", "On", True), ("early", "off", False), ("key_file", "~/k", "/home/me/k")),
    ],
)
def test_a_value_is_read_as_people_write_it(monkeypatch, name, text, value):
    monkeypatch.setenv("HOME", "/home/me")
    monkeypatch.setenv(variable_of(name), text)
    assert getattr(gather({name: None, "config": None}), name) == value


def test_a_misspelt_variable_is_named_and_anothers_is_not(command, monkeypatch):
    for name in ("KEYFILE", "OUTPUT_DIR", "EVE_DIR", "ROLE", "TRACEBACK", "LISTEN"):
        monkeypatch.setenv(f"EDTC_{name}", "")
    status, _, err = command("plan")
    assert status == 0
    assert err == "warning: EDTC_KEYFILE is ignored; the nearest option is EDTC_KEY_FILE\n"
    assert "EDTC_KEYFILE" in command("simulate", "--strict").err


def test_a_flag_beats_a_variable_that_sizes_the_run_in_the_other_way(command, monkeypatch):
    monkeypatch.setenv("EDTC_CORRUPTIONS", "3")
    assert command("plan", "--rho", "0.05", "--json").json["budget"] == 72
    monkeypatch.setenv("EDTC_CORRUPTIONS", "")
    monkeypatch.setenv("EDTC_RHO", "0.05")
    assert command("plan", "--corruptions", 3, "--json").json["budget"] == 3
