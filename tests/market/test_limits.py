from dataclasses import replace
from datetime import date, time

import pytest

from czca.market.case import CaseError
from czca.market.forecast.make import make_forecast
from czca.market.inputs.rows import Capacity
from czca.market.periods import at_local
from czca.market.rules.limits import allocation_limit_mw, yearly_basis_mw
from czca.market.rules.rulebook import BorderRules, LimitRules, Method, Preset
from tests.support.cases import number
from tests.support.forecasts import before, de_at, spreads


def limit_mw(limit=None, method=Method.MARKET_BASED, days_ahead=1, row=None, **border):
    """On a border of 1,000 MW."""
    rules = {"limit": limit or LimitRules(), "borders": (BorderRules("DE_LU", "AT", **border),)}
    case = de_at(method=method, rules=rules, gate=at_local(before(days_ahead), time(9)))
    return allocation_limit_mw(case, replace(case.capacity[0], **(row or {})))


def capacity(first, end, capacity_mw, to_zone="AT"):
    return Capacity("DE_LU", to_zone, at_local(date(*first)), at_local(date(*end)), number(capacity_mw))


def test_without_a_preset_the_method_sets_the_share_of_the_mtus_capacity():
    assert [limit_mw(method=method) for method in Method] == [100, 100, 50, 1000]
    assert limit_mw(LimitRules(share=number(0.2))) == 200


def test_a_preset_takes_its_share_of_the_yearly_basis_rounded_down():
    assert [limit_mw(LimitRules(preset), basis_mw=number(2019)) for preset in Preset] == [201, 201, 201, 100]


def test_a_new_interconnector_adds_a_tenth_of_itself_even_in_italy_north():
    preset, new = LimitRules(Preset.ITALY_NORTH), number(600)
    assert limit_mw(preset, basis_mw=number(2000), new_interconnector_mw=new) == 100 + 60
    assert limit_mw(preset, new_interconnector_mw=new) == 60


def test_the_limit_is_never_above_the_mtus_capacity_or_a_lower_limit():
    core = {"limit": LimitRules(Preset.CORE), "basis_mw": number(5000)}
    assert limit_mw(row={"capacity_mw": number(120.9)}, **core) == 120
    assert limit_mw(row={"max_allocation_mw": 80}, **core) == 80
    assert limit_mw(max_allocation_mw=0, **core) == 0


def test_only_a_dc_border_is_exempt_and_it_needs_no_basis():
    assert limit_mw(LimitRules(Preset.HANSA), dc=True, exempt=True) == 1000
    assert limit_mw(exempt=True) == 100


def test_contracting_at_most_two_days_ahead_may_be_exempt_or_have_the_regulators_share():
    exempt, share = LimitRules(short_term_exempt=True), LimitRules(short_term_share=number(0.2))
    assert [limit_mw(exempt, days_ahead=days) for days in (2, 3)] == [1000, 100]
    assert [limit_mw(share, days_ahead=days) for days in (2, 3)] == [200, 100]


def test_a_preset_without_a_basis_gives_no_czc_and_names_the_border():
    case = de_at(spreads({before(1): 5}), rules={"limit": LimitRules(Preset.CORE)})
    assert allocation_limit_mw(case, case.capacity[0]) == 0
    (missing,) = make_forecast(case).missing
    assert missing.startswith("DE_LU to AT")
    assert "basis_mw" in missing


def test_the_yearly_basis_is_the_mean_over_time_or_the_maximum_of_that_year_alone():
    rows = [
        capacity((2022, 1, 1), (2023, 1, 1), 9999),
        capacity((2023, 1, 1), (2023, 3, 15), 2000),  # 73 days are a fifth of the year
        capacity((2023, 3, 15), (2024, 6, 1), 1000),
    ]
    assert [yearly_basis_mw(preset, rows, 2023) for preset in Preset] == [1200, 1200, 2000, 2000]


@pytest.mark.parametrize(
    ("rows", "why"),
    [
        ([], "cover 0% of 2023"),
        ([capacity((2023, 1, 1), (2023, 12, 1), 1)], "cover 91% of 2023"),
        ([capacity((2023, 1, 1), (2023, 7, 1), 1)] * 2, "two capacities"),
        ([capacity((2023, 1, 1), (2024, 1, 1), 1, zone) for zone in ("AT", "FR")], "one border direction"),
    ],
)
def test_a_yearly_basis_is_refused_from_a_history_that_is_not_one_whole_year(rows, why):
    with pytest.raises(CaseError, match=why):
        yearly_basis_mw(Preset.HANSA, rows, 2023)
