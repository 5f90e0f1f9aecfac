"""Attack scripts: reading and checking them, playing them, and writing them back."""

import json
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

from edtc_net.base import values
from edtc_net.base.errors import InputError, quoted, unknown
from edtc_net.base.terms import MAX_ROUNDS, ROLES
from edtc_net.files.reading import read_toml
from edtc_net.planning.options import RUN
from edtc_net.planning.plan import Plan
from edtc_net.run.config import from_file
from edtc_proxy.eve.moves import ACTIONS, FORGERIES, Move, Place
from edtc_proxy.eve.saying import word_for
from edtc_proxy.eve.strategy import Attack, Strategy, Wire
from edtc_proxy.eve.tunnel.ledger import check_sliding
from edtc_proxy.scripts.expectations import check_expectations

SCRIPT_VERSION = 1
MAX_SCRIPTED_SYMBOLS = 1_000_000

_POSITIVE = values.whole(1, MAX_ROUNDS)
_STEP_KEYS = {
    "from": values.choice(*ROLES),
    "at": _POSITIVE,
    "count": _POSITIVE,
    "every": _POSITIVE,
    "action": values.choice(*ACTIONS),
    "with": values.choice(*FORGERIES),
    "symbol": values.text("HEX"),
    "say": values.Kind("VALUE", lambda value: value),  # only the plan can check it
    "copies": _POSITIVE,
}


@dataclass(frozen=True)
class Step:
    sender: str
    at: int
    move: Move
    count: int = 1
    every: int = 1

    @property
    def indices(self) -> range:
        return range(self.at, self.at + self.count * self.every, self.every)


@dataclass(frozen=True)
class Script:
    name: str
    steps: Sequence[Step]
    options: Mapping[str, Any] = field(default_factory=dict)
    expect: Mapping[str, Any] = field(default_factory=dict)
    transcript: Sequence[int] | None = None
    """The true transcript, if Eve is told it beforehand."""

    @property
    def cost(self) -> int:
        return sum(step.count * step.move.copies for step in self.steps)

    @cached_property
    def moves(self) -> dict[Place, Move]:
        if sum(step.count for step in self.steps) > MAX_SCRIPTED_SYMBOLS:
            raise InputError(f"{self.name}: its steps touch over {MAX_SCRIPTED_SYMBOLS:,} symbols")
        owners: dict[Place, int] = {}
        for number, step in enumerate(self.steps, 1):
            for index in step.indices:
                if (owner := owners.setdefault((step.sender, index), number)) != number:
                    raise InputError(
                        f"{self.name}, step {number}: overlaps step {owner} "
                        f"at {step.sender}'s symbol {index}"
                    )
        return {place: self.steps[number - 1].move for place, number in owners.items()}

    def attack(self) -> Attack:
        """Its steps. `loading.attack_of` also follows a [run] that names another attack."""
        if self.cost <= MAX_SCRIPTED_SYMBOLS:  # a larger one first hears that it is over budget
            self._check_overlaps()

        def begin(wire: Wire) -> Strategy:
            moves = self.moves
            return lambda wire: moves.get((wire.sender, wire.index))

        may_drop = any(step.move.action == "drop" for step in self.steps)
        may_forge = any(step.move.action != "drop" for step in self.steps)
        return Attack(self.name, begin, may_drop, self.transcript, options=self.options,
                      check=self._check, may_forge=may_forge)  # fmt: skip

    def _check_overlaps(self) -> None:
        _ = self.moves

    def _check(self, plan: Plan, budget: int | None) -> None:
        budget = plan.budget if budget is None else budget
        if plan.window:
            check_sliding(self.name, self.moves, budget, plan.window)
            return
        needed = 0
        for number, step in enumerate(self.steps, 1):
            needed += step.count * step.move.copies
            if needed > budget:
                raise InputError(
                    f"{self.name}, step {number}: over budget: the script needs {self.cost:,} "
                    f"corruptions and Eve's budget is {budget:,}"
                )
            if step.indices[-1] > plan.rounds:
                raise InputError(
                    f"{self.name}, step {number}: it reaches {step.sender}'s symbol "
                    f"{step.indices[-1]:,}, and a party sends only {plan.rounds:,}"
                )
            try:
                if step.move.say is not None:
                    word_for(step.move.say, plan)
            except InputError as error:
                raise InputError(f"{self.name}, step {number}: {error}") from None
        self._check_overlaps()
        words = self.transcript
        if words and (len(words) != plan.depth or max(words) >> plan.word_bits):
            raise InputError(
                f"{self.name}, [eve]: the transcript must be {plan.depth} words "
                f"below 2**{plan.word_bits}"
            )


