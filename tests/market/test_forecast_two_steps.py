from dataclasses import replace
from datetime import date, time

from czca.market.forecast.make import make_forecast
from czca.market.forecast.outcome import MovedDay, PriceShift, Technique
from czca.market.inputs.rows import Demand, EnergyValue
from czca.market.periods import at_local
from czca.market.rules.rulebook import Coupling, EnergyForecast, Factors, ForecastRules, ForwardPrice, Method
from tests.support.cases import AFRR, UP, bid, interval, number, order
from tests.support.forecasts import WEDNESDAY, before, de_at, spreads, values

SPRING, AUTUMN = date(2024, 3, 31), date(2024, 10, 27)
MONDAY, SUNDAY = date(2024, 3, 11), date(2024, 3, 17)
THURSDAY_BEFORE, SUNDAY_BEFORE = date(2024, 2, 29), date(2024, 2, 25)


def inverted(bids, day=WEDNESDAY, minutes=60, **rules):
    rules = {"coupling": Coupling.OUTSIDE} | rules
    return make_forecast(
        de_at(day=day, minutes=minutes, method=Method.INVERTED, rules=rules, reference_bids=bids)
    )


def week(prices=(), bids=None, **rest):
    if bids is None:
        bids = [bid("b", "AT", 5, 1, day=day) for day in (THURSDAY_BEFORE, SUNDAY_BEFORE)]
    gate = at_local(THURSDAY_BEFORE, time(9))
    return make_forecast(
        de_at(prices, MONDAY, SUNDAY, gate, method=Method.ECONOMIC_EFFICIENCY, reference_bids=bids, **rest)
    )


def books():
    return [
        order("o", "AT", "sell", 10, price, hours=(0, 24), day=day)
        for day, price in ((THURSDAY_BEFORE, 50), (SUNDAY_BEFORE, 20), (MONDAY, 999))
    ]


def hours(rows, day):
    return [tuple((t - at_local(day)).total_seconds() / 3600 for t in (row.start, row.end)) for row in rows]


def test_the_reference_days_bids_move_to_the_delivery_day_with_their_factors():
    bids = [bid("b", "AT", 15, 10.01, day=before(n), min_volume_mw=15) for n in (0, 1, 2)]
    forecast = inverted(bids, forecast=ForecastRules(bids=Factors(number(1.5), number(0.5))))
    assert forecast.bids == (bid("b@2024-03-13", "AT", 7, 15.02, day=WEDNESDAY, min_volume_mw=7),)
    assert forecast.bid_days == (MovedDay(WEDNESDAY, before(1)),)
    assert forecast.values == forecast.missing == ()


def test_no_reference_bids_is_missing():
    (missing,) = inverted([bid("own day", "AT", 5, 1, day=WEDNESDAY)]).missing
    assert "reference bids" in missing
    assert "2024-03-12" in missing


def test_a_day_that_lacks_a_zones_bids_gives_way_to_a_fuller_one():
    bids = [bid("a", "AT", 5, 1, day=before(1)), *(bid(z, z, 5, 1, day=before(2)) for z in ("AT", "DE_LU"))]
    forecast = inverted(bids)
    assert forecast.bid_days == (MovedDay(WEDNESDAY, before(2)),)
    assert "2024-03-11 are used instead" in forecast.warnings[0]


def test_a_day_that_lacks_an_hour_in_demand_gives_way_to_a_fuller_one():
    bids = [bid("b", "AT", 5, 1, hours=(0, end), day=before(n)) for n, end in ((1, 6), (2, 12), (5, 24))]
    demand = [Demand("AT", AFRR, UP, *interval((0, 12), WEDNESDAY), 5)]
    forecast = make_forecast(de_at(method=Method.INVERTED, reference_bids=bids, demand=demand))
    assert forecast.bid_days == (MovedDay(WEDNESDAY, before(2)),)


