"""Crashes, outages and restores neither lose nor double a file."""

import random
import shutil
from collections import Counter
from contextlib import suppress
from dataclasses import replace
from datetime import timedelta
from itertools import count

import pytest

from czca.market.case import CaseError
from czca.messages.submissions import Acknowledgement, BidSubmission
from czca.service.gateway import folders, store
from czca.service.gateway.store import FoldersInUse, Store
from czca.streaming.client.access import BrokerUnavailable
from tests.support import repairs
from tests.support.delivery import REGION
from tests.support.folder_gateway import GAS, HYDRO, FolderGateway, bids
from tests.support.repairs import EVE


class Crash(BaseException):
    pass


class Steps:
    """Counts the moments just after each change to a folder, the store or the market, and crashes at some."""

    def __init__(self, monkeypatch):
        self.count, self.crashes_at = 0, lambda step: False
        for name in ("write", "move"):
            monkeypatch.setattr(folders, name, self.after(getattr(folders, name)))
        run, changing = Store.run, self.after(Store.run)
        monkeypatch.setattr(
            Store,
            "run",
            lambda db, sql, *values: (run if sql.startswith("SELECT") else changing)(db, sql, *values),
        )

    def after(self, change):
        """And just before it, which is just after any commit."""

        def step(*given):
            self._pass()
            outcome = change(*given)
            self._pass()
            return outcome

        return step

    def _pass(self):
        self.count += 1
        if self.crashes_at(self.count):
            raise Crash


def run_through(gateway):
    """The endpoint takes all that is in the outboxes before each restart."""
    for attempt in range(1000):
        with suppress(Crash):
            return (gateway.start() if attempt else gateway).run(8)
        gateway.endpoint.collect()
    raise AssertionError("The gateway gets nowhere.")


def assert_tidy(gateway):
    places = gateway.setup.places
    assert [*places.inbox.glob("*/*"), *places.taken.glob("*/*"), *places.staged.iterdir()] == []
    assert gateway.rows("outgoing") == 0


@pytest.mark.slow
def test_a_crash_at_any_one_step_changes_nothing(gateway, market, tmp_path, monkeypatch):
    monkeypatch.setattr(folders.os, "fsync", lambda _: None)  # No power is cut here.
    steps, host, log = Steps(monkeypatch), market.host, market.log
    for step in count(1):
        market.host, market.log = host.fork(), list(log)
        steps.crashes_at = lambda _: False
        own = FolderGateway(tmp_path / str(step), market)
        own.send = steps.after(own.send)
        own.start()
        steps.count, steps.crashes_at = 0, step.__eq__
        own.endpoint.put(HYDRO, bids(HYDRO))
        own.endpoint.put(GAS, bids(GAS, zone="FI"))
        assert run_through(own) == ""
        assert (own.endpoint.verdicts(HYDRO), own.endpoint.verdicts(GAS)) == (
            [("doc-b", True)],
            [("doc-b", False)],
        )
        assert len({sent.message_id for sent in market.host.messages(BidSubmission)}) == 1
        assert_tidy(own)
        own.stop()
        shutil.rmtree(tmp_path / str(step))
        if steps.count < step:
            break
    assert step > 30


