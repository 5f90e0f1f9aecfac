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
from edtc_net.files.reading import read_toml
from edtc_net.planning.plan import Plan
from edtc_net.run.config import from_file
from edtc_proxy.eve.moves import FORGING, Move, Place
from edtc_proxy.eve.saying import word_for
from edtc_proxy.eve.strategy import Attack, InTunnel, Strategy, Wire
from edtc_proxy.eve.tunnel.ledger import check_sliding
from edtc_proxy.runs.scenario import JUDGED_RUN
from edtc_proxy.runs.tunnel.terms import JUDGED_TUNNEL, TITLES, Commands
from edtc_proxy.scripts.expectations import check_expectations, run_example, tunnel_example
from edtc_proxy.scripts.steps import Step, Stepper, keys_of, read_step

SCRIPT_VERSION = 1
MAX_SCRIPTED_SYMBOLS = 1_000_000

_OF_COMMANDS = {
    **dict.fromkeys(TITLES, values.text("COMMAND")),
    "exec_dir": values.path("FOLDER"),
    "timeout": values.seconds(0.01),
}


@dataclass(frozen=True)
class Script:
    name: str
    steps: Sequence[Step]
    options: Mapping[str, Any] = field(default_factory=dict)
    expect: Mapping[str, Any] = field(default_factory=dict)
    transcript: Sequence[int] | None = None
    """The true transcript, if Eve is told it beforehand."""
    commands: Commands | None = None
    """A tunnel's script has them, and a run's has none."""
    expect_uncoded: Mapping[str, Any] | None = None

    @property
    def is_empty(self) -> bool:
        return not (self.steps or self.options or self.expect or self.transcript or self.commands)

    @property
    def cost(self) -> int:
        return sum(step.count * step.move.cost for step in self.steps)

    @cached_property
    def moves(self) -> dict[Place, Move]:
        return self._moves_in(None)

    def _moves_in(self, connection: int | None) -> dict[Place, Move]:
        """Those whose places are known beforehand."""
        if sum(step.count for step in self.steps) > MAX_SCRIPTED_SYMBOLS:
            raise InputError(f"{self.name}: its steps touch over {MAX_SCRIPTED_SYMBOLS:,} symbols")
        owners: dict[Place, int] = {}
        for number, step in enumerate(self.steps, 1):
            is_placed = step.connection in (None, connection) and not step.reads_bytes
            for index in step.indices if is_placed else ():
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
        steps, stepper = self.steps, Stepper(self.name, self.steps)

        def begin(wire: Wire) -> Strategy:
            if any(step.connection for step in steps):
                return stepper.begin(wire)
            moves = self.moves
            return lambda wire: moves.get((wire.sender, wire.index))

        actions = {step.move.action for step in steps}
        outages = [step.move.seconds for step in steps if step.move.action == "reset"]
        stalling = sum(step.count * step.move.seconds for step in steps if not step.move.cost)
        reads_bytes = any(step.reads_bytes for step in steps)
        return Attack(
            self.name, begin, "drop" in actions, self.transcript, options=self.options,
            check=self._check, may_forge=not actions.isdisjoint(FORGING),
            outage=max(outages, default=None), stalling=stalling, reads_bytes=reads_bytes,
            sees_all=reads_bytes or stalling > 0, expect=self.expect, unplayed=stepper.unplayed,
            in_tunnel=InTunnel(stepper.begin, self._check_sliding),
        )  # fmt: skip

    def _check_overlaps(self) -> None:
        _ = self.moves

    def _check_sliding(self, plan: Plan, budget: int | None) -> None:
        """Nobody knows where a step that waits for bytes will fall, so it is counted by itself."""
        assert plan.window
        budget = plan.budget if budget is None else budget
        self._check_overlaps()
        placed = {step.connection for step in self.steps if not step.reads_bytes}
        groups = {self.name + f", connection {n}" * bool(n): self._moves_in(n) for n in placed}
        for number, step in enumerate(self.steps, 1):
            if step.reads_bytes:
                moves = {(step.sender, index): step.move for index in step.indices}
                groups[f"{self.name}, step {number}"] = moves
        for name, moves in groups.items():
            paid = {at: move for at, move in moves.items() if move.cost}
            check_sliding(name, paid, budget, plan.window)

    def _check(self, plan: Plan, budget: int | None) -> None:
        budget = plan.budget if budget is None else budget
        needed = 0
        for number, step in enumerate(self.steps, 1):
            if step.reads_bytes:
                raise InputError(
                    f"{self.name}, step {number}: only a tunnel has bytes to wait for; give at"
                )
            needed += step.count * step.move.cost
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
        _check_keys(table, ("run", "tunnel", "eve", "step", "expect", "expect_uncoded", "version"))
        listed, is_tunnel = table.get("step", []), "tunnel" in table
        if not isinstance(listed, list):
            raise InputError("write each step as [[step]], with double brackets")
        if is_tunnel and (clash := sorted(table.keys() & {"run", "eve"})):
            raise InputError(f"give [tunnel] or [{clash[0]}], not both")
        if "expect_uncoded" in table and not is_tunnel:
            raise InputError("[expect_uncoded] is for a script with [tunnel]")
        where = f"{path}, [{'tunnel' if is_tunnel else 'run'}]"
        if is_tunnel:
            options, commands = _tunnel(_section(table["tunnel"]), path)
        else:
            options, commands = from_file(_section(table.get("run", {})), path, JUDGED_RUN), None
        if "attack" in options and (listed or options["attack"].lower().endswith(".toml")):
            raise InputError("attack may name a built-in or Python attack, in place of any steps")
        where = f"{path}, [eve]"
        transcript = _transcript(_section(table.get("eve", {})))
        for name in ("expect", "expect_uncoded"):
            where = f"{path}, [{name}]"
            if expect := _section(table.get(name, {})):
                check_expectations(expect, tunnel_example() if commands else run_example())
            if absent := commands and sorted(expect.keys() & TITLES - commands.lines.keys()):
                raise InputError(f"[tunnel] has no command {absent[0]}")
        steps = []
        for number, step in enumerate(listed, 1):
            where = f"{path}, step {number}"
            steps.append(read_step(_section(step)))
    except InputError as error:
        raise InputError(f"{where}: {error}") from None
    expect, uncoded = table.get("expect", {}), table.get("expect_uncoded")
    return Script(str(path), steps, options, expect, transcript, commands, uncoded)


