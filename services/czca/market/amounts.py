"""Exact numbers: how many decimals each kind has, and how it is rounded."""

from collections.abc import Sequence
from dataclasses import dataclass
from decimal import ROUND_HALF_UP, Decimal
from fractions import Fraction
from math import floor
from typing import Annotated


@dataclass(frozen=True, slots=True)
class Places:
    """The number of decimals that a field holds, in files and on the wire."""

    count: int


Euros = Annotated[Decimal, Places(2)]
"""Money and balancing prices."""

Fine = Annotated[Decimal, Places(6)]
"""Day-ahead prices and volumes, energy values, PTDFs, shares and weights."""

Weight = Decimal | Fraction | int

ZERO = Decimal(0)
CENT = Decimal("0.01")
MILLIONTH = Decimal("0.000001")


def to_cents(amount: Decimal) -> Decimal:
    return amount.quantize(CENT, ROUND_HALF_UP) + 0  # adding zero turns -0.00 into 0.00


def to_fine(amount: Decimal) -> Decimal:
    return amount.quantize(MILLIONTH, ROUND_HALF_UP) + 0


def apportion(units: int, weights: Sequence[Weight]) -> list[int]:
    """Split whole units (MW, cents) by largest remainder. Equal remainders favour the earlier weight."""
    if units < 0:
        return [-share for share in apportion(-units, weights)]
    total = sum(Fraction(weight) for weight in weights)
    exact = [units * Fraction(weight) / total for weight in weights]
    shares = [floor(share) for share in exact]
    by_remainder = sorted(range(len(exact)), key=lambda i: shares[i] - exact[i])
    for i in by_remainder[: units - sum(shares)]:
        shares[i] += 1
    return shares
