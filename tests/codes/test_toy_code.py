"""A new code is one object and one line in a table. Nothing else has to learn of it."""

import re
from fractions import Fraction
from pathlib import Path

import msgpack
import pytest

import edtc_net
import edtc_proxy
from edtc_net.base.hashing import digest
from edtc_net.base.packing import unpack
from edtc_net.codes.base import CodeSpec
from edtc_net.codes.table import CODES
from edtc_net.run.loading import BUILT_IN
from edtc_net.schemes.bounds import Bound
from edtc_proxy.eve.attacks import IN_MODEL


class Reciter:
    """Every symbol repeats all that its sender has said."""

    capped = False
    tag = decoded_tag = b""

    def __init__(self, terms, scheme):
        self._scheme, self._longest, self._said = scheme, terms.max_message_bytes, []

    def encode(self, message):
        self._said.append(message)
        symbol = msgpack.packb(b"".join(bytes([len(each)]) + each for each in self._said))
        self.tag = digest(symbol)
        return symbol

    def decode(self, symbol):
        rest, reading = unpack(symbol or b""), self._scheme.start
        if type(rest) is not bytes:
            return None
        while rest:
            reading, rest = self._scheme.read(reading, rest[1 : 1 + rest[0]]), rest[1 + rest[0] :]
        self.decoded_tag = digest(symbol)
        return reading

    def memory(self):
        return len(self._said) * self._longest


class Toy(CodeSpec):
    def codec(self, terms, role, scheme, limits, entropy):
        return Reciter(terms, scheme)

    def max_symbol_bytes(self, terms):
        return 5 + terms.rounds * (1 + terms.max_message_bytes)

    def bounds(self, terms):
        return [Bound("tight", Fraction(3))]  # a true symbol always decodes, so γ is 0

    def vote_threshold(self, terms):
        return terms.budget

    def worst_memory(self, terms, limits):
        return 1000 * terms.rounds * (terms.budget + 1)


@pytest.fixture(autouse=True)
def toy(monkeypatch):
    monkeypatch.setitem(CODES, "toy", Toy())


@pytest.mark.parametrize("tcp", [False, True])
@pytest.mark.parametrize("attack", [name for name in IN_MODEL if name != "drop"])
async def test_a_toy_code_runs_under_eve(edtc_run, attack, tcp):
    run = await edtc_run(decoder="toy", attack=attack, tcp=tcp, depth=6, corruptions=8)
    assert (run.correct, run.guarantee, run.plan.rounds) == (True, "tight", 29)
    assert run.spent == (0 if attack == "none" else 8)


def test_and_under_the_commands(command, tmp_path):
    toy = ("--decoder", "toy", "--depth", 4)
    assert "with no other condition" in command("plan", *toy).out
    assert command("simulate", *toy, "--trace", tmp_path / "run").status == 0
    assert command("report", tmp_path / "run").status == 0
    assert command("hunt", *toy, "--tries", 16, "--jobs", 1).status == 0


def sources():
    for package in (edtc_net, edtc_proxy):
        yield from Path(package.__file__).parent.rglob("*.py")


def asks(source):
    names = "|".join([*CODES, *BUILT_IN])
    compared = rf"""(decoder|task)["\]\s)]* (==|!=|in|not in) \(?"({names})\""""
    of_a_plan = r"plan\.(decoder|task) (==|!=|in|not in) "
    return re.search(rf"{compared}|{of_a_plan}|isinstance\([\w.]*task, (?!str|Task)", source)


def test_no_module_asks_which_code_or_task_it_has():
    assert asks('if plan.decoder == "search":') and asks("isinstance(setup.task, Exchange)")
    assert asks("plan.task == LINES.name") and asks("plan.decoder == name_of(Uncoded)")
    assert [path.name for path in sources() if asks(path.read_text("utf-8"))] == []


def asks_the_kind(source):
    tested = r"\b(if|elif|while|and|or|not) \(?[\w.]*\bwindow(:|\)| (and|or|else|is)\b)"
    return re.findall(rf"{tested}|\.window (if|and|is)\b|isinstance\(.*(Padded|Tunnel)Plan", source)


def test_one_line_asks_whether_a_plan_is_a_tunnels():
    for source in (
        *("if plan.window:", "if window:", "if wire.plan.window or x:", "not (x and plan.window)"),
        *("plan.window is None", "plan.window if x else None", "isinstance(plan, PaddedPlan)"),
    ):
        assert asks_the_kind(source), source
    found = [path for path in sources() for _ in asks_the_kind(path.read_text("utf-8"))]
    assert found == [Path(edtc_proxy.__file__).parent / "eve/tunnel/eve.py"]
