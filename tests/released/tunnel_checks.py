"""Today's tunnel against each released program. Only CI runs this."""

import itertools
import subprocess
from random import Random

import pytest
from processes import EDTC
from released import chains
from released.release import RELEASES, differences

ROLES = ("alice", "eve", "bob")
MIXES = [roles for count in (1, 2) for roles in itertools.combinations(ROLES, count)]
KEY = ("--key-file", RELEASES[0].recorded / "text.key")
UP, DOWN = (Random(seed).randbytes(700_000) for seed in range(2))  # several segments each

with_tunnels = pytest.mark.parametrize("release", RELEASES[2:], ids=str)
keyed_or_not = pytest.mark.parametrize("key", [(), KEY], ids=["plain", "keyed"])


@pytest.fixture
def program(edtc_of, release):
    return lambda role, old: (edtc_of(release),) if role in old else EDTC


@with_tunnels
@keyed_or_not
def test_any_mix_of_old_and_new_carries_a_connection_under_attack(program, key, tmp_path):
    attack = "desync" if key else "burst"  # two new ends encrypt, and burst waits to see bytes

    def carry(old):
        (service, port), terms = chains.listener(), ("--corruptions", 4, *key)
        with service, chains.processes(tmp_path) as start:
            far = ("tunnel", "bob", "--listen", 0, "--forward", port, *terms)
            bob, port = start(*program("bob", old), *far)
            middle = ("eve", "--listen", 0, "--connect", port, "--attack", attack)
            eve, port = start(*program("eve", old), *middle)
            near = ("tunnel", "alice", "--accept", 0, "--connect", port, *terms)
            alice, port = start(*program("alice", old), *near)
            assert chains.ask(port, service, UP, DOWN) == (UP, DOWN), f"old: {old}"
            results = dict(zip(ROLES, map(chains.result_of, (alice, eve, bob)), strict=True))
            assert results["eve"]["json"]["spent"] > 0
            return chains.steady(results)

    released = carry(ROLES)
    assert released["alice"]["json"]["ending"] == released["bob"]["json"]["ending"] == "closed"
    for old in MIXES:
        assert list(differences(released, carry(old))) == [], f"old: {old}"


@with_tunnels
@keyed_or_not
@pytest.mark.parametrize("old", ["alice", "bob"])
def test_a_connection_between_versions_outlives_its_link(program, key, old, tmp_path):
    (service, port), (tap, tap_port) = chains.listener(), chains.listener()
    with service, tap, chains.processes(tmp_path) as start:
        far = ("tunnel", "bob", "--listen", 0, "--forward", port, *key)
        bob, bob_port = start(*program("bob", [old]), *far)
        near = ("tunnel", "alice", "--accept", 0, "--connect", tap_port, *key)
        alice, port = start(*program("alice", [old]), *near)
        with chains.breaking_once(tap, bob_port, after=100_000):
            assert chains.ask(port, service, UP, DOWN) == (UP, DOWN)
            results = [chains.result_of(each)["json"] for each in (alice, bob)]
    assert [each["ending"] for each in results] == ["closed"] * 2
    assert results[0]["lost_symbols"] == 1


@pytest.mark.parametrize("release", RELEASES[:2], ids=str)
@pytest.mark.parametrize("role", [("bob",), ("eve", "--connect", "9")], ids=lambda role: role[0])
def test_a_released_daemon_refuses_a_tunnel_by_name(edtc_of, release, role, spawn, tmp_path):
    command = [edtc_of(release), *role, "--listen", "0"]
    with subprocess.Popen(command, cwd=tmp_path, stderr=subprocess.PIPE, text=True) as old:
        try:
            address = old.stderr.readline().split()[-1]
            alice = spawn("tunnel", "alice", "--stdio", "--connect", address, stdin=subprocess.PIPE)
            assert alice.finish() == 3
        finally:
            old.kill()
    assert "'tunnel'" in alice.err.partition("refused the run")[2]
