"""From options to a plan: the defaults that depend on other options, and the choice of N."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import fields, replace
from fractions import Fraction
from math import ceil
from typing import Any

from edtc_net.base.errors import InputError
from edtc_net.base.terms import MAX_ROUNDS, Terms
from edtc_net.codes.base import Hints, TooLarge
from edtc_net.codes.table import CODES
from edtc_net.codes.user.code import UsersCode, claim_of
from edtc_net.planning.options import SHARED, Options, checked, kind_of
from edtc_net.planning.plan import Plan, table
from edtc_net.schemes import bounds
from edtc_net.schemes.bounds import Bound

_HINTS = Hints._fields


class _OutOfReach(InputError):
    """The bound has no solution at this ρ."""


def make_plan(
    options: Options, few_rounds: bool = False, users_code: UsersCode | None = None
) -> Plan:
    """The task has had its say by now. With `few_rounds`, the paper's N is not the default.

    `users_code` is what `options.decoder` refers to, if that is not built in.
    """
    try:
        return _make_plan(options, few_rounds, users_code)
    except _OutOfReach as error:
        if users_code:
            raise InputError(f"{error}; give --rounds a number") from None
        ways = [*_way_out(options), "give --rounds a number to run with no guarantee"]
        raise InputError(f"{error}; {', or '.join(ways)}") from None


def _make_plan(
    options: Options, few_rounds: bool = False, users_code: UsersCode | None = None
) -> Plan:
    plan = _draft(options, users_code)
    if options.corruptions is not None:
        plan = _for_budget(plan, options, options.corruptions)
    elif isinstance(options.rounds, int):
        plan = replace(plan, rounds=options.rounds)
    else:
        plan = _by_bound(plan, options.rounds, _given_hints(options), few_rounds)
    slots, points = table(plan.rho)
    plan = replace(
        plan, page_slots=options.page_slots or slots, live_points=options.live_points or points
    )
    plan.code.check(plan)
    return plan


def _given_hints(options: Options) -> dict[str, int]:
    return {name: given for name in _HINTS if (given := getattr(options, name)) is not None}


def _draft(options: Options, users_code: UsersCode | None = None) -> Plan:
    """All but N, and what follows from it."""
    code, word_bits = users_code or CODES[str(options.decoder)], options.word_bits or 1
    if options.early and not (options.scheme == "poly" and code.keyed_is_true):
        *others, last = (name for name, each in CODES.items() if each.keyed_is_true)
        able = f"{', '.join(others)} or {last}"
        raise InputError(f"--early is proved only for the default --scheme with --decoder {able}")
    pieces = -(-word_bits // (1 if options.scheme == "constant" else code.widest_word))
    tree_bits = -(-word_bits // pieces)
    hints = code.hints(_given_hints(options), tree_bits)._asdict()
    for name, hint in hints.items():
        if hint > code.longest_chunk:
            raise InputError(f"{name} ({hint}) must be at most {code.longest_chunk} for this code")
    chosen: dict[str, Any] = hints | {
        "depth": options.depth or 64,
        "word_bits": word_bits,
        "tree_bits": tree_bits,
        "rounds": 1,
        "label_bits": options.label_bits if code.label_bits is None else code.label_bits,
        "page_slots": 1,
        "live_points": 2,
        "early": options.early,
        "limits": options.limits,
        "decoder": users_code.name if users_code else options.decoder,
        "users_code": users_code,
    }
    plan = Plan(**{name: getattr(options, name) for name in SHARED} | chosen)
    code.check(plan)  # a refusal that no N would lift comes before any about N
    return plan


def _for_budget(plan: Plan, options: Options, budget: int) -> Plan:
    if options.rounds is not None or options.rho != Options.rho:
        raise InputError("--corruptions stands in place of --rho and --rounds; leave them out")
    if plan.scheme == "constant":
        rounds = bounds.constant_rounds_for(plan.tree_depth, budget)
    elif own := _own_bounds(plan).values():
        rounds = min(each.rounds_for(plan.tree_depth, budget) for each in own)
    else:  # Theorem 4.4's N ≥ T/16ε, with ρ = K/2N
        rounds = ceil((Fraction(plan.tree_depth, 16) + Fraction(budget, 2)) / bounds.PAPER_LIMIT)
    if rounds > MAX_ROUNDS:
        raise TooLarge(f"{budget:,} corruptions need more than the limit of {MAX_ROUNDS:,} rounds")
    return replace(plan, rounds=rounds, rho=Fraction(budget, 2 * rounds))


def _own_bounds(plan: Plan) -> dict[str, Bound]:
    """By the names that --rounds takes. Of a bound and its form for the end, the later stands."""
    every = [plan.claim] if plan.claim else plan.code.bounds(plan)
    return {bound.name.removesuffix("-at-end"): bound for bound in every}


def _limits(plan: Plan) -> dict[str, Fraction]:
    """Each bound that this scheme and code have, oldest first, and the ρ where it ends."""
    if plan.scheme == "constant":
        return dict.fromkeys(("paper", "tight"), bounds.PAPER_LIMIT)
    own = {name: bound.limit for name, bound in _own_bounds(plan).items()}
    return {"paper": bounds.PAPER_LIMIT} | own


def _least_rounds(plan: Plan, name: str) -> int | None:
    if name == "paper":
        return bounds.paper_rounds(plan.scheme, plan.tree_depth, plan.rho)
    if plan.scheme == "constant":
        return bounds.constant_tight_rounds(plan.tree_depth, plan.rho)
    return _own_bounds(plan)[name].least_rounds(plan.tree_depth, plan.rho)


def _by_bound(plan: Plan, wanted: str | None, given: Collection[str], few_rounds: bool) -> Plan:
    names = list(_limits(plan))
    if wanted and wanted not in names:
        typed = (name for name in names if name in kind_of("rounds").words)
        scheme = "the constant scheme with " * (plan.scheme == "constant")
        raise InputError(
            f"the {wanted} bound is not proved for {scheme}the "
            f"{plan.decoder} decoder; give --rounds {' or '.join(typed)}, or a number"
        )
    skips_paper = few_rounds or plan.scheme == "constant" or plan.claim is not None
    tried = [wanted] if wanted else names[skips_paper:] or names
    is_last = tried[-1] == names[-1]
    is_cramped = is_last and plan.rho >= (1 - plan.code.headroom) * _limits(plan)[names[-1]]
    if is_cramped and (stronger := _strengthened(plan, given)) and stronger.chosen:
        return _by_bound(stronger, names[-1], _HINTS, few_rounds)
    too_long = None
    for name in tried:
        if (rounds := _least_rounds(plan, name)) is None:
            continue
        found = replace(plan, rounds=rounds)
        if rounds > MAX_ROUNDS:
            too_long = name
        elif wanted or name != "paper" or plan.code.meets_paper(found):
            return found
    if too_long:
        raise TooLarge(f"the {too_long} bound needs more than the limit of {MAX_ROUNDS:,} rounds")
    furthest = _with_terms(plan, plan.code.most_hinted(plan, given)) if is_last else plan
    limit = _limits(furthest)[tried[-1]]
    hopeless = plan.rho >= bounds.IMPOSSIBLE and plan.output_at == "round"
    wall = ", where no scheme can be right in round (1−2ρ)N" if hopeless else ""
    raise _OutOfReach(
        f"the {tried[-1]} bound needs ρ below {limit} ({float(limit):.4f}), and ρ is "
        f"{float(plan.rho):.4g}{wall}"
    )


def _strengthened(plan: Plan, fixed: Collection[str]) -> Plan | None:
    terms = plan.code.strengthened(plan, fixed) if plan.scheme == "poly" else None
    return None if terms is None else _with_terms(plan, terms)


def _with_terms(plan: Plan, terms: Terms) -> Plan:
    values = {each.name: getattr(terms, each.name) for each in fields(terms)}
    changed = {name: value for name, value in values.items() if value != getattr(plan, name)}
    return replace(plan, **changed, chosen=tuple(changed))


def _way_out(options: Options) -> Iterator[str]:
    """The first options, if any, that were tried and give this ρ a proved N."""
    others: Iterator[dict[str, Any]] = (
        {"scheme": "poly", "decoder": decoder, "output_at": output_at}
        for output_at in (options.output_at, "end")
        for decoder in (options.decoder, *CODES)
        if CODES[str(decoder)].keyed_is_true or not options.early
    )
    for other in ({}, *others):
        changes = {name: new for name, new in other.items() if new != getattr(options, name)}
        unhinted = replace(options, **changes, recent=None, wants=None, chunk=None)
        # The newest bound reaches furthest, and chooses its own hints for any width of word.
        rounds = {"rounds": list(_limits(_draft(unhinted)))[-1]}
        if not (plan := _attempt(unhinted, rounds)):
            continue
        if not _attempt(options, changes | rounds):
            changes |= {name: getattr(plan, name) for name in _HINTS}
        flags = (f"--{name.replace('_', '-')} {new}" for name, new in (changes | rounds).items())
        yield f"give {' '.join(flags)}"
        return


def _attempt(options: Options, changes: Mapping[str, Any]) -> Plan | None:
    try:
        return _make_plan(replace(options, **changes))
    except InputError:
        return None


def plan_from(parameters: Mapping[str, Any]) -> Plan:
    """The plan that a hello or a trace describes. It names a task and a code, but loads neither."""
    options, claimed = Options(**options_of(parameters)), parameters.get("claimed")
    if options.decoder in CODES:
        return make_plan(options)
    claim = claim_of(claimed.get("slope")) if isinstance(claimed, dict) else None
    return make_plan(options, users_code=UsersCode(str(options.decoder), claim=claim))


def options_of(parameters: Mapping[str, Any]) -> dict[str, Any]:
    """The checked options that give a plan with these parameters."""
    missing = [name for name in SHARED if parameters.get(name) is None]
    if missing:
        raise InputError(f"{', '.join(missing)} missing")
    given = {name: parameters[name] for name in SHARED}
    code = CODES.get(checked({"decoder": given["decoder"]})["decoder"])
    if code is None or code.label_bits is not None:
        del given["label_bits"]
    return checked(given | ({"early": True} if parameters.get("early") is True else {}))
