from dataclasses import replace
from datetime import date, timedelta
from decimal import Decimal

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from czca.market.amounts import CENT
from czca.market.inputs.rows import DayAheadPrice
from czca.market.periods import Period
from czca.market.rules.parties import (
    DAY_AHEAD_MARKET,
    MONTHLY_ACCOUNT,
    IncomeRule,
    Interconnector,
    Parties,
    Share,
    Tso,
)
from czca.market.rules.rulebook import Method, Pricing
from czca.market.settlement.account import BorderBalance, settle_month
from czca.market.settlement.lines import Item
from czca.messages.auctions import Alert, AuctionCancelled, AuctionResult
from czca.messages.settlements import AccountClosed, AuctionRealised, SettlementBooked
from czca.messages.submissions import SdacResults
from czca.processor_contract import SolverFailed
from czca.processors.firmness import FIRMNESS
from czca.processors.settlement import SETTLEMENT
from czca.service.replay.documents import time_message
from tests.support import market_day
from tests.support.cases import DAY, DOWN, UP, band, bid, border, case, demand, interval
from tests.support.delivery import (
    REGION,
    amounts,
    answer,
    auction,
    entries,
    exchange,
    lines,
    market,
    report,
    stored,
    time,
)
from tests.support.memory import MemoryHost, solve_inline

DK, SE = "TSO of DK2", "TSO of SE4"
ACCOUNT = {"parties": Parties(congestion_income=IncomeRule.MONTHLY_ACCOUNT)}
NEXT_MONTH = time(days=21)
CURTAILMENT = Item.CURTAILMENT_COST, Item.CURTAILMENT_COMPENSATION
CLOSING = Item.DAY_AHEAD_TRANSFER, Item.ACCOUNT_SURPLUS, Item.ACCOUNT_DEFICIT, Item.PENDING_DAY_AHEAD_PRICES


def cleared(case, *then):
    host = market()
    host.send(*auction(case), *then)
    return host


def spread(euros):
    prices = (
        DayAheadPrice(zone, *interval((0, 24)), Decimal(p)) for zone, p in (("SE4", 40), ("DK2", 40 + euros))
    )
    return SdacResults(message_id=f"spread {euros}", region=REGION, prices=tuple(prices))


def month(*borders):
    june = date(2026, 6, 1)
    balances = [BorderBalance(june, *zones, Decimal(earns), Decimal(owes)) for zones, earns, owes in borders]
    return settle_month(june, balances, Parties(tsos=tuple(Tso(zone.lower(), (zone,)) for zone in "ABCD")))


def test_the_day_ahead_market_gets_what_it_lost_and_the_surplus_goes_by_income():
    statement = month(("AB", 3000, 1200), ("CD", 1000, 1600))
    assert statement.transfer == 2800
    assert amounts(statement.lines, *CLOSING) == {
        DAY_AHEAD_MARKET: 2800,
        "a": 450,
        "b": 450,
        "c": 150,
        "d": 150,
    }


def test_a_deficit_goes_by_the_transfers():
    statement = month(("AB", 3000, 1000), ("CD", 0, 4000))
    assert amounts(statement.lines, Item.ACCOUNT_DEFICIT) == {"a": -200, "b": -200, "c": -800, "d": -800}


def test_each_side_settles_at_its_own_price_and_the_border_keeps_the_difference():
    booked = lines(cleared(exchange()))
    assert amounts(booked, Item.BSP_PAYMENT) == {"DK2-bsp": 2000, DK: -2000, "SE4-bsp": 2000, SE: -2000}
    assert amounts(booked, Item.IMPORT, Item.EXPORT) == {DK: -200 * 20, SE: 200 * 5}
    assert amounts(booked, Item.CONGESTION_INCOME) == {DK: 1500, SE: 1500}
    assert {line.subject for line in booked} == {
        "aFRR up from SE4 to DK2",
        "bid 'b1' of 'DK2-bsp'",
        "bid 'b2' of 'SE4-bsp'",
    }


def test_the_connecting_tso_keeps_the_saving_of_pay_as_bid():
    booked = lines(cleared(exchange(bid("b3", "SE4", 100, 1), rules={"pricing": Pricing.PAY_AS_BID})))
    assert amounts(booked, Item.BSP_PAYMENT)[SE] == -(100 * 1 + 300 * 5)
    assert amounts(booked, Item.EXPORT) == {SE: 200 * 5}


