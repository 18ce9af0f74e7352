"""Each alert's id, severity and state, as a client reads them."""

from dataclasses import replace

import pytest

from czca.messages.actions import AlertAction
from czca.messages.alert_kinds import RAISED_BY, severity_of
from czca.messages.auctions import Alert
from czca.service.alerts import TOPICS, alerts_of
from tests.support.delivery import REGION, exchange, report
from tests.support.manual import DOCS
from tests.support.received import received
from tests.support.repairs import accept, cleared, head, refusal, service

OLD = Alert(message_id="a/alert/gate_late", region=REGION, kind="gate_late", text="It is late.")
"""As 0.1.0 raised it."""


@pytest.fixture(params=[TOPICS, TOPICS[::-1]], ids=["alerts first", "states first"])
def read(request):
    return lambda host: alerts_of(received(host.log, request.param))


def act(alert, actor="first operator", resolves=False, **more):
    return AlertAction(**head(actor, **more), alert_id=alert.message_id, resolves=resolves)


def test_an_alert_is_open_then_acknowledged_then_resolved_under_one_id(read):
    host = service(OLD)
    (raised,) = read(host)
    assert (raised.severity, raised.state_text) == ("critical", "open")
    accept(host, act(raised))
    assert [each.state_text for each in read(host)] == ["acknowledged by first operator"]
    accept(host, act(raised, "second operator", True, reason="Nothing was traded."))
    (done,) = read(host)
    assert (done.id, done.state_text) == (raised.id, "resolved by second operator")
    assert (done.acknowledged_by, done.reason) == ("first operator", "Nothing was traded.")


def test_an_alert_that_resolves_itself_is_resolved_only_by_the_service(read):
    host = cleared(exchange(), report("capacity", 120))
    (raised,) = read(host)
    assert "still holds" in refusal(host, act(raised, resolves=True))
    accept(host, act(raised))
    host.send(report("capacity", 2000))
    assert [(each.state_text, each.acknowledged_by) for each in read(host)] == [
        ("resolved by the service", "first operator")
    ]


def test_an_alert_that_is_raised_again_is_open_again(read):
    host = service(OLD, act(OLD, resolves=True), OLD)
    assert [each.state for each in read(host)] == ["open"]


def test_two_regions_alerts_have_their_own_ids_and_states(read):
    first, second = read(service(OLD, replace(OLD, region="core"), act(OLD)))
    assert first.id != second.id
    assert (first.state, second.state) == ("acknowledged", "open")


def test_the_manual_gives_every_kind_with_its_severity():
    section = (DOCS / "reference/monitoring.md").read_text().partition("## Market alerts")[2]
    rows = (line.split(" | ") for line in section.partition("\n## ")[0].splitlines() if line[:3] == "| `")
    assert {kind.strip("|` *\\"): severity for kind, severity, *_ in rows} == {
        kind: severity_of(kind) for kinds in RAISED_BY.values() for kind in kinds
    }