def test_a_skipped_hour_drops_its_bids_shortens_blocks_and_frees_their_children():
    day = before(1, SPRING)
    bids = [
        bid("block", "AT", 5, 1, hours=(0, 4), day=day),
        bid("gone", "AT", 5, 1, hours=(2, 3), day=day, parent_bid_id="block"),
        bid("late", "AT", 5, 1, hours=(5, 6), day=day, parent_bid_id="gone"),
    ]
    moved = inverted(bids, SPRING).bids
    assert hours(moved, SPRING) == [(0, 3), (4, 5)]
    assert moved[1].parent_bid_id == moved[0].bid_id


def test_a_repeated_hour_repeats_its_bids_with_their_groups_and_stretches_blocks():
    day = before(1, AUTUMN)
    bids = [
        bid("block", "AT", 5, 1, hours=(0, 4), day=day),
        bid("x", "AT", 5, 1, hours=(2, 3), day=day, exclusive_group="g"),
        bid("y", "AT", 5, 1, hours=(2, 3), day=day, exclusive_group="g"),
    ]
    moved = inverted(bids, AUTUMN, minutes=15).bids
    assert hours(moved, AUTUMN) == [(0, 5), (2, 3), (3, 4), (2, 3), (3, 4)]
    assert [b.exclusive_group for b in moved[1:]] == ["g@2024-10-27", "g@2024-10-27#2"] * 2


def test_each_day_of_a_week_has_its_own_ids_groups_and_parents():
    family = [
        bid(name, "AT", 5, 1, day=day, **terms)
        for day in (THURSDAY_BEFORE, SUNDAY_BEFORE)
        for name, terms in (("p", {"linked_group": "g"}), ("c", {"parent_bid_id": "p"}))
    ]
    moved = week(bids=family).bids
    by_id = {b.bid_id: b for b in moved}
    assert len(by_id) == 14
    assert len({b.linked_group for b in moved if b.linked_group}) == 7
    assert [by_id[b.parent_bid_id].start == b.start for b in moved if b.parent_bid_id] == [True] * 7


def test_a_week_long_bid_stays_one_block_even_if_no_earlier_weekend_has_bids():
    this_week = bid("w", "AT", 5, 10, hours=(0, 168), day=date(2024, 2, 26))
    last_week = bid("w", "AT", 5, 99, hours=(0, 168), day=date(2024, 2, 19))
    for bids in ([this_week], [this_week, last_week]):
        forecast = week(bids=bids, energy_orders=books())
        assert [(b.price, *hours([b], MONDAY)) for b in forecast.bids] == [(10, (0, 168))]
        assert forecast.missing == ()


def test_a_week_long_bid_that_excludes_a_daily_one_is_cut_into_days():
    long_bid = bid("w", "AT", 5, 10, hours=(0, 168), day=date(2024, 2, 26), exclusive_group="g")
    daily = bid("d", "AT", 5, 1, day=THURSDAY_BEFORE, exclusive_group="g")
    monday = [b for b in week(bids=[long_bid, daily]).bids if b.exclusive_group == "g@2024-03-11"]
    assert hours(monday, MONDAY) == [(10, 11), (0, 24)]


def test_economic_efficiency_clears_the_reference_days_order_books_and_never_its_own():
    forecast = week(energy_orders=books())
    assert [o.price for o in forecast.orders] == [50] * 5 + [20] * 2
    assert forecast.values == forecast.missing == ()
    assert {basis.technique for basis in forecast.bases} == {Technique.ORDER_BOOKS}


def test_order_books_take_factors_and_shift_until_their_mean_price_meets_the_forward_price():
    options = ForecastRules(
        orders=Factors(number(2), number(0.5)), forward_prices=(ForwardPrice("AT", number(130)),)
    )
    cleared = spreads({THURSDAY_BEFORE: 70, SUNDAY_BEFORE: 35})  # a mean of 60 over the week
    forecast = week(cleared, energy_orders=books(), rules={"forecast": options})
    assert (forecast.orders[0].price, forecast.orders[0].volume_mw) == (50 * 2 + 10, 5)
    assert forecast.bases[0].price_shifts == (PriceShift("AT", 10),)
    assert "forward price" in week(energy_orders=books(), rules={"forecast": options}).missing[0]


