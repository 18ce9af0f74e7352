from dataclasses import replace

import pytest

from czca.market.products import Direction
from czca.market.rules.cooperation import PrequalifiedVolume
from czca.messages.states import CooperationPlanned
from czca.messages.submissions import TsoInputs
from czca.processors.intake import INTAKE, admission
from czca.processors.intake.tables import RECEIPTS
from czca.processors.scheduler import SCHEDULER
from czca.streaming.catalogue import load_catalogue
from tests.support import market_day as day
from tests.support.market_day import AFRR_UP, bid, hour
from tests.support.memory import MemoryHost
from tests.support.schedules import FIRST, SOUND, answer, declared, rejection, tick

LISTED = replace(
    SOUND,
    prequalified=tuple(PrequalifiedVolume(bsp, "SE4", *AFRR_UP, 100) for bsp in ("Vindkraft", "Havvind")),
)


def opened(cooperation=LISTED):
    host = MemoryHost(SCHEDULER, INTAKE)
    host.send(declared(cooperation), tick("03-09 09:00"))
    return host


def document(*bids, **more):
    return day.submission(*bids, **{"auction_id": FIRST} | more)


def test_only_listed_bsps_bid_and_only_what_they_are_listed_for():
    host = opened()
    assert "not prequalified" in rejection(host, document(bid(bsp="Gasturbine")))
    assert "prequalified for 0 MW" in rejection(host, document(bid(zone="DK2")))
    assert "prequalified for 0 MW" in rejection(host, document(replace(bid(), direction=Direction.DOWN)))
    assert answer(opened(SOUND), document(bid(bsp="Gasturbine", mw=5000))).accepted


def test_the_volume_holds_in_each_mtu_over_all_of_a_bsps_documents():
    host, block = opened(), replace(bid("block", mw=60), end=hour(1)[1])
    second_hour = replace(bid("x", mw=41), start=hour(1)[0], end=hour(1)[1])
    assert answer(host, document(block, bid("y", mw=40))).accepted
    refused = rejection(host, document(second_hour, document_id="e"))
    assert "101 MW of aFRR up in SE4 at 2026-03-11T01:00+01:00" in refused
    assert answer(host, document(replace(block, volume_mw=59), revision=2)).accepted
    assert answer(host, document(second_hour, bid("y", mw=41), document_id="e")).accepted


def test_an_exclusive_group_counts_with_its_largest_bid():
    group = [bid(str(mw), mw=mw, exclusive_group="g") for mw in (50, 70, 60)]
    assert answer(opened(), document(*group, bid(mw=30))).accepted
    assert "101 MW" in rejection(opened(), document(*group, bid(mw=31)))


@pytest.mark.parametrize("mw", [100, 101])
def test_no_answer_depends_on_what_another_bsp_has_offered(mw):
    host, probe = opened(), document(bid(bsp="Havvind", mw=mw))
    assert answer(host, document(bid())).accepted
    assert answer(host, probe) == answer(opened(), probe)


def test_a_changed_list_holds_from_the_next_opening_and_is_never_public():
    host = opened()
    host.send(declared(replace(LISTED, prequalified=LISTED.prequalified[1:])), tick("03-09 10:00"))
    assert answer(host, document(bid())).accepted
    host.send(tick("03-10 09:00"))
    assert "not prequalified" in rejection(host, document(bid(days=1), auction_id="sound-2026-03-12"))
    assert len(host.messages(CooperationPlanned)) == 1
    public = repr([host.messages(topic.name) for topic in load_catalogue().topics if not topic.confidential])
    assert "GateOpened" in public
    assert "Vindkraft" not in public
    assert "Havvind" not in public


def test_a_declared_cooperation_takes_capacity_only_on_its_listed_borders():
    host = opened(replace(SOUND, rules=replace(SOUND.rules, zones=("DK2", "SE4", "DE_LU"))))
    unlisted = TsoInputs(capacity=(replace(day.capacity(), to_zone="DE_LU"),))
    assert "does not list this border" in rejection(host, day.tso(unlisted, FIRST))
    assert answer(host, day.tso(auction_id=FIRST)).accepted


def test_beyond_its_submissions_a_bsp_can_only_repeat_and_withdraw(monkeypatch):
    monkeypatch.setattr(admission, "MOST_SUBMISSIONS_OF_A_BSP", 2)
    host = opened(SOUND)
    host.send(document(bid()), document(bid(zone="FI"), revision=2))
    receipts = host.table(INTAKE, RECEIPTS, day.REGION)
    assert "may send 2 submissions" in rejection(host, document(bid(mw=1), revision=2))
    assert host.table(INTAKE, RECEIPTS, day.REGION) == receipts
    assert answer(host, document(bid())).accepted
    assert answer(host, document(revision=2)).accepted
    assert rejection(host, document(revision=3))
    assert answer(host, document(bid(bsp="Havvind"))).accepted


def test_bids_are_limited_for_each_bsp_and_for_the_auction(monkeypatch):
    monkeypatch.setattr(admission, "MOST_BIDS_OF_A_BSP", 2)
    monkeypatch.setattr(admission, "MOST_BIDS_IN_AN_AUCTION", 3)
    host = opened(SOUND)
    host.send(document(bid("x"), bid("y")), document(bid(bsp="Havvind")))
    assert "may have 2 bids" in rejection(host, document(bid("z"), document_id="e"))
    assert "no more bids" in rejection(host, document(bid(bsp="Gasturbine")))
    assert answer(host, document(bid("z"), revision=2)).accepted
    assert answer(host, document(bid(bsp="Gasturbine"), revision=2)).accepted
