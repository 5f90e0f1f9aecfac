"""From options to a loaded task, its plan, and each party's assignment."""

import logging
import os
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from edtc_net.base.errors import InputError
from edtc_net.base.terms import MIB
from edtc_net.base.warnings import doubt, reporting_warnings
from edtc_net.codes.base import TooLarge
from edtc_net.codes.user.code import UsersCode
from edtc_net.party.party import Party
from edtc_net.planning.describe import size_text
from edtc_net.planning.options import Options, checked
from edtc_net.planning.plan import MOVE_TIME, Plan
from edtc_net.planning.planner import make_plan
from edtc_net.run.codes import load_code
from edtc_net.run.inputs import drained_inputs, is_sample, largest_input, read_secret
from edtc_net.run.loading import Loaded, TaskLike, load_task
from edtc_net.schemes.bounds import least
from edtc_net.tasks.assignment import Assignment
from edtc_net.tasks.base import Task, Traits
from edtc_net.usercode.loading import code_digest
from edtc_net.wire.session import Session

log = logging.getLogger("edtc")

_LONE_MOVE_SECONDS = 60.0
_SHORT_MESSAGE_BITS = 128
_UNCONFIRMED = "no output will be confirmed"
_SMALLER = "; give a smaller --max-message, such as 16, or a smaller --depth"


@dataclass(frozen=True)
class Setup:
    options: Options
    task: Task
    plan: Plan
    whole: "Setup | None" = None
    """Under --early: what is played with a partner who does not stop early."""
    code: object = None
    """The user's function, class or instance, which the partner must have too."""

    @cached_property
    def code_digest(self) -> str | None:
        return None if self.code is None else code_digest(self.code)

    @property
    def traits(self) -> Traits:
        return self.task.edtc_traits

    def assignment(self, role: str, given: str | None) -> Assignment:
        """`role` with the input it was given, or with the task's sample."""
        secret = read_secret(self.task, role, given, self.options)
        assignment = Assignment(
            *(self.task, role, secret, self.plan.word_bits),
            is_sample=is_sample(self.task, role, given),
            is_users_code=self.code is not None,
            move_timeout=self.options.move_timeout,
            coins=self.options.coins,
            slowest_round=self.traits.slowest_round or self.options.move_timeout or 0,
        )
        assignment.begin().close()  # a missing half or program is refused before any run
        return assignment

    def lone_assignment(self, role: str) -> Assignment:
        """`role` with its --input, or with a warning."""
        assignment = self.assignment(role, self.options.input)
        if assignment.is_sample and self.traits.has_answer:
            log.warning("there is no --input, so %s plays the task's sample input", role)
        if self.lacks_time_limit:
            # A longer --idle-timeout is how a user has always said that the moves are slow.
            idle = self.options.idle_timeout
            seconds = max(_LONE_MOVE_SECONDS, 0 if idle == Options.idle_timeout else idle)
            return replace(assignment, move_timeout=seconds)
        return assignment

    @property
    def lacks_time_limit(self) -> bool:
        """Whether a forged word could make a user's state machine hang for ever."""
        is_machine = self.code is not None and not self.traits.speech
        return is_machine and self.options.move_timeout is None

    def refitted(self, assignment: Assignment) -> Assignment:
        """For one from the setup whose `whole` this is, where the task may have another shape."""
        if assignment.word_bits == self.plan.word_bits and assignment.task.depth == self.task.depth:
            return assignment
        return replace(assignment, task=self.task, word_bits=self.plan.word_bits)

    def party(self, assignment: Assignment, session: Session | None = None) -> Party:
        return Party(self.plan, assignment, self.options, session, entropy=os.urandom)

    def terms(self) -> dict[str, Any]:
        """What must be equal in the two hellos."""
        return self.plan.parameters() | {"max_size": 0, **self.traits.terms}

    def playing(self, early: bool) -> "Setup":
        return self if early or self.whole is None else self.whole

    @property
    def has_users_moves(self) -> bool:
        """Whether Eve's words could make a move slow."""
        return self.code is not None or self.traits.speech is not None

    @property
    def lone_assumptions(self) -> dict[str, str]:
        """What the guarantee also rests on where a partner's timers are running."""
        return MOVE_TIME if self.has_users_moves and self.plan.guarantee != "none" else {}

    @property
    def slowest_round(self) -> float:
        """Seconds to allow one party for the work of a round."""
        return self.plan.code.slowest_round(self.plan) + self.traits.slowest_round

    @property
    def may_be_slow(self) -> bool:
        """Whether one round could take long enough to hold up a daemon's other runs."""
        return self.traits.slow or self.slowest_round > 0

    def check(self) -> None:
        """Refuse a run that could not end well here, even with no noise."""
        self.plan.code.check_installed()
        plan = self.plan
        if self.traits.speech and not plan.spelled:
            # Its words may well be short. If they are not, the run counts them as they come.
            plan = replace(plan, word_bits=min(plan.word_bits, _SHORT_MESSAGE_BITS),
                           tree_bits=min(plan.tree_bits, _SHORT_MESSAGE_BITS))  # fmt: skip
        needed = plan.quiet_memory
        if needed > self.options.max_memory:
            raise InputError(
                f"{self.plan.rounds:,} rounds would take about {needed // MIB:,} MiB a party, "
                f"and --max-memory is {self.options.max_memory // MIB:,} MiB"
                + (_SMALLER if self.traits.speech else "")
            )
        self.plan.code.rehearse(self.plan)

    def warn(self) -> None:
        """Say beforehand what could keep a run from the confirmed output that the user means."""
        for text in self._doubts():
            doubt(text, self.options.strict)

    def warn_alone(self) -> None:
        """As `warn`, for a party that has no judge, and so needs its output confirmed."""
        self.warn()
        if self.plan.code.is_users:
            doubt(f"{_UNCONFIRMED}: {self.plan.doubt}", self.options.strict)
        has_no_forgeries = self.plan.early and self.options.key_file is not None
        if self.plan.guarantee == "sharp-at-end" and not has_no_forgeries:
            doubt(
                "within her budget Eve can leave the right output unconfirmed: "
                "N meets only the bound for --output-at end",
                self.options.strict,
            )

    def _doubts(self) -> Iterator[str]:
        plan, traits = self.plan, self.traits
        if "memory" in plan.assumes:
            worst, limit = map(size_text, (plan.worst_memory, plan.limits.max_memory))
            cure = "; raise it, or give a smaller --max-message" if traits.speech else ""
            yield (
                f"within her budget Eve might end this run: she may fill up to {worst}, "
                f"and --max-memory is {limit}{cure}"
            )
        if plan.vote_threshold is None and not plan.code.is_users:  # its judge is enough
            yield f"{_UNCONFIRMED}: {plan.doubt}"
        is_used = {
            **dict.fromkeys(("column", "decimal"), traits.reads_table),
            "max_message": traits.speech is not None,
            "max_size": traits.sized_by_input,
        }
        for name in is_used:
            if not is_used[name] and getattr(self.options, name) is not None:
                yield f"task {plan.task} has no use for --{name.replace('_', '-')}"


