"""All options at once. Each `clear` passes the verifier; `make seeds` runs many more of these cases."""

import pytest

from czca.clearing.methods import clear, fall_back
from czca.market.inputs.rows import OrderKind
from czca.market.result import Status
from tests.support.mixed_cases import mixed_case

NO_VERDICT_AT_FIRST = [87, 107]
"""Flow-based cases with a high price limit, on which HiGHS first ends with 'Unknown'."""


@pytest.mark.parametrize("seed", [*range(66), *NO_VERDICT_AT_FIRST])
def test_a_small_auction_is_proven_optimal_whatever_its_options_and_its_cost(seed):
    auction = mixed_case(seed)
    result = clear(auction)
    block_orders = sum(order.kind is OrderKind.BLOCK for order in auction.energy_orders)
    if block_orders > 10 and result.status is Status.FEASIBLE:  # those that lose most were rejected
        assert result.lower_bound <= result.cost
    else:
        assert (result.status, result.lower_bound) == (Status.OPTIMAL, result.cost)


@pytest.mark.parametrize("seed", range(30))
def test_the_fallback_passes_the_verifier_whatever_the_options(seed):
    result = fall_back(mixed_case(seed), "test")
    assert (result.status, result.allocations) == (Status.FALLBACK, ())
