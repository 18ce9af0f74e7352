"""Exact arithmetic on arrays. Balancing volumes are in whole MW, and all other amounts in millionths."""

from collections.abc import Iterable
from decimal import MAX_PREC, MIN_EMIN, Decimal, localcontext
from typing import Any

import numpy as np
from numpy.typing import NDArray

from czca.market.columns import Column, Columns, Integers, groups

Numbers = NDArray[Any]
"""Of int64 where that is exact, and else of Python's own integers and decimals, which are only slower."""

MILLION = 1_000_000
CENT = 10_000
NONE = -1
"""In place of a row's number."""

_SAFE = 2**41
"""No valid input is larger, and four million such numbers add up within an int64."""


def exact(values: Iterable[Decimal | int], scale: int = 1) -> Numbers:
    with localcontext(prec=MAX_PREC, Emin=MIN_EMIN):
        scaled = [value * scale for value in values]
    whole = list(map(int, scaled))
    fits = whole == scaled and max(map(abs, whole), default=0) <= _SAFE
    return np.array(whole, np.int64) if fits else np.array(scaled, object)


def numbers(column: Column[Any], scale: int = 1) -> Numbers:
    return exact(column.values, scale)[column.codes]


def times(left: Numbers, right: Numbers | int) -> Numbers:
    """A product that cannot overflow, nor can sums of it."""
    largest = int(np.abs(left).max(initial=0)) * int(np.abs(np.asarray(right)).max(initial=0))
    return (left if largest <= _SAFE else left.astype(object)) * right


def total(millionths: Numbers) -> Decimal:
    return Decimal(sum(millionths[millionths != 0].tolist())) / MILLION


def sums(group: Integers, values: Numbers, count: int) -> Numbers:
    """For each of `count` groups, the sum of its values, or of its rows of values."""
    found = np.zeros((count, *values.shape[1:]), np.result_type(values, np.int64))
    row, *column = filled = np.nonzero(values)
    np.add.at(found, (group[row], *column), values[filled].astype(found.dtype))
    return found


def highest(floors: Numbers, group: Integers, values: Numbers) -> Numbers:
    """For each group, the highest of its floor and its values."""
    found = floors.astype(np.result_type(floors, values))
    np.maximum.at(found, group, values)
    return found


def find(keys: Integers, wanted: Integers) -> Integers:
    """For each wanted key, the first row that has it, or NONE."""
    distinct, first = np.unique(keys, return_index=True)
    place = np.searchsorted(distinct, wanted)
    return np.where(np.append(distinct, NONE)[place] == wanted, np.append(first, NONE)[place], NONE)


def shared_keys(ours: Columns[Any], theirs: Columns[Any], fields: Iterable[str]) -> list[Integers]:
    """A number for each row of two tables. It is the same where the rows agree in the fields."""
    codes = (
        Column.of([*a.values, *b.values]).codes[np.concatenate([a.codes, b.codes + len(a.values)])]
        for a, b in ((ours.column(field), theirs.column(field)) for field in fields)
    )
    return np.split(groups(*codes)[0], [len(ours)])
