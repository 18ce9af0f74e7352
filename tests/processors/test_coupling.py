"""Flow-based grids and combined bids in the service, with our own coupling and with an outside operator."""

from dataclasses import replace
from decimal import Decimal

import pytest

from czca.market.coupling import ElementFlow
from czca.market.firmness.events import CzcEvent, EventKind
from czca.market.result import OrderReserve, ProvisionalAllocation, Status
from czca.market.rules.rulebook import Coupling, LimitRules
from czca.messages.actions import StatusRequest
from czca.messages.auctions import Alert, AuctionResult, CouplingAnswer, CouplingRequest
from czca.messages.ledger import CapacityNotice, CzcReport
from czca.messages.publications import ResultPublication
from czca.messages.readiness import Readiness
from czca.messages.settlements import AuctionRealised
from czca.messages.submissions import SdacResults
from czca.processors.registry import PROCESSORS
from tests.support.cases import AFRR, UP, accepted, interval, prices, with_rules, worked
from tests.support.delivery import REGION, answer, auction, time
from tests.support.memory import MemoryHost
from tests.support.random_cases import moved
from tests.support.repairs import EVE, accept, head, rerun, result_in_force, withdrawal

CORE, PLANT = worked("13"), worked("14")
UNREADY = [
    (replace(CORE, network_elements=[replace(CORE.network_elements[0], ram_mw=Decimal(-5000))]), "'line-1'"),
    (replace(PLANT, bids=[replace(PLANT.bids[0], order_id="o9")]), "1 in all. The first, 'o9' is not among"),
]


def played(case):
    host = MemoryHost(*PROCESSORS.values())
    host.send(*auction(case))
    return host


def result(host):
    (only,) = host.messages(AuctionResult)
    return only.result


def alerts(host):
    return {alert.kind for alert in host.messages(Alert)}


def margins(host):
    """As capacity management keeps them."""
    return {
        row.element: row.balancing_mw for notice in host.messages(CapacityNotice) for row in notice.elements
    }


def test_capacity_management_follows_the_margin_that_an_auction_takes():
    host = played(CORE)
    assert margins(host) == {"line-1": 70}
    cut = CzcEvent(EventKind.CURTAIL, "DE_LU", "AT", AFRR, UP, *interval(), 40, tso="AT", reason="emergency")
    assert answer(host, CzcReport(message_id="cut", region=REGION, event=cut)).accepted
    assert margins(host) == {"line-1": 50}


def test_a_withdrawn_auction_gives_its_margin_back():
    host = played(CORE)
    host.send(EVE)
    accept(host, withdrawal())
    assert margins(host) == {"line-1": 0}


def test_a_grid_that_nothing_fits_leads_to_the_fallback_and_an_alert_that_names_it():
    grid = [replace(row, ram_mw=Decimal(-5000)) for row in CORE.network_elements[:1]]
    host = played(replace(CORE, network_elements=grid))
    assert result(host).status is Status.FALLBACK
    assert any("'line-1'" in alert.text and alert.severity == "critical" for alert in host.messages(Alert))


def test_a_day_is_judged_by_its_shadow_prices_and_not_by_its_spread():
    case = worked("11")
    host = played(replace(case, network_elements=moved(case.network_elements, -1)))
    actual = tuple(replace(row, shadow_price=2 * row.shadow_price) for row in case.network_elements)
    host.send(SdacResults(message_id="actual", region=REGION, network_elements=actual), time(days=2))
    (row,) = (row for row in host.messages(AuctionRealised)[-1].values if row.from_zone == "DE_LU")
    assert (row.forecast, row.actual) == (Decimal("3.6"), Decimal("7.2"))


def test_missing_margins_close_the_grid_and_are_no_failure_of_the_solver():
    host = played(replace(CORE, network_elements=()))
    assert (alerts(host), result(host).allocations) == ({"forecast_missing"}, ())


