"""What each BSP and the public get."""

from dataclasses import replace

import pytest

from czca.messages.gates import Cancellation
from czca.messages.submissions import Acknowledgement
from tests.support import cases, repairs
from tests.support.delivery import REGION, time
from tests.support.folder_gateway import CASE, CODES, GAS, HYDRO, STRANGER, assert_valid, bids

AWARD = "TimeSeries/Period/Point/quantity"


@pytest.fixture
def cleared(gateway, market):
    """Hydro sells 400 MW, of which DK2 imports 200, and Gas 100."""
    gateway.answer(HYDRO, bids(HYDRO, 450, "5.55", "water"))
    gateway.answer(GAS, bids(GAS, 300, "20.77", "flame"))
    market.close()
    assert gateway.run() == ""


@pytest.fixture(autouse=True)
def every_file_is_valid(request, endpoint):
    """Where ENTSO-E's schemas are at hand. The other rules are tested without them too."""
    try:
        reference_data = request.getfixturevalue("reference_data")
    except pytest.skip.Exception:
        reference_data = None
    yield
    for file in (file for files in endpoint.collect().values() for file in files if reference_data):
        assert_valid(reference_data, file.root)


def test_each_bsp_gets_its_own_result_and_nothing_of_anothers(cleared, endpoint):
    assert [[file[AWARD] for file in endpoint.files(eic, "bid-results")] for eic in (HYDRO, GAS)] == [
        [["400"]],
        [["100"]],
    ]
    assert endpoint.collect().keys() == {HYDRO, GAS, "publications"}
    secrets = {HYDRO: ("flame", GAS), GAS: ("water", HYDRO, "Hydro", "5.55")}
    for receiver, words in (secrets | {"publications": ("flame", "water", "Hydro", HYDRO, GAS)}).items():
        assert [word for word in words for file in endpoint.files(receiver) if word in file.text] == []


def test_nothing_is_written_for_a_bsp_without_a_folder_or_for_an_actor_with_a_bsps_name(
    gateway, market, endpoint
):
    for bsp in (STRANGER, "nameless"):
        market.send(repairs.round_bids(cases.bid("b", "DK2", 5, 1, bsp=bsp), auction_id="a"))
    market.close()
    market.send(repairs.rerun(actor="Hydro"))
    assert (gateway.run(), endpoint.collect().keys()) == ("", {"publications"})


def test_a_rerun_and_a_withdrawal_are_revisions_of_the_result(cleared, gateway, market, endpoint):
    market.send(repairs.correction(repairs.with_demand(CASE, "DK2", 250)), repairs.rerun())
    gateway.start()
    market.send(repairs.withdrawal(run=2))
    gateway.run()
    first, second, withdrawn = results = endpoint.files(GAS, "bid-results")
    assert [(*each["revisionNumber"], *each[AWARD]) for each in results] == [
        ("1", "100"),
        ("3", "50"),
        ("4",),
    ]
    assert first["mRID"] == second["mRID"] == withdrawn["mRID"]
    assert "The results of run 1 no longer hold" in second.reasons
    assert (withdrawn["Reason/code"][0], "Run 2 is withdrawn" in withdrawn.reasons) == ("B09", True)

    latest = {file["mRID"][0]: file for file in endpoint.files("publications")}
    assert sorted(file.kind for file in latest.values()) == ["czc-allocation", "procured", "procured"]
    for file in latest.values():
        assert (file["revisionNumber"], file["docStatus/value"], file["TimeSeries"]) == (["4"], ["A13"], [])


def test_a_public_document_that_a_rerun_no_longer_has_is_withdrawn(cleared, gateway, market, endpoint):
    market.send(repairs.correction(repairs.with_demand(CASE, "DK2", 100)), repairs.rerun())
    gateway.start()
    statuses = [
        file["docStatus/value"]
        for file in endpoint.files("publications")
        if "_DK2_aFRR" in file.name and file.kind == "procured"
    ]
    assert statuses == [[], ["A13"]]


