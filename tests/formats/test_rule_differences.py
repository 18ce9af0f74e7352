from dataclasses import astuple, replace
from decimal import Decimal

from czca.formats.cases.rule_differences import rule_differences
from czca.market.rules.rulebook import BorderRules, LimitRules, Pricing
from czca.market.timetable.schedule import Moment
from tests.support.schedules import SOUND, sound

SOUTH, NORTH = BorderRules("SE4", "DK2"), BorderRules("DK2", "SE4")


def with_rules(cooperation=SOUND, **keys):
    return replace(cooperation, rules=replace(cooperation.rules, **keys))


def differences(old, new):
    return [astuple(each) for each in rule_differences(old, new)]


def test_each_key_that_differs_is_named_as_in_the_file():
    later = sound(closes=Moment(1, "10:00"))
    new = with_rules(later, pricing=Pricing.PAY_AS_BID, limit=LimitRules(share=Decimal("0.05")))
    assert differences(SOUND, SOUND) == []
    assert differences(SOUND, new) == [
        ("pricing", '"pay_as_cleared"', '"pay_as_bid"'),
        ("limit.share", None, "0.05"),
        ("timetable.closes.at", '"09:00"', '"10:00"'),
    ]


def test_entries_of_a_list_are_matched_by_their_names():
    assert differences(SOUND, with_rules(borders=(NORTH, replace(SOUTH, dc=True)))) == [
        ("borders[SE4 DK2].dc", "false", "true"),
        ("borders[DK2 SE4]", None, '{ from_zone = "DK2", to_zone = "SE4" }'),
    ]


def test_another_order_is_a_difference():
    assert differences(with_rules(borders=(SOUTH, NORTH)), with_rules(borders=(NORTH, SOUTH))) == [
        ("borders (order)", "SE4 DK2, DK2 SE4", "DK2 SE4, SE4 DK2")
    ]