@pytest.mark.parametrize("seed", range(12))
def test_a_day_of_crashes_gives_each_file_once(gateway, market, endpoint, monkeypatch, seed):
    steps, chance = Steps(monkeypatch), random.Random(seed)
    gateway.send = steps.after(gateway.send)
    gateway.start()
    steps.crashes_at = lambda _: chance.random() < 0.04
    for revision in (1, 2):
        endpoint.put(HYDRO, bids(HYDRO, 448 + revision, revision=revision))
    endpoint.put(GAS, bids(GAS, 300, 20))
    endpoint.put(GAS, bids(GAS, name="nowhere", zone="FI"))
    endpoint.put(GAS, bids(GAS, name="dear", price=20_000))
    run_through(gateway)
    assert market.close() == {("Hydro", "b"): 450, (GAS, "b"): 300}
    market.wait(minutes=20)
    run_through(gateway)
    market.send(repairs.withdrawal())
    assert run_through(gateway) == ""

    assert endpoint.verdicts(HYDRO) == [("doc-b", True)] * 2
    assert sorted(endpoint.verdicts(GAS)) == [("doc-b", True), ("doc-dear", False), ("doc-nowhere", False)]
    for eic in (HYDRO, GAS):
        assert [file["revisionNumber"] for file in endpoint.files(eic, "bid-results")] == [["1"], ["2"]]
    public = Counter((file.kind, *file["revisionNumber"]) for file in endpoint.files("publications"))
    assert public == {
        (kind, n): files for kind, files in (("procured", 2), ("czc-allocation", 1)) for n in "12"
    }
    assert_tidy(gateway)


def test_a_document_that_was_stored_before_a_crash_keeps_its_auction(gateway, market, endpoint):
    def fail(_):
        raise BrokerUnavailable("somewhere")

    send, gateway.send = gateway.send, fail
    endpoint.put(HYDRO, bids(HYDRO))
    with pytest.raises(BrokerUnavailable):
        gateway.start().run()
    market.close()
    gateway.send = send
    assert gateway.start().run() == ""
    (answer,) = endpoint.files(HYDRO)
    assert "Too late" in answer.reasons


def test_without_workers_the_gateway_says_so_and_the_answer_comes_later(gateway, market, endpoint):
    market.has_workers = False
    endpoint.put(HYDRO, bids(HYDRO))
    assert gateway.run() == ""
    market.wait(seconds=31)
    assert "has not answered 1 of the BSPs' documents" in gateway.run()
    assert "has not answered" in gateway.start().run()
    market.has_workers = True
    assert market.close() == {("Hydro", "b"): 100}
    assert (gateway.run(), endpoint.verdicts(HYDRO)) == ("", [("doc-b", True)])


def test_a_restart_sends_nothing_again_that_was_answered(gateway, market):
    gateway.answer(HYDRO, bids(HYDRO))
    for _ in range(3):
        market.wait(days=1)
        market.append(Acknowledgement(message_id="another's", region=REGION, accepted=True))
        gateway.run()
    gateway.start().run()
    assert len(market.host.messages(BidSubmission)) == 1


def test_bids_that_an_archive_lacks_are_sent_again_and_not_acknowledged_twice(gateway, market, endpoint):
    gateway.answer(HYDRO, bids(HYDRO))
    restore = market.archive()
    gateway.answer(HYDRO, bids(HYDRO, 450, revision=2))
    gateway.answer(GAS, bids(GAS, 300))
    restore()
    assert gateway.start().run() == ""
    assert market.close() == {("Hydro", "b"): 450, (GAS, "b"): 300}
    gateway.run()
    assert [file.kind for file in endpoint.files(GAS)] == ["acknowledgement", "bid-results"]
    assert len(market.host.messages(BidSubmission)) == 3


def test_a_bsp_is_told_if_its_accepted_bid_was_lost_and_the_restored_gate_has_closed(
    gateway, market, endpoint
):
    restore = market.archive()
    gateway.answer(GAS, bids(GAS))
    restore()
    assert market.close() == {}
    gateway.start().run()
    assert endpoint.verdicts(GAS) == [("doc-b", True), ("doc-b", False)]


def test_a_document_whose_rejection_was_delivered_is_not_sent_to_a_restored_market(gateway, market, endpoint):
    restore = market.archive()
    market.close()
    gateway.answer(GAS, bids(GAS))
    assert len(market.host.messages(BidSubmission)) == 1
    restore()
    assert gateway.start().run() == ""
    assert (market.close(), endpoint.verdicts(GAS)) == ({}, [("doc-b", False)])


