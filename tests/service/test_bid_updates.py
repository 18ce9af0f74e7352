# ruff: noqa: E501 - a rule, its documents and its bids stand on one line
"""ENTSO-E bid documents change a BSP's earlier bids in the same way in a case folder and in the service."""

import re
import shutil
import tempfile
from pathlib import Path

import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

from czca.clearing.methods import clear
from czca.dashboard.state.records import AuctionRecord
from czca.dashboard.state.submissions import Submissions
from czca.formats.cases.folder import read_case
from czca.market.case import CaseError
from czca.messages.submissions import Acknowledgement, BidSubmission
from czca.service.sending import xml_bids
from tests.support import cases
from tests.support.entsoe import BSP, bid_document, bid_series, eic, offer
from tests.support.gateway import Gateway

CASE_FOLDER = Path(__file__).parents[1] / "cases/01-exchange"
CASE = read_case(CASE_FOLDER)
SWEDEN = "10YSE-1--------K"


def series(name, mw, **terms):
    return bid_series(name, offer(mw, 5), **terms)


def document(hour, *content, **header):
    """Created at that hour, and named after it."""
    return bid_document(*content, **{"mrid": f"d{hour}", "created": hour} | header)


def volumes(bids):
    return {bid.bid_id.partition("@")[0]: bid.volume_mw for bid in bids}


def in_a_folder(*files):
    """The names of the files sort against their order."""
    with tempfile.TemporaryDirectory() as temporary:
        folder = shutil.copytree(CASE_FOLDER, Path(temporary, "case"))
        (folder / "bids.csv").unlink()
        (folder / "bids").mkdir()
        for number, text in enumerate(files):
            (folder / f"bids/{9 - number}.xml").write_text(text)
        return volumes(read_case(folder).bids)


def sent(*files):
    gateway, answers = Gateway(CASE.rules, CASE.period), []
    with tempfile.TemporaryDirectory() as temporary:
        for text in files:
            (path := Path(temporary, "bids.xml")).write_text(text)
            answers += gateway.send_xml(path)
    return gateway, answers


def passed_on(hour, *providers, **header):
    own = (
        series(name, 1).replace("<divisible>", eic("provider_MarketParticipant.mRID", name) + "<divisible>")
        for name in providers
    )
    return document(hour, *own, **header).replace("A46", "A04")


