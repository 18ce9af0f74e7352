"""The study of methods and limits, mostly on the example four-methods of docs/how-to/compare.md."""

import random
from dataclasses import replace
from datetime import timedelta
from decimal import Decimal

import pytest

import czca
from czca.clearing import methods
from czca.formats.cases.cooperation_files import EXAMPLES
from czca.market.amounts import ZERO
from czca.market.inputs.rows import DayAheadPrice, EnergyValue, HeldCzc, OrderKind
from czca.market.periods import Period, local_day
from czca.market.result import Status
from czca.market.rules.rulebook import (
    BidRules,
    BorderRules,
    Coupling,
    Factors,
    ForecastRules,
    LimitRules,
    Method,
    Preset,
    Pricing,
)
from czca.market.rules.rulebook_checks import rulebook_violations
from czca.studies.comparison.limits import at_share
from czca.studies.comparison.variants import auctions_under
from tests.support.cases import DAY, interval, with_rules, worked
from tests.support.random_cases import moved, random_case, with_wrong_forecasts

MARKET, INVERTED, EFFICIENCY, CO_OPTIMISED = Method
EXAMPLE = czca.read_case(EXAMPLES / "four-methods")
HOUR, ONE_DAY = timedelta(hours=1), timedelta(days=1)


def before_delivery(rows):
    return tuple(row for row in rows if local_day(row.start) < DAY)


def on_delivery(rows):
    return tuple(row for row in rows if local_day(row.start) == DAY)


def at_a_fifth(case):
    """The comparison, and each method's benefit, CZC and forecast error."""
    study = czca.compare(case, [0.2])
    return study, {row.method: (row.benefit, row.czc_mwh, row.forecast_error) for row in study.scenarios}


def reasons(study):
    return {row.method: row.reason for row in study.left_out}


def noted(study, words):
    return any(words in note for note in study.notes)


WORKED = {
    MARKET: (380, 200, 400),
    INVERTED: (630, 150, 150),
    EFFICIENCY: (600, 60, 180),
    CO_OPTIMISED: (780, 120, 0),
}
WITHOUT_ORDERS = replace(EXAMPLE, energy_orders=before_delivery(EXAMPLE.energy_orders))


def test_each_method_is_judged_at_the_actual_orders_beside_a_perfect_forecast():
    study, figures = at_a_fifth(EXAMPLE)
    assert (study.yardstick, study.left_out, study.no_exchange.cost) == ("actual_orders", (), 200 * 25)
    assert figures == WORKED
    assert noted(study, "meant for more than a day")


def test_the_loss_on_order_books_rises_as_czc_is_taken():
    """Beyond 50 MW, DK2's gas is used up, and a plant at 45 runs: 50 x 10 + 150 x 15."""
    hydro, gas, load = on_delivery(EXAMPLE.energy_orders)
    peaker = replace(gas, order_id="peaker", price=Decimal(45))
    orders = (hydro, replace(gas, volume_mw=Decimal(550)), peaker, load)
    study, _ = at_a_fifth(replace(EXAMPLE, energy_orders=orders))
    assert (study.scenarios[0].czc_mwh, study.scenarios[0].energy_cost) == (200, 2750)


def test_czc_that_is_returned_is_lost_to_energy_only_under_inverted():
    gas, cheap, *_ = EXAMPLE.bids
    generous = tuple(replace(b, volume_mw=150) if b.price == 5 else b for b in EXAMPLE.reference_bids)
    _, figures = at_a_fifth(replace(EXAMPLE, bids=(gas, cheap), reference_bids=generous))
    assert figures[INVERTED] == (60 * 20 - 150 * 10, 150, 90 * 10)
    assert figures[EFFICIENCY] == (60 * 20 - 60 * 10, 60, 0)


def test_without_actual_orders_the_actual_spread_judges_and_two_methods_are_left_out():
    study, figures = at_a_fifth(WITHOUT_ORDERS)
    assert study.yardstick == "actual_prices"
    assert figures == {method: WORKED[method] for method in (MARKET, EFFICIENCY)}
    assert reasons(study).keys() == {INVERTED, CO_OPTIMISED}
    assert all("energy_orders.csv" in reason for reason in reasons(study).values())