def test_a_cancellation_reaches_every_bsp(gateway, market, endpoint):
    gateway.answer(HYDRO, bids(HYDRO))
    market.send(Cancellation(message_id="c", region=REGION, auction_id="a", reason="Storm <&>"))
    gateway.run()
    for eic in (HYDRO, GAS):
        (result,) = endpoint.files(eic, "bid-results")
        assert (result.reasons, result[AWARD]) == ("The auction is cancelled: Storm <&> auction_id: a", [])


def test_a_further_round_is_announced_with_its_need_and_has_a_result_of_its_own(gateway, market, endpoint):
    gateway.answer(HYDRO, bids(HYDRO, 450))
    market.close()
    market.send(repairs.further_round())
    gateway.run()
    (need,) = endpoint.files(GAS, "further-round")
    assert need["type"] + need["process.processType"] == ["B21", "A51"]
    assert need["Bid_TimeSeries/Period/Point/quantity.quantity"] == ["100"]
    assert "The gate closes at 2026-06-10T09:00+02:00" in need["Bid_TimeSeries/Reason/text"][1]
    gateway.answer(GAS, bids(GAS, 300, auction_id=need["Bid_TimeSeries/auction.mRID"][0]))
    market.send(repairs.round_closure())
    gateway.run()
    (result,) = endpoint.files(GAS, "bid-results")
    assert result[AWARD] + result["TimeSeries/auction.mRID"] == ["100", "a-round-2"]


def test_the_use_of_czc_has_the_results_values_after_a_restart(cleared, gateway, market, endpoint):
    market.wait(days=8)
    gateway.start()
    market.send(time(days=8))
    gateway.run()
    (use,) = endpoint.files("publications", "czc-use")
    assert use["TimeSeries/businessType"] == ["C19", "B96", "A41", "A48", "B97"]


def test_the_rejection_of_a_forged_copy_never_has_the_last_word(gateway, market, endpoint):
    real = Acknowledgement(message_id="m", region=REGION, accepted=True, sender="Hydro", document_id="d")
    forged = replace(real, accepted=False, reasons=("It is not signed.",))
    for answer in (forged, real, replace(forged, reasons=("It was altered.",))):
        market.append(answer)
        gateway.start()
    assert endpoint.verdicts(HYDRO) == [("d", False), ("d", True)]
    assert len({file["mRID"][0] for file in endpoint.files(HYDRO)}) == 2


def test_an_outbox_that_cannot_be_written_loses_nothing_and_holds_up_no_other(gateway, market, endpoint):
    gateway.answer(HYDRO, bids(HYDRO))
    gateway.answer(GAS, bids(GAS))
    (outbox := endpoint.places.outbox / HYDRO).rmdir()
    outbox.touch()
    market.close()
    assert f"Files for {outbox} wait" in gateway.start().run()
    assert len(endpoint.files(GAS, "bid-results")) == 1
    outbox.unlink()
    assert (gateway.run(), len(endpoint.files(HYDRO, "bid-results"))) == ("", 1)


def test_a_result_that_lacks_a_code_is_delivered_once_the_code_is_given(gateway, market, endpoint):
    rules = replace(CASE.rules, name="inland", zones=("North",))
    opening, *_, closing = repairs.auction(
        replace(cases.case(), rules=rules, demand=(cases.demand("North", 5),)), "n"
    )
    market.send(
        opening, *_, repairs.round_bids(cases.bid("b", "North", 5, 1, bsp="Hydro"), auction_id="n"), closing
    )
    assert "'North' has no EIC code" in gateway.run()
    for _ in range(3):
        market.wait(days=20)
        market.append(Acknowledgement(message_id="later", region=REGION, accepted=True))
        gateway.run()
    assert endpoint.files(HYDRO, "bid-results") == []
    assert gateway.start(codes=replace(CODES, zones={"North": STRANGER})).run() == ""
    assert [file.kind for file in endpoint.files(HYDRO)] == ["acknowledgement", "bid-results"]
