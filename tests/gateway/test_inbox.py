"""What becomes of each kind of file in a BSP's inbox."""

import os
import re
from concurrent.futures import Future
from dataclasses import replace

import pytest

from czca.messages.submissions import BidSubmission
from czca.service.gateway import child_process, inbox
from czca.service.gateway.child_process import ChildProcesses
from tests.support import entsoe
from tests.support.folder_gateway import CODES, GAS, HYDRO, STRANGER, assert_valid, bids, synthetic_eic

GOOD = bids(HYDRO)
BAD = {
    "empty": ("", "it is empty"),
    "a table": ("bid_id,bsp\nb,Hydro\n", "it is not XML"),
    "an archive": (entsoe.zipped(a=GOOD), "unzipped"),
    "any bytes": (bytes(range(256)), "it is not XML"),
    "cut off": (GOOD[:-200], "not well-formed"),
    "an entity": (GOOD.replace("<ReserveBid", '<!DOCTYPE a [<!ENTITY b "c">]><ReserveBid', 1), "DOCTYPE"),
    "another document": (entsoe.capacity_document({1: 5}), "Send a ReserveBid_MarketDocument"),
    "no id": (bids(HYDRO, mrid=None), "mRID: the element is missing"),
    "no time": (GOOD.replace("2026-06-10T08:00Z", "soon"), "'soon'"),
    "a price in words": (bids(HYDRO, price="five"), "'five' is not a number"),
    "a price above the limit": (bids(HYDRO, price=20_000), "price"),
    "a need": (bids(HYDRO, kind="B21"), "Only these hold offers"),
    "a long id": (bids(HYDRO, mrid="x" * 300), "at most 200"),
    "many comments, and no end": (GOOD + "<!---->" * 200 + "x", "not well-formed"),
}


def test_a_document_is_bid_under_its_bsps_name_and_acknowledged(gateway, market, endpoint):
    assert gateway.answer(HYDRO, bids(HYDRO, 450)).verdict == ("doc-b", True)
    assert gateway.answer(GAS, bids(GAS, 300)).verdict == ("doc-b", True)
    assert market.close() == {("Hydro", "b"): 450, (GAS, "b"): 300}
    assert [*endpoint.places.inbox.glob("*/*")] == []
    (kept,) = (endpoint.places.received / HYDRO).iterdir()
    assert kept.read_text() == bids(HYDRO, 450)


def test_each_file_that_is_no_valid_document_gets_one_negative_acknowledgement(
    gateway, market, reference_data
):
    for kind, (content, reason) in BAD.items():
        answer = gateway.answer(HYDRO, content)
        assert (kind, answer.verdict[1], reason in answer.reasons) == (kind, False, True), answer.reasons
        assert answer["receiver_MarketParticipant.mRID"] == [HYDRO]
        assert_valid(reference_data, answer.root)
    assert (gateway.run(), market.close()) == ("", {})


def test_a_bsp_cannot_bid_or_cancel_in_anothers_name(gateway, market, endpoint):
    gateway.answer(HYDRO, GOOD)
    for content in (
        bids(HYDRO, 1, revision=2),
        bids(HYDRO, 0, created=6, mrid="cancels"),
        entsoe.bid_document(bsp=HYDRO, mrid="doc-b", revision=2),
        bids("Hydro", 1, zone="SE4", revision=2),
    ):
        answer = gateway.answer(GAS, content)
        assert (answer.verdict[1], "not the sender" in answer.reasons) == (False, True)
    assert market.close() == {("Hydro", "b"): 100}
    assert endpoint.verdicts(HYDRO) == [("doc-b", True)]


def test_a_link_to_anothers_file_and_a_pipe_are_not_read(gateway, market, endpoint):
    gateway.answer(HYDRO, bids(HYDRO, name="secret"))
    (endpoint.places.inbox / GAS / "link.xml").symlink_to(*(endpoint.places.received / HYDRO).iterdir())
    os.mkfifo(endpoint.places.inbox / GAS / "pipe.xml")
    gateway.run()
    market.wait(seconds=61)
    gateway.run()
    assert endpoint.verdicts(GAS) == [("", False)] * 2
    assert not any("secret" in file.text for file in endpoint.files(GAS))


def test_no_name_in_a_document_or_of_a_file_becomes_a_path(gateway, endpoint, reference_data):
    for content in (bids(HYDRO, mrid="../../escaped"), bids("../../escaped", zone="SE4"), "<a"):
        answer = gateway.answer(HYDRO, content, os.fsdecode(b"\xff <&>\n" + b"x" * 240 + b".xml"))
        assert re.fullmatch(rf"\d{{9}}_acknowledgement_{HYDRO}_[0-9a-f]{{16}}\.xml", answer.name)
        assert_valid(reference_data, answer.root)
    assert [*endpoint.places.root.parent.rglob("*escaped*")] == []


def test_a_half_written_file_waits_and_holds_up_no_other(gateway, market, endpoint):
    path = endpoint.put(HYDRO, "")
    endpoint.put(HYDRO, bids(HYDRO, name="other"))
    for end in (100, 500, len(GOOD) - 5):
        gateway.run()
        market.wait(seconds=50)
        assert (gateway.run(), endpoint.verdicts(HYDRO)) == ("", [("doc-other", True)])
        path.write_text(GOOD[:end])
    path.write_text(GOOD)
    gateway.run()
    assert endpoint.verdicts(HYDRO)[1:] == [("doc-b", True)]


def test_a_file_that_never_ends_is_rejected_after_a_quarter_of_an_hour(gateway, market, endpoint):
    for minute in range(16):
        assert endpoint.verdicts(HYDRO) == []
        endpoint.put(HYDRO, GOOD[: 300 + minute], "slow.xml")
        gateway.run()
        market.wait(minutes=1)
    assert endpoint.verdicts(HYDRO) == [("doc-b", False)]


