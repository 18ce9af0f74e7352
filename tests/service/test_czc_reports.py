"""The rows of a file of CZC events act once, and a statement acts again after its file has changed it."""

from types import SimpleNamespace

import pytest

from czca.messages.digest import content_digest
from czca.messages.ledger import CzcPosition, CzcReport
from czca.messages.submissions import Acknowledgement
from czca.service.sending import czc_reports
from tests.support.delivery import REGION, auction, entries, exchange, market, report


class Tso:
    """Holds 200 MW on a line of 2,000."""

    def __init__(self):
        self.host = market()
        self.host.send(*auction(exchange()))

    def read(self, topic, **_):
        return [SimpleNamespace(message=message) for message in self.host.messages(topic)]

    def send_all(self, messages, timeout_s):
        return [answer for answer in self.host.send(*messages) if isinstance(answer, Acknowledgement)]

    def send(self, *rows, name="events.csv"):
        """Which rows were repeats."""
        reported = czc_reports.report(self, [report(*row).event for row in rows], name, REGION, None, 1)
        assert all(each.answer.accepted for each in reported)
        return [each.repeat for each in reported]

    @property
    def capacity_mw(self):
        return self.host.messages(CzcPosition)[-1].quarters[0].capacity_mw


@pytest.mark.parametrize("kind", ["capacity", "use"])
def test_an_overwritten_file_states_each_figure_anew(kind):
    tso = Tso()
    for mw in (20, 150, 20, 150, 20):
        assert (tso.send((kind, mw)), tso.send((kind, mw))) == ([False], [True])
        assert (tso.capacity_mw if kind == "capacity" else entries(tso.host)[0].used_mw) == mw


def test_a_figure_that_is_added_again_after_another_is_new():
    tso = Tso()
    tso.send(("capacity", 300))
    tso.send(("capacity", 1000))
    rows = ("capacity", 1000), ("capacity", 300)
    assert (tso.send(*rows), tso.send(*rows), tso.capacity_mw) == ([True, False], [True, True], 300)


def test_a_growing_file_does_not_undo_a_trip_that_another_has_reported():
    tso, rows = Tso(), [("capacity", 900), ("capacity", 1000), ("return", 10)]
    tso.send(*rows)
    tso.send(("capacity", 300), name="trip.csv")
    assert tso.send(*rows, ("return", 10)) == [True, True, True, False]
    assert (tso.capacity_mw, entries(tso.host)[0].held_mw) == (300, 180)


def test_a_row_that_release_0_1_0_sent_does_not_act_again():
    tso, event = Tso(), report("capacity", 1000).event
    message_id = f"file/{content_digest(('events.csv', event, 1))}"
    tso.host.send(CzcReport(message_id=message_id, region=REGION, event=event))
    tso.send(("capacity", 300), name="trip.csv")
    assert (tso.send(("capacity", 1000)), tso.capacity_mw) == ([True], 300)
