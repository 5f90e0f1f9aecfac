"""A script's steps: reading and writing one, and playing those that wait for bytes."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from edtc_net.base import values
from edtc_net.base.errors import InputError, quoted, unknown
from edtc_net.base.terms import MAX_ROUNDS, ROLES
from edtc_proxy.eve.moves import ACTIONS, FORGERIES, FORGING, Move, Place
from edtc_proxy.eve.strategy import UNREADABLE, Strategy, Wire
from edtc_proxy.eve.tunnel.forger import bytes_of


def _text(value: object) -> bytes:
    if not isinstance(value, str) and not (isinstance(value, dict) and value.keys() == {"hex"}):
        raise InputError(f'expected text in quotes, or {{hex = "…"}}, got {quoted(value)}')
    return bytes_of(value)


_POSITIVE = values.whole(1, MAX_ROUNDS)
_KEYS = {
    "from": values.choice(*ROLES),
    "connection": _POSITIVE,
    "at": _POSITIVE,
    "when": values.Kind("TEXT", _text),
    "byte": values.whole(1, 2**63 - 1),
    "skip": values.whole(0, MAX_ROUNDS),
    "count": _POSITIVE,
    "every": _POSITIVE,
    "action": values.choice(*ACTIONS),
    "with": values.choice(*FORGERIES),
    "symbol": values.text("HEX"),
    "say": values.Kind("VALUE", lambda value: value),  # only the plan can check it
    "replace": values.Kind("TEXT", _text),
    "copies": _POSITIVE,
    "seconds": values.seconds(),
}


@dataclass(frozen=True)
class Step:
    sender: str
    at: int
    """The first symbol's number. With `when` or `byte`, the symbol that they name is number 1."""
    move: Move
    count: int = 1
    every: int = 1
    connection: int | None = None
    when: bytes | None = None
    byte: int | None = None
    replace: bytes | None = None

    @property
    def indices(self) -> range:
        return range(self.at, self.at + self.count * self.every, self.every)

    @property
    def reads_bytes(self) -> bool:
        return self.when is not None or self.byte is not None


def read_step(table: Mapping[str, Any]) -> Step:
    given = {}
    for key, value in table.items():
        if key not in _KEYS:
            raise unknown("key", key, _KEYS)
        try:
            given[key] = _KEYS[key].check(value)
        except InputError as error:
            raise InputError(f"{key}: {error}") from None
    for key in ("from", "action"):
        if key not in given:
            raise InputError(f"the key {key!r} is missing")
    for rivals in (("at", "when", "byte"), ("with", "symbol", "say", "replace"), ("at", "skip")):
        if len(ways := [key for key in rivals if key in given]) > 1:
            raise InputError(f"give {ways[0]!r} or {ways[1]!r}, not both")
    if not given.keys() & {"at", "when", "byte"}:
        raise InputError("the key 'at' is missing; in a tunnel, 'when' may take its place")
    if given.get("when") == b"":
        raise InputError("when: the text is empty")
    if "replace" in given and ("when" not in given or "skip" in given):
        raise InputError("replace needs when, for the bytes that it replaces, and no skip")
    if "replace" in given and given["action"] not in ("substitute", "inject"):
        raise InputError("only a substitute or an inject can replace bytes")
    try:
        symbol = bytes.fromhex(given["symbol"]) if "symbol" in given else None
    except ValueError:
        raise InputError(f"symbol: expected bytes in hex, got {quoted(given['symbol'])}") from None
    forgery = given.get("with", "junk"), symbol, given.get("copies", 1), given.get("say")
    move = Move(given["action"], *forgery, given.get("seconds", 0))
    at = given.get("at") or 1 + given.get("skip", 0)
    named = ("count", "every", "connection", "when", "byte", "replace")
    return Step(given["from"], at, move, **{key: given[key] for key in named if key in given})


