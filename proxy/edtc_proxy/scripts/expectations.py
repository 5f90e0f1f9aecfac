"""A script's [expect] table against a run's JSON."""

from collections.abc import Iterator, Mapping
from dataclasses import asdict, fields
from math import isfinite
from typing import Any, NamedTuple

from edtc_net.base.errors import InputError, quoted, unknown
from edtc_net.base.terms import ROLES
from edtc_net.base.values import MOST_BITS
from edtc_net.party.result import PartyResult
from edtc_net.planning.options import Options
from edtc_net.planning.planner import make_plan
from edtc_proxy.eve.eve import EveResult
from edtc_proxy.eve.moves import ACTIONS
from edtc_proxy.runs.outcome import RunResult
from edtc_proxy.runs.tunnel.outcome import Output, TunnelOutcome
from edtc_proxy.runs.tunnel.terms import TITLES

_LISTED = "connections"  # each of its tables names only the keys that matter


class Check(NamedTuple):
    key: str
    expected: Any
    actual: Any

    @property
    def holds(self) -> bool:
        return _equal(self.expected, self.actual)


def _equal(expected: Any, actual: Any) -> bool:
    if actual is None:  # TOML has no null
        return bool(expected == "null")
    return bool(expected == actual) and isinstance(expected, bool) == isinstance(actual, bool)


def run_example() -> dict[str, Any]:
    """A result with every key, whose values show each key's type."""
    party = PartyResult(role="", output_round=0, guarantee="")
    counts: dict[str, Any] = {field.name: 0 for field in fields(EveResult)}
    counts |= {"attack": "", "moves": dict.fromkeys(ACTIONS, 0)}
    eve = EveResult(**counts)
    run = RunResult(plan=make_plan(Options()), alice=party, bob=party, eve=eve, expected="")
    return run.as_json() | {"alice": asdict(party), "bob": asdict(party)}


def tunnel_example() -> dict[str, Any]:
    # These bring in trio, which would slow the start of every run in memory.
    from edtc_net.tunnel.result import TunnelResult
    from edtc_proxy.runs.tunnel.judge import Connection

    outputs = dict.fromkeys(TITLES, Output(0, "", ""))
    connection = Connection("").as_json() | {
        **dict.fromkeys(ROLES, dict.fromkeys(field.name for field in fields(TunnelResult))),
        "eve": run_example()["eve"],
    }
    return TunnelOutcome(outputs=outputs).as_json() | {_LISTED: [connection]}


def check_expectations(expect: Mapping[str, Any], like: Mapping[str, Any]) -> None:
    for key, value in expect.items():
        if key not in like:
            raise unknown("key", key, like)
        _check_plain(key, value)
        if like[key] is None:  # an answer, or a value that may be missing
            continue
        if _kind(value) != _kind(like[key]):
            raise InputError(f"{key}: expected {_kind(like[key])}, got {quoted(value)}")
        if isinstance(value, dict):
            check_expectations(value, like[key])
        for each in value if key == _LISTED else ():
            if not isinstance(each, dict):
                raise InputError(f"{key}: expected a list of tables, got {quoted(value)}")
            check_expectations(each, like[key][0])


def _check_plain(key: str, value: Any) -> None:
    if _kind(value) == "a date":
        raise InputError(f"{key}: a result never holds a date; put it in quotes")
    if isinstance(value, int) and value.bit_length() > MOST_BITS:
        raise InputError(f"{key}: a result never holds a number so long")
    if isinstance(value, float) and not isfinite(value):
        raise InputError(f"{key}: a result never holds {value}")
    if isinstance(value, dict):
        for inner_key, inner in value.items():
            _check_plain(f"{key}.{inner_key}", inner)
    for inner in value if isinstance(value, list) else ():
        _check_plain(key, inner)


def _kind(value: object) -> str:
    kinds = {bool: "true or false", int: "a number", float: "a number", str: "text in quotes"}
    return {**kinds, dict: "a table", list: "a list"}.get(type(value), "a date")


def compare(expect: Mapping[str, Any], actual: Any, prefix: str = "") -> Iterator[Check]:
    for key, value in expect.items():
        found = actual.get(key) if isinstance(actual, dict) else None
        if isinstance(value, dict) and value:
            yield from compare(value, found, f"{prefix}{key}.")
        elif prefix + key == _LISTED and isinstance(found, list):
            yield Check(f"{key}.count", len(value), len(found))
            for number, pair in enumerate(zip(value, found, strict=False), 1):
                yield from compare(*pair, f"{key}.{number}.")
        else:
            yield Check(prefix + key, value, found)
