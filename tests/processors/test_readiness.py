"""What an open auction lacks, and the alerts' states. The limit on the border is 60 MW."""

from dataclasses import replace
from datetime import timedelta

from czca.market.rules.rulebook import Method
from czca.market.rules.safeguards import PlausibleRange
from czca.messages.actions import AlertAction, StatusRequest
from czca.messages.auctions import Alert, AlertChanged
from czca.messages.readiness import Readiness
from czca.messages.submissions import TsoInputs
from czca.processors.publication import PUBLICATION
from tests.support.delivery import auction
from tests.support.market_day import (
    INPUTS,
    RULES,
    bid,
    case_of,
    demand,
    hour,
    opening,
    prices,
    sdac,
    submission,
    tso,
)
from tests.support.memory import MemoryHost
from tests.support.repairs import accept, head, open_alerts, refusal, service
from tests.support.schedules import FIRST, declared, tick

OPEN = declared(), tick("03-09 09:00")


def status(host, auction_id=FIRST):
    request = StatusRequest(**head(), auction_id=auction_id)
    (found,) = (each for each in host.send(request) if isinstance(each, Readiness))
    assert found.caused_by == request.message_id
    return found


def uncovered(host, auction_id=FIRST):
    return [(row.zone, row.start, row.volume_mw) for row in status(host, auction_id).uncovered]


def test_it_names_each_missing_input_until_that_comes():
    host = service(*OPEN)
    assert status(host).missing == ("No TSO has sent any demand.",)
    host.send(tso(TsoInputs(demand=INPUTS.demand), FIRST))
    assert "SE4 to DK2 has no capacity" in status(host).missing[0]
    host.send(tso(replace(INPUTS, energy_values=()), FIRST, revision=2))
    assert "price" in status(host).missing[0]
    host.send(sdac(prices=prices(-1, 40, 42)))
    assert status(host).missing == ()


def test_it_finds_the_mtus_that_even_imports_cannot_cover():
    later = replace(demand(30), start=hour(5)[0], end=hour(5)[1])
    host = service(*OPEN, tso(replace(INPUTS, demand=(demand(), later)), FIRST))
    host.send(submission(bid(mw=500, price=9999), auction_id=FIRST))
    assert uncovered(host) == [("DK2", hour(0)[0], 40), ("DK2", hour(5)[0], 30)]
    either = (bid(name, "Gas", "DK2", 25, exclusive_group="unit") for name in ("one", "other"))
    host.send(submission(*either, auction_id=FIRST))
    assert uncovered(host)[0] == ("DK2", hour(0)[0], 15)


def test_after_step_1_imports_count_only_within_its_czc():
    case = case_of(Method.ECONOMIC_EFFICIENCY)
    *messages, _ = auction(replace(case, bids=(bid(mw=500),)))
    assert uncovered(service(*messages), "a") == [("DK2", hour(0)[0], 40)]


def test_an_implausible_demand_is_named_to_its_sender_and_in_the_status():
    host = service(
        opening(rules=replace(RULES, plausible=(PlausibleRange(min_demand_mw=1, max_demand_mw=99),)))
    )
    assert "100 MW" in accept(host, tso())
    assert [text[:17] for text in status(host, "a").implausible] == ["The demand of DK2", "SE4 has no demand"]


def test_an_hour_before_the_gate_it_alerts_once_and_resolves_when_all_is_there():
    host = service(*OPEN, tso(INPUTS, FIRST), tick("03-10 07:59"))
    assert "not_ready" not in open_alerts(host)
    host.send(
        tick("03-10 08:00"), submission(bid(), auction_id=FIRST), tick("03-10 08:01"), tick("03-10 08:20")
    )
    (alert,) = (each for each in host.messages(Alert) if each.kind == "not_ready")
    assert "DK2 lacks up to 100 MW" in alert.text
    host.send(submission(bid("gas", "Gas", "DK2"), auction_id=FIRST), tick("03-10 08:21"))
    assert "not_ready" not in open_alerts(host)


def test_an_alert_is_acknowledged_and_resolved_by_name():
    host = service(*OPEN, tick("03-10 08:00"))
    watched = open_alerts(host)["not_ready"].message_id
    accept(host, AlertAction(**head(), alert_id=watched))
    assert "by first operator" in refusal(host, AlertAction(**head("second operator"), alert_id=watched))
    assert "still holds" in refusal(host, AlertAction(**head(), alert_id=watched, resolves=True))
    host.send(tick("03-10 09:00"))
    assert [(each.state, each.actor) for each in host.messages(AlertChanged) if each.alert_id == watched] == [
        ("acknowledged", "first operator"),
        ("resolved", None),
    ]
    alert = open_alerts(host)["demand_missing"]
    assert alert.severity == "critical"
    accept(host, AlertAction(**head(), alert_id=alert.message_id, resolves=True))
    assert "demand_missing" not in open_alerts(host)
    assert "no alert" in refusal(host, AlertAction(**head(), alert_id="other"))


def test_a_resolution_that_overtakes_its_alert_holds():
    ahead = service(*OPEN, tick("03-10 08:00"), tick("03-10 09:00"))
    (change,) = ahead.messages(AlertChanged)
    host = MemoryHost(PUBLICATION)
    host.send(change, *ahead.messages(Alert), at=host.now + timedelta(days=1))
    assert "resolved already" in refusal(host, AlertAction(**head(), alert_id=change.alert_id))
