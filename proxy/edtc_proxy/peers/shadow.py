"""Our own Party, given what a user's peer was given. Each symbol of the peer must equal ours.

The tap knows what reached the peer, but not when the peer read it. So once a frame may have been
skipped, or may have lost a race with Alice's timer, a difference proves nothing.
"""

import os
from collections.abc import Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass
from typing import Any

from edtc_net.base.errors import quoted
from edtc_net.base.packing import unpack, unpack_map, unpack_symbol
from edtc_net.base.terms import PARTNER, ROLES
from edtc_net.party.party import Party
from edtc_net.planning.plan import Plan
from edtc_net.wire.hello import is_encrypted
from edtc_net.wire.keys import Key
from edtc_net.wire.seals import Authenticator
from edtc_net.wire.session import Session
from edtc_proxy.peers.tap import Call
from edtc_proxy.runs.scenario import Scenario

_QUICKEST_TIMER = 0.5  # seconds, for a user's Alice
_COUNTER_BYTES = 8
_LONGEST_SHOWN = 100


@dataclass
class Audit:
    breach: str | None = None
    """The first thing on the wire that breaks a rule. It follows the peer's name."""
    unsure_from: int | None = None
    """The first round whose reception is not known for certain."""
    output: list[int] | None = None
    """What the peer's votes give, if every round could be followed."""
    silences: int = 0
    is_encrypted: bool = False


def audit(scenario: Scenario, role: str, key: Key | None, calls: Sequence[Call]) -> Audit:
    found = Audit()
    if not (calls := [call for call in calls if call.symbols and len(call.hellos) == 2]):
        return found
    alice, bob = (unpack_map(calls[0].hellos[each == role]) or {} for each in ROLES)
    found.is_encrypted, plan = is_encrypted(alice, bob), scenario.plan
    rounds = list(_rounds(role, calls))
    found.silences = sum(each.given is None and not each.is_opening for each in rounds)
    if found.is_encrypted:
        found.breach = next(_miscounts(rounds), None)
    elif plan.code.fixed_items and not (plan.period or plan.speech):
        ids = (bob.get("run", b""), bob.get("nonce", b""))
        seals = {each: Authenticator(key, each, *ids) for each in ROLES} if key else {}
        session = Session(role, key, "never", os.urandom)
        assignment = scenario.assignments[ROLES.index(role)]
        with closing(scenario.setup.party(assignment, session)) as party:
            _follow(party, seals, rounds, calls[-1].ended_by == "peer", found)
    return found


@dataclass(frozen=True)
class _Round:
    given: bytes | None
    sent: bytes
    is_opening: bool  # Alice's first on a connection
    is_sure: bool


def _rounds(role: str, calls: Sequence[Call]) -> Iterator[_Round]:
    unread: list[bytes] = []
    for call in calls:
        is_opening, is_sure, spoke_at = role == "alice", not unread, None
        unread = []
        for is_sent, payload, time in call.symbols:
            if not is_sent:
                unread.append(payload)
                continue
            if role == "alice" and unread and spoke_at and time - spoke_at > _QUICKEST_TIMER:
                is_sure = False
            yield _Round(
                unread[-1] if unread else None, payload, is_opening, is_sure and not unread[1:]
            )
            unread, is_opening, spoke_at = [], False, time


def _miscounts(rounds: Sequence[_Round]) -> Iterator[str]:
    for number, each in enumerate(rounds, 1):
        if type(sealed := unpack(each.sent)) is not bytes:
            yield f"sent symbol {number:,} in a frame that is not one bin"
        elif (counter := int.from_bytes(sealed[:_COUNTER_BYTES])) != number:
            yield f"sent symbol {number:,} under the counter {counter:,}"


def _follow(
    party: Party,
    seals: dict[str, Authenticator],
    rounds: Sequence[_Round],
    left_first: bool,
    found: Audit,
) -> None:
    for number, each in enumerate(rounds, 1):
        if not each.is_sure:
            found.unsure_from = found.unsure_from or number
        if fault := _fault(party, seals, each):
            found.breach = f"sent symbol {number:,} {fault}"
            return
    if left_first and not party.finished:
        found.breach = f"closed after symbol {party.round:,}, though the run was not over"
    elif not found.unsure_from:
        found.output = party.result().transcript


def _fault(party: Party, seals: dict[str, Authenticator], played: _Round) -> str | None:
    if party.finished:
        return "when it should have closed"
    if played.given is None and party.role == "bob":
        return "with nothing to answer, though only Alice has a timer"
    given, sent = played.given, played.sent
    if seals:
        given = given and (seals[party.role].open(given) or b"")
        if (opened := seals[PARTNER[party.role]].open(sent)) is None:
            return "without the right MAC"
        sent = opened
    due, found = unpack_symbol(party.step(given)), unpack_symbol(sent)
    if found == due:
        return None
    cause = "no frame" if played.given is None else f"the frame {_shown(played.given)}"
    if found is None:
        return f"as {_shown(sent)}, which is no msgpack value; it had read {cause}"
    return f"with {_difference(party.plan, found, due)}; it had read {cause}"


def _difference(plan: Plan, found: Any, due: Any) -> str:
    """The innermost one. A label only follows from the messages, so they are shown first."""
    place = ""
    while type(found) is type(due) is list and len(found) == len(due):
        differing = [at for at in range(len(due)) if found[at] != due[at]]
        at = next((each for each in differing if type(due[each]) is list), differing[0])
        place += f"[{at}]" if place else plan.code.fixed_items[at]
        found, due = found[at], due[at]
    return f"{place or 'the value'} = {_shown(found)}, where the rules give {_shown(due)}"


def _shown(value: object, depth: int = 3) -> str:
    if type(value) is list and depth:
        text = f"[{', '.join(_shown(each, depth - 1) for each in value[:_LONGEST_SHOWN])}]"
    else:
        text = f"<{value[:_LONGEST_SHOWN].hex()}>" if type(value) is bytes else quoted(value)
    return text if len(text) <= _LONGEST_SHOWN else text[: _LONGEST_SHOWN - 3] + "..."
