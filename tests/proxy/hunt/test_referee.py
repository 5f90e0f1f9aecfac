"""The hunt against codes that it knows nothing about."""

import tomllib
from functools import partial
from itertools import count
from random import Random
from zlib import crc32

import msgpack
import pytest
from manual import ROOT, page

from edtc_net import Code
from edtc_proxy.api import scenario_from
from edtc_proxy.eve.forgeries.fields import with_a_field_altered
from edtc_proxy.eve.forgeries.table import forgeries_for
from edtc_proxy.eve.moves import Move
from edtc_proxy.hunt.plans import Space
from edtc_proxy.hunt.search import attempt, search
from edtc_proxy.runs.simulation import cast, play

EXAMPLES = ROOT / "examples/codes"
WRONG = ("checksum", "last_three", "majority", "sequence_numbers")
SIZE = ("--depth", 16, "--corruptions", 10, "--jobs", 1)


def example(name):
    return f"{EXAMPLES / name}.py:{name.title().replace('_', '')}"


def test_every_example_is_listed():
    assert {path.stem for path in EXAMPLES.glob("*.py")} == {*WRONG, "everything"}
    assert all(f"`{name}.py`" in page("docs/reference/codes.md") for name in WRONG)


@pytest.mark.parametrize("name", WRONG)
def test_the_hunt_refutes_each_wrong_example_with_the_script_that_is_shipped(command, name):
    assert command("simulate", "--decoder", example(name), "--attack", "none").status == 0
    hunted = command("hunt", "--decoder", example(name), *SIZE, "--json")
    assert (hunted.status, hunted.json["refuted"], hunted.json["guarantee"]) == (1, True, "none")
    shipped = tomllib.loads((EXAMPLES / f"{name}.toml").read_text())
    assert tomllib.loads(hunted.json["script"])["step"] == shipped["step"]
    assert command("simulate", "--attack", EXAMPLES / f"{name}.toml").status == 1


class NeverBack(Code):
    """Resends everything under a checksum, but ignores a past shorter than one it has seen."""

    claimed_slope = 6

    def __init__(self, role, plan):
        self.said, self.longest = [], 0

    def encode(self, message):
        self.said.append(message)
        return [self.said, crc32(repr(self.said).encode())]

    def decode(self, symbol):
        messages, check = symbol
        if check != crc32(repr(messages).encode()) or len(messages) < self.longest:
            return None
        self.longest = len(messages)
        return messages


def test_the_hunt_refutes_a_code_that_trusts_a_length(command):
    hunted = command("hunt", "--decoder", f"{__file__}:NeverBack", *SIZE, "--tries", 64, "--json")
    assert (hunted.json["refuted"], hunted.json["spent"]) == (True, 1)


def test_eve_forges_valid_symbols_from_far_ahead_far_behind_and_between():
    scenario = scenario_from(None, "none", {"decoder": NeverBack, "depth": 16, "corruptions": 10})
    alice, bob, eve = cast(scenario)
    lengths, symbol = {"ahead": set(), "behind": set(), "resized": set()}, None
    for _ in range(20):
        [(_, symbol)] = eve.relay("alice", alice.step(symbol))
        [(_, symbol)] = eve.relay("bob", bob.step(symbol))
        for payload, seen in lengths.items():
            forged = msgpack.unpackb(eve._forger.forge(payload, "bob"))
            seen.add(len(NeverBack("bob", None).decode(forged)))
    assert (lengths["ahead"], lengths["behind"]) == ({scenario.plan.rounds}, {1})
    assert len(lengths["resized"]) > 4


def test_the_hunt_does_not_refute_the_sound_example(command):
    hunted = command("hunt", "--decoder", example("everything"), *SIZE, "--json")
    assert (hunted.status, hunted.json["refuted"], hunted.json["tries"]) == (0, False, 256)


@pytest.mark.parametrize(
    ("name", "options", "excuse"),
    [
        ("everything", ("--rounds", 38, "--rho", "10/76"), "it asks for N = 40"),
        ("everything", ("--corruptions", 2, "--budget", 9), "Eve spent more than K = 2"),
        ("last_three", ("--corruptions", 4, "--output-at", "end"), "the output at round R"),
    ],
)
def test_a_win_outside_the_claim_refutes_nothing(command, name, options, excuse):
    hunted = command("hunt", "--decoder", example(name), "--depth", 16, "--jobs", 1, *options)
    assert hunted.status == 1 and "does not refute" in hunted.out and excuse in hunted.out


