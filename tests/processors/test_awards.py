"""Transfers and unavailability. SE4-bsp has 400 MW of its bid b2, at 5."""

from collections import Counter
from decimal import Decimal

import pytest

from czca.market.rules.rulebook import Pricing
from czca.market.rules.safeguards import AwardRules
from czca.messages.runs import AwardChanged
from tests.support.cases import bid
from tests.support.delivery import exchange, time
from tests.support.repairs import (
    accept,
    agreed,
    balances,
    cleared,
    correction,
    open_alerts,
    refusal,
    rerun,
    transfer,
    unavailability,
    with_demand,
    withdrawal,
)

PENALTY = {"awards": AwardRules(penalty_factor=Decimal("1.5"))}


def moved(case, *actions):
    host = cleared(case)
    change = Counter({party: -amount for party, amount in balances(host).items()})
    accept(host, *actions)
    change.update(balances(host))
    return {party: amount for party, amount in change.items() if amount}


def test_payment_follows_the_obligation_once_both_have_confirmed():
    first, second = agreed(50)
    assert moved(exchange(), first, transfer("SE4-bsp"), transfer("other", 49)) == {}
    assert moved(exchange(), first, second, *agreed(50)) == {"SE4-bsp": -250, "other": 250}
    assert moved(exchange(), second, first, *agreed(50, reference="2")) == {"SE4-bsp": -500, "other": 500}


def test_an_award_can_be_passed_on_at_its_bids_own_price():
    case = exchange(bid("cheap", "SE4", 30, 2), rules={"pricing": Pricing.PAY_AS_BID})
    onward = agreed(10, "cheap", "other", "third", bidder="SE4-bsp")
    assert moved(case, *agreed(30, "cheap"), *onward) == {"SE4-bsp": -60, "other": 40, "third": 20}


def test_unavailable_mw_are_not_paid_and_owe_the_penalty():
    assert moved(exchange(), unavailability(40)) == {"SE4-bsp": -200, "TSO of SE4": 200}
    assert moved(exchange(rules=PENALTY), unavailability(40, "SE4")) == {"SE4-bsp": -500, "TSO of SE4": 500}


def test_a_later_report_of_unavailability_replaces_the_earlier():
    assert moved(exchange(), unavailability(400), unavailability(40)) == {"SE4-bsp": -200, "TSO of SE4": 200}
    host = cleared(exchange(), unavailability(40))
    assert "SE4 lacks up to 40 MW" in open_alerts(host)["demand_uncovered"].text
    accept(host, unavailability(0))
    assert (balances(host), open_alerts(host)) == (balances(cleared(exchange())), {})


@pytest.mark.parametrize(
    ("before", "action", "reason"),
    [
        ([], transfer("third"), "only SE4-bsp and other"),
        ([], transfer("SE4-bsp", 401), "fewer than 401 MW"),
        ([], transfer("SE4-bsp", hours=(10, 12)), "fewer than 50 MW"),
        ([], transfer("SE4-bsp", hours=(10, 30)), "the auction delivers"),
        ([], transfer("SE4-bsp", hours=(10, 10.5)), "off the grid"),
        ([], transfer("SE4-bsp", to_bsp="SE4-bsp"), "another BSP"),
        ([transfer("other"), time(9)], transfer("SE4-bsp"), "Too late"),
        ([unavailability(360)], transfer("SE4-bsp"), "fewer than 50 MW"),
        (agreed(360), unavailability(50), "fewer than 50 MW"),
        ([], unavailability(50, "other"), "only SE4-bsp and its TSO"),
        ([], unavailability(50, "DK2"), "only SE4-bsp and its TSO"),
        ([], unavailability(0), "none has this bid"),
        ([unavailability(50, "SE4")], unavailability(0), "Only your TSO"),
        ([unavailability(50), time(10)], unavailability(40), "Only your TSO"),
        ([withdrawal()], unavailability(50), "no published result"),
    ],
)
def test_a_change_that_does_not_fit_is_refused_and_changes_nothing(before, action, reason):
    assert reason in refusal(cleared(exchange(), *before), action)


def test_a_first_confirmation_tells_the_receiver_nothing_of_the_award():
    host = cleared(exchange())
    assert accept(host, transfer("other", 401)) == accept(host, transfer("other", 400))


SMALLER = with_demand(exchange(), "SE4", 10)
"""SE4-bsp is awarded 210 MW, and not 400."""


def test_an_unavailability_is_cut_to_a_smaller_award_and_comes_back_with_a_larger():
    host = cleared(exchange(), unavailability(300), correction(SMALLER))
    assert "reported unavailable" in accept(host, rerun(dry_run=True))
    host.send(rerun())
    assert balances(host) == balances(cleared(SMALLER, unavailability(210)))
    assert "demand_uncovered" in open_alerts(host)
    assert "nothing changes" in accept(host, unavailability(300))
    host.send(correction(exchange(), 3), rerun(2))
    assert balances(host) == balances(cleared(exchange(), unavailability(300)))


def test_an_unavailability_that_was_cut_can_be_withdrawn_for_good():
    host = cleared(exchange(), unavailability(300), correction(SMALLER), rerun())
    accept(host, unavailability(0), correction(exchange(), 3), rerun(2))
    assert balances(host) == balances(cleared(exchange()))


def test_a_transfer_that_no_longer_fits_lapses_with_an_alert():
    host = cleared(exchange(), *agreed(300), correction(SMALLER), rerun())
    assert balances(host) == balances(cleared(SMALLER))
    assert "transfer of 300 MW to other has lapsed" in open_alerts(host)["award_change_lapsed"].text


def test_a_rerun_reverses_each_change_and_books_it_again():
    host = cleared(exchange(), *agreed(200), unavailability(150), correction(SMALLER), rerun())
    assert balances(host) == balances(cleared(SMALLER, *agreed(200), unavailability(10)))
    assert [(each.run, bool(each.reverses)) for each in host.messages(AwardChanged)[2:]] == [
        (1, True),
        (1, True),
        (2, False),
        (2, False),
    ]
    accept(host, withdrawal(2))
    assert balances(host) == {}
