import pickle
import random
from dataclasses import FrozenInstanceError, asdict, replace

import numpy as np
import pytest

import czca
from czca.market.columns import Columns, columns_of, groups, replaced, spans
from tests.support.mixed_cases import mixed_case


def by_column(case):
    """The same case as a reader gives it: with columns, and no rows yet."""
    return pickle.loads(pickle.dumps(case))


@pytest.mark.parametrize("seed", range(5))
def test_a_case_of_columns_reads_as_the_same_tuples(seed):
    case = mixed_case(seed)
    again = by_column(case)
    assert columns_of(again, "bids")[-1] == case.bids[-1]
    assert again == case
    assert type(again.bids) is tuple
    assert asdict(again) == asdict(case)
    assert replace(again, seed=7) == replaced(by_column(case), seed=7) != case


def test_a_case_stays_frozen_and_a_result_needs_its_tables():
    with pytest.raises(FrozenInstanceError):
        mixed_case(0).bids = ()
    with pytest.raises(TypeError, match="'bids', 'allocations', and 'zones'"):
        czca.Result("optimal", 0, 0, 0, 0, 0)


@pytest.mark.parametrize("seed", range(5))
def test_work_on_columns_equals_work_on_rows(seed):
    case, draw = mixed_case(seed), random.Random(seed)
    chosen = [draw.randrange(len(case.bids)) for _ in range(9)]
    rows = [case.bids[number] for number in chosen]
    bids = Columns.of(czca.Bid, case.bids).take(np.array(chosen))
    assert list(bids) == rows

    prices = sorted({bid.price for bid in rows})
    assert bids.column("price").ranks().tolist() == [prices.index(bid.price) for bid in rows]
    numbers, mtus = spans(*case.period.spans(bids))
    assert list(zip(numbers, mtus, strict=True)) == [
        (number, mtu) for number, bid in enumerate(rows) for mtu in case.period.span(bid)
    ]
    keys = [(bid.zone, bid.direction) for bid in rows]
    group, first = groups(bids.column("zone").ranks(), bids.column("direction").ranks())
    assert group.tolist() == [sorted(set(keys)).index(key) for key in keys]
    assert first.tolist() == [keys.index(key) for key in sorted(set(keys))]
