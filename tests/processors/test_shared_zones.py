"""Several TSOs in one zone, in the service. `tests/support/shared_zones.py` has the numbers."""

import random
from collections import Counter
from dataclasses import replace
from decimal import Decimal

import pytest

from czca.market.rules.parties import Parties, Share, Tso
from czca.market.rules.rulebook import Method, SubstitutionRule
from czca.market.rules.safeguards import PlausibleRange
from czca.market.settlement.lines import Item
from czca.messages.actions import StatusRequest
from czca.messages.publications import CooperationPublication, ProcuredBidsPublication, Publication
from czca.messages.readiness import Readiness
from czca.messages.runs import RoundOrdered
from czca.messages.states import GateChanged
from czca.messages.submissions import TsoInputs, TsoSubmission
from czca.service.replay.documents import script_of
from tests.support.cases import AFRR, DAY, MFRR, bid, case
from tests.support.delivery import REGION, amounts, auction, entries, exchange, lines, report, time
from tests.support.mixed_cases import mixed_case
from tests.support.random_cases import moved
from tests.support.repairs import (
    EVE,
    accept,
    agreed,
    balances,
    cleared,
    further_round,
    head,
    open_alerts,
    refusal,
    rerun,
    result_in_force,
    round_bids,
    round_closure,
    service,
    unavailability,
    withdrawal,
)
from tests.support.shared_zones import EAST, PARTIES, WEST, need, shared

CHOOSE = "several TSOs share DK2. Name one of 'East', 'West'."


def document(tso, *rows, revision=1, **more):
    ids = {"message_id": head()["message_id"], "region": REGION, "auction_id": "a", "document_id": "demand"}
    return TsoSubmission(**ids, tso=tso, revision=revision, inputs=TsoInputs(rows), **more)


def awaiting_demand(**terms):
    """An open auction that lacks only DK2's demand, and its closures."""
    whole = shared(**terms)
    script = script_of(replace(whole, demand=whole.demand[-1:]), REGION, "a")
    return service(EVE, script.opening, *script.inputs), script.closings


def status(host):
    (found,) = (m for m in host.send(StatusRequest(**head(), auction_id="a")) if isinstance(m, Readiness))
    return found


def of_tsos(host, item=None):
    found = [line for line in lines(host) if item in (None, line.item)]
    return tuple(sum(line.amount for line in found if line.party == tso) for tso in ("East", "West"))


def wanted(host):
    opened = [each for each in host.messages(GateChanged) if each.round_of and each.state == "open"][-1]
    rows = host.messages(RoundOrdered)[-1].inputs.demand
    assert [(row.tso, row.volume_mw) for row in opened.demand] == [(None, sum(row.volume_mw for row in rows))]
    return {row.tso: row.volume_mw for row in rows}


def test_each_tso_bears_the_zones_cost_by_its_demand():
    host = cleared(shared())
    assert of_tsos(host, Item.IMPORT) == (Decimal("-2666.67"), Decimal("-1333.33"))
    assert of_tsos(host, Item.BSP_PAYMENT) == (Decimal("-1333.33"), Decimal("-666.67"))
    assert of_tsos(host, Item.CONGESTION_INCOME) == (750, 750)
    (paid,) = (line for line in lines(host) if line.party == "DK2-bsp")
    (share,) = (line for line in lines(host) if line.party == "East" and line.kind == "tso_share")
    assert (paid.counterparty, paid.amount) == ("West", 2000)
    assert (share.counterparty, share.amount) == ("West", Decimal("-1333.33"))
    assert {entry.tso for entry in entries(host)} == {"TSOs of DK2"}


def test_a_blocks_pay_is_shared_by_each_hours_demand_and_price():
    bids = bid("block", "DK2", 10, 5, hours=(10, 12), tso="West"), bid("peak", "DK2", 10, 30, tso="East")
    needs = need("East", 20), need("West", 10, hours=(11, 12))
    host = cleared(case(*bids, *needs, zones=("DK2",), rules={"parties": PARTIES}))
    price = {row.start: row.price for row in result_in_force(host).result.zones}
    assert price[needs[0].start] == 30
    assert of_tsos(host) == (-600, -10 * price[needs[1].start])


def test_a_faster_product_that_stands_in_is_paid_by_the_tso_that_needs_the_slower():
    rules = {"parties": PARTIES, "substitutions": (SubstitutionRule(AFRR, MFRR),)}
    rows = bid("b", "DK2", 40, 10, tso="East"), need("East", 10), need("West", 30, product=MFRR)
    assert of_tsos(cleared(case(*rows, zones=("DK2",), rules=rules))) == (-100, -300)


def test_demand_without_a_tso_is_its_senders_and_no_tso_states_anothers():
    host, closings = awaiting_demand()
    assert "East can state only its own demand" in refusal(host, document("East", need("West", 100)))
    for stranger in ("TSO of SE4", "DK2"):
        assert CHOOSE in refusal(host, document(stranger, need("West", 100)))
    accept(host, document("East", need(None, 200)), document("West", need("West", 100)))
    host.send(*closings)
    assert balances(host) == balances(cleared(shared()))
    assert not open_alerts(host)