def test_without_any_actual_result_the_figures_are_expected_ones_and_the_error_is_unknown():
    study, figures = at_a_fifth(
        replace(WITHOUT_ORDERS, day_ahead_prices=before_delivery(EXAMPLE.day_ahead_prices))
    )
    assert (study.yardstick, figures[MARKET]) == ("forecast_values", (60 * 18 + 60 * 11 + 80 * 3, 200, None))
    assert noted(study, "expected figures")


def test_actual_prices_with_a_hole_are_refused_and_never_filled_from_the_forecast():
    with pytest.raises(czca.CaseError, match="SE4 to DK2 cannot be judged at 2026-06-10T10:00"):
        czca.compare(replace(WITHOUT_ORDERS, day_ahead_prices=EXAMPLE.day_ahead_prices[:-1]))


def test_a_case_on_which_no_method_runs_is_refused_with_each_ones_reason():
    prices = on_delivery(EXAMPLE.day_ahead_prices)
    with pytest.raises(czca.CaseError) as refusal:
        czca.compare(replace(EXAMPLE, energy_orders=(), day_ahead_prices=prices))
    assert [problem.split()[0] for problem in refusal.value.problems] == list(Method)


def test_a_block_bid_leaves_co_optimisation_out_but_not_the_perfect_forecast():
    dear = replace(EXAMPLE.bids[0], bid_id="block", end=EXAMPLE.bids[0].end + HOUR, price=Decimal(99))
    study, figures = at_a_fifth(replace(EXAMPLE, bids=(*EXAMPLE.bids, dear)))
    assert figures == {method: WORKED[method] for method in (MARKET, INVERTED, EFFICIENCY)}
    assert "All TSOs 3(4)), but 1 of the 5 bids" in reasons(study)[CO_OPTIMISED]


def test_avoided_shortfall_stands_apart_from_the_benefit():
    """DK2 has only 100 MW of its own. The forecast of economic efficiency thinks that it has 200."""
    gas, *hydro = EXAMPLE.bids
    study, _ = at_a_fifth(replace(EXAMPLE, bids=(replace(gas, volume_mw=100), *hydro)))
    *_, efficiency, best = study.scenarios
    assert (study.no_exchange.cost, study.no_exchange.shortfall_cost) == (2500, 100 * 10_000)
    assert (best.benefit, best.avoided_shortfall) == (2500 - 4220, 100 * 10_000)
    assert (efficiency.avoided_shortfall, efficiency.forecast_error_shortfall) == (600_000, 400_000)
    assert efficiency.forecast_error == 400_000 + (2500 + 60 * 15) - 4220
    assert noted(study, "includes shortfall")


CORE = with_rules(
    EXAMPLE,
    limit=LimitRules(Preset.CORE),
    borders=(BorderRules("SE4", "DK2", basis_mw=Decimal(200), new_interconnector_mw=Decimal(100)),),
)


def test_a_presets_basis_holds_for_every_method_and_share():
    study = czca.compare(CORE, [0.05, 0.2])
    assert [row.czc_mwh for row in study.scenarios] == [10 + 10] * 4 + [40 + 10] * 4
    assert noted(study, "core allows at most 10%")


def test_a_preset_without_its_basis_is_refused_unless_the_case_is_exempt_from_it():
    with pytest.raises(czca.CaseError, match="basis_mw"):
        czca.compare(with_rules(CORE, borders=()))
    study, figures = at_a_fifth(with_rules(EXAMPLE, limit=LimitRules(Preset.CORE, short_term_exempt=True)))
    assert figures == WORKED
    assert noted(study, "replace the rule book's own")


def test_a_cases_own_cap_and_a_dc_exemption_hold_under_every_limit():
    rule = BorderRules("SE4", "DK2", dc=True, exempt=True, max_allocation_mw=55)
    study = czca.compare(with_rules(EXAMPLE, borders=(rule,)), [0])
    assert {row.czc_mwh for row in study.scenarios} == {55}


