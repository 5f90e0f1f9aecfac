"""`edtc plan`."""

from fractions import Fraction
from typing import Any

import click

from edtc_net import bounds
from edtc_net.cli import console
from edtc_net.cli.flags import gather, with_options
from edtc_net.options import SHARED
from edtc_net.plan import TRUSTED_LABEL_BITS, Plan
from edtc_net.setup import prepare


def rate_text(rho: Fraction) -> str:
    """ρ as a decimal where that is exact, else as a fraction."""
    decimal = f"{float(rho):.6g}"
    return decimal if Fraction(decimal) == rho else str(rho)


def output_round_text(plan: Plan) -> str:
    formula = f"(1 − 2×{rate_text(plan.rho)}) × {plan.rounds}"
    if (1 - 2 * plan.rho) * plan.rounds == plan.output_round:
        return f"(1−2ρ)N = {formula} = {plan.output_round}"
    return f"⌈(1−2ρ)N⌉ = ⌈{formula}⌉ = {plan.output_round}"


def guarantee_text(plan: Plan) -> str:
    poly = plan.scheme == "poly"
    if plan.guarantee == "none":
        if plan.rho >= bounds.IMPOSSIBLE and plan.output_at == "round":
            return "none: at ρ ≥ 1/6 the paper proves that no scheme can have one"
        if plan.decoder == "search" and plan.label_bits < TRUSTED_LABEL_BITS:
            return f"none: labels under {TRUSTED_LABEL_BITS} bits match by chance too often"
        return "none: no proved bound covers these parameters"
    if plan.guarantee == "paper":
        source = f"paper: N meets Theorem {'4.4' if poly else '5.1'}"
    elif poly:
        source = "tight: N meets this project's own bound"
    else:
        source = "tight: N meets the inequality inside the proof of Theorem 5.1"
    cap = " and the search within its cap" if plan.decoder == "search" else ""
    return f"{source}, given a sound hash{cap}"


def shape_text(plan: Plan) -> str:
    bits = "1 bit" if plan.word_bits == 1 else f"{plan.word_bits} bits"
    return (
        f"{plan.task}, T = {plan.depth} move{'s' * (plan.depth > 1)} of {bits}; "
        f"{plan.scheme} scheme, {plan.decoder} decoder"
    )


@click.command()
@with_options(*SHARED, "max_size", "json")
def plan(**flags: Any) -> None:
    """Show N, K, R, the size of a symbol, and which guarantee holds."""
    options = gather(flags)
    with console.divert_prints():
        chosen = prepare(options).plan
    if options.json:
        console.emit_json(chosen.summary())
        return
    console.emit(
        f"task          {shape_text(chosen)}",
        f"rounds        N = {chosen.rounds} for each party, at noise ρ = {rate_text(chosen.rho)}",
        f"budget        K = ⌊2ρN⌋ = {chosen.budget} corruptions",
        f"output round  R = {output_round_text(chosen)}",
        f"symbol        at most {chosen.max_symbol_bytes} bytes, and 4 for its frame",
        f"guarantee     {guarantee_text(chosen)}",
    )
