from dataclasses import replace
from datetime import date, datetime, timedelta
from decimal import Decimal

import pytest
from hypothesis import given
from hypothesis import strategies as st

from czca.market.periods import CET, Period
from czca.market.products import Border, Direction
from czca.market.publication import deadlines
from czca.market.publication.forecast_errors import balancing_values
from czca.market.publication.procured_bids import anonymised
from czca.market.rules.parties import Parties
from czca.market.rules.rulebook import LimitRules, Method, Preset
from czca.market.timetable.timeframes import AuctionTimes
from tests.support.market_day import PERIOD, RULES, bid, demand, hour


def local(text):
    return datetime.fromisoformat(f"2026-{text}").replace(tzinfo=CET)


def times(closes, next_gate=None):
    return AuctionTimes(local("03-01 00:00"), local(closes), next_gate=next_gate and local(next_gate))


@pytest.mark.parametrize(
    ("preset", "opens", "notice", "technique"),
    [
        (Preset.CORE, "08-15 09:00", "07-15 09:00", "04-15 09:00"),
        (Preset.CORE, "06-30 09:00", "05-30 09:00", "02-28 09:00"),
        (Preset.HANSA, "03-31 09:00", "02-28 09:00", "02-28 09:00"),
        (None, "04-10 09:00", "03-10 09:00", "03-10 09:00"),
        (Preset.GREECE_ITALY, "04-10 09:00", "03-11 09:00", "03-11 09:00"),
        (Preset.ITALY_NORTH, "03-10 09:00", "02-08 09:00", "02-08 09:00"),
    ],
)
def test_a_cooperation_is_announced_a_month_or_thirty_local_days_ahead(preset, opens, notice, technique):
    rules = replace(RULES, limit=LimitRules(preset))
    assert deadlines.cooperation_deadline(rules, local(opens)) == local(notice)
    assert deadlines.technique_deadline(rules, local(opens)) == local(technique)


@pytest.mark.parametrize(
    ("method", "gate", "latest"),
    [
        (Method.MARKET_BASED, None, "03-10 11:00"),
        (Method.MARKET_BASED, times("03-10 09:00", "03-11 09:00"), "03-10 11:00"),
        (Method.MARKET_BASED, times("03-08 09:00", "03-09 09:00"), "03-09 09:00"),
        (Method.MARKET_BASED, times("03-09 10:00", "03-09 09:00"), "03-10 11:00"),
        (Method.CO_OPTIMISED, None, "03-10 14:00"),
        (Method.INVERTED, None, "03-10 15:00"),
        (Method.ECONOMIC_EFFICIENCY, None, "03-10 11:00"),
    ],
)
def test_results_are_due_by_the_method_and_before_the_next_gate(method, gate, latest):
    assert deadlines.results_deadline(method, PERIOD, gate) == local(latest)


def test_available_czc_is_due_an_hour_before_the_gate_or_with_the_day_ahead_results():
    gate = times("03-02 10:00")
    assert deadlines.available_czc_deadline(Method.ECONOMIC_EFFICIENCY, PERIOD, gate) == local("03-02 09:00")
    assert deadlines.available_czc_deadline(Method.INVERTED, PERIOD, gate) == local("03-10 13:00")


def test_an_allocation_is_due_a_day_after_its_decision_and_six_hours_before_use():
    assert deadlines.allocation_deadline(PERIOD, local("03-02 10:00")) == local("03-03 10:00")
    assert deadlines.allocation_deadline(PERIOD, local("03-10 10:00")) == local("03-10 18:00")


def test_each_day_of_a_long_auction_has_its_own_week():
    month = Period.of_days(date(2026, 5, 1), date(2026, 5, 31), 60)
    assert deadlines.use_deadline(month, date(2026, 5, 2)) == local("05-09 00:00")


BIDS = st.lists(st.tuples(st.sampled_from(RULES.zones), *[st.integers(1, 4)] * 4), max_size=8)


@given(BIDS, st.randoms())
def test_published_bids_do_not_show_who_made_them_in_what_order_or_in_what_pieces(rows, random):
    blocks = [
        (replace(bid(f"b{n}", "One", zone, mw + 1, price), start=hour(at)[0], end=hour(at + length)[0]), mw)
        for n, (zone, mw, price, at, length) in enumerate(rows)
    ]
    pieces = []
    for block, accepted_mw in blocks:
        for mtu in PERIOD.span(block):
            for number in range(accepted_mw):
                offered_mw = 1 if number else 2
                piece = bid(
                    "x", f"BSP {random.random()}", block.zone, offered_mw, block.price, min_volume_mw=1
                )
                pieces.append((replace(piece, start=hour(mtu)[0], end=hour(mtu)[1]), 1))
    random.shuffle(pieces)
    steps = anonymised(blocks, PERIOD, Parties())
    assert steps == anonymised(pieces, PERIOD, Parties())
    assert sum(step.accepted_mw for step in steps) == len(pieces)


@pytest.mark.parametrize(
    ("bids", "value"),
    [
        ([("SE4", 100, 5), ("DK2", 99, 8), ("DK2", 50, 20), ("DK2", 50, 30)], 15),
        ([("SE4", 100, 25), ("DK2", 100, 20)], 0),
        ([("DK2", 100, 20)], 0),
        ([("SE4", 100, 5), ("DK2", 99, 20)], 495),
    ],
)
def test_the_value_for_balancing_is_what_the_first_mw_saves(bids, value):
    offers = [bid(zone=zone, mw=mw, price=price) for zone, mw, price in bids]
    borders = [Border("DK2", "SE4"), Border("SE4", "DK2")]
    (up,) = balancing_values(offers, [demand(100)], borders, PERIOD, Decimal(500))
    assert (up.from_zone, up.value) == ("SE4", value)

    offers = [replace(offer, direction=Direction.DOWN) for offer in offers]
    need = replace(demand(100), direction=Direction.DOWN)
    (down,) = balancing_values(offers, [need], borders, PERIOD, Decimal(500))
    assert (down.from_zone, down.value) == ("DK2", value)


def test_a_warning_comes_before_every_deadline():
    deadline = local("03-10 11:00")
    leads = {deadline - deadlines.warning_time(duty, deadline) for duty in deadlines.Duty}
    assert leads == {timedelta(minutes=15), timedelta(days=1)}