@pytest.mark.parametrize("method", Method)
def test_each_method_gets_a_rule_book_that_it_allows(method):
    forecast = ForecastRules(bids=Factors(Decimal(2)), orders=Factors(Decimal(2)))
    case = with_rules(
        CORE,
        method=EFFICIENCY,
        limit=LimitRules(Preset.ITALY_NORTH),
        pricing=Pricing.PAY_AS_BID,
        forecast=forecast,
        bids=BidRules(max_validity_minutes=7 * 24 * 60),
        borders=(replace(CORE.rules.borders[0], activation_value=Decimal(1), forecast=forecast),),
    )
    assert not rulebook_violations(case.rules, case.period)
    (auction,) = auctions_under(method, at_share(case, Decimal("0.2")))
    assert not rulebook_violations(auction.rules, auction.period)


def test_what_earlier_auctions_hold_comes_off_the_limit_and_is_no_cost():
    _, figures = at_a_fifth(replace(EXAMPLE, held_czc=(HeldCzc("SE4", "DK2", *interval(), 150),)))
    assert set(figures.values()) == {(50 * 10, 50, 0)}


def test_pay_as_bid_and_an_outside_operator_change_no_figure_and_are_noted():
    case = with_rules(EXAMPLE, method=INVERTED, pricing=Pricing.PAY_AS_BID, coupling=Coupling.OUTSIDE)
    study, figures = at_a_fifth(case)
    assert figures == WORKED
    assert noted(study, "All TSOs 3(5)")
    assert noted(study, "outside operator")


@pytest.mark.parametrize("case", [EXAMPLE, WITHOUT_ORDERS])
def test_a_threshold_is_no_cost_and_binds_the_perfect_forecast_too(case):
    """At 10 + 4, a perfect forecast takes 60 MW. Yesterday's 2 + 4 takes 120, which is luckier."""
    _, figures = at_a_fifth(with_rules(case, borders=(BorderRules("SE4", "DK2", threshold=Decimal(4)),)))
    assert figures[MARKET] == (780, 120, 600 - 780)


def two_days(**changes):
    """The example's hour on Wednesday and again on Thursday, bought together a week before."""
    thursday = [replace(bid, bid_id=f"{bid.bid_id}-2") for bid in moved(EXAMPLE.bids, 1)]
    tables = {
        name: (*rows, *moved(on_delivery(rows), 1))
        for name in ("demand", "capacity", "energy_orders", "day_ahead_prices")
        if (rows := getattr(EXAMPLE, name))
    }
    case = replace(
        with_rules(EXAMPLE, method=EFFICIENCY),
        period=Period.of_days(DAY, DAY + ONE_DAY, 60),
        gate_closure=interval((14,), DAY - 8 * ONE_DAY)[0],
        bids=(*EXAMPLE.bids, *thursday),
        **tables,
    )
    return replace(case, **{name: change(getattr(case, name)) for name, change in changes.items()})


def test_over_a_longer_period_the_daily_methods_hold_an_auction_a_day_and_learn_from_the_last():
    """Wednesday is a perfect forecast of Thursday."""
    study, figures = at_a_fifth(two_days())
    assert [len(row.results) for row in study.scenarios] == [2, 2, 1, 2]
    assert figures == {
        MARKET: (380 + 780, 200 + 120, 400),
        INVERTED: (630 + 780, 150 + 120, 150),
        EFFICIENCY: (2 * 600, 2 * 60, 2 * 180),
        CO_OPTIMISED: (2 * 780, 2 * 120, 0),
    }


def overnight(row, **changes):
    return replace(row, end=row.end + ONE_DAY, **changes)


@pytest.mark.parametrize(
    ("changes", "kept", "words"),
    [
        ({"bids": lambda bids: (overnight(bids[0]), *bids[1:])}, [EFFICIENCY], "past midnight"),
        (
            {"bids": lambda bids: tuple(replace(b, exclusive_group="g") for b in bids)},
            [EFFICIENCY],
            "tie bids",
        ),
        (
            {"energy_orders": lambda rows: (*rows, overnight(rows[3], order_id="b", kind=OrderKind.BLOCK))},
            [MARKET, EFFICIENCY],
            "block orders",
        ),
    ],
)
def test_what_joins_two_days_leaves_the_daily_methods_out(changes, kept, words):
    study, figures = at_a_fifth(two_days(**changes))
    assert list(figures) == kept
    assert words in reasons(study)[INVERTED]


