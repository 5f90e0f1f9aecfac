"""How many rounds suffice: the paper's Theorems 4.4 and 5.1, and the form of our own bounds.

`depth` is T, `rho` is ρ, `rounds` is N, `budget` is K and `slack` is ε = 1/18 − ρ.
Floats would give N = 721 where the answer is 720.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from decimal import Decimal, localcontext
from fractions import Fraction
from math import ceil, floor

PAPER_LIMIT = Fraction(1, 18)
IMPOSSIBLE = Fraction(1, 6)


@dataclass(frozen=True)
class Bound:
    """Protocol 1 is right whenever N > ⌈T/2⌉ + 1 + slope·K. Each code proves its own slopes."""

    name: str
    slope: Fraction
    bounds_margin: bool = False
    """Whether the proof also gives the right leaf a lead of N − need votes, at round R."""
    assumes: Mapping[str, str] = field(default_factory=dict)

    @property
    def limit(self) -> Fraction:
        """There are solutions for every T only below this ρ."""
        return 1 / (2 * self.slope)

    def need(self, depth: int, budget: int) -> Fraction:
        return (depth + 1) // 2 + 1 + self.slope * budget

    def rounds_for(self, depth: int, budget: int) -> int:
        return floor(self.need(depth, budget)) + 1

    def least_rounds(self, depth: int, rho: Fraction) -> int | None:
        """Counting up to it would take hours with ρ near the limit."""
        if rho >= self.limit:
            return None
        # A budget of K needs N(K) rounds, and will do if 2ρN(K) < K + 1. With a slope of p/q,
        # N(K + q) = N(K) + p, so each of q budgets in a row starts a linear inequality.
        p, q = self.slope.as_integer_ratio()
        # No K below this one will do, since N(K) > need(K). With a large q, one just above will.
        first = max(0, floor((2 * rho * self.need(depth, 0) - 1) / (1 - 2 * rho * self.slope)))
        solutions = []
        for least_budget in range(first, first + q):
            rounds = self.rounds_for(depth, least_budget)
            if (excess := 2 * rho * rounds - least_budget - 1) < 0:
                return rounds
            solutions.append(rounds + p * (floor(excess / (q - 2 * rho * p)) + 1))
        return min(solutions)


def paper_rounds(scheme: str, depth: int, rho: Fraction) -> int | None:
    slack = PAPER_LIMIT - rho
    if slack <= 0:
        return None
    return ceil(depth / (16 * slack if scheme == "poly" else slack**2))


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
    return least(lambda rounds: constant_holds(depth, rho, rounds), 2 * depth, enough)


def constant_rounds_for(depth: int, budget: int) -> int:
    def holds(rounds: int) -> bool:
        return constant_holds(depth, Fraction(budget, 2 * rounds), rounds)

    enough = 2 * depth
    while not holds(enough):
        enough *= 2
    return least(holds, enough // 2, enough)


def least(holds: Callable[[int], bool], too_few: int, enough: int) -> int:
    while enough - too_few > 1:
        middle = (too_few + enough) // 2
        if holds(middle):
            enough = middle
        else:
            too_few = middle
    return enough