def test_without_order_books_price_spreads_serve():
    assert values(week(spreads({THURSDAY_BEFORE: 7, SUNDAY_BEFORE: 3})))[::24] == [7] * 5 + [3] * 2


def test_supplied_values_replace_the_order_books_in_their_mtus():
    supplied = [EnergyValue("DE_LU", "AT", *interval((0, 1), MONDAY), number(4))]
    forecast = week(energy_orders=books(), energy_values=supplied)
    assert values(forecast) == [4]
    assert hours(forecast.orders[:1], MONDAY) == [(1, 24)]


def test_own_coupling_needs_the_delivery_days_orders():
    case = de_at(method=Method.CO_OPTIMISED, energy_orders=[order("o", "AT", "buy", 1, 1, day=before(1))])
    assert "actual day-ahead orders" in make_forecast(case).missing[0]
    actual = (order("o", "AT", "buy", 1, 1, hours=(0, 24), day=WEDNESDAY),)
    assert make_forecast(replace(case, energy_orders=actual)).missing == ()


def test_weighted_days_mix_their_merit_orders_by_volume():
    bids = [
        bid(f"b{n}", "AT", 10, price, day=before(days)) for days, price in ((1, 5), (2, 9)) for n in range(3)
    ]
    forecast = inverted(
        bids, forecast=ForecastRules(bids=Factors(reference_weights=(number(0.7), number(0.3))))
    )
    assert [sum(b.volume_mw for b in forecast.bids if b.price == price) for price in (5, 9)] == [21, 9]
    assert [(day.reference_day, day.weight) for day in forecast.bid_days] == [
        (before(1), number(0.7)),
        (before(2), number(0.3)),
    ]


def market_based(orders, *weights, **rest):
    weights = Factors(reference_weights=tuple(map(number, weights)))
    options = ForecastRules(energy=EnergyForecast.ORDER_BOOKS, orders=weights)
    return make_forecast(de_at(energy_orders=orders, rules={"forecast": options}, **rest))


def sells(*days):
    return [
        order(z, z, "sell", 100, 10 * n, hours=(0, 24), day=before(n)) for n in days for z in ("AT", "DE_LU")
    ]


def test_weights_choose_the_days_of_the_order_books_and_the_delivery_day_is_never_one():
    for weights, books in (((), {10: 100}), ((0, 1), {20: 100}), ((0.6, 0.4), {10: 60, 20: 40})):
        forecast = market_based(sells(0, 1, 2), *weights)
        assert {row.price: row.volume_mw for row in forecast.orders} == books
        assert forecast.values == forecast.warnings == ()


def test_the_known_days_take_the_weight_of_a_missing_one_with_a_warning():
    forecast = market_based(sells(1), 0.6, 0.4)
    assert [row.volume_mw for row in forecast.orders] == [100, 100]
    assert "only 1 of 2 reference days" in forecast.warnings[0]


def test_order_books_that_are_asked_for_but_missing_give_way_to_prices_with_a_warning():
    forecast = market_based((), prices=spreads({before(1): 5}))
    assert set(values(forecast)) == {5}
    assert "No reference order books cover 24 MTUs" in forecast.warnings[0]


def test_a_zone_without_reference_orders_is_warned_of():
    (warning,) = market_based(sells(1)[:1]).warnings
    assert warning.startswith("DE_LU has no reference orders in 24 MTUs")


def test_weights_that_have_no_effect_are_warned_of():
    rules = {"forecast": ForecastRules(reference_weights=(number(0), number(1)))}
    assert any("has no effect" in warning for warning in week(energy_orders=books(), rules=rules).warnings)
