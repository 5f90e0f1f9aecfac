"""From options to a loaded task, its plan and its players."""

import os
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from edtc_net import usercode
from edtc_net.errors import InputError, quoted, unknown
from edtc_net.files import MIB, naming_failure, read_bytes
from edtc_net.options import Options, TextInFile, checked
from edtc_net.party import Party, least_memory
from edtc_net.plan import ROLES, Plan, make_plan
from edtc_net.tasks.base import Move, PlainTask, Task
from edtc_net.tasks.compare import Compare
from edtc_net.tasks.exchange import Exchange
from edtc_net.tasks.first_difference import FirstDifference
from edtc_net.tasks.median import Median
from edtc_net.tasks.pjp import PointerJumping
from edtc_net.tasks.player import Player

MAX_INPUT_BYTES = 256 * MIB

TaskLike = str | Task | type[Task] | Move

BUILT_IN: dict[str, Callable[[Options], Task]] = {
    "pjp": lambda options: PointerJumping(options.word_bits or 1),
    "compare": lambda options: Compare(options.depth or 64),
    "median": lambda options: Median(),
    "first-difference": lambda options: FirstDifference(),
    "exchange": lambda options: Exchange(
        MIB if options.max_size is None else options.max_size, options.word_bits
    ),
}


@dataclass(frozen=True)
class Setup:
    options: Options
    task: Task
    plan: Plan

    def player(self, role: str, given: str | None) -> Player:
        """`role` with the input it was given, or with the task's sample."""
        where = f"{role}'s input"
        if given is None:
            raw = self.task.samples[ROLES.index(role)]
            if self.task.reads_file and isinstance(raw, str):
                raw = raw.encode()
        elif self.task.reads_file:
            where = str(input_path(given))
            raw = read_bytes(where, MAX_INPUT_BYTES)
        else:
            raw = str(given)
        try:
            secret = self.task.parse(raw)
        except ValueError as error:
            raise InputError(f"{where}: {error}") from None
        except usercode.USER_FAULTS as error:
            raise usercode.fault(f"the task's parse of {where}", error) from error
        return Player(self.task, role, secret, self.plan.word_bits)

    def terms(self) -> dict[str, Any]:
        """What the hello carries. Two exchanges can share a plan and differ in their limit."""
        max_size = self.task.max_size if isinstance(self.task, Exchange) else 0
        return self.plan.parameters() | {"max_size": max_size}

    @property
    def may_be_slow(self) -> bool:
        """Whether one round could take long enough to hold up a daemon's other runs."""
        return self.plan.decoder == "search" or self.plan.task not in ("pjp", "compare", "median")

    def party(self, player: Player) -> Party:
        return Party(self.plan, player, self.options)

    def check_memory(self) -> None:
        needed = least_memory(self.plan)
        if needed > self.options.max_memory:
            raise InputError(
                f"{self.plan.rounds:,} rounds would take about {needed // MIB:,} MiB a party, "
                f"and --max-memory is {self.options.max_memory // MIB:,} MiB"
            )


def input_path(given: str) -> Path:
    return given.folder / given if isinstance(given, TextInFile) else Path(given)


def _as_task(source: object) -> Task:
    if isinstance(source, type) and issubclass(source, Task):
        try:
            return source()
        except usercode.USER_FAULTS as error:
            raise usercode.fault(f"{source.__name__}()", error) from error
    if isinstance(source, Task):
        return source
    if callable(source):
        return PlainTask(source)
    raise InputError(f"a task is a move function or a Task, not {quoted(source)}")


def _load(source: TaskLike, options: Options) -> tuple[Task, str]:
    """The task and its name for the hello, which is the same however the task was found."""
    if isinstance(source, str):
        if source in BUILT_IN:
            return BUILT_IN[source](options), source
        if ":" not in source and not source.endswith(".py"):
            raise unknown("task", source, BUILT_IN)
        found = usercode.load(source)
    else:
        found = source
    named = found if hasattr(found, "__name__") else type(found)
    module = named.__module__.rpartition(".")[2].removeprefix("edtc_user_")
    return _as_task(found), f"{module}:{getattr(named, '__name__', '')}"[:200]


def prepare(options: Options, source: TaskLike | None = None) -> Setup:
    """`source` is a task given as an object, in place of `options.task`."""
    task, name = _load(options.task if source is None else source, options)
    try:
        shape = checked({"depth": task.depth, "word_bits": task.word_bits})
    except InputError as error:
        raise InputError(f"task {name} has a bad {error}") from None
    for key, value in shape.items():
        if getattr(options, key) not in (None, value):
            flag = "--" + key.replace("_", "-")
            raise InputError(f"task {name} needs {flag} {value}, not {getattr(options, key)}")
    if isinstance(task, Exchange):
        shape["rounds"] = options.rounds or "tight"
    elif options.output is not None:
        raise InputError(f"--output is for the exchange task; {name} receives no file")
    return Setup(options, task, make_plan(replace(options, task=name, **shape)))


def prepare_pair(options: Options, source: TaskLike | None = None) -> Setup:
    """As `prepare`, for a command that holds both inputs and so can size an exchange."""
    if (source or options.task) == "exchange" and options.max_size is None:
        inputs = zip((options.alice_input, options.bob_input), Exchange.samples, strict=True)
        sizes = [len(sample) if given is None else _size(given) for given, sample in inputs]
        options = replace(options, max_size=min(max(sizes), MAX_INPUT_BYTES))
    return prepare(options, source)


def _size(given: str) -> int:
    with naming_failure("read", input_path(given)):
        return os.path.getsize(input_path(given))
