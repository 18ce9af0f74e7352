from dataclasses import replace
from datetime import timedelta

import pytest

from czca.market.periods import Period
from czca.market.rules.rulebook import (
    AdaptiveMarkup,
    BidRules,
    BorderRules,
    ControlBlock,
    Coupling,
    Factors,
    ForecastRules,
    ForwardPrice,
    LimitRules,
    Method,
    Preset,
    Pricing,
    RuleBook,
    SearchRules,
    SubstitutionRule,
)
from czca.market.rules.rulebook_checks import rulebook_violations
from tests.support.cases import AFRR, DAY, MFRR, number

RULES = RuleBook("test", Method.MARKET_BASED, ("DK2", "SE4"))
CO, EE = {"method": Method.CO_OPTIMISED}, {"method": Method.ECONOMIC_EFFICIENCY}


def violations(days=1, **settings):
    rules = replace(RULES, **settings)
    return rulebook_violations(rules, Period.of_days(DAY, DAY + timedelta(days - 1), rules.mtu_minutes))


def border(to_zone="SE4", **settings):
    return {"borders": (BorderRules("DK2", to_zone, **settings),)}


def forecast(**options):
    return {"forecast": ForecastRules(**options)}


@pytest.mark.parametrize(
    "settings",
    [
        *({"method": method} for method in Method),
        {"limit": LimitRules(share=number(0.2))},
        {"limit": LimitRules(Preset.GREECE_ITALY, short_term_share=number(0.2)), "method": Method.INVERTED},
        {"limit": LimitRules(Preset.CORE, number(0.05)), "pricing": Pricing.PAY_AS_BID},
        {"days": 366, "bids": BidRules(max_validity_minutes=7 * 24 * 60), **EE},
        {"borders": (BorderRules("DK2", "SE4", dc=True), BorderRules("SE4", "DK2", exempt=True))},
    ],
)
def test_what_the_methodologies_allow_has_no_fault(settings):
    assert violations(**settings) == []


@pytest.mark.parametrize(
    ("settings", "article"),
    [
        ({"pricing": Pricing.PAY_AS_BID, **CO}, "All TSOs 3(5)"),
        ({"days": 2}, "Core 3(5)"),
        ({"days": 2, "method": Method.INVERTED}, "Greece-Italy 3(2)"),
        ({"days": 2, **CO}, "All TSOs 3(3)"),
        ({"bids": BidRules(max_validity_minutes=60), **CO}, "All TSOs 3(4)"),
        ({"bids": BidRules(max_validity_minutes=2880)}, "Core 3(6)"),
        ({"bids": BidRules(min_validity_minutes=20), **EE}, "Italy North 3(3)"),
        ({"limit": LimitRules(Preset.ITALY_NORTH)}, "Italy North 5"),
        ({"limit": LimitRules(Preset.CORE), "method": Method.INVERTED}, "Core 9(1)"),
        ({"limit": LimitRules(Preset.CORE, number(0.2))}, "Core 6(3)"),
        ({"limit": LimitRules(Preset.ITALY_NORTH, number(0.1)), **EE}, "Italy North 7(1)"),
        ({"limit": LimitRules(short_term_exempt=True), **EE}, "Italy North 6(1)"),
        ({"coupling": Coupling.OUTSIDE}, "Greece-Italy 5(2)"),
        (border(activation_value=number(1)) | CO, "All TSOs 8(1)"),
        (border(activation_value=number(1)) | {"limit": LimitRules(Preset.CORE)}, "Core 9(5)"),
        (border(exempt=True), "Greece-Italy 8(3)"),
        (forecast(bids=Factors(number(2))), "Core 8(1)"),
        (forecast(orders=Factors(number(2))), "Italy North 8(3)"),
    ],
)
def test_what_a_method_forbids_is_refused_with_its_article(settings, article):
    (violation,) = violations(**settings)
    assert article in violation


@pytest.mark.parametrize(
    ("settings", "place"),
    [
        ({"zones": ()}, "zones"),
        ({"zones": ("DK2", "DK2")}, "zones"),
        ({"mtu_minutes": 0}, "mtu_minutes"),
        ({"price_limit": number(0)}, "price_limit"),
        ({"search": SearchRules(gap=number(1))}, "search.gap"),
        ({"days": 0}, "period"),
        ({"days": 367, **EE}, "period"),
        ({"bids": BidRules(min_validity_minutes=60, max_validity_minutes=30)}, "bids.min_validity_minutes"),
        ({"limit": LimitRules(share=number(10))}, "limit.share"),
        (border("NO1"), "borders, DK2 to NO1"),
        (border(threshold=number(-1)), "borders, DK2 to SE4"),
        (border(basis_mw=number(1000)), "borders, DK2 to SE4"),
        (border(forecast=ForecastRules(mean_days=0)), "borders, DK2 to SE4: forecast.mean_days"),
        ({"substitutions": (SubstitutionRule(MFRR, AFRR),)}, "substitutions"),
        (
            {"control_blocks": (ControlBlock("a", ("DK2",), 1), ControlBlock("b", ("DK2",), 1))},
            "control_blocks",
        ),
        (forecast(mean_weight=number(0.7)), "forecast.reference_weights"),
        (forecast(factor=number(110)), "forecast.factor"),
        (forecast(carry_over_hours=0), "forecast.carry_over_hours"),
        (forecast(adaptive_markup=AdaptiveMarkup(step=number(0))), "forecast.adaptive_markup.step"),
        (forecast(markup=number(1), adaptive_markup=AdaptiveMarkup()), "forecast.markup"),
        (forecast(forward_prices=(ForwardPrice("NO1", number(50)),)) | EE, "forecast.forward_prices"),
    ],
)
def test_an_inconsistent_setting_is_named(settings, place):
    (violation,) = violations(**settings)
    assert violation.startswith(f"{place}:")