def test_income_is_split_over_interconnectors_and_then_their_owners():
    cable = Interconnector("cable", ("SE4", "DK2"), Decimal(1), (Share("Merchant", Decimal(6)), Share(DK)))
    parties = Parties(interconnectors=(cable, Interconnector("line", ("DK2", "SE4"), Decimal(2))))
    booked = lines(cleared(exchange(rules={"parties": parties})))
    assert amounts(booked, Item.CONGESTION_INCOME) == {
        "Merchant": Decimal("857.14"),
        DK: Decimal("1142.86"),
        SE: 1000,
    }


def test_co_optimised_income_is_the_day_ahead_markets_and_its_prices_are_actual():
    case = market_day.case_of(Method.CO_OPTIMISED)
    host = cleared(replace(case, bids=(market_day.bid(mw=40), market_day.both_bids()[1])))
    host.send(time_message(REGION, case.period.end))
    assert set(amounts(lines(host), Item.CONGESTION_INCOME)) == {DAY_AHEAD_MARKET}
    (realised,) = host.messages(AuctionRealised)
    assert (realised.values, realised.benefit.day_ahead_loss) == ((), 40 * 2)


def test_the_account_closes_when_the_month_is_over():
    host = cleared(exchange(rules=ACCOUNT), spread(4), time(23.9, 20))
    assert not host.messages(AccountClosed)
    host.send(NEXT_MONTH, time(days=22))
    assert [(each.revision, each.income, each.transfer) for each in host.messages(AccountClosed)] == [
        (1, 3000, 800)
    ]
    assert amounts(lines(host), *CLOSING) == {DAY_AHEAD_MARKET: 800, DK: 1100, SE: 1100}
    assert MONTHLY_ACCOUNT not in amounts(lines(host), *Item)


@pytest.mark.parametrize(("hour", "transfer"), [(11, 150 * 4), (12, 200 * 4)])
def test_czc_that_is_back_before_the_day_ahead_gate_owes_nothing(hour, transfer):
    host = cleared(exchange(rules=ACCOUNT), time(hour, -1), report("return", 50), spread(4), NEXT_MONTH)
    assert host.messages(AccountClosed)[-1].transfer == transfer


@pytest.mark.parametrize(("hour", "transfer"), [(11.75, 150 * 4), (12, 200 * 4)])
def test_czc_that_is_curtailed_before_the_day_ahead_gate_owes_nothing(hour, transfer):
    host = cleared(exchange(rules=ACCOUNT), time(hour, -1), report("curtail", 50), spread(4), NEXT_MONTH)
    assert host.messages(AccountClosed)[-1].transfer == transfer
    assert host.messages(AuctionRealised)[-1].benefit.day_ahead_loss == 200 * 4  # or the benefit would grow


@pytest.mark.parametrize("event", ["curtail", "return"])
def test_czc_that_was_taken_in_the_coupling_owes_however_far_the_clock_lags(event):
    start, end = market_day.hour()
    host = cleared(market_day.case_of(Method.INVERTED), report(event, 10, start=start, end=end))
    entry = entries(host)[0]
    assert (entry.held_mw, entry.kept_from_day_ahead_mw) == (30, 60)


def test_missing_prices_are_pending_and_corrected_ones_give_adjustments():
    host = cleared(exchange(rules=ACCOUNT), NEXT_MONTH)
    assert amounts(lines(host), *CLOSING) == {MONTHLY_ACCOUNT: 3000}
    assert host.messages(AuctionRealised)[0].benefit.benefit is None
    host.send(spread(4))
    before = len(lines(host))
    host.send(spread(20))
    assert all(line.adjustment for line in lines(host)[before:])
    assert amounts(lines(host)[before:], Item.DAY_AHEAD_TRANSFER) == {DAY_AHEAD_MARKET: 3200}
    assert amounts(lines(host), *CLOSING) == {DAY_AHEAD_MARKET: 4000, DK: -500, SE: -500}
    assert [(each.revision, each.transfer) for each in host.messages(AccountClosed)] == [
        (1, None),
        (2, 800),
        (3, 4000),
    ]


