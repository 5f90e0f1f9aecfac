"""The run in plain words, and each party's figures."""

import json
from collections import Counter
from collections.abc import Iterator
from dataclasses import asdict
from typing import Any

from edtc_net.base.terms import ROLES, DecoderLimits
from edtc_net.planning.describe import (
    claim_text,
    counted,
    faults_text,
    guarantee_text,
    method_text,
    output_round_text,
    proof_text,
    rate_text,
    task_title,
)
from edtc_proxy.report.markup import Html, clipped, tag
from edtc_proxy.report.timeline import Timeline, dig
from edtc_proxy.runs.explanation import actions_text, overspending
from edtc_proxy.runs.uncoded import is_uncoded


def verdict(timeline: Timeline) -> tuple[str, str]:
    """A headline, and whether it is good, bad or neutral news."""
    result, source = timeline.trace.result, timeline.trace.source
    if result is None:
        return "The trace stops before the run's result", "neutral"
    if source == "eve":
        return "Eve's view of the run", "neutral"
    if source in ROLES:
        match dig(result, bool, "confirmed"):
            case True:
                return f"{source.title()}'s output is confirmed", "good"
            case False:
                return f"{source.title()} has no confirmed output", "bad"
    match dig(result, bool, "correct"):
        case True:
            return "Alice and Bob both got the right transcript", "good"
        case False:
            what = "uncoded protocol" if is_uncoded(timeline.plan) else "scheme"
            which = timeline.defeat[0] if timeline.defeat else "an output is wrong or missing"
            return f"The {what} was beaten: {clipped(which, 80)}", "bad"
    return "The trace's result cannot be read", "neutral"


def reasons(timeline: Timeline) -> Iterator[Html]:
    """Why the run was beaten, and whether Eve overspent, which she may do and still lose."""
    spent, budget = _corruptions(timeline).total(), timeline.plan.budget
    why = timeline.defeat[1] if timeline.defeat else ""
    if why:
        yield tag("p", tag("b", "Why: "), clipped(why, 600), css="reason")
    if (warning := overspending(spent, budget)) and warning not in why:
        yield tag("p", warning, css="warning")


def paragraphs(timeline: Timeline) -> Iterator[Html]:
    for sentences in (_setting, _attack, _decoding, _guarantee):
        if text := " ".join(sentences(timeline)):
            yield tag("p", text)


def _setting(timeline: Timeline) -> Iterator[str]:
    plan = timeline.plan
    task = f"ran the task {clipped(task_title(plan), 80)}, a conversation of"
    if plan.speech:
        task = f"each ran a {plan.speech.speaker}, for up to"
    if is_uncoded(plan):
        yield f"Alice and Bob {task} {counted(plan.depth, 'move')}, with no coding at all."
        yield f"Eve, between them, may make {counted(plan.budget, 'corruption')}."
        return
    yield (
        f"Alice and Bob {task} {counted(plan.depth, 'move')} that the coding stretches to "
        f"{counted(plan.rounds, 'round')} each. The noise rate ρ = {rate_text(plan.rho)} "
        f"allows Eve, between them, {counted(plan.budget, 'corruption')}."
    )
    yield f"They used {clipped(method_text(plan), 160)}."
    if cap := _cap_text(timeline):
        yield f"The decoder's cap is {cap}."
    if any(dig(timeline.trace.result, bool, *role, "capped") for role in ([], ["alice"], ["bob"])):
        yield "The decoder hit its cap."


def _guarantee(timeline: Timeline) -> Iterator[str]:
    plan, result, source = timeline.plan, timeline.trace.result, timeline.trace.source
    if is_uncoded(plan):
        return
    if plan.guarantee == "none" or _is_voided(timeline):
        yield f"No proved bound covers this run{f': {plan.doubt}' if plan.doubt else ''}."
    else:
        assumes = dig(result, list, "assumes")
        yield f"Guarantee: {guarantee_text(plan, assumes)}. Proof: {proof_text(plan)}."
        if source in (*ROLES, "eve") or result is None:
            yield "It holds only if the run kept to that budget, which this trace cannot show."
        if assumes is None:
            yield "A party's own result may list more conditions."
    if claim := claim_text(plan):
        yield f"This is a claim, and no guarantee: {claim}."


def _cap_text(timeline: Timeline) -> str | None:
    """Only a whole run's trace holds its options."""
    if timeline.trace.source in (*ROLES, "eve"):
        return None
    plan, options = timeline.plan, timeline.trace.options
    given = {name: dig(options, int, name) or usual for name, usual in asdict(plan.limits).items()}
    return plan.code.cap_text(DecoderLimits(**given))


def _is_voided(timeline: Timeline) -> bool:
    """Eve's own result names no guarantee, but counts the link's corruptions beside hers."""
    result, plan, moves = timeline.trace.result, timeline.plan, _corruptions(timeline)
    if dig(result, str, "guarantee") == "none" or (moves["inject"] and not plan.period):
        return True
    others = (dig(result, int, name) or 0 for name in ("non_alternating", "lost_symbols", "late"))
    return moves.total() + sum(others) > plan.budget