def _load(options: Options, source: TaskLike | None) -> Loaded:
    with reporting_warnings(options.strict):
        return load_task(options.task if source is None else source, options)


def prepare(options: Options, source: TaskLike | None = None) -> Setup:
    """`source` is a task given as an object, in place of `options.task`."""
    loaded = _load(options, source)
    setup = _planned(options, source, loaded)
    _ = setup.code_digest  # now, while the files still hold what was loaded
    return setup


def prepare_pair(options: Options, source: TaskLike | None = None) -> Setup:
    """As `prepare`, for a command that holds both inputs and so can size the task to them."""
    loaded = _load(options, source)
    task = loaded.task
    options = replace(options, **drained_inputs(task, options))
    if task.edtc_traits.sized_by_input and options.max_size is None:
        return prepare(replace(options, max_size=largest_input(task, options)), source)
    return _planned(options, source, loaded)


def _planned(options: Options, source: TaskLike | None, loaded: Loaded) -> Setup:
    task, name, code = loaded
    traits = task.edtc_traits
    if options.output is not None and traits.received is None:
        raise InputError(f"--output is for the exchange task; {name} receives no file")

    def sized(options: Options) -> Task:
        """Such a task takes its shape from more options than other tasks do."""
        return load_task(source or options.task, options).task if traits.sized_by_input else task

    users_code = load_code(options)
    try:
        setup = Setup(options, task, _plan(options, task, name, users_code), code=code)
    except TooLarge as error:
        if traits.speech:
            raise TooLarge(f"{error}{_SMALLER}") from None
        if not traits.sized_by_input:
            noise = "ρ" if options.corruptions is None else "--corruptions"
            cure = "--rounds" if isinstance(options.rounds, int) else noise
            raise TooLarge(f"{error}; lower {cure}, the depth or the word bits") from None

        def too_large(size: int) -> bool:
            smaller = replace(options, max_size=size)
            try:
                _plan(smaller, sized(smaller), name, users_code)
            except TooLarge:
                return True
            return False

        most = least(too_large, -1, int(traits.terms["max_size"])) - 1
        hint = f"; with these options --max-size may be {most:,} bytes" if most >= 0 else ""
        raise TooLarge(f"{error}{hint}") from None
    if not options.early:
        return setup
    whole = replace(options, early=False)
    return replace(setup, whole=_planned(whole, source, loaded._replace(task=sized(whole))))


def _plan(options: Options, task: Task, name: str, users_code: UsersCode | None) -> Plan:
    try:
        shape = checked({"depth": task.depth, "word_bits": task.word_bits})
    except InputError as error:
        kind = TooLarge if task.edtc_traits.sized_by_input else InputError
        raise kind(f"task {name} has a bad {error}") from None
    for key, value in shape.items():
        if getattr(options, key) not in (None, value):
            flag = "--" + key.replace("_", "-")
            raise InputError(f"task {name} needs {flag} {value}, not {getattr(options, key)}")
    return make_plan(replace(options, task=name, **shape), task.edtc_traits.few_rounds, users_code)
