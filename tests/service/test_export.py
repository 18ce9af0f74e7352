"""An auction exported from the input topics clears to the service's result."""

from dataclasses import replace
from datetime import timedelta
from decimal import Decimal

import pytest

from czca.clearing.methods import clear
from czca.formats.cases.folder import read_case, write_case
from czca.market.case import CaseError
from czca.market.inputs.rows import NetworkElement
from czca.market.periods import Period
from czca.market.result import Status
from czca.market.rules.rulebook import Coupling, Method
from czca.messages.auctions import AuctionResult
from czca.messages.submissions import TsoInputs
from czca.processor_contract import SolverFailed
from czca.processors.auction import AUCTION
from czca.processors.forecast import FORECAST
from czca.processors.intake import INTAKE
from czca.service.export import export
from czca.service.replay.documents import script_of
from czca.streaming.catalogue import load_catalogue
from czca.streaming.client.reader import Received
from tests.support import delivery
from tests.support import market_day as day
from tests.support.cases import worked
from tests.support.market_day import REGION, RULES, bid, closing, opening, sdac, submission, tso
from tests.support.memory import MemoryHost

CATALOGUE = load_catalogue()


class Market:
    def __init__(self):
        self.host, self.records = MemoryHost(INTAKE, FORECAST, AUCTION), []

    def send(self, *messages):
        for message in messages:
            now, before = self.host.now, len(self.host.log)
            self.host.send(message)
            self.records += [
                Received(CATALOGUE.topic_of(type(each)).name, each, now) for each in self.host.log[before:]
            ]

    def export(self, auction_id="a"):
        def log(topic, since):
            yield from (
                r for r in self.records if r.topic == topic and r.appended_at >= (since or r.appended_at)
            )

        return export(log, auction_id)

    def cleared_again(self, folder, auction_id="a"):
        """Returns the case, once it has given the service's result."""
        exported = self.export(auction_id)
        assert exported.caveats == ()
        write_case(exported.case, folder)
        case = read_case(folder)
        (outcome,) = [each for each in self.host.messages(AuctionResult) if each.auction_id == auction_id]
        assert clear(case) == outcome.result
        return case, outcome.result


@pytest.fixture
def market():
    return Market()


def test_a_capacity_that_was_stated_elsewhere_is_exported_as_it_was_cleared(market, tmp_path):
    lower = replace(day.INPUTS, capacity=(day.capacity(200),))
    market.send(*day.up_to_the_gate(), *day.up_to_the_gate("b", inputs=lower), closing())
    case, result = market.cleared_again(tmp_path)
    assert ([row.capacity_mw for row in case.capacity], result.allocations[0].allocated_mw) == ([200], 20)


@pytest.mark.parametrize("method", Method)
def test_only_what_counted_at_the_gate_is_exported(market, tmp_path, method):
    case = day.case_of(method)
    script = script_of(case, REGION, "a")
    market.send(submission(bid("early", price=1)))
    market.send(
        *day.up_to_the_gate("first", replace(RULES, name="other"), bids=(bid(mw=25),)), closing("first")
    )
    market.send(script.opening, *script.inputs)
    market.send(
        submission(bid("revised", mw=1, price=1)),
        submission(bid("revised", mw=2, price=1), revision=2),
        submission(bid("revised", mw=3, price=1), revision=2),
        submission(bid("withdrawn", price=1), document_id="e"),
        submission(document_id="e", revision=2),
        submission(bid("rejected", zone="NO1"), document_id="f"),
        script.closings[0],
        sdac(
            prices=tuple(replace(row, price=Decimal(500)) for row in case.day_ahead_prices[1:]),
            orders=tuple(
                replace(row, price=Decimal(500)) for row in case.energy_orders if row.order_id == "south"
            ),
        ),
        *script.closings[1:],
        submission(bid("late", price=1), document_id="g"),
    )
    exported, result = market.cleared_again(tmp_path)
    assert set(exported.bids) == {*case.bids, bid("revised", mw=2, price=1)}
    assert set(exported.day_ahead_prices) == set(case.day_ahead_prices)
    assert [row.volume_mw for row in exported.held_czc] == [25]
    assert sum(row.allocated_mw for row in result.allocations) == (
        42 if method is Method.CO_OPTIMISED else 35
    )


def test_a_bid_after_the_stated_closure_is_left_out_though_the_closing_event_came_later(market, tmp_path):
    closure = market.host.now + timedelta(hours=1)
    market.send(opening(closes_at=closure), tso(), submission(bid("in time")))
    market.host.now = closure
    market.send(submission(bid("late", price=1), document_id="e"), closing())
    assert [each.bid_id for each in market.cleared_again(tmp_path)[0].bids] == ["in time"]