def test_without_czc_there_is_no_benefit_though_an_order_runs_out():
    volumes = {"o2": Decimal(45), "o3": Decimal(600)}
    orders = [replace(o, volume_mw=volumes.get(o.order_id, o.volume_mw)) for o in PLANT.energy_orders]
    bids = [PLANT.bids[0], replace(PLANT.bids[1], volume_mw=100, price=Decimal(50))]
    host = played(replace(PLANT, bids=bids, energy_orders=orders))
    host.send(time(days=2))
    assert accepted(result(host)) == {"b1": 45, "b2": 55}
    assert host.messages(AuctionRealised)[-1].benefit.benefit == 0


@pytest.mark.parametrize(("case", "why"), UNREADY)
def test_what_the_coupling_would_stumble_over_is_known_before_the_gate(case, why):
    host = MemoryHost(*PROCESSORS.values())
    host.send(*auction(case)[:-1], StatusRequest(**head(), auction_id="a"))
    (missing,) = host.messages(Readiness)[-1].missing
    assert why in missing


def test_a_combined_bid_whose_order_never_came_is_left_out_with_an_alert():
    host = played(replace(PLANT, energy_orders=[o for o in PLANT.energy_orders if o.order_id != "o2"]))
    assert "b1" not in accepted(result(host))
    assert "orders_missing" in alerts(host)


def test_the_use_of_the_scarcity_share_is_alerted_and_published():
    host = played(with_rules(worked("09"), limit=LimitRules(scarcity_share=Decimal("0.2"))))
    assert "scarcity_share_used" in alerts(host)
    assert [row.scarcity_mw for row in host.messages(ResultPublication)[0].borders] == [50]


def outside(case):
    return played(with_rules(case, coupling=Coupling.OUTSIDE))


def coupled(mw, *flows_mw, **more):
    return CouplingAnswer(
        message_id=f"answer {mw} {flows_mw} {more}"[:60],
        region=REGION,
        auction_id="a",
        allocations=(ProvisionalAllocation("DE_LU", "AT", AFRR, UP, *interval(), mw, Decimal(35)),)
        * bool(mw),
        element_flows=tuple(ElementFlow(name, *interval(), Decimal(each)) for name, each in flows_mw),
        **more,
    )


def test_an_operators_czc_must_fit_beside_its_own_flows():
    host = outside(CORE)
    (request,) = host.messages(CouplingRequest)
    assert request.inputs.network_elements == CORE.network_elements
    refused = answer(host, coupled(140, ("line-1", 381)))
    assert (refused.accepted, "line-1" in refused.reasons[0]) == (False, True)
    assert not answer(host, coupled(140, ("line-9", 0))).accepted
    assert answer(host, coupled(140, ("line-1", 380))).accepted
    assert (result(host).elements[0].flow_mw, margins(host)) == (380, {"line-1": 70})


@pytest.mark.parametrize(("reserved_mw", "won"), [(30, {"b1": 30, "b2": 60}), (40, {"b1": 40, "b2": 60})])
def test_combined_bids_are_bought_within_what_the_operator_kept_for_them(reserved_mw, won):
    host = outside(PLANT)
    curves = host.messages(CouplingRequest)[0].inputs.curves
    assert [(step.price, step.order_id) for step in curves if step.order_id] == [(2, "o2")]
    reserve = OrderReserve("o2", "DK2", UP, *interval(), reserved_mw, Decimal(40))
    assert answer(host, coupled(0, order_reserves=(reserve,))).accepted
    assert (accepted(result(host)), prices(result(host))["DK2"]) == (won, 42)


def test_a_rerun_keeps_the_operators_reserves():
    host = outside(PLANT)
    host.send(coupled(0, order_reserves=(OrderReserve("o2", "DK2", UP, *interval(), 40, Decimal(40)),)), EVE)
    accept(host, rerun())
    assert accepted(result_in_force(host).result) == {"b1": 40, "b2": 60}