def test_a_price_that_differs_from_the_neighbours_is_refused():
    host, _ = awaiting_demand()
    accept(host, document("East", need(None, 200, price=50)))
    assert "East gives 50.00" in refusal(host, document("West", need(None, 100, price=60)))
    assert "East gives 50.00" in refusal(
        cleared(shared(need("East", 200, price=50), need("West", 0))),
        further_round(demand=(need("West", 9),)),
    )


def test_a_missing_tso_is_noticed_until_its_correction_is_rerun():
    host, closings = awaiting_demand()
    accept(host, document("East", need(None, 200)))
    (missing,) = status(host).missing
    assert missing.startswith("West has stated no demand")
    host.send(*closings)
    assert open_alerts(host)["demand_missing"].text == missing
    accept(host, document("West", need(None, 100), correction=True), rerun())
    assert not open_alerts(host)
    assert balances(host) == balances(cleared(shared()))
    accept(host, withdrawal(run=2))
    assert balances(host) == {}


def test_a_demand_that_is_withdrawn_between_two_steps_is_noticed():
    earlier = moved(exchange().bids, -1)
    host, (first, second) = awaiting_demand(method=Method.INVERTED, reference_bids=earlier)
    accept(host, document("East", need(None, 200)), document("West", need(None, 100)))
    host.send(first)
    assert "demand_missing" not in open_alerts(host)
    accept(host, document("West", revision=2))
    host.send(second)
    assert "West has stated no demand" in open_alerts(host)["demand_missing"].text


def test_a_plausible_range_is_for_the_zones_whole_demand():
    rules = {"plausible": (PlausibleRange(zones=("DK2",), min_demand_mw=250, max_demand_mw=350),)}
    host, _ = awaiting_demand(rules=rules)
    assert not accept(host, document("East", need(None, 200)))
    for revision, (west_mw, expected) in enumerate([(100, []), (200, ["400 MW"]), (0, ["200 MW"])], 1):
        accept(host, document("West", need(None, west_mw), revision=revision))
        assert [text.split(" is ")[1][:6] for text in status(host).implausible] == expected


def test_a_round_for_a_higher_demand_is_paid_by_the_tso_that_raised_it():
    host = cleared(shared())
    before = of_tsos(host)
    assert CHOOSE in refusal(host, further_round(demand=(need(None, 350),)))
    accept(host, further_round(closes=8, demand=(need("East", 250),)))
    host.send(round_closure(8))
    accept(host, further_round())  # No bid came, so East still lacks them.
    assert wanted(host) == {"East": 50, "West": 0}
    third = {"auction_id": "a-round-3"}
    accept(host, round_bids(bid("r", "DK2", 50, 30, tso="West"), **third))
    host.send(round_closure(**third))
    assert of_tsos(host) == (before[0] - 1500, before[1])
    assert not {"demand_uncovered", "demand_missing"} & open_alerts(host).keys()


def test_a_curtailment_is_compensated_and_bought_again_by_demand():
    host = cleared(shared(), time(8))
    assert CHOOSE in refusal(host, report("curtail", 60, tso="DK2"))
    accept(host, report("curtail", 60))
    assert of_tsos(host, Item.CURTAILMENT_COMPENSATION) == (800, 400)
    accept(host, further_round(), round_bids(bid("r", "DK2", 60, 30, tso="East")))
    assert wanted(host) == {"East": 40, "West": 20}
    host.send(round_closure())
    assert of_tsos(host, Item.CURTAILMENT_COMPENSATION) == (1200, 600)


def test_each_tso_of_a_zone_has_its_own_weight_and_cap_in_the_curtailment_key():
    tsos = replace(EAST, curtailment_cap=Decimal(100)), WEST
    parties = Parties(tsos, curtailment_key=(Share("East"), Share("West")))
    host = cleared(shared(parties=parties), time(8), report("curtail", 60, tso="East"))
    assert amounts(lines(host), Item.CURTAILMENT_COST) == {"East": -100, "West": -600}


def test_only_the_connecting_tso_reports_unavailability_and_both_share_the_refund():
    host, award = cleared(shared()), {"bid_id": "b1", "bsp": "DK2-bsp"}
    before, owed = of_tsos(host), balances(host)["DK2-bsp"]
    assert CHOOSE in refusal(host, unavailability(30, "DK2", **award))
    assert "only DK2-bsp and its TSO" in refusal(host, unavailability(30, "East", **award))
    accept(host, unavailability(30, "West", **award))
    refund = owed - balances(host)["DK2-bsp"]
    assert refund >= 600
    assert of_tsos(host) == (before[0] + refund * 2 / 3, before[1] + refund / 3)
    accept(host, unavailability(0, "West", **award))
    assert of_tsos(host) == before