def test_earlier_auctions_give_the_reference_bids_and_step_1_keeps_its_own_demand(market, tmp_path):
    rules = replace(RULES, method=Method.INVERTED)
    for days in (-60, -1):
        name, period = f"day{days}", Period(*day.whole_day(days), 60)
        market.send(*day.up_to_the_gate(name, rules, TsoInputs(), day.both_bids(days), period))
        market.send(closing(name, gate_time=day.GATE_TIME + timedelta(days=days)))
    inputs = TsoInputs(demand=(day.demand(30),), capacity=(day.capacity(),))
    market.send(sdac(orders=day.orders()), *day.up_to_the_gate("a", rules, inputs), day.first_step())
    market.send(tso(replace(inputs, demand=(day.demand(100),)), revision=2), closing(seed=5))
    case, result = market.cleared_again(tmp_path)
    assert {each.start for each in case.reference_bids} == {day.hour(days=-1)[0]}
    assert [row.allocated_mw for row in result.provisional] == [30]


def test_what_earlier_auctions_hold_on_other_borders_still_loads_the_grid(market, tmp_path):
    def inputs(zone):
        ptdf = {"SE4": Decimal(1), "DK2": Decimal(0), "DE_LU": Decimal(0)}
        return TsoInputs(
            demand=(replace(day.demand(), zone=zone),),
            capacity=(replace(day.capacity(), to_zone=zone),),
            energy_values=(replace(day.INPUTS.energy_values[0], to_zone=zone),),
            network_elements=(NetworkElement("line", *day.whole_day(), Decimal(70), ptdf),),
        )

    other = replace(RULES, name="other", zones=("SE4", "DE_LU"))
    market.send(*day.up_to_the_gate("first", other, inputs("DE_LU"), (bid(),)), closing("first"))
    market.send(*day.up_to_the_gate("a", RULES, inputs("DK2")), closing())
    assert [row.allocated_mw for row in market.cleared_again(tmp_path)[1].allocations] == [10]


def test_a_fallback_is_named(market):
    def fail(work, seconds):
        if work.func.__name__ == "procure":
            raise SolverFailed("out of memory")
        return work()

    market.host.solve = fail
    market.send(*day.up_to_the_gate(), closing())
    (caveat,) = market.export().caveats
    assert "fell back" in caveat
    assert "out of memory" in caveat


def test_a_missing_forecast_is_named(market):
    market.send(*day.up_to_the_gate(inputs=replace(day.INPUTS, energy_values=())), closing())
    (caveat,) = market.export().caveats
    assert "did without an input" in caveat


def test_a_search_that_was_cut_short_is_named(market):
    def cut_short(work, seconds):
        return replace(work(), status=Status.DEADLINE) if work.func.__name__ == "procure" else work()

    market.host.solve = cut_short
    market.send(*day.up_to_the_gate(), closing())
    assert "cut the service's search short" in market.export().caveats[0]


def test_an_outside_coupling_and_a_result_that_is_not_there_are_named(market):
    rules = replace(RULES, method=Method.CO_OPTIMISED, coupling=Coupling.OUTSIDE)
    market.send(*day.up_to_the_gate(rules=rules), closing())
    outside, no_result = market.export().caveats
    assert "outside coupling operator" in outside
    assert "no result yet" in no_result


@pytest.mark.parametrize("lost", ["bid-submissions", "sdac-results"])
def test_records_past_retention_are_noticed(market, lost):
    market.send(sdac(prices=day.prices(-7, 40, 41)), sdac(prices=day.prices(-1, 40, 42)))
    market.send(*day.up_to_the_gate(inputs=replace(day.INPUTS, energy_values=())), closing())
    assert market.export().caveats == ()
    market.records.remove([record for record in market.records if record.topic == lost][-1])
    assert "past retention" in market.export().caveats[-1]


def test_an_unknown_auction_and_an_open_one_are_refused(market):
    market.send(*day.up_to_the_gate())
    with pytest.raises(CaseError, match="has not closed"):
        market.export()
    with pytest.raises(CaseError, match="no opening of 'b'"):
        market.export("b")


def test_a_combined_bid_without_its_order_is_left_out_so_that_the_case_can_be_read(tmp_path):
    plant, market = worked("14"), Market()
    market.send(
        *delivery.auction(replace(plant, bids=[replace(plant.bids[0], order_id="o9"), *plant.bids[1:]]))
    )
    exported = market.export()
    assert "1 are left out" in exported.caveats[0]
    write_case(exported.case, tmp_path / "case")
    assert clear(read_case(tmp_path / "case")).cost == market.host.messages(AuctionResult)[0].result.cost