def test_a_bsp_is_told_once_that_an_award_of_the_lost_market_no_longer_holds(gateway, market, endpoint):
    gateway.answer(HYDRO, bids(HYDRO))
    restore = market.archive()
    gateway.answer(GAS, bids(GAS, 300))
    market.close()
    gateway.run()
    restore()
    market.close()
    for _ in range(2):
        gateway.start().run()
    results = endpoint.files(GAS, "bid-results")
    assert [file["revisionNumber"] for file in results] == [["1"], ["2"]]
    assert [file["TimeSeries/Period/Point/quantity"] for file in results] == [["300"], []]
    assert all(file["TimeSeries/Period/Point/quantity"] for file in endpoint.files(HYDRO, "bid-results"))


def test_a_result_that_a_restored_market_publishes_again_is_not_delivered_again(gateway, market, endpoint):
    gateway.answer(GAS, bids(GAS))
    restore = market.archive()
    for minutes in (1, 2):
        market.send(replace(EVE, message_id="later", now=EVE.now + timedelta(minutes=minutes)))
        market.close()
        market.wait(hours=1)
        gateway.start().run()
        restore()
    assert [file.kind for file in endpoint.files(GAS)] == ["acknowledgement", "bid-results"]


def test_another_result_from_a_restored_market_has_a_higher_revision(gateway, market, endpoint):
    gateway.answer(GAS, bids(GAS, 300))
    restore = market.archive()
    market.close()
    gateway.run()
    restore()
    gateway.start().answer(GAS, bids(GAS, 50, revision=2))
    market.close()
    market.send(repairs.withdrawal())
    gateway.run()
    results = endpoint.files(GAS, "bid-results")
    assert [file["revisionNumber"] for file in results] == [["1"], ["2"], ["3"]]
    assert [file["TimeSeries/Period/Point/quantity"] for file in results] == [["300"], ["50"], []]


def test_a_first_start_looks_back_one_day_or_to_the_time_that_is_given(tmp_path, market):
    for name in ("old", "recent"):
        market.append(
            Acknowledgement(message_id=name, region=REGION, accepted=True, sender=GAS, document_id=name)
        )
        market.wait(hours=20)
    for since, expected in ((None, ["recent"]), (market.host.now - timedelta(days=2), ["old", "recent"])):
        gateway = FolderGateway(tmp_path / str(len(expected)), market).start(since=since)
        assert [name for name, _ in gateway.endpoint.verdicts(GAS)] == expected
        gateway.stop()


def test_the_state_does_not_grow_with_the_days(gateway, market, endpoint):
    gateway.answer(HYDRO, bids(HYDRO))
    gateway.answer(GAS, "no XML")
    market.close()
    gateway.run()
    tables = "submissions", "parts", "publications", "revisions", "handled"
    assert all(map(gateway.rows, tables))
    market.wait(days=75)
    market.append(replace(gateway.session.view.gate(REGION, "a"), auction_id="later"))
    market.append(Acknowledgement(message_id="another's", region=REGION, accepted=True))
    gateway.run()
    assert [*map(gateway.rows, tables), *endpoint.places.received.glob("*/*")] == [0] * 5
    delivered = len(endpoint.files(HYDRO))
    gateway.start(since=market.host.now - timedelta(days=100)).run()
    assert len(endpoint.files(HYDRO)) == delivered


def test_the_folders_serve_one_gateway_and_one_market(gateway, monkeypatch):
    monkeypatch.setattr(store, "LOCK_WAIT_S", 0)
    path = gateway.setup.places.state / "gateway.sqlite"
    with pytest.raises(FoldersInUse, match="another gateway"):
        Store(path, "czca")
    gateway.stop()
    with pytest.raises(CaseError, match="serve the topics czca"):
        Store(path, "test")
    path.write_text("damaged" * 100)
    with pytest.raises(CaseError, match="cannot be opened"):
        Store(path, "czca")
