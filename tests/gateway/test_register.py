"""With a party register, the gateway acts for the BSPs that its party lists, and for no other."""

from dataclasses import replace
from datetime import timedelta

import pytest

from czca.market.rules.party_register import Party, PartyKey
from czca.messages.parties import PartyChange
from czca.messages.submissions import BidSubmission
from czca.streaming.client.signing import SigningKey
from tests.support import cases, repairs
from tests.support.delivery import REGION
from tests.support.folder_gateway import CODES, GAS, HYDRO, bids

KEY = SigningKey().public_key
WATER = Party("Vattenkraft", "bsp", HYDRO, aliases=("7300000000001",), zones=("SE4",))
OURS = Party("north", "gateway", bsps=("7300000000001",), keys=(PartyKey(KEY),))
OTHERS = Party("Gasturbine", "bsp", GAS, zones=("DK2",)), Party("south", "gateway", bsps=("Gasturbine",))


@pytest.fixture
def change(gateway, market):
    def send(*parties):
        version = len(market.host.messages(PartyChange))
        head = {"message_id": f"p{version}", "region": REGION, "actor": "desk", "reason": "A test."}
        market.send(PartyChange(**head, version=version, parties=parties))
        assert market.host.messages("parties")[-1].register.version == version + 1

    send(WATER, OURS, *OTHERS)
    gateway.start(public_key=KEY, codes=replace(CODES, parties={}))
    return send


def test_a_bsp_may_call_itself_by_its_eic_or_an_alias(change, gateway, market, endpoint):
    assert gateway.answer(HYDRO, bids(HYDRO)).verdict[1]
    assert gateway.answer(HYDRO, bids(WATER.aliases[0], 7, name="c", zone="SE4")).verdict[1]
    assert market.close() == {("Vattenkraft", "b"): 100, ("Vattenkraft", "c"): 7}
    gateway.run()
    assert endpoint.files(HYDRO, "bid-results")[0]["receiver_MarketParticipant.mRID"] == [HYDRO]


def test_another_gateways_bsp_gets_nothing_and_its_files_wait_until_it_is_listed(
    change, gateway, market, endpoint
):
    market.send(repairs.round_bids(cases.bid("x", "DK2", 5, 1, bsp="Gasturbine"), auction_id="a"))
    endpoint.put(GAS, bids(GAS))
    assert f"The files of {GAS} wait" in gateway.run()
    assert (endpoint.files(GAS), len(market.host.messages(BidSubmission))) == ([], 1)
    change(replace(OURS, bsps=(WATER.name, GAS)))
    assert (gateway.run(), endpoint.verdicts(GAS)) == ("", [("doc-b", True)])


def test_a_suspended_bsp_learns_at_the_gate_that_its_accepted_bids_are_left_out(
    change, gateway, market, endpoint
):
    gateway.answer(HYDRO, bids(HYDRO))
    change(replace(WATER, suspended=True))
    assert market.close() == {}
    gateway.run()
    assert endpoint.verdicts(HYDRO) == [("doc-b", True), ("doc-b", False)]


def test_with_a_key_that_the_register_lacks_nothing_is_lost(change, gateway, market, endpoint):
    gateway.start(public_key=SigningKey().public_key)
    market.send(repairs.round_bids(cases.bid("x", "SE4", 5, 1, bsp=HYDRO), auction_id="a"))
    endpoint.put(HYDRO, bids(HYDRO))
    assert "has no gateway with this gateway's key" in gateway.run()
    assert (endpoint.files(HYDRO), len(market.host.messages(BidSubmission))) == ([], 1)
    market.wait(days=30)
    assert gateway.start(public_key=KEY).run() == ""
    assert endpoint.verdicts(HYDRO) == [("d", True), ("doc-b", True)]


def test_a_gateway_whose_key_has_expired_says_so_and_keeps_the_bids(change, gateway, market, endpoint):
    change(replace(OURS, keys=(PartyKey(KEY, market.host.now + timedelta(seconds=1)),)))
    market.wait(seconds=2)
    endpoint.put(HYDRO, bids(HYDRO))
    assert ("has expired" in gateway.run(), endpoint.files(HYDRO)) == (True, [])
    change(OURS)
    assert (gateway.run(), endpoint.verdicts(HYDRO)) == ("", [("doc-b", True)])


def test_a_listed_bsp_gets_its_folders(change, gateway, endpoint):
    gateway.run()
    assert [path.name for path in endpoint.places.outbox.iterdir()] == [HYDRO]
    assert (endpoint.places.inbox / HYDRO).is_dir()


def test_a_bsp_that_is_renamed_in_mid_auction_keeps_one_set_of_bids_and_gets_its_result(
    gateway, market, endpoint
):
    gateway.answer(HYDRO, bids(HYDRO, 1))
    gateway.start(codes=replace(CODES, parties={"Water": HYDRO})).answer(HYDRO, bids(HYDRO, 2, revision=2))
    assert market.close() == {("Hydro", "b"): 2}
    assert (gateway.run(), len(endpoint.files(HYDRO, "bid-results"))) == ("", 1)


@pytest.mark.parametrize("public_key", [KEY, None], ids=lambda key: "signing" if key else "unsigned")
def test_a_wrong_name_in_the_file_of_codes_shows_no_bsp_anothers_answers(
    change, gateway, market, endpoint, public_key
):
    if public_key is None:
        change(replace(OURS, bsps=()))
    gateway.start(codes=replace(CODES, parties={"Gasturbine": HYDRO}), public_key=public_key)
    market.send(repairs.round_bids(cases.bid("x", "DK2", 5, 1, bsp="Gasturbine"), auction_id="a"))
    gateway.answer(HYDRO, bids(HYDRO))
    assert endpoint.verdicts(HYDRO) == [("doc-b", True)]
