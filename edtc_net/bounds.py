"""How many rounds suffice: the paper's Theorems 4.4 and 5.1, and the two tight bounds.

`depth` is T, `rho` is ρ, `rounds` is N, `slack` is ε = 1/18 − ρ, and `beta` bounds the bad
decodings that one corruption causes. Floats would give N = 721 where the answer is 720.
"""

from decimal import Decimal, localcontext
from fractions import Fraction
from math import ceil, floor

PAPER_LIMIT = Fraction(1, 18)
IMPOSSIBLE = Fraction(1, 6)


def budget(rho: Fraction, rounds: int) -> int:
    return floor(2 * rho * rounds)


def paper_rounds(scheme: str, depth: int, rho: Fraction) -> int | None:
    slack = PAPER_LIMIT - rho
    if slack <= 0:
        return None
    return ceil(depth / (16 * slack if scheme == "poly" else slack**2))


def poly_limit(beta: Fraction) -> Fraction:
    """The poly scheme's tight bound has solutions for every T only below this ρ."""
    return 1 / (2 * (2 + beta))


def poly_need(depth: int, rho: Fraction, rounds: int, beta: Fraction) -> Fraction:
    """The tight bound: N must exceed this."""
    return (depth + 1) // 2 + 1 + (2 + beta) * budget(rho, rounds)


def poly_tight_rounds(depth: int, rho: Fraction, beta: Fraction) -> int | None:
    """The least N above poly_need. Counting up to it would take hours with ρ near the limit."""
    if rho >= poly_limit(beta):
        return None
    # A budget of K needs N(K) rounds, and will do if 2ρN(K) < K + 1. With 2 + β = p/q,
    # N(K + q) = N(K) + p, so each K below q starts a linear inequality.
    p, q = (2 + beta).as_integer_ratio()
    solutions = []
    for least_budget in range(q):
        rounds = floor(poly_need(depth, rho, 0, beta) + (2 + beta) * least_budget) + 1
        excess = 2 * rho * rounds - least_budget - 1
        solutions.append(rounds + p * max(0, floor(excess / (q - 2 * rho * p)) + 1))
    return min(solutions)


def constant_holds(depth: int, rho: Fraction, rounds: int) -> bool:
    """The inequality inside Claim D.8: (1−2ρ)N − (2+ε)(8ρN/α + 2εN) > T(log₂(2N/T) + 4)."""
    slack = PAPER_LIMIT - rho
    if slack <= 0 or rounds < 2 * depth:  # Lemma D.6 needs T ≤ 2N/e
        return False
    spare = (1 - 2 * rho - (2 + slack) * (8 * rho / (1 - slack) + 2 * slack)) * rounds / depth - 4
    with localcontext(prec=80):  # the logarithm is the one inexact step
        logarithm = (Decimal(2 * rounds) / depth).ln() / Decimal(2).ln()
    return spare > Fraction(logarithm) + Fraction(1, 10**70)


def constant_tight_rounds(depth: int, rho: Fraction) -> int | None:
    enough = paper_rounds("constant", depth, rho)
    if enough is None:
        return None
    too_few = 2 * depth
    while enough - too_few > 1:
        middle = (too_few + enough) // 2
        if constant_holds(depth, rho, middle):
            enough = middle
        else:
            too_few = middle
    return enough
