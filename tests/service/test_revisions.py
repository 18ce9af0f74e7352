"""A file that is sent again makes the sender's documents say what it says."""

from dataclasses import replace

import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

from czca.market.case import CaseError
from tests.support.gateway import Gateway
from tests.support.market_day import bid, closing, submission

FILES = st.dictionaries(st.integers(0, 9), st.tuples(st.integers(1, 2), st.sampled_from([None, None, "g"])))


@settings(max_examples=60, phases=[Phase.generate])
@given(st.lists(st.tuples(FILES, st.booleans()), max_size=3), FILES)
def test_the_last_file_holds_whatever_went_unanswered(earlier, last):
    def bids(file):
        return [
            bid(f"b{n}", mw=mw, linked_group=group and f"{group}{n % 4}") for n, (mw, group) in file.items()
        ]

    gateway = Gateway()
    for file, gateway.down in earlier:
        try:
            gateway.send_file(*bids(file), sender="Vindkraft")
        except TimeoutError:
            assert gateway.down
    gateway.down = False
    assert all(answer.accepted for _, answer in gateway.send_file(*bids(last), sender="Vindkraft").answers)
    again = gateway.send_file(*bids(last), sender="Vindkraft")
    assert all(step.repeat and answer.accepted for step, answer in again.answers)
    assert gateway.order_book() == set(bids(last))


def test_going_back_to_an_earlier_file_is_a_new_revision():
    gateway = Gateway()
    sendings = [gateway.send_file(bid(mw=mw)) for mw in (10, 10, 20, 10)]
    assert [answer.revision for each in sendings for _, answer in each.answers] == [1, 1, 2, 3]
    assert gateway.order_book() == {bid(mw=10)}


def test_a_rejected_file_of_any_length_leaves_the_earlier_one_standing():
    gateway, earlier = Gateway(), [bid(f"b{n}") for n in range(4001)]
    gateway.send_file(*earlier)
    ((_, answer),) = gateway.send_file(
        *(replace(each, volume_mw=1) for each in earlier), bid(zone="NO1")
    ).answers
    assert not answer.accepted
    assert gateway.order_book() == set(earlier)


def test_the_numbered_parts_of_an_earlier_version_go_only_when_the_new_file_is_accepted():
    gateway = Gateway()
    gateway.send_file(bid("first"))
    gateway.host.send(submission(bid("second"), auction_id=gateway.gate.auction_id, document_id="bids.csv#2"))
    assert not gateway.send_file(bid(zone="NO1")).answers[0][1].accepted
    before = gateway.host.fork().send(closing(gateway.gate.auction_id))[0].book.bids
    assert before == (bid("first"), bid("second"))
    assert [gateway.send_file(bid("first")).answers[0][0].repeat for _ in range(2)] == [False, True]
    assert gateway.order_book() == {bid("first")}


def test_a_file_that_was_rejected_is_judged_anew_once_the_cause_is_gone():
    gateway = Gateway()
    gateway.host.send(submission(bid(), auction_id=gateway.gate.auction_id, document_id="other"))
    assert not gateway.send_file(bid()).answers[0][1].accepted
    gateway.host.send(submission(auction_id=gateway.gate.auction_id, document_id="other", revision=2))
    assert gateway.send_file(bid()).answers[0][1].accepted


def test_a_bsp_that_is_absent_from_a_file_keeps_its_bids_and_is_named_only_if_it_was_in_that_file():
    gateway, own, left, other = Gateway(), bid(), bid(bsp="Havvind"), bid(bsp="Gasturbine")
    gateway.send_file(own, left)
    assert gateway.send_file(other).left_standing == ()
    assert gateway.send_file(own).left_standing == ("Havvind",)
    assert gateway.order_book() == {own, left, other}


def test_a_file_must_be_its_senders_and_an_empty_one_needs_a_sender():
    with pytest.raises(CaseError, match="line 3, bsp: it is not the sender"):
        Gateway().send_file(bid(), bid(bsp="Havvind"), sender="Vindkraft")
    with pytest.raises(CaseError, match="add --sender"):
        Gateway().send_file()