def test_a_transferred_award_is_still_paid_by_its_bids_tso():
    host = cleared(shared())
    before = of_tsos(host)
    accept(host, *agreed(50, "b1", "DK2-bsp"))
    assert [(line.counterparty, line.amount) for line in lines(host) if line.party == "other"] == [
        ("West", 1000)
    ]
    assert of_tsos(host) == before


def test_a_tso_withholds_only_its_own_bsps_bids():
    bids = [bid("e", "DK2", 50, 19, tso="East"), bid("w", "DK2", 50, 20, tso="West")]
    host = cleared(shared(bids=bids, parties=Parties((EAST, replace(WEST, withholds_bids=True)))))
    (published,) = host.messages(ProcuredBidsPublication)
    assert [step.price for step in published.steps if step.zone == "DK2"] == [19]
    assert published.withheld_zones == ("DK2",)


def test_no_publication_names_the_tso_of_a_bid():
    host = cleared(shared(), time(days=2))
    public = [each for each in host.messages(Publication) if not isinstance(each, CooperationPublication)]
    assert any(isinstance(each, ProcuredBidsPublication) and each.steps for each in public)
    assert not [type(each) for each in public if "West" in repr(each) and not hasattr(each, "bsp")]


def in_parts(whole, zone, rng):
    """The parts' names sort as the whole's does, since equal remainders favour the earlier name."""
    names = [f"TSO of {zone} {number}" for number in range(rng.randint(2, 4))]

    def parts(row):
        local, rest = (
            Counter(rng.choices(names, k=mw)) for mw in (row.min_local_mw, row.volume_mw - row.min_local_mw)
        )
        return [replace(row, volume_mw=local[n] + rest[n], min_local_mw=local[n], tso=n) for n in names]

    parties = replace(whole.rules.parties, tsos=tuple(Tso(name, (zone,)) for name in names))
    return replace(
        whole,
        rules=replace(whole.rules, parties=parties),
        bids=[replace(each, tso=rng.choice(names)) if each.zone == zone else each for each in whole.bids],
        demand=[part for row in whole.demand for part in (parts(row) if row.zone == zone else [row])],
    )


def settled(case, requester):
    """With a curtailment of 1 MW where there is CZC, and through the month's end."""
    host = service(*auction(case), time(0))
    for row in result_in_force(host).result.allocations[:1]:
        place = {
            name: getattr(row, name)
            for name in ("from_zone", "to_zone", "product", "direction", "start", "end")
        }
        accept(host, replace(report("curtail", 1, tso=requester, **place), message_id="cut"))
    host.send(time(days=31 - DAY.day))
    return host


@pytest.mark.parametrize("seed", range(12))
def test_splitting_a_tso_changes_no_result_and_no_others_money_and_its_parts_add_up(seed):
    whole, rng = mixed_case(seed), random.Random(seed)
    whole = replace(whole, held_czc=(), first_step_demand=())
    zone, other = rng.sample(whole.rules.zones, 2)
    one, several = settled(whole, other), settled(in_parts(whole, zone, rng), other)
    assert result_in_force(several).result == result_in_force(one).result

    def by_item(host):
        totals = Counter()
        for line in lines(host):
            party = f"TSO of {zone}" if line.party.startswith(f"TSO of {zone} ") else line.party
            totals[party, line.item, line.subject] += line.amount
        return {key: amount for key, amount in totals.items() if amount}

    assert by_item(several) == by_item(one) != {}


@pytest.mark.parametrize("seed", range(8))
def test_tsos_with_a_fixed_share_of_the_demand_bear_that_share_of_the_cost(seed):
    whole, rng = mixed_case(seed), random.Random(seed)
    zone = rng.choice(sorted({row.zone for row in whole.demand if row.volume_mw}))
    weights = {"A": 1, "B": 0, "C": 2}
    rows = [
        replace(row, volume_mw=weight * -(-row.volume_mw // 3), min_local_mw=0, tso=tso)
        for row in whole.demand
        for tso, weight in weights.items()
        if row.zone == zone
    ]
    host = service(
        *auction(
            replace(
                whole,
                held_czc=(),
                first_step_demand=(),
                rules=replace(whole.rules, parties=Parties(tuple(Tso(name, (zone,)) for name in weights))),
                bids=[replace(each, tso=rng.choice([*weights])) for each in whole.bids],
                demand=[*rows, *(row for row in whole.demand if row.zone != zone)],
            )
        )
    )
    costs = [
        line for line in lines(host) if line.party in weights and line.item is not Item.CONGESTION_INCOME
    ]
    borne = {tso: sum(line.amount for line in costs if line.party == tso) for tso in weights}
    roundings = len({line.subject for line in costs if line.kind or line.item is not Item.BSP_PAYMENT})
    assert costs
    assert borne["B"] == 0
    assert abs(borne["A"] - sum(borne.values()) / 3) <= roundings * Decimal("0.01")
