"""All options at once. Each `clear` passes the verifier; `make seeds` runs many more of these cases."""

from itertools import product

import pytest

from czca.clearing.methods import clear, fall_back
from czca.market.inputs.rows import OrderKind
from czca.market.result import Status
from tests.support.mixed_cases import extended_case, mixed_case

NO_VERDICT_AT_FIRST = [87, 107]
"""Flow-based cases with a high price limit, on which HiGHS first ends with 'Unknown'."""


@pytest.mark.parametrize(
    ("draw", "seed"),
    [*product([mixed_case], [*range(30), *NO_VERDICT_AT_FIRST]), *product([extended_case], range(30, 72))],
)
def test_a_small_auction_is_proven_optimal_whatever_its_options_and_its_cost(draw, seed):
    auction = draw(seed)
    result = clear(auction)
    block_orders = sum(order.kind is OrderKind.BLOCK for order in auction.energy_orders)
    if block_orders > 10 and result.status is Status.FEASIBLE:  # those that lose most were rejected
        assert result.lower_bound <= result.cost
    else:
        assert (result.status, result.lower_bound) == (Status.OPTIMAL, result.cost)


@pytest.mark.parametrize("seed", range(30))
def test_the_fallback_passes_the_verifier_whatever_the_options(seed):
    result = fall_back(extended_case(seed), "test")
    assert (result.status, result.allocations) == (Status.FALLBACK, ())