@pytest.mark.parametrize(
    ("check", "fails", "step"),
    [
        ("check_result", lambda auction: not auction.limit_mw, "no exchange"),
        ("check_result", lambda auction: auction.rules.method is CO_OPTIMISED, "co_optimised at 20%"),
        ("check_first_step", lambda auction: not auction.demand, "market_based at 20%"),
    ],
)
def test_no_figure_rests_on_a_result_that_the_verifier_refuses(monkeypatch, check, fails, step):
    monkeypatch.setattr(methods, check, lambda auction, *_: ["Wrong."] if fails(auction) else [])
    with pytest.raises(czca.ClearingFailed, match=f"^{step}: .*Wrong"):
        czca.compare(EXAMPLE, [0.2])


def test_a_search_that_stops_at_a_gap_is_noted(monkeypatch):
    optimise = methods.prioritised

    def loose(auction, deadline):
        optimum = optimise(auction, deadline)
        with_czc = auction.energy_values and auction.limit_mw
        return replace(optimum, status=Status.FEASIBLE, excess=Decimal(7)) if with_czc else optimum

    monkeypatch.setattr(methods, "prioritised", loose)
    study, _ = at_a_fifth(EXAMPLE)
    assert [(row.status, row.unproven) for row in study.scenarios[:2]] == [("feasible", 7), ("optimal", 0)]
    assert noted(study, "up to 7.00 EUR")


@pytest.mark.parametrize("shares", [[], [5], [-0.1], [float("nan")], [1e-9]])
def test_a_senseless_share_is_refused(shares):
    with pytest.raises(czca.CaseError, match="shares"):
        czca.compare(EXAMPLE, shares)


@pytest.mark.parametrize("seed", range(12))
def test_judged_on_the_actual_step_orders_no_method_beats_co_optimisation(seed):
    case = with_wrong_forecasts(seed)
    study = czca.compare(case, [(0.05, 0.1, 0.2)[seed % 3]])
    totals = {row.method: row.cost + row.shortfall_cost for row in (study.no_exchange, *study.scenarios)}
    assert list(totals) == [None, *Method]
    assert totals[CO_OPTIMISED] == min(totals.values()) < max(totals.values())
    # The yardstick gives co-optimisation the cost that it reckoned with itself.
    assert totals[CO_OPTIMISED] == study.scenarios[-1].results[0].cost - methods.couple_energy(case, ())[0]


@pytest.mark.parametrize("seed", range(6))
def test_judged_at_the_actual_prices_a_forecast_error_is_never_a_gain(seed):
    case, rng = random_case(seed, thresholds=False), random.Random(seed)
    price = {zone: Decimal(rng.randint(20, 35)) for zone in case.rules.zones}
    case = replace(
        case, day_ahead_prices=tuple(DayAheadPrice(z, *interval((0, 24)), price[z]) for z in price)
    )
    right = tuple(
        EnergyValue(r.from_zone, r.to_zone, r.start, r.end, max(price[r.to_zone] - price[r.from_zone], ZERO))
        for r in case.capacity
    )
    assert czca.compare(case, [0.1]).scenarios[0].forecast_error >= 0
    assert czca.compare(replace(case, energy_values=right), [0.1]).scenarios[0].forecast_error == 0


def test_combined_bids_are_compared_under_co_optimisation_alone():
    study = czca.compare(worked("14"), [0.2])
    assert [row.method for row in study.scenarios] == [CO_OPTIMISED]
    assert all("combined bids" in reason for reason in reasons(study).values())


def test_a_flow_based_coupling_is_charged_what_its_margin_was_worth():
    """140 MW save 35 each, and take only margin that the day-ahead market values at 20 a MW of CZC."""
    study = czca.compare(worked("13"), [0.2])
    (row,) = (row for row in study.scenarios if row.method is CO_OPTIMISED)
    assert (row.czc_mwh, row.benefit) == (140, 140 * (35 - 20))