FIRST = document(1, series("a", 1), series("b", 2))
LINKED = document(1, series("a", 1, linked="g"), series("b", 2, linked="g"))
PARTS = document(1, series("a", 1, multipart="m"), series("b", 2, multipart="m"))
CLEAR = {
    "an update changes only the bids that it names": ([FIRST, document(2, series("a", 9))], {"a": 9, "b": 2}),
    "quantity 0 cancels": ([FIRST, document(2, series("a", 0))], {"b": 2}),
    "a status cancels": ([FIRST, document(2, series("a", 1, status="A09"))], {"b": 2}),
    "a status cancels without a period": ([FIRST, re.sub("(?s)<Period>.*</Period>", "", document(2, series("a", 1, status="A09")))], {"b": 2}),
    "a cancelled bid may come again": ([FIRST, document(2, series("a", 0)), document(3, series("a", 7))], {"a": 7, "b": 2}),
    "an update replaces all of a series": (
        [document(1, bid_series("a", offer(1, 5), offer(2, 5), direction="A03")), document(2, series("a", 9))],
        {"a": 9},
    ),
    "a revision replaces its document": ([FIRST, document(1, series("c", 3), revision=2)], {"c": 3}),
    "an empty revision withdraws": ([FIRST, document(1, revision=2)], {}),
    "a document that comes twice counts once": ([FIRST, FIRST], {"a": 1, "b": 2}),
    "a complete set replaces all": ([FIRST, document(2, series("c", 3), kind="B40")], {"c": 3}),
    "an empty complete set cancels all": ([FIRST, document(2, kind="B40")], {}),
    "an update follows a complete set": ([document(1, series("c", 3), kind="B40"), document(2, series("a", 1))], {"a": 1, "c": 3}),
    "a complete set is of one BSP": ([FIRST, document(2, kind="B40", bsp="other")], {"a": 1, "b": 2}),
    "a complete set is of one product": ([FIRST, document(2, kind="B40", process="A47")], {"a": 1, "b": 2}),
    "a complete set is of its period": ([FIRST, document(2, kind="B40", hours=(12, 24))], {"a": 1, "b": 2}),
    "a complete set is of its area": (
        [FIRST, document(2, series("c", 3, zone="SE4"), domain="SE4"), document(3, kind="B40", domain=SWEDEN)],
        {"a": 1, "b": 2},
    ),
    "a whole linked group may be cancelled": ([LINKED, document(2, series("a", 0), series("b", 0))], {}),
    "unrelated documents need no order": ([FIRST, document(1, series("c", 3), mrid="x")], {"a": 1, "b": 2, "c": 3}),
    "a revision drops a provider": ([passed_on(1, "p", "q"), passed_on(1, "p", revision=2)], {"p": 1}),
    "a complete set drops a provider": ([passed_on(1, "p", "q"), passed_on(2, "p", kind="B40")], {"p": 1}),
}  # fmt: skip
UNCLEAR = {
    "created at one time": ([FIRST, document(1, series("a", 0), mrid="x")], "order cannot be told"),
    "no time of creation": ([FIRST, document(2, series("a", 9), created=None)], "order cannot be told"),
    "a complete set of that time": ([FIRST, document(1, mrid="x", kind="B40")], "order cannot be told"),
    "one revision with other bids": ([FIRST, document(1, series("c", 3))], "revision"),
    "half a linked group": ([LINKED, document(2, series("a", 0))], "not its member 'b'"),
    "a parent without its child": ([PARTS, document(2, series("a", 0))], "not its member 'b'"),
    "a part without its parent": ([PARTS, document(2, series("b", 9, multipart="m"))], "not its member 'a'"),
    "half a block": (
        [document(1, bid_series("a", offer(1, 5), offer(1, 5), block="A01")), document(2, kind="B40", hours=(11, 24))],
        "covers only part",
    ),
}  # fmt: skip


@pytest.mark.parametrize("rule", CLEAR)
def test_a_later_document_changes_the_earlier_bids(rule):
    files, standing = CLEAR[rule]
    gateway, answers = sent(*files)
    assert all(answer.accepted for answer in answers)
    assert volumes(gateway.order_book()) == in_a_folder(*files) == in_a_folder(*files[::-1]) == standing


@pytest.mark.parametrize("rule", UNCLEAR)
def test_a_document_whose_effect_cannot_be_told_is_refused_and_changes_nothing(rule):
    files, reason = UNCLEAR[rule]
    with pytest.raises(CaseError, match=reason):
        in_a_folder(*files)
    gateway, (_, answer) = sent(*files)
    assert not answer.accepted
    assert reason in answer.reasons[0]
    assert volumes(gateway.order_book()) == in_a_folder(files[0])


@pytest.mark.parametrize(
    "newer",
    [document(2, series("a", 0)), document(2, kind="B40"), document(1, revision=2)],
    ids=["cancellation", "complete set", "revision"],
)
def test_an_older_document_that_arrives_late_brings_no_bid_back(newer):
    gateway, answers = sent(newer, FIRST)
    assert [answer.accepted for answer in answers] == [True, False]
    assert gateway.order_book() == set()


def test_a_table_has_no_time_so_no_document_can_change_its_bids(tmp_path):
    table = f"bid_id,bsp,zone,product,direction,start,end,volume_mw,price\na,{BSP},DK2,aFRR,up,2026-06-10 10:00,2026-06-10 11:00,1,5\n"
    (path := tmp_path / "later.xml").write_text(document(2, series("a", 0)))
    with pytest.raises(CaseError, match="has no time of creation"):
        in_a_folder(table, path.read_text())
    gateway = Gateway(CASE.rules, CASE.period)
    gateway.send_file(cases.bid("a", "DK2", 1, 5, bsp=BSP))
    assert "has no time of creation" in gateway.send_xml(path)[0].reasons[0]