def _tunnel(table: dict[str, Any], path: str | Path) -> tuple[dict[str, Any], Commands]:
    _check_keys(table, (*_OF_COMMANDS, *JUDGED_TUNNEL))
    own = {}
    for key in filter(table.__contains__, _OF_COMMANDS):
        try:
            own[key] = _OF_COMMANDS[key].check(table.pop(key))
        except InputError as error:
            raise InputError(f"{key}: {error}") from None
    folder = Path(path).parent / own.pop("exec_dir", ".")
    timeout = own.pop("timeout", Commands.timeout)
    return from_file(table, path, JUDGED_TUNNEL), Commands(own, str(folder), timeout)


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
    numbers = words_in(words)
    if numbers is None and words is not None:
        raise InputError(f"transcript: expected a list of words, got {quoted(words)}")
    return numbers


def words_in(listed: object) -> list[int] | None:
    """None if it is no list of words. TOML's integers end at 2**63, so a word may be hex."""
    if not isinstance(listed, list):
        return None
    try:
        numbers = [int(word, 16) if isinstance(word, str) else word for word in listed]
    except ValueError:
        return None
    return numbers if all(type(number) is int and number >= 0 for number in numbers) else None


def script_text(script: Script, comment: str) -> str:
    """TOML that `read_script` reads back. The options must be plain values.

    tomli-w would put each step on one long line, and each word of a transcript on its own.
    """
    heading = "[tunnel]" if script.commands else "[run]"
    lines = [f"# {comment}", f"version = {SCRIPT_VERSION}", *_table(heading, script.options)]
    if script.transcript:
        words = [word if word < 2**63 else f"{word:x}" for word in script.transcript]
        lines += _table("[eve]", {"transcript": words})
    for step in script.steps:
        lines += _table("[[step]]", keys_of(step))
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
