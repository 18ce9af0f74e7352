"""The party register, and what it lets each sender do."""

from dataclasses import replace
from datetime import timedelta

import pytest

from czca.market.rules.cooperation import PrequalifiedVolume
from czca.market.rules.parties import Parties, Tso
from czca.market.rules.party_register import Party, PartyKey
from czca.messages.actions import Approval, StatusRequest
from czca.messages.auctions import Alert, AuctionResult
from czca.messages.parties import PartiesRegistered
from czca.messages.receipts import answer_id
from czca.messages.signatures import BadSignature, Signature
from czca.messages.submissions import Acknowledgement, TsoInputs
from czca.processor_contract import Misconfigured
from czca.processors.identity import quotas, senders
from czca.processors.identity.tables import PARTY_REGISTER
from czca.processors.intake import parties as intake_parties
from czca.processors.registry import PROCESSORS
from czca.service.parties import AT_ONCE, merged, with_key, without_key
from czca.streaming.client.signing import SigningKey
from czca.streaming.runtime.state import State
from tests.support import market_day as day
from tests.support.delivery import report, time
from tests.support.market_day import AFRR_UP, REGION, bid
from tests.support.memory import CATALOGUE, MemoryHost
from tests.support.parties import KEYS, PARTIES, VINDKRAFT_EIC, change, messages_by_sender
from tests.support.repairs import head
from tests.support.schedules import FIRST, declared, sound, tick

OTHER_KEY = SigningKey().public_key


def send(host, message, by=None, key=None, age=timedelta()):
    key = key or (by and KEYS[by].public_key)
    yielded = host.send(message, signed=key and Signature(key, host.now - age))
    (answer,) = (each for each in yielded if each.message_id == answer_id(message))
    return answer


def refusal(*arguments, **more):
    answer = send(*arguments, **more)
    assert not answer.accepted
    return " ".join(answer.reasons)


def registered(required=True):
    host = MemoryHost(*PROCESSORS.values())
    host.service_key = KEYS["workers"].public_key
    assert send(host, change(0, *PARTIES.values(), requires_signatures=required), "desk-1").accepted
    return host


def opened(required=True):
    host = registered(required)
    assert send(host, day.opening(), "workers").accepted
    assert send(host, day.tso(), "Energinet").accepted
    assert send(host, day.submission(day.both_bids()[1]), "Gasturbine").accepted
    return host


def amend(host, *parties, **more):
    version = host.messages(PartiesRegistered)[-1].register.version
    return send(host, change(version, *parties, **more), "desk-1")


def awarded(host):
    assert send(host, day.closing(), "workers").accepted
    return {(row.bsp, row.bid_id): row.accepted_mw for row in host.messages(AuctionResult)[0].result.bids}


def tables(host):
    return {(p.name, t.name): host.table(p, t, REGION) for p in PROCESSORS.values() for t in p.tables}


def test_every_kind_that_an_outside_party_writes_is_judged_and_no_other():
    outside = {
        c for t in CATALOGUE.topics if {*t.writers} - {*PROCESSORS, "*", "administrator"} for c in t.messages
    }
    assert {type(message) for message, _ in messages_by_sender()} == outside
    assert {cls for cls in CATALOGUE.messages if senders.is_from_outside(object.__new__(cls))} == outside


def test_each_party_may_send_only_its_own_and_a_refusal_changes_nothing():
    host = opened()
    register, before = host.messages(PartiesRegistered)[-1].register, tables(host)
    for message, allowed in messages_by_sender():
        for name in allowed:
            senders.check(register, message, Signature(KEYS[name].public_key, host.now), host.now)
        for name in PARTIES.keys() - allowed:
            assert repr(name) in refusal(host, message, name), (name, message)
        assert "unsigned" in refusal(host, message)
    changed = {table for (_, table), rows in tables(host).items() if rows != before[_, table]}
    assert changed == {"last_identity_alerts", "alerts"}