class Newest(Code):
    """All the messages, each time. Each subclass has one flaw."""

    claimed_slope = 3

    def __init__(self, role, plan):
        self.role, self.said, self.newest, self.heard = role, [], 0, []

    def encode(self, message):
        self.said.append(message)
        return {"from": self.role, "clock": len(self.said), "said": self.said}

    def decode(self, symbol):
        return symbol["said"]


class TooBold(Newest):
    claimed_slope = 2.75


class Mutable(Newest):
    """No encoder ever sets the flag, so only an altered field can."""

    def encode(self, message):
        return [False, super().encode(message)]

    def decode(self, symbol):
        self.newest |= symbol[0] is True
        return None if self.newest else symbol[1]["said"]


class Sealed(Newest):
    """It stops for good if a late symbol, with the very next number, contradicts the last."""

    def encode(self, message):
        body = msgpack.packb(super().encode(message))
        return [body, crc32(body)]

    def decode(self, symbol):
        assert crc32(symbol[0]) == symbol[1]
        symbol = msgpack.unpackb(symbol[0])
        if symbol["from"] != self.role and symbol["clock"] == len(self.heard) + 1 > 6:
            self.newest |= symbol["said"][:-1] != self.heard
        self.heard = symbol["said"]
        return None if self.newest else self.heard


def wins(code):
    scenario = scenario_from(None, "none", {"decoder": code, "depth": 16, "corruptions": 10})
    space = Space(scenario.plan, 10)
    found = search(space, partial(map, partial(attempt, scenario)), 256, seed=0)
    return [space.moves(each.genome) for each in found if not each.trial.correct]


def test_the_hunt_refutes_a_slope_just_below_three():
    assert wins(TooBold)


def test_the_hunt_finds_a_flaw_that_needs_an_altered_field():
    found = wins(Mutable)
    assert found and all("alter" in {move.payload for move in each.values()} for each in found)


def test_a_rewritten_past_passes_a_checksum_and_is_in_step():
    scenario = scenario_from(None, "none", {"decoder": Sealed, "depth": 16, "corruptions": 10})
    assert attempt(scenario, {("alice", 7): Move("substitute", "alter")}).correct
    assert not attempt(scenario, {("alice", 7): Move("substitute", "rewrite")}).correct


def test_eve_reads_the_messages_through_the_codes_own_decoder():
    scenario = scenario_from(None, "none", {"decoder": Sealed, "depth": 6, "corruptions": 1})
    alice, bob, eve = cast(scenario)
    play(scenario, alice, bob, eve)
    forgeries = forgeries_for(scenario.plan)(scenario.plan, Random(0), eve.history)
    body, _ = msgpack.unpackb(eve.history["bob"][-1])
    assert list(forgeries.messages("bob")) == msgpack.unpackb(body)["said"] != []


def test_every_field_of_a_symbol_gets_altered():
    symbol = {"n": 5, "deep": [[b"ab", "cd"], 1.5, True, None]}
    seen = [
        msgpack.unpackb(with_a_field_altered(msgpack.packb(symbol), Random(seed)))
        for seed in range(400)
    ]
    assert {"n": 6, "deep": symbol["deep"]} in seen
    for deep in ([[b"ac", "cd"], 1.5, True, None], [[b"ab", "c"], 1.5, True, None]):
        assert symbol | {"deep": deep} in seen
    for rest in ([2.5, True, None], [1.5, False, None], [1.5, True, 0], [1.5, True]):
        assert symbol | {"deep": [[b"ab", "cd"], *rest]} in seen


def test_a_win_that_does_not_repeat_is_blamed_on_the_code(command, monkeypatch):
    instances = count()

    class Moody(Newest):
        def __init__(self, role, plan):
            super().__init__(role, plan)
            self.is_deaf = next(instances) == 12

        def decode(self, symbol):
            return None if self.is_deaf else symbol["said"]

    monkeypatch.setattr("edtc_net.run.codes.load", lambda reference: Moody)
    hunted = command("hunt", "--decoder", "moody:Moody", "--corruptions", 0, "--jobs", 1)
    assert hunted.status == 2 and "must be deterministic" in hunted.err
