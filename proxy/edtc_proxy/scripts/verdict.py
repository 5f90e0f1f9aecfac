"""What `edtc test` makes of one script's runs."""

import json
from collections.abc import Iterator
from dataclasses import dataclass, field
from difflib import unified_diff
from itertools import islice, takewhile
from operator import eq
from typing import Any

from edtc_net.base.errors import EdtcError
from edtc_proxy.scripts.expectations import Check
from edtc_proxy.scripts.trials import Findings, Trial

_LONGEST_VALUE = 70
_DIFFERING_LINES, _LONGEST_LINE = 20, 300
_LINES_COMPARED = 200  # from the first that differs


def _shown(value: object, limit: int = _LONGEST_VALUE) -> str:
    text = json.dumps(value, ensure_ascii=False)
    return text if len(text) <= limit else text[: limit - 3] + "..."


def _difference(check: Check) -> Iterator[str]:
    """Of two texts, where a row is too short to show it."""
    texts = check.expected, check.actual
    if check.holds or not all(isinstance(each, str) for each in texts):
        return
    if any(_shown(each).endswith("...") for each in texts):
        expected, actual = (each.splitlines(keepends=True) for each in texts)
        same = sum(
            1 for _ in takewhile(lambda pair: eq(*pair), zip(expected, actual, strict=False))
        )
        near = slice(same, same + _LINES_COMPARED)
        yield f"{check.key} differs from line {same + 1:,} (- expected, + actual):"
        changes = islice(unified_diff(expected[near], actual[near], n=0), 2, None)
        for line in islice((each for each in changes if each[0] != "@"), _DIFFERING_LINES):
            yield f"{line[0]} {_shown(line[1:], _LONGEST_LINE)}"


def check_rows(checks: list[Check]) -> Iterator[str]:
    keys = max((len(each.key) for each in checks), default=0)
    wide = max((len(_shown(each.expected)) for each in checks), default=0)
    for each in checks:
        yield (
            f"  {'ok ' if each.holds else 'BAD'} {each.key:<{keys}}  "
            f"expected {_shown(each.expected):<{wide}}  actual {_shown(each.actual)}"
        )
        yield from (f"      {line}" for line in _difference(each))


@dataclass
class Verdict:
    file: str
    is_strict: bool = False
    warnings: list[str] = field(default_factory=list)
    checks: list[Check] = field(default_factory=list)
    results: dict[str, dict[str, Any]] = field(default_factory=dict)  # by their keys in its JSON
    error: EdtcError | None = None
    attack: str = ""  # what ran, where the script has no steps to show it
    why: list[str] = field(default_factory=list)
    seconds: float = 0
    skipped: str | None = None  # why a user's peer did not play it

    def add(self, trial: Trial, found: Findings) -> None:
        label = trial.label
        key, words = (f"{label}.", f"{label}: ") if label else ("", "")
        self.results[f"{label}_result" if label else "result"] = found.result
        self.checks += (each._replace(key=key + each.key) for each in found.checks)
        self.warnings += (words + doubt for doubt in found.doubts)
        if found.doubts or not all(each.holds for each in found.checks):
            self.why += (words + line for line in found.account)
        if not (trial.script.steps or label):
            self.attack = f"attack {trial.script.options.get('attack', 'none')}, {found.spending}"

    @property
    def status(self) -> int:
        if self.error:
            return self.error.exit_status
        return int(bool(self.faults()))

    @property
    def is_skipped(self) -> bool:
        return not (self.results or self.status)

    def faults(self) -> list[str]:
        failed = [
            f"{each.key}: expected {_shown(each.expected)}, actual {_shown(each.actual)}"
            for each in self.checks
            if not each.holds
        ]
        return failed + (self.warnings if self.is_strict else [])

    def lines(self) -> list[str]:
        if self.error:
            return [f"ERROR {self.file}: {self.error}"]
        if self.skipped and not self.status:
            return [f"SKIP  {self.file}: {self.skipped}"]
        if not self.status:
            held = ", ".join(f"{each.key} = {_shown(each.actual)}" for each in self.checks)
            return [f"PASS  {self.file}  ({'; '.join(filter(None, (held, self.attack)))})"]
        return [
            f"FAIL  {self.file}" + (f"  ({self.attack})" if self.attack else ""),
            *check_rows(self.checks),
            *(f"  BAD --strict: {warning}" for warning in self.warnings if self.is_strict),
            *(f"  {'   ' if at else 'why'} {line}" for at, line in enumerate(self.why)),
        ]

    def as_json(self) -> dict[str, Any]:
        return {
            "file": self.file,
            "passed": not (self.status or self.skipped),
            "skipped": self.skipped,
            "checks": [each._asdict() | {"passed": each.holds} for each in self.checks],
            **{"result": None, **self.results},
            "error": self.error and str(self.error),
            "warnings": self.warnings,
        }