def keys_of(step: Step) -> dict[str, Any]:
    """What `read_step` reads back, for a step that `steps_of` or an export has made."""
    move = step.move
    keys: dict[str, Any] = {"from": step.sender, "connection": step.connection}
    keys |= {"byte": step.byte, "skip": step.at - 1 or None} if step.byte else {"at": step.at}
    keys |= {key: n for key, n in (("count", step.count), ("every", step.every)) if n > 1}
    keys |= {"action": move.action, "seconds": move.seconds or None}
    if move.symbol is not None:
        keys["symbol"] = move.symbol.hex()
    elif move.say is not None:
        keys["say"] = move.say
    elif move.action in FORGING:
        keys["with"] = move.payload
    keys["copies"] = move.copies if move.copies > 1 else None
    return {key: value for key, value in keys.items() if value is not None}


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


class _Waiting:
    """One step in one connection."""

    def __init__(self, number: int, step: Step, is_coded: bool) -> None:
        self.number = number
        self.played = 0
        self.step = step if is_coded or step.replace is None else replace(step, count=1)
        self.move = step.move
        self.before: int | None = None if step.reads_bytes else 0
        """The symbols before the one that set it off."""
        self._tail = b""

    def read(self, data: bytes, offset: int, index: int) -> None:
        step = self.step
        if step.when is None:
            if step.byte and offset + len(data) >= step.byte:
                self.before = index - 1
                if step.move.say is not None and step.at == 1:
                    kept = data[: step.byte - 1 - offset]
                    self.move = replace(step.move, say=kept + bytes_of(step.move.say))
            return
        passed, text = len(self._tail), self._tail + data
        if (start := text.find(step.when)) < 0:
            self._tail = text[max(0, len(text) - len(step.when) + 1) :]
            return
        self.before = index - 1
        if step.replace is not None:  # what has gone by in an earlier symbol stays as it was
            lie = step.replace[max(0, passed - start) :]
            said = text[passed:start] + lie + text[start + len(step.when) :]
            self.move = replace(step.move, say=said)


class Stepper:
    """Plays steps in each connection, and knows which of them none has played to the end."""

    def __init__(self, name: str, steps: Sequence[Step]) -> None:
        self._name = name
        self._steps = steps
        self._most_played = Counter[int]()
        self._finished: set[int] = set()

    def begin(self, wire: Wire) -> Strategy:
        waiting: dict[str, list[_Waiting]] = {role: [] for role in ROLES}
        for number, step in enumerate(self._steps, 1):
            if step.connection in (None, wire.connection):
                waiting[step.sender].append(_Waiting(number, step, wire.is_coded))
        offsets = dict.fromkeys(ROLES, 0)

        def strategy(wire: Wire) -> Move | None:
            own = waiting[wire.sender]
            if unset := [each for each in own if each.before is None]:
                if (data := wire.data) is None:
                    raise InputError(f"{self._name}, step {unset[0].number}: {UNREADABLE}")
                for each in unset if data else ():
                    each.read(data, offsets[wire.sender], wire.index)
                offsets[wire.sender] += len(data)
            for each in own:
                is_due = each.before is not None and wire.index - each.before in each.step.indices
                if is_due and each.move.cost <= wire.remaining:
                    self._count(each, own)
                    return each.move
            return None

        return strategy

    def _count(self, played: _Waiting, waiting: list[_Waiting]) -> None:
        played.played += 1
        self._most_played[played.number] = max(self._most_played[played.number], played.played)
        if played.played == played.step.count:
            self._finished.add(played.number)
            waiting.remove(played)

    def unplayed(self, is_spending_expected: bool) -> Iterator[str]:
        """Whoever expects a value for `spent` has meant it, but it says nothing of a stall."""
        for number, step in enumerate(self._steps, 1):
            if number in self._finished or (is_spending_expected and step.move.cost):
                continue
            if played := self._most_played[number]:
                yield f"step {number} acted on only {played:,} of its {step.count:,} symbols"
            else:
                yield f"step {number} never fired"