def test_repeated_or_rejected_prices_adjust_nothing():
    host = cleared(exchange(rules=ACCOUNT), spread(4), spread(5), NEXT_MONTH)
    overlapping = replace(spread(9), prices=spread(9).prices * 2)
    assert [answer.accepted for answer in host.send(spread(4), overlapping)] == [True, False]


@pytest.mark.parametrize(
    ("parties", "paid"),
    [
        (Parties(), {SE: -600}),
        (Parties(curtailment_key=(Share("SE4"), Share("DK2", Decimal(2)))), {SE: -200, DK: -400}),
        (Parties(tsos=(Tso(SE, ("SE4",), Decimal(250)),)), {SE: -250}),
    ],
)
def test_a_curtailment_costs_the_next_bids_and_is_borne_by_key_up_to_a_cap(parties, paid):
    booked = lines(cleared(exchange(rules={"parties": parties}), report("curtail", 30)))
    assert amounts(booked, Item.CURTAILMENT_COST) == paid
    assert amounts(booked, Item.CURTAILMENT_COMPENSATION) == {DK: -sum(paid.values())}


def importing(*local_bids):
    return case(
        bid("far", "SE4", 100, 1), demand("DK2", 100, price=500), border("SE4", "DK2", 2000), *local_bids
    )


def curtailment_costs(host):
    return [-line.amount for line in lines(host) if line.item is Item.CURTAILMENT_COST]


def test_a_second_curtailment_has_only_the_bids_that_are_left_and_then_the_demands_price():
    host = cleared(importing(bid("x", "DK2", 20, 10), bid("y", "DK2", 20, 30)))
    host.send(report("curtail", 30), report("curtail", 30), report("curtail", 1))
    assert curtailment_costs(host) == [20 * 10 + 10 * 30, 10 * 30 + 20 * 500, 500]


def test_the_bids_that_restore_cover_keep_their_own_rules():
    whole = bid("whole", "DK2", 50, 10, min_volume_mw=50)
    one, other = (bid(name, "DK2", 20, 2, exclusive_group="g") for name in ("one", "other"))
    host = cleared(importing(whole, one, other), report("curtail", 30), report("curtail", 20))
    assert curtailment_costs(host) == [50 * 10]  # Its surplus covers the second cut.


def test_a_curtailment_of_shared_and_of_passing_capacity_is_priced_where_cover_is_lost():
    shared = importing(bid("x", "DK2", 100, 7), demand("SE4", 100))
    assert curtailment_costs(
        cleared(replace(shared, sharing=(band("SE4", "DK2", 100),)), report("curtail", 30))
    ) == [210]
    rows = bid("far", "SE4", 50, 1), bid("x", "DK1", 50, 9), demand("DK1", 50)
    passing = case(*rows, border("SE4", "DK2", 900), border("DK2", "DK1", 900), zones=("SE4", "DK2", "DK1"))
    booked = lines(cleared(passing, report("curtail", 30)))
    assert amounts(booked, *CURTAILMENT) == {SE: -270, "TSO of DK1": 270}


def test_a_late_report_gives_an_adjustment_and_a_new_revision():
    host = cleared(exchange(), time(days=2))
    before = len(lines(host))
    host.send(report("curtail", 30), report("use", 100))
    assert [(line.amount, line.adjustment) for line in lines(host)[before:]] == [(600, True), (-600, True)]
    realised = [(each.revision, each.entries[0].released_mw) for each in host.messages(AuctionRealised)]
    assert realised == [(1, 200), (2, 170), (3, 70)]


def test_a_solver_that_fails_raises_an_alert_and_is_tried_again_the_next_day():
    def failing(work, seconds):
        raise SolverFailed("It took too long.")

    host = cleared(exchange(), time(9))
    host.solve = failing
    host.send(report("curtail", 30), time(days=1))
    assert {alert.kind for alert in host.messages(Alert)} >= {"curtailment_unpriced", "benefit_unknown"}
    host.solve = solve_inline
    host.send(time(days=2))
    assert curtailment_costs(host) == [600]
    assert [each.benefit is None for each in host.messages(AuctionRealised)] == [True, False]