def _corruptions(timeline: Timeline) -> Counter[str]:
    moves = Counter[str]()
    for turn in timeline.turns:
        if turn.corruption:
            moves[turn.corruption.action] += turn.corruption.copies  # a stall has none
    return moves


def _attack(timeline: Timeline) -> Iterator[str]:
    trace, moves = timeline.trace, _corruptions(timeline)
    if not timeline.has_eve:
        yield "This trace does not show what Eve did."
        return
    name = dig(trace.options, str, "attack") or dig(trace.result, str, "eve", "attack")
    name = name or dig(trace.result, str, "attack")
    who = f"Eve's attack, “{clipped(name, 80)}”," if name else "Eve"
    yield f"{who} made {counted(moves.total(), 'corruption')}."
    yield from (f"She {action}." for action in actions_text(moves))
    if widest := max(map(abs, timeline.drift), default=0):
        yield f"The parties drifted up to {counted(widest, 'round')} apart."


def _decoding(timeline: Timeline) -> Iterator[str]:
    plan = timeline.plan
    if is_uncoded(plan):
        yield "Each symbol is one move. A party's output is the path that it has followed."
        return
    when = "in" if plan.output_at == "round" else "when the run ends, and not in"
    yield (
        "Each round, a party decodes all that its partner has said so far; the decoding is good "
        "if it gets that exactly. When a decoding gives a whole transcript (a leaf), the party "
        f"votes for it. It outputs the leaf with the most votes {when} round "
        f"{output_round_text(plan)}. The output is confirmed if it has more votes than Eve could "
        "forge, or a lead that she could give to no wrong leaf."
    )
    if plan.vote_threshold is None:
        yield "With this code no number of votes confirms an output."
    if plan.early:
        yield "With --early, which is our addition to the paper, they stop once both are sure."
    if not timeline.recorded:
        yield "Decodings and votes are private to the parties, so this trace has none."
    elif len(timeline.recorded) == 1:
        yield "Without the partner's rounds, this trace cannot tell which decodings were good."


def table(timeline: Timeline) -> Html:
    columns = [dict(_figures(timeline, role)) for role in ROLES]
    for cells in columns if is_uncoded(timeline.plan) else ():
        cells.pop("Confirmed", None)
    shown = [(role, cells) for role, cells in zip(ROLES, columns, strict=True) if cells]
    heading = tag("tr", tag("td"), *(tag("th", role.title()) for role, _ in shown))
    labels = dict.fromkeys(label for cells in sorted(columns, key=len)[::-1] for label in cells)
    body = (
        tag("tr", tag("th", label), *(tag("td", cells.get(label, "–")) for _, cells in shown))
        for label in labels
    )
    return tag("table", tag("thead", heading), tag("tbody", *body))


def _figures(timeline: Timeline, role: str) -> Iterator[tuple[str, str]]:
    trace, turns = timeline.trace, timeline.by_role[role]
    result = timeline.result_of(role)
    if result:
        yield from _output(result, dig(trace.result, str, "expected"))
    if turns or result:
        yield "Rounds", f"{turns[-1].number if turns else 0:,}"
    if count := dig(result, int, "decode_faults"):
        first = dig(result, str, "first_decode_fault") or ""
        yield "Decode faults", clipped(faults_text(count, first), 400)
    if role not in timeline.recorded or is_uncoded(timeline.plan):
        return
    decodings = Counter(turn.decoding for turn in turns)
    if decodings["unjudged"] and not decodings["good"]:
        yield "Decoded, abstained", f"{decodings['unjudged']:,}, {decodings['abstained']:,}"
    else:
        bad = decodings["wrong"] + decodings["abstained"]
        yield "Decodings", f"{decodings['good']:,} good, {bad:,} bad"
    votes = timeline.tallies[role][timeline.outputs.get(role, -1)]
    for name, count in zip(timeline.leaf_names, votes, strict=True):
        yield f"Votes for {name}", f"{count:,}"


def _output(result: dict[str, Any], expected: str | None) -> Iterator[tuple[str, str]]:
    fingerprint, locked = dig(result, str, "fingerprint"), dig(result, int, "locked_round")
    if fingerprint is None:
        yield "Output", "none"
    elif expected:
        yield "Output", "right" if fingerprint == expected else "wrong"
    yield "Confirmed", clipped(f"in round {locked:,}", 40) if locked else "no"
    if dig(result, bool, "sample_input"):
        yield "Input", "the task's sample"
    if dig(result, bool, "task_differs"):
        yield "Task's code", "differs from the partner's"
    if (answer := result.get("answer")) is not None:
        try:
            text = answer if isinstance(answer, str) else json.dumps(answer, ensure_ascii=False)
        except RecursionError:
            text = "(nested too deeply to show)"
        yield "Answer", clipped(text, 200)