def test_an_altered_a_stale_or_a_strangers_signature_is_refused_and_the_right_one_then_counts():
    host, document = opened(), day.submission(bid())
    assert host.send(document, signed=BadSignature("It was altered."))[0].reasons == ("It was altered.",)
    assert "not in this region's register" in refusal(host, document, key=OTHER_KEY)
    for minutes in (16, -16):
        assert "sign it again" in refusal(host, document, "Vindkraft", age=timedelta(minutes=minutes))
    assert send(host, document, "Vindkraft", age=timedelta(minutes=14)).accepted
    assert awarded(host) == {("Vindkraft", "wind-1"): 60, ("Gasturbine", "gas-1"): 40}


@pytest.mark.parametrize("required", [True, False])
def test_a_party_stays_within_its_zones(required):
    host = opened(required)
    assert "'DK2' is outside the zones of 'Vindkraft'" in refusal(
        host, day.submission(bid(zone="DK2")), "Vindkraft"
    )
    foreign = day.tso(TsoInputs(demand=(day.demand(),)), name="Svenska kraftnät")
    assert "demand: 'DK2' is outside" in refusal(host, foreign, "Svenska kraftnät")


def test_until_signatures_are_required_an_unregistered_bsp_bids_unsigned():
    assert send(opened(required=False), day.submission(bid(bsp="Havvind"))).accepted


def test_an_operator_cannot_approve_a_second_time_under_an_alias():
    approval = Approval(**head("night-desk"), auction_id="a", run=1)
    assert "in your own name" in refusal(opened(), approval, "desk-1")


def test_a_revision_by_eic_replaces_the_document_that_was_sent_by_name():
    host = opened()
    send(host, day.submission(bid(mw=50)), "Vindkraft")
    answer = send(host, day.submission(bid(bsp=VINDKRAFT_EIC, mw=10), revision=2), "north-gateway")
    assert (answer.accepted, answer.sender) == (True, "Vindkraft")
    assert awarded(host) == {("Vindkraft", "wind-1"): 10, ("Gasturbine", "gas-1"): 90}


def test_bids_from_before_the_register_are_replaced_and_never_doubled():
    host = MemoryHost(*PROCESSORS.values())
    host.send(*day.up_to_the_gate(bids=[bid(bsp=VINDKRAFT_EIC, mw=50), day.both_bids()[1]]))
    send(host, change(0, *PARTIES.values()))
    assert send(host, day.submission(bid(mw=10), revision=2)).accepted
    assert awarded(host) == {(VINDKRAFT_EIC, "wind-1"): 10, ("Gasturbine", "gas-1"): 90}


@pytest.mark.parametrize("listed", ["Vindkraft", VINDKRAFT_EIC])
@pytest.mark.parametrize("named", ["Vindkraft", VINDKRAFT_EIC])
def test_a_prequalification_holds_under_any_of_the_bsps_names(listed, named):
    host = registered(required=False)
    volume = PrequalifiedVolume(listed, "SE4", *AFRR_UP, 50)
    host.send(declared(replace(sound(), prequalified=(volume,))), tick("03-09 08:00"), tick("03-09 09:00"))
    assert "prequalified for 50" in refusal(host, day.submission(bid(bsp=named, mw=51), auction_id=FIRST))
    assert send(host, day.submission(bid(bsp=named, mw=50), auction_id=FIRST)).accepted


def test_a_tsos_document_is_replaced_under_its_alias():
    host, inputs = opened(), replace(day.INPUTS, demand=(day.demand(30),))
    assert send(host, day.tso(inputs, name="ENDK", revision=2), "Energinet").accepted
    assert send(host, day.tso(inputs, revision=2), "Energinet").accepted
    assert awarded(host) == {("Gasturbine", "gas-1"): 30}


@pytest.mark.parametrize("required", [True, False])
def test_a_suspension_refuses_at_once_and_leaves_accepted_bids_out_with_a_word_to_the_bsp(required):
    host = opened(required)
    send(host, day.submission(bid()), "north-gateway")
    assert amend(host, replace(PARTIES["Vindkraft"], suspended=True)).accepted
    assert "is suspended" in refusal(host, day.submission(bid("more"), document_id="e"), "north-gateway")
    send(host, StatusRequest(**head("desk-1"), auction_id="a"), "desk-1")
    assert "left out: Vindkraft." in " ".join(host.messages("readiness")[-1].notes)
    assert awarded(host) == {("Gasturbine", "gas-1"): 100}
    (told,) = (each for each in host.messages(Acknowledgement) if each.is_unasked)
    assert (told.accepted, told.sender, told.document_id, told.revision) == (False, "Vindkraft", "d", 1)
    assert "1 of Vindkraft" in next(a.text for a in host.messages(Alert) if a.kind == "bids_left_out")