def test_the_realised_benefit_shows_avoided_shortfall_apart():
    host = cleared(importing(bid("x", "DK2", 90, 20)), spread(4), time(23.9))
    assert not host.messages(AuctionRealised)
    host.send(time(days=1))
    (realised,) = host.messages(AuctionRealised)
    benefit = realised.benefit
    assert (benefit.day_ahead_loss, benefit.avoided_shortfall) == (100 * 4, 10 * 500)
    assert (benefit.benefit_without_shortfall, benefit.benefit) == (90 * 20 - 100 - 400, 1300 + 5000)
    assert {(row.forecast, row.actual) for row in realised.values} == {(0, 4)}


def test_a_longer_period_is_realised_day_by_day_with_its_benefit_last():
    case = market_day.case_of(Method.ECONOMIC_EFFICIENCY)
    case = replace(case, capacity=(replace(case.capacity[0], capacity_mw=Decimal(600)),))  # Energy fills it.
    host = cleared(case, time_message(REGION, case.period.start + timedelta(days=1)))
    (first,) = host.messages(AuctionRealised)
    assert (first.benefit, {row.forecast for row in first.values}) == (None, {2})
    host.send(time_message(REGION, case.period.end))
    assert [(each.day.day, each.benefit is None) for each in host.messages(AuctionRealised)] == [
        (11, True),
        (12, False),
    ]


def test_a_cancelled_inverted_auction_still_owes_the_day_ahead_market():
    case = market_day.case_of(Method.INVERTED)
    case = replace(case, rules=replace(case.rules, **ACCOUNT))
    head = {"region": REGION, "auction_id": "a", "rules": case.rules, "period": case.period}
    host = market()
    host.send(*auction(case)[:-1], AuctionCancelled(message_id="c", reason="storm", **head))
    host.send(market_day.sdac(prices=market_day.prices(0, 40, 43)), time())
    assert [(each.income, each.transfer) for each in host.messages(AccountClosed)] == [(0, 60 * 3)]
    assert not host.messages(AuctionRealised)


@pytest.mark.parametrize("overtaken", ["order-books", "auction-results", "ledger"])
def test_the_money_is_the_same_when_the_clock_overtakes_an_input(overtaken):
    timely = cleared(exchange(rules=ACCOUNT), spread(4), report("curtail", 30), NEXT_MONTH)
    topics = ["sdac-results", "order-books", "auction-results", "ledger"]
    topics.insert(topics.index(overtaken), "market-time")
    lagging = MemoryHost(SETTLEMENT)
    lagging.send(*(message for topic in topics for message in timely.messages(topic)))
    for item in Item:
        assert amounts(lines(lagging), item) == amounts(lines(timely), item)
    assert lagging.messages(AuctionRealised)[-1].benefit == timely.messages(AuctionRealised)[-1].benefit


def test_bids_leave_after_the_ledger_and_the_rest_after_60_days():
    host = cleared(exchange(rules=ACCOUNT), spread(4), report("curtail", 30), time(days=8), time(days=9))
    assert not {"bids", "results"} & set(stored(host, SETTLEMENT))
    host.send(time(days=60), spread(5))
    assert host.messages(AccountClosed)[-1].transfer == 170 * 5
    host.send(time(days=81))
    assert set(stored(host, FIRMNESS)) == {"clock", "forgotten"}
    assert set(stored(host, SETTLEMENT)) == {"clock", "forgotten", "statements", "last_statement"}
    before = len(host.log)
    host.send(host.messages(AuctionResult)[0], spread(6), time(days=82))
    assert not [each for each in host.log[before:] if isinstance(each, SettlementBooked | AccountClosed)]


@pytest.mark.parametrize(("days", "alerts"), [(60, []), (61, ["prices_too_late"])])
def test_a_price_correction_either_adjusts_or_says_that_it_is_too_late(days, alerts):
    host = cleared(exchange(rules=ACCOUNT), spread(4), time(days=9), time(days=days))
    outputs = host.send(spread(5))
    assert [each.kind for each in outputs if isinstance(each, Alert)] == alerts
    assert host.messages(AccountClosed)[-1].transfer == (800 if alerts else 1000)


