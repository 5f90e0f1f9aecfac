"""From `--task` to a Task: the table of built-in ones, and the forms that a user's can take."""

from collections.abc import Callable, Mapping
from inspect import iscoroutinefunction
from typing import Any, NamedTuple

from edtc_net.base.errors import InputError, quoted, unknown
from edtc_net.base.terms import MAX_WORD_BITS, MIB, ROLES
from edtc_net.base.values import Given
from edtc_net.codes.base import CodeSpec
from edtc_net.codes.table import CODES
from edtc_net.planning.options import Options
from edtc_net.tasks.base import MoveFunction, PlainTask, Task
from edtc_net.tasks.builtin.compare import Compare
from edtc_net.tasks.builtin.exchange import Exchange
from edtc_net.tasks.builtin.first_difference import FirstDifference
from edtc_net.tasks.builtin.median import Median
from edtc_net.tasks.builtin.pair import Pair
from edtc_net.tasks.builtin.pjp import PointerJumping
from edtc_net.tasks.talk.limits import (
    DEFAULT_DEPTH,
    DEFAULT_MAX_MESSAGE,
    DEFAULT_MOVE_SECONDS,
    TalkLimits,
)
from edtc_net.tasks.talk.speech import LINES, SPEECHES, VALUES, Speech
from edtc_net.tasks.talk.task import Conversation, conversation_task, program_task
from edtc_net.usercode.blame import USER_FAULTS, fault
from edtc_net.usercode.loading import code_file, load, load_module, name_of

TaskLike = str | Task | type[Task] | MoveFunction | Conversation

_LARGEST_MESSAGE = MAX_WORD_BITS // 8 - 1  # people ask for 64KiB, but a word needs its mark too

BUILT_IN: dict[str, Callable[[Options], Task]] = {
    "pjp": lambda options: PointerJumping(options.word_bits or 1),
    "compare": lambda options: Compare(options.depth or 64),
    "median": lambda options: Median(options.column, options.decimal),
    "first-difference": lambda options: FirstDifference(),
    "pair": lambda options: Pair(),
    "exchange": lambda options: Exchange(
        MIB if options.max_size is None else options.max_size,
        options.word_bits or CODES.get(str(options.decoder), CodeSpec).best_word,
        options.early,
    ),
}


def _as_task(source: object) -> Task:
    if isinstance(source, type) and issubclass(source, Task):
        try:
            return source()
        except USER_FAULTS as error:
            raise fault(f"{source.__name__}()", error) from error
    if isinstance(source, Task):
        return source
    if iscoroutinefunction(source):
        raise InputError(
            f"{source.__name__} is half of a conversation; give --task its file, with no :NAME, "
            "or use Conversation(alice, bob)"
        )
    if callable(source):
        return PlainTask(source)
    raise InputError(
        f"a task is a move function or a Task, or a Conversation, not {quoted(source)}"
    )


class Loaded(NamedTuple):
    task: Task
    name: str
    """For the hello. It is the same however the task was found."""
    code: object = None
    """The user's function, class or instance, which the partner must have too."""


def _limits(options: Options) -> TalkLimits:
    return TalkLimits(
        options.depth or DEFAULT_DEPTH,
        min(options.max_message or DEFAULT_MAX_MESSAGE, _LARGEST_MESSAGE),
        options.move_timeout or DEFAULT_MOVE_SECONDS,
        options.strict,
    )


def _conversation(found: Conversation, options: Options) -> Loaded:
    task = conversation_task(found, _limits(options), options.move_timeout is not None)
    return Loaded(task, VALUES.name, found.bob and found.alice)  # two halves' files must differ


def _conversation_in(path: str) -> Conversation:
    names = vars(load_module(path))
    alice, bob, samples = map(names.get, (*ROLES, "samples"))
    if alice is None and bob is None:
        raise InputError(
            f"{path} has no `async def alice` or `bob`; any other task must name an object, "
            "as in FILE.py:NAME"
        )
    if type(samples) is tuple and len(samples) == len(ROLES):
        return Conversation(alice, bob, samples=samples)
    return Conversation(alice, bob)


def commands_of(options: Options) -> dict[str, str | None]:
    given = {role: getattr(options, f"{role}_exec") for role in ROLES}
    return {role: options.exec if own is None else own for role, own in given.items()}


def speech_of(source: TaskLike | None, options: Options) -> Speech | None:
    """That of a conversation or a program, as far as it shows with nothing loaded."""
    source = options.task if source is None else source
    if any(command is not None for command in commands_of(options).values()):
        return LINES
    if not isinstance(source, str):
        return VALUES if isinstance(source, Conversation) else None
    is_file = source.lower().endswith(".py") and not code_file(source)
    return VALUES if is_file else SPEECHES.get(source)


def with_objects(source: TaskLike | None, given: Mapping[str, Any]) -> dict[str, Any]:
    """Options from Python, where a conversation's inputs may be any objects."""
    source = given.get("task") if source is None else source
    if speech_of(source, Options()) is not VALUES:
        return dict(given)
    return {
        name: Given(value)
        if name.endswith("input") and not isinstance(value, str | None)
        else value
        for name, value in given.items()
    }


def load_task(source: TaskLike, options: Options) -> Loaded:
    speech = speech_of(source, options)
    if speech is LINES:
        if source not in (Options.task, LINES.name):
            raise InputError("a program stands in place of --task; give one of them")
        return Loaded(
            program_task(commands_of(options), options.exec_dir, _limits(options)), LINES.name
        )
    found: object = source
    if isinstance(source, str):
        if source in BUILT_IN:
            return Loaded(BUILT_IN[source](options), source)
        if speech:  # its bare name is enough for a plan
            found = Conversation() if source == speech.name else _conversation_in(source)
        elif ":" in source:
            found = load(source)
        else:
            raise unknown("task", source, BUILT_IN)
    if isinstance(found, Conversation):
        return _conversation(found, options)
    return Loaded(_as_task(found), name_of(found), found)