def test_a_bsp_that_is_reinstated_before_the_gate_loses_nothing():
    host = opened()
    send(host, day.submission(bid()), "Vindkraft")
    amend(host, replace(PARTIES["Vindkraft"], suspended=True))
    amend(host, PARTIES["Vindkraft"])
    assert awarded(host)["Vindkraft", "wind-1"] == 60


def test_a_new_key_acts_at_once_and_the_old_one_holds_until_its_end():
    host = opened()
    end = host.now.replace(microsecond=0) + timedelta(hours=1)
    assert amend(host, with_key(PARTIES["Vindkraft"], OTHER_KEY, end)).accepted
    assert send(host, day.submission(bid()), key=OTHER_KEY).accepted
    assert send(host, day.submission(bid(), revision=2), "Vindkraft").accepted
    host.now = end
    assert "ended at" in refusal(host, day.submission(bid(), revision=3), "Vindkraft")


def test_an_old_file_revives_no_key_and_lifts_no_suspension():
    host, listed = opened(), PARTIES["Vindkraft"]
    revoked_at = host.now
    amend(host, replace(without_key(listed, listed.keys[0].public_key), suspended=True))
    register = host.messages(PartiesRegistered)[-1].register
    assert register.find("bsp", "Vindkraft").keys[0].valid_until == revoked_at != AT_ONCE
    assert merged(register, [listed]) == []


@pytest.mark.parametrize(
    ("parties", "more", "reason"),
    [
        ([Party("x", "trader")], {}, "role: 'trader' is none"),
        ([Party("x", "bsp")], {}, "must list its zones"),
        ([Party("x", "bsp", "99XSYNTHETIC0018", zones=("SE4",))], {}, "mistyped"),
        ([Party("x", "bsp", VINDKRAFT_EIC, zones=("SE4",))], {}, "names 2 parties"),
        ([Party("x", "bsp", aliases=("ENDK",), zones=("SE4",))], {}, "with the TSO 'Energinet'"),
        ([Party("x", "bsp", zones=("SE4",), tso="ENDK")], {}, "none of the BSP's zones"),
        ([Party("x", "platform", keys=PARTIES["desk-1"].keys)], {}, "keys of its own"),
        ([Party("x", "platform", keys=(PartyKey("-----BEGIN"),))], {}, "44 characters"),
        ([], {"removed": ("Vindkraft",)}, "'north-gateway', bsps"),
        ([], {"removed": ("desk-1", "desk-2")}, "nobody could change the register"),
        ([replace(PARTIES["workers"], suspended=True)], {}, "nobody could open or close a gate"),
    ],
)
def test_a_change_that_would_spoil_the_register_is_refused(parties, more, reason):
    host = registered()
    assert reason in refusal(host, change(1, *parties, **more), "desk-1")
    assert len(host.messages(PartiesRegistered)) == 1


def test_only_a_signed_change_can_require_signatures():
    host = registered(required=False)
    assert "Sign the change" in refusal(host, change(1, requires_signatures=True), key=OTHER_KEY)


def test_a_repeat_of_a_change_is_accepted_once_and_an_old_one_cannot_be_played_in_again():
    host = registered()
    first = change(1, Party("x", "platform"))
    assert [send(host, first, "desk-1").accepted for _ in range(2)] == [True, True]
    assert amend(host, removed=("x",), dry_run=True).accepted
    assert amend(host, removed=("x",)).accepted
    assert "at version 3" in refusal(host, first, "desk-1")
    copies = [host.table(each, PARTY_REGISTER, REGION)["register"].register for each in PROCESSORS.values()]
    assert copies == [host.messages(PartiesRegistered)[-1].register] * len(PROCESSORS)