def read_script(path: str | Path) -> Script:
    table = read_toml(path, "script", SCRIPT_VERSION)
    where = str(path)
    try:
        _check_keys(table, ("run", "eve", "step", "expect", "version"))
        listed = table.get("step", [])
        if not isinstance(listed, list):
            raise InputError("write each step as [[step]], with double brackets")
        where = f"{path}, [run]"
        options = from_file(_section(table.get("run", {})), path, RUN)
        if "attack" in options and (listed or options["attack"].lower().endswith(".toml")):
            raise InputError("attack may name a built-in or Python attack, in place of any steps")
        where = f"{path}, [eve]"
        transcript = _transcript(_section(table.get("eve", {})))
        where = f"{path}, [expect]"
        expect = _section(table.get("expect", {}))
        check_expectations(expect)
        steps = []
        for number, step in enumerate(listed, 1):
            where = f"{path}, step {number}"
            steps.append(_step(_section(step)))
    except InputError as error:
        raise InputError(f"{where}: {error}") from None
    return Script(str(path), steps, options, expect, transcript)


def _section(value: object) -> dict[str, Any]:
    if not isinstance(value, dict):
        raise InputError(f"expected a table of keys, got {quoted(value)}")
    return value


def _check_keys(table: Mapping[str, object], valid: Iterable[str]) -> None:
    for key in table:
        if key not in valid:
            raise unknown("key", key, valid)


def _transcript(table: dict[str, Any]) -> list[int] | None:
    _check_keys(table, ("transcript",))
    words = table.get("transcript")
    if words is None:
        return None
    try:
        if isinstance(words, list):  # TOML's integers end at 2**63, so wide words are hex
            numbers = [int(word, 16) if isinstance(word, str) else word for word in words]
            if all(type(number) is int and number >= 0 for number in numbers):
                return numbers
    except ValueError:
        pass
    raise InputError(f"transcript: expected a list of words, got {quoted(words)}")


def _step(table: dict[str, Any]) -> Step:
    _check_keys(table, _STEP_KEYS)
    for key, kind in _STEP_KEYS.items():
        if key in table:
            try:
                kind.check(table[key])
            except InputError as error:
                raise InputError(f"{key}: {error}") from None
        elif key in ("from", "at", "action"):
            raise InputError(f"the key {key!r} is missing")
    if len(ways := [key for key in ("with", "symbol", "say") if key in table]) > 1:
        raise InputError(f"give {ways[0]!r} or {ways[1]!r}, not both")
    try:
        symbol = bytes.fromhex(table["symbol"]) if "symbol" in table else None
    except ValueError:
        raise InputError(f"symbol: expected bytes in hex, got {quoted(table['symbol'])}") from None
    payload, copies = table.get("with", "junk"), table.get("copies", 1)
    move = Move(table["action"], payload, symbol, copies, table.get("say"))
    return Step(table["from"], table["at"], move, table.get("count", 1), table.get("every", 1))


def steps_of(moves: Mapping[Place, Move]) -> list[Step]:
    """The moves as steps, with each evenly spaced run of equal moves as one."""
    steps: list[Step] = []
    latest: dict[tuple[str, Move], int] = {}
    for (sender, index), move in sorted(moves.items(), key=lambda item: item[0][::-1]):
        if (position := latest.get((sender, move))) is not None:
            step = steps[position]
            gap = index - step.indices[-1]
            if gap == step.every or (step.count == 1 and (sender, index + gap) in moves):
                steps[position] = Step(sender, step.at, move, step.count + 1, gap)
                continue
        latest[sender, move] = len(steps)
        steps.append(Step(sender, index, move))
    return steps


def script_text(script: Script, comment: str) -> str:
    """TOML that `read_script` reads back. The options must be plain values."""
    lines = [f"# {comment}", f"version = {SCRIPT_VERSION}", *_table("[run]", script.options)]
    if script.transcript:
        words = [word if word < 2**63 else f"{word:x}" for word in script.transcript]
        lines += _table("[eve]", {"transcript": words})
    for step in script.steps:
        move = step.move
        keys: dict[str, Any] = {"from": step.sender, "at": step.at}
        keys |= {key: n for key, n in (("count", step.count), ("every", step.every)) if n > 1}
        keys["action"] = move.action
        if move.symbol is not None:
            keys["symbol"] = move.symbol.hex()
        elif move.say is not None:
            keys["say"] = move.say
        elif move.action != "drop":
            keys["with"] = move.payload
        lines += _table("[[step]]", keys | ({"copies": move.copies} if move.copies > 1 else {}))
    return "\n".join([*lines, *_table("[expect]", script.expect), ""])


def _table(heading: str, table: Mapping[str, Any]) -> list[str]:
    written = (f"{key} = {_toml(value)}" for key, value in table.items())
    return ["", heading, *(re.sub("[^ -~]", _escaped, line) for line in written)] if table else []


def _toml(value: Any) -> str:
    if isinstance(value, dict):
        return f"{{{', '.join(f'{_toml(key)} = {_toml(item)}' for key, item in value.items())}}}"
    if isinstance(value, list):
        return f"[{', '.join(map(_toml, value))}]"
    if value is None:
        raise InputError("TOML has no null, so no script can hold one")
    # JSON's scalars are TOML's too, but for how they escape the higher characters.
    return json.dumps(value, ensure_ascii=False)


def _escaped(match: re.Match[str]) -> str:
    code = ord(match[0])
    if 0xD800 <= code < 0xE000:
        raise InputError("an input or a path is not UTF-8, so no script can hold it")
    return f"\\u{code:04x}" if code < 0x10000 else f"\\U{code:08x}"
