"""Each released program against today's. This needs pip's index, so only CI runs it."""

import copy
import itertools
import json
import shlex
import shutil
import subprocess
from contextlib import ExitStack
from functools import partial

import pytest
from processes import EDTC, PATIENCE
from released.release import RELEASES, differences

ROLES = ("alice", "eve", "bob")
MIXES = [roles for count in (1, 2) for roles in itertools.combinations(ROLES, count)]
FIRST, SECOND, THIRD = RELEASES[:3]
KEY = ("--key-file", FIRST.recorded / "text.key")
NEW_IN_SECOND = {
    "algebraic": "--decoder algebraic --depth 8 --corruptions 10",
    "early": "--early --depth 8 --corruptions 10",
    "algebraic-early": "--decoder algebraic --early --depth 8 --corruptions 10",
    "conversation": "--task guess.py --input 5 --depth 6 --coins 1 --corruptions 4",
    "program": "--exec 'sh talk.sh' --input 5 --depth 4 --coins 1 --corruptions 4",
}


def since(oldest):
    return pytest.mark.parametrize("release", RELEASES[RELEASES.index(oldest) :], ids=str)


only_the_first = pytest.mark.parametrize("release", [FIRST], ids=str)  # it has no --early


@pytest.fixture
def play(edtc_of, release, tmp_path):
    """One run of three processes, of which the roles in `old` are the released program."""
    released_edtc = edtc_of(release)

    def run(old, alice, bob, eve=(), judged=ROLES, unconfirmed=False, encrypt="never"):
        if not {"alice", "bob"} & set(old):  # two new peers would hide their symbols from Eve
            alice, bob = ((*each, "--encrypt", encrypt) for each in (alice, bob))
        with ExitStack() as stack:

            def start(role, *arguments):
                command = [*((released_edtc,) if role in old else EDTC), role, "--json", *arguments]
                pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
                process = stack.enter_context(subprocess.Popen(command, cwd=tmp_path, **pipes))
                stack.callback(process.kill)
                return process

            def address(process):
                line = next(line for line in process.stderr if "listening on " in line)
                return line.split("listening on ")[1].split()[0]

            serving = ("--listen", "0", "--once")
            started = {"bob": start("bob", *serving, *bob)}
            started["eve"] = start("eve", *serving, "--connect", address(started["bob"]), *eve)
            dialling = ("--connect", address(started["eve"]), "--silence", "0")
            started["alice"] = start("alice", *dialling, *alice)
            results = {}
            for role in judged:
                out, err = started[role].communicate(timeout=PATIENCE)
                status = int(unconfirmed and role != "eve")
                assert started[role].returncode == status, f"{role}: {err}"
                results[role] = json.loads(out)
                del results[role]["run"]
                run.logs[role] = err
            return results

    run.logs = {}
    return run


@since(FIRST)
@pytest.mark.parametrize("key", [(), KEY], ids=["plain", "keyed"])
def test_any_mix_of_old_and_new_plays_the_released_run(play, key):
    alice, bob = (("--task", "median", "--input", FIRST.recorded / f"{n}.txt", *key) for n in "ab")
    released = play(ROLES, alice, bob)
    assert released["alice"]["answer"] == 3 and released["eve"]["spent"] > 0
    for old in MIXES:
        assert list(differences(released, play(old, alice, bob))) == [], f"old: {old}"


@since(FIRST)
@pytest.mark.parametrize("old", ROLES)
@pytest.mark.parametrize(
    "terms",
    [
        "--scheme constant --depth 2 --rho 1/100",
        "--decoder search --depth 8",
        "--task parity.py:Sum",
    ],
)
def test_other_terms_and_a_users_task_cross_versions(play, old, terms, tmp_path):
    (tmp_path / "parity.py").write_bytes((FIRST.recorded / "parity.txt").read_bytes())
    run = play([old], terms.split(), terms.split(), ("--attack", "random"))
    assert run["alice"]["confirmed"] and run["bob"]["confirmed"]
    assert run["alice"]["fingerprint"] == run["bob"]["fingerprint"]


@since(SECOND)
@pytest.mark.parametrize("key", [(), KEY], ids=["plain", "keyed"])
@pytest.mark.parametrize("feature", NEW_IN_SECOND)
def test_what_the_second_release_added_crosses_versions(play, release, feature, key, tmp_path):
    shutil.copy(SECOND.recorded / "guess.txt", tmp_path / "guess.py")
    shutil.copy(SECOND.recorded / "talk.sh", tmp_path)
    terms = (*shlex.split(NEW_IN_SECOND[feature]), *key)
    released = play(ROLES, terms, terms)
    assert released["alice"]["confirmed"] and released["bob"]["confirmed"]
    assert not released["alice"]["task_differs"]
    for old in ROLES:
        expected = copy.deepcopy(released)
        if release == SECOND and feature in ("conversation", "program"):
            for new in {"alice", "bob"} - {old}:
                expected[new]["assumes"].append("move-time")  # the release left it unsaid
        assert list(differences(expected, play([old], terms, terms))) == [], f"old: {old}"


@since(THIRD)
@pytest.mark.parametrize("key", [(), KEY], ids=["plain", "keyed"])
@pytest.mark.parametrize("code", ["resend", "codes.py:Everything"])
def test_the_third_releases_codes_cross_versions(play, code, key, tmp_path):
    shutil.copy(THIRD.recorded / "codes.txt", tmp_path / "codes.py")
    terms = ("--decoder", code, "--depth", "8", "--corruptions", "6", *key)
    mixed = partial(play, alice=terms, bob=terms, eve=terms[:2], unconfirmed=code != "resend")
    released = mixed(ROLES)
    assert released["alice"]["fingerprint"] and released["eve"]["spent"] > 0
    for old in ROLES:
        assert list(differences(released, mixed([old]))) == [], f"old: {old}"


@only_the_first
@pytest.mark.parametrize("key", [(), KEY], ids=["plain", "keyed"])
@pytest.mark.parametrize(("old", "new"), [("alice", "bob"), ("bob", "alice")])
def test_early_against_the_release_plays_the_whole_run_and_warns(play, old, new, key):
    inputs = {"alice": "3400", "bob": "1200"}
    given = {role: ["--task", "compare", "--input", text, *key] for role, text in inputs.items()}
    given[new].append("--early")
    run = play([old], given["alice"], given["bob"])
    for role in inputs:
        assert (run[role]["answer"], run[role]["confirmed"]) == ("alice", True)
        assert run[role]["rounds"] >= 648
    assert not run[new]["stopped_early"] and "--early" in play.logs[new]


@since(FIRST)
def test_a_released_eve_attacks_an_encrypted_run_in_vain(play):
    run = play(["eve"], KEY, KEY, encrypt="auto")
    assert run["alice"]["encrypted"] and run["bob"]["confirmed"] and run["eve"]["spent"] > 0
    assert run["alice"]["fingerprint"] == run["bob"]["fingerprint"]


@only_the_first
def test_a_released_eve_relays_a_run_that_stops_early(play):
    """She does not know such an end, so her own exit status says that the link broke."""
    run = play(["eve"], ["--early"], ["--early"], judged=("alice", "bob"))
    assert run["alice"]["stopped_early"] and run["alice"]["confirmed"] and run["bob"]["confirmed"]
    assert run["alice"]["fingerprint"] == run["bob"]["fingerprint"]
