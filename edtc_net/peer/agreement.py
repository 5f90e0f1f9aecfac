"""What a hello offers, and what two hellos settle. A new term is sent only when it is used."""

import logging
from collections.abc import Mapping
from typing import Any, NamedTuple

from edtc_net.base.terms import PARTNER
from edtc_net.planning.plan import Plan
from edtc_net.planning.planner import plan_from
from edtc_net.run.setup import Setup
from edtc_net.wire.hello import Disagreement, check_agreement, same_terms

log = logging.getLogger("edtc")


class Agreement(NamedTuple):
    setup: Setup
    declined_early: bool
    task_differs: bool

    def warn(self, role: str, extra: Mapping[str, str] | None = None) -> None:
        partner = PARTNER[role]
        if self.declined_early:
            message = "%s has no --early, or is an older edtc, so the whole run is played"
            log.warning(message, partner, extra=extra)
        if self.task_differs:
            message = "the task's code differs from %s's, so even a confirmed answer may be wrong"
            log.warning(message, partner, extra=extra)


def offer(setup: Setup) -> dict[str, Any]:
    """The whole run's terms, which any peer can play, and those that --early would change."""
    terms = setup.playing(early=False).terms()
    if setup.plan.early:
        terms["early"] = {name: new for name, new in setup.terms().items() if new != terms[name]}
    if setup.code_digest:
        terms["task_code"] = setup.code_digest
        if setup.options.strict:  # or Bob would begin the run, and wait for her to resume it
            terms["strict"] = True
    return terms


def plan_as_json(setup: Setup) -> dict[str, Any]:
    """What `edtc plan --json` prints. Its `terms` are ready for another implementation's hello."""
    terms = {k: v for k, v in offer(setup).items() if k not in ("task_code", "strict")}
    assumes = [*setup.plan.assumes, *setup.lone_assumptions]
    return setup.terms() | setup.plan.summary() | {"assumes": assumes, "terms": terms}


def settle(setup: Setup, role: str, theirs: Mapping[str, Any]) -> Agreement:
    ours = offer(setup)
    hellos = (ours, theirs) if role == "alice" else (theirs, ours)
    check_agreement(hellos[0], hellos[1], list(setup.playing(early=False).terms()))
    early = same_terms(ours.get("early"), theirs.get("early"))
    digests = [hello.get("task_code") for hello in hellos]
    differs = all(type(digest) is str for digest in digests) and digests[0] != digests[1]
    if differs and (setup.options.strict or theirs.get("strict") is True):
        who = role if setup.options.strict else PARTNER[role]
        raise Disagreement(f"the task's code differs between alice and bob, and {who} has --strict")
    return Agreement(setup.playing(early), setup.plan.early and not early, differs)


def plan_between(alice: Mapping[str, Any], bob: Mapping[str, Any]) -> Plan:
    """The plan that these hellos settle, for an onlooker."""
    if same_terms(alice.get("early"), bob.get("early")):
        return plan_from({**alice, **alice["early"], "early": True})
    return plan_from({**alice, "early": False})