def test_refusals_raise_one_alert_an_hour_and_a_refused_gate_event_always_one():
    host = opened()
    for number in range(3):
        host.now += timedelta(minutes=31)
        refusal(host, day.submission(bid(str(number))))
        refusal(host, day.closing(seed=number))
    kinds = [each.kind for each in host.messages(Alert)]
    assert (kinds.count("sender_refused"), kinds.count("gate_event_refused")) == (2, 3)


def test_a_worker_with_the_wrong_key_is_found_out_by_its_ticks_before_any_gate():
    host = registered()
    for key in (KEYS["workers"].public_key, OTHER_KEY, OTHER_KEY):
        host.send(tick("03-09 08:00"), signed=Signature(key, host.now))
    (alert,) = host.messages(Alert)
    assert (alert.kind, alert.severity, OTHER_KEY in alert.text) == ("service_key_refused", "critical", True)


def test_a_worker_without_a_key_handles_nothing_once_signatures_are_required():
    state, signed = (
        State(PROCESSORS["publication"], CATALOGUE, signs=False),
        Signature(KEYS["desk-1"].public_key, day.GATE_TIME),
    )
    state.step(change(0, *PARTIES.values(), requires_signatures=True), day.GATE_TIME, None, signed)
    with pytest.raises(Misconfigured, match="CZCA_SIGNING_KEY_FILE"):
        state.step(time(), day.GATE_TIME, None)


def test_in_a_shared_zone_the_register_says_who_pays_a_bsp():
    tsos = (Tso("Energinet", ("DK2",)), Tso("Svenska kraftnät", ("SE4",)), Tso("Other", ("SE4",)))
    host = registered(required=False)
    send(host, day.opening(rules=replace(day.RULES, parties=Parties(tsos))))
    assert "Ask the market's operator" in refusal(host, day.submission(bid()))
    amend(host, replace(PARTIES["Vindkraft"], tso="Svenska kraftnät"))
    assert "your TSO is 'Svenska kraftnät'" in refusal(host, day.submission(bid(tso="Other"), revision=2))
    assert send(host, day.submission(bid(bsp=VINDKRAFT_EIC), revision=3)).accepted
    host.send(day.closing())
    assert host.messages("order-books")[0].book.bids == (bid(tso="Svenska kraftnät"),)


def test_a_platforms_reports_are_limited_for_a_day_and_hinder_no_tso(monkeypatch):
    host = opened()
    monkeypatch.setitem(quotas.MOST_IN_A_DAY, type(report("release", 1)), 2)
    limited = ["in a day" in refusal(host, report("release", n), "afrr-platform") for n in range(1, 4)]
    assert limited == [False, False, True]
    assert "in a day" not in refusal(host, report("release", 8), "Energinet")
    host.now += timedelta(days=1)
    assert "in a day" not in refusal(host, report("release", 9), "afrr-platform")


def test_a_tsos_rows_and_documents_are_limited_and_it_can_still_withdraw(monkeypatch):
    def document(name, hours):
        rows = tuple(replace(day.demand(), start=day.hour(h)[0], end=day.hour(h)[1]) for h in hours)
        return replace(day.tso(TsoInputs(demand=rows)), document_id=name)

    host = opened()  # With three rows.
    monkeypatch.setattr(quotas, "MOST_ROWS", 5)
    monkeypatch.setattr(intake_parties, "MOST_ROWS", 5)
    monkeypatch.setattr(intake_parties, "MOST_DOCUMENTS_OF_A_TSO", 2)
    assert "this has 6" in refusal(host, document("e", range(1, 7)), "Energinet")
    assert "this has 6" in refusal(host, day.sdac(prices=day.prices(0, 1, 2) * 3), "coupler")
    assert "5 rows in one auction" in refusal(host, document("e", range(1, 4)), "Energinet")
    assert send(host, document("e", [1]), "Energinet").accepted
    assert "2 documents" in refusal(host, document("f", [2]), "Energinet")
    assert send(host, replace(document("e", []), revision=2), "Energinet").accepted