def opened_again(host, days, name="sound"):
    period = Period.of_days(*[DAY + timedelta(days=days + 2)] * 2, 60)
    return answer(host, market_day.opening("a", replace(market_day.RULES, name=name), period))


@pytest.mark.parametrize("name", ["test", "another cooperation"])
def test_an_id_is_refused_at_the_opening_for_as_long_as_it_could_not_be_settled(name):
    host, accepted = cleared(exchange(), *auction(exchange(), "b")), {}
    for days in range(70):
        host.send(time(days=days))
        trial = host.fork()
        accepted[days] = opened_again(trial, days, name).accepted
        if accepted[days]:
            trial.send(market_day.closing("a"))
            assert stored(trial, SETTLEMENT)["auctions"]["a"].period.start > time(days=days).now
    assert not any(accepted[days] for days in range(61))
    assert accepted[69] is (name != "test")  # A cooperation's last ids stay, to tell repeats.


def test_an_id_that_slips_past_the_opening_is_not_passed_over_in_silence():
    (first,) = cleared(exchange()).messages(AuctionResult)
    later = replace(first, period=Period.of_days(*[DAY + timedelta(days=22)] * 2, 60))
    assert MemoryHost(SETTLEMENT).send(first, later)[-1].kind == "outcome_not_settled"


ZONES = ("DK1", "DK2", "SE4")
EUROS = st.integers(1, 5000).map(lambda cents: cents * CENT)
KEYS = st.lists(st.integers(1, 7), min_size=3, max_size=3).map(
    lambda weights: tuple(Share(f"TSO of {zone}", Decimal(w)) for zone, w in zip(ZONES, weights, strict=True))
)


@pytest.mark.slow
@settings(max_examples=12, deadline=None, derandomize=True, suppress_health_check=list(HealthCheck))
@given(data=st.data(), rule=st.sampled_from(IncomeRule), pricing=st.sampled_from(Pricing))
def test_all_payments_sum_to_zero_to_the_cent(data, rule, pricing):
    quarter, rows = (10, 10.25), []
    for zone, dearer in zip(ZONES, (70, 60, 0), strict=True):
        for direction in (UP, DOWN):
            price, mw = data.draw(EUROS) + dearer, data.draw(st.integers(20, 99))
            rows += [bid(direction, zone, 300, price, direction=direction, hours=quarter)]
            rows += [demand(zone, mw, direction=direction, hours=quarter)]
    for pair in (("SE4", "DK2"), ("DK2", "SE4"), ("DK2", "DK1"), ("DK1", "DK2")):
        rows += border(*pair, data.draw(st.integers(200, 990)), data.draw(EUROS) / 10, quarter)
    parties = Parties(
        tsos=(Tso(SE, ("SE4",), data.draw(EUROS)),),
        interconnectors=tuple(
            Interconnector(n, ("SE4", "DK2"), data.draw(EUROS), data.draw(KEYS)) for n in "xy"
        ),
        curtailment_key=data.draw(KEYS),
        congestion_income=rule,
    )
    rules = {"mtu_minutes": 15, "parties": parties, "pricing": pricing}
    host = cleared(replace(case(rows, zones=ZONES, rules=rules), period=Period(*interval(quarter), 15)))
    host.send(report("curtail", data.draw(st.integers(1, 19)), hours=quarter), NEXT_MONTH)
    for number in range(2):
        prices = tuple(
            DayAheadPrice(zone, *interval((0, 24), DAY), data.draw(EUROS) / 7 // CENT * CENT)
            for zone in ZONES
        )
        host.send(SdacResults(message_id=str(number), region=REGION, prices=prices))
    assert curtailment_costs(host)
    for booked in host.messages(SettlementBooked):
        for subject in {line.subject for line in booked.lines}:
            assert sum(line.amount for line in booked.lines if line.subject == subject) == 0
    assert MONTHLY_ACCOUNT not in amounts(lines(host), *Item)
    paid = amounts(lines(host), Item.BSP_PAYMENT)
    for bsp in (f"{zone}-bsp" for zone in ZONES):
        bids = host.messages(AuctionResult)[0].result.bids
        assert paid.get(bsp, 0) == sum(row.remuneration for row in bids if row.bsp == bsp)