def test_a_document_never_stands_both_under_its_own_id_and_under_its_files_name(tmp_path):
    (path := tmp_path / "b.xml").write_text(document(1, series("c", 3), revision=2))
    by_name = cases.bid("n", "DK2", 7, 5, bsp=BSP)
    gateway, _ = sent(FIRST)
    gateway.send_file(by_name, name="bids/a.xml", also=xml_bids.document_ids(path))
    assert volumes(gateway.order_book()) == {"n": 7}

    gateway, _ = sent()
    gateway.send_file(by_name, name="bids/a.xml")
    (answer,) = gateway.send_xml(path)
    assert (answer.accepted, "--document bids/a.xml" in answer.reasons[0]) == (False, True)
    path.write_text(document(2, series("c", 3)))
    assert "The bids of 'bids/a.xml' stand beside it" in gateway.send_xml(path)[0].reasons[0]
    assert volumes(gateway.order_book()) == {"n": 7, "c": 3}


def test_an_id_that_comes_again_on_another_day_is_no_update(tmp_path):
    folder = shutil.copytree(CASE_FOLDER, tmp_path / "case")
    for day in (-48, -24):
        text = document(1, series("a", 1, hours=(day + 10, day + 11)), hours=(day, day + 24))
        (folder / f"reference{day}.xml").write_text(text)
    assert len(read_case(folder).reference_bids) == 2


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        (document(1, revision=2, hours=(24, 48)), "is not the auction's"),
        (document(2, series("a", 0, hours=(34, 35)), hours=(24, 48)), "is not the auction's"),
        (FIRST.replace("<type>", "<docStatus><value>A09</value></docStatus><type>"), "no status of its own"),
    ],
    ids=["revision for another day", "cancellation for another day", "cancelled document"],
)
def test_a_cancellation_that_would_miss_its_bids_is_refused(text, reason):
    for way in (in_a_folder, sent):
        with pytest.raises(CaseError, match=reason):
            way(FIRST, text)


def test_a_malformed_document_is_rejected_under_its_own_id_and_revision(tmp_path):
    gateway, _ = sent(FIRST)
    (path := tmp_path / "bids.xml").write_text(document(1, series("c", 3), revision=2)[:-100])
    with pytest.raises(CaseError) as error:
        gateway.send_xml(path)
    list(xml_bids.reject(gateway, gateway.auction, path, None, error.value.problems, 1))
    answer = gateway.host.messages(Acknowledgement)[-1]
    assert (answer.accepted, answer.sender, answer.document_id, answer.revision) == (False, BSP, "d1", 2)
    assert "not well-formed" in answer.reasons[0]
    assert volumes(gateway.order_book()) == {"a": 1, "b": 2}


DOCUMENTS = st.tuples(st.booleans(), st.dictionaries(st.sampled_from("abcd"), st.integers(0, 2)))


@settings(max_examples=30, derandomize=True, deadline=None, phases=[Phase.generate])
@given(st.lists(DOCUMENTS, min_size=1, max_size=5))
def test_the_last_word_on_each_bid_holds_in_a_folder_in_the_service_and_on_the_dashboard(documents):
    files, expected = [], {}
    for hour, (complete, named) in enumerate(documents, 1):
        files.append(
            document(hour, *(series(*each) for each in named.items()), kind="B40" if complete else "A37")
        )
        expected = {name: mw for name, mw in (named if complete else expected | named).items() if mw}
    gateway, _ = sent(*files)
    submissions, record = Submissions(), AuctionRecord("hansa", "a", CASE.period)
    for message in gateway.host.messages(BidSubmission) + gateway.host.messages(Acknowledgement):
        if update := submissions.add(message):
            record = update(record)
    assert sum(each.offered_mw.total() for each in record.documents.values()) == sum(expected.values())
    assert volumes(gateway.order_book()) == in_a_folder(*files) == expected


@pytest.mark.parametrize(
    ("name", "cost"), [("02-bid-cancelled", 600), ("03-bid-set-replaced", 600), ("04-bid-updated", 240)]
)
def test_a_replaced_or_cancelled_bid_does_not_win(reference_data, name, cost):
    assert clear(read_case(reference_data / "samples/misread" / name)).cost == cost