def test_a_file_under_a_temporary_name_counts_only_once_it_is_renamed(gateway, market, endpoint):
    path = endpoint.put(HYDRO, GOOD, "bids.xml.tmp")
    gateway.run()
    assert endpoint.verdicts(HYDRO) == []
    path.rename(path.with_suffix(""))
    gateway.run()
    assert "temporary name" in gateway.answer(HYDRO, bids(HYDRO, name="left"), "left.part").reasons
    assert market.close() == {("Hydro", "b"): 100}


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-32"])
def test_a_whole_file_does_not_wait_in_any_encoding(gateway, endpoint, encoding):
    endpoint.put(HYDRO, (GOOD.replace("<type>", " " * 3001 + "<type>") + "<!-- end -->\r\n").encode(encoding))
    gateway.run()
    assert endpoint.verdicts(HYDRO) == [("doc-b", True)]


def test_files_that_have_piled_up_are_sent_in_the_order_of_their_creation(gateway, market, endpoint):
    for content in (
        bids(HYDRO, 3, mrid="update", created=7),
        bids(HYDRO, 2, revision=2),
        bids(HYDRO, 1, revision=1),
    ):
        endpoint.put(HYDRO, content)
    gateway.run(8)
    assert endpoint.verdicts(HYDRO) == [("doc-b", True), ("doc-b", True), ("update", True)]
    assert market.close() == {("Hydro", "b"): 3}


def test_a_document_that_comes_twice_is_acknowledged_twice_and_counts_once(gateway, market):
    assert [gateway.answer(HYDRO, GOOD, "same.xml").verdict for _ in range(2)] == [("doc-b", True)] * 2
    assert market.close() == {("Hydro", "b"): 100}


def test_a_warning_from_reading_reaches_the_bsp(gateway):
    two_hours = GOOD.replace("PT60M", "PT120M").replace("2026-06-10T09:00Z", "2026-06-10T10:00Z")
    answer = gateway.answer(HYDRO, two_hours)
    assert (answer.verdict[1], "prices are read per MW and hour" in answer.reasons) == (True, True)


def test_a_bsps_acknowledgement_is_not_acknowledged_and_a_negative_one_is_logged(gateway, endpoint, caplog):
    negative = gateway.answer(HYDRO, bids(HYDRO, price="five"))
    endpoint.put(HYDRO, negative.text)
    gateway.run()
    assert (len(endpoint.files(HYDRO)), [*endpoint.places.inbox.glob("*/*")]) == (1, [])
    assert f"{HYDRO} has rejected our document 'doc-b'" in caplog.text
    assert "five" not in caplog.text


def test_a_zone_in_the_file_of_codes_is_found_by_its_code(gateway, market):
    gateway.start(codes=replace(CODES, zones={"SE4": synthetic_eic(50)}))
    assert gateway.answer(HYDRO, bids(HYDRO, zone=synthetic_eic(50))).verdict[1]
    assert market.host.messages(BidSubmission)[-1].bids[0].zone == "SE4"


@pytest.mark.parametrize("place", ["loose.xml", "Hydro/bids.xml", f"{HYDRO}/deeper/bids.xml", "\udcff"])
def test_a_file_that_would_never_be_read_makes_the_gateway_unwell(gateway, endpoint, place):
    (path := endpoint.places.inbox / place).parent.mkdir(parents=True, exist_ok=True)
    path.write_text(GOOD)
    assert b"not read" in gateway.run().encode()
    assert path.exists()


def test_a_new_inbox_needs_no_restart(gateway, market):
    assert gateway.answer(STRANGER, bids(STRANGER)).verdict[1]


def test_a_slow_file_and_a_flood_hold_up_only_their_own_bsp(gateway, market, endpoint):
    at_once, gateway.start_work = gateway.start_work, lambda work: Future()
    for _ in range(150):
        endpoint.put(HYDRO, GOOD)
    gateway.run()
    gateway.start_work = at_once
    assert gateway.answer(GAS, bids(GAS)).verdict[1]
    assert len([*endpoint.places.inbox.glob("*/*")]) == 50
    market.wait(minutes=3)
    assert f"100 files of {HYDRO} are still to be read" in gateway.run()


def test_a_file_that_the_disk_does_not_give_waits_and_is_not_rejected(gateway, market, endpoint):
    def fail(*_):
        raise OSError("The disk has failed")

    read, gateway.read = gateway.read, fail
    endpoint.put(HYDRO, GOOD)
    assert "The disk has failed" in gateway.run()
    gateway.read = read
    market.wait(seconds=5)
    assert (gateway.run(), endpoint.verdicts(HYDRO)) == ("", [("doc-b", True)])


def test_a_reading_that_takes_too_long_is_ended_and_rejected(gateway, monkeypatch):
    gateway.read = ChildProcesses().read
    assert gateway.answer(HYDRO, GOOD).verdict[1]
    monkeypatch.setattr(child_process, "LONGEST_READING_S", 0)
    long = entsoe.bid_document(*(entsoe.bid_series(n, entsoe.offer(1, 1)) for n in range(2000)), bsp=HYDRO)
    assert "reading it took over" in gateway.answer(HYDRO, long).reasons


def test_a_file_above_the_limit_is_rejected_before_it_ends(gateway, endpoint, monkeypatch):
    monkeypatch.setattr(inbox, "MAX_XML_BYTES", 500)
    endpoint.put(HYDRO, GOOD[:600])
    gateway.run()
    assert endpoint.verdicts(HYDRO) == [("doc-b", False)]
