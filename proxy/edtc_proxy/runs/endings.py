"""How each participant of a run ended, and which failure among them is the one to name."""

from collections.abc import Mapping, Sequence
from dataclasses import fields
from typing import Any, NamedTuple

from edtc_net.base.errors import EdtcError, InputError, InternalError, NetworkError, TaskError
from edtc_net.base.terms import ROLES
from edtc_net.party.result import PartyResult
from edtc_net.planning.plan import Plan
from edtc_proxy.eve.eve import EveResult
from edtc_proxy.runs.judging import Results

_OWN_FAULTS = (TaskError.exit_status, InternalError.exit_status)


class Ending(NamedTuple):
    role: str
    status: int
    """As a process would exit. A negative one is a signal."""
    report: Mapping[str, Any] | None
    """The keys of its JSON, if it gave a result."""
    error: EdtcError | None = None
    """None also if its log went elsewhere."""

    @property
    def dead_end(self) -> str | None:
        return (self.report or {}).get("dead_end")

    @property
    def is_first_cause(self) -> bool:
        """Whether it failed by itself, and not by what it saw of another."""
        has_crashed = self.report is None and self.status != NetworkError.exit_status
        return has_crashed or (self.status in _OWN_FAULTS and not self.dead_end)

    @property
    def could_not_save(self) -> bool:
        return self.is_first_cause and bool(self.error and (self.report or {}).get("confirmed"))

    def failure(self) -> EdtcError:
        if self.error:
            return self.error
        if self.status == InputError.exit_status:
            return InputError(f"{self.role} refused an option or an input; see the error above")
        if self.status == NetworkError.exit_status:
            return NetworkError(f"{self.role} had a network failure; see the error above")
        return crash(self.role, self.status)


def ending_text(status: int) -> str:
    return f"was killed by signal {-status}" if status < 0 else f"exited with {status}"


def crash(role: str, status: int) -> NetworkError:
    return NetworkError(f"{role}'s process {ending_text(status)} and gave no result")


def failure_among(endings: Sequence[Ending]) -> EdtcError | None:
    """Why there can be no verdict. A peer that Eve left with no output is one, not a failure."""
    if causes := [each for each in endings if each.is_first_cause]:
        if causes[1:] and all(each.could_not_save for each in causes):  # each names its file
            return TaskError("; ".join(str(each.error) for each in causes))
        return causes[0].failure()
    eve = next((each for each in endings if each.role == "eve" and each.report is not None), None)
    if dead_end := next(filter(None, (each.dead_end for each in endings)), None):
        return None if eve else TaskError(dead_end)  # the judge can tell a fault from Eve's win
    if (eve and eve.status) or any(each.report is None for each in endings):
        failed = [each for each in endings if each.status == NetworkError.exit_status]
        return min(failed, key=_rank).failure() if failed else None
    return None


def _rank(ending: Ending) -> bool:
    """True for one who only saw another leave."""
    if ending.error:
        return ending.error.is_consequence
    return ending.report is not None and ending.role != "eve"


def revived(reports: Mapping[str, Mapping[str, Any]]) -> Results:
    """From the JSON that three separate processes printed, by role."""

    def revive(kind: Any, report: Mapping[str, Any]) -> Any:
        return kind(**{key.name: report[key.name] for key in fields(kind) if key.name in report})

    alice, bob = (revive(PartyResult, reports[role]) for role in ROLES)
    return alice, bob, revive(EveResult, reports["eve"])


def results_of(endings: Sequence[Ending], plan: Plan) -> Results:
    """A peer that gave no result has no output."""
    nothing = {"output_round": plan.output_round, "guarantee": "none"}
    reports = {each.role: each.report for each in endings if each.report}
    return revived(reports | {r: {**nothing, "role": r, **reports.get(r, {})} for r in ROLES})
