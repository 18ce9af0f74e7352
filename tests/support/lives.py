"""Whole lives of auctions, with every kind of message that an outside party sends, and what must hold."""

from collections import Counter
from dataclasses import replace
from datetime import timedelta
from decimal import Decimal
from functools import cache

from czca.market.awards.changes import Transfer, Unavailability
from czca.market.firmness.entries import Platform
from czca.market.inputs.conversion import UnitOffer
from czca.market.inputs.rows import NetworkElement, ProductLimit
from czca.market.products import Product
from czca.market.result import ProvisionalAllocation
from czca.market.rules.cooperation import PrequalifiedVolume
from czca.market.rules.parties import IncomeRule, Interconnector, Parties, Share, Tso
from czca.market.rules.rulebook import (
    AdaptiveMarkup,
    BorderRules,
    ControlBlock,
    Coupling,
    ForecastRules,
    ForwardPrice,
    Method,
    SubstitutionRule,
)
from czca.market.rules.safeguards import ApprovalRules, AwardRules, Hold, PlausibleRange
from czca.market.settlement.lines import ManualLine
from czca.market.timetable.timeframes import AuctionTimes
from czca.messages import actions
from czca.messages.auctions import Alert, AuctionCancelled, AuctionReady, AuctionResult, CouplingAnswer
from czca.messages.publications import ResultPublication
from czca.messages.scheduling import ClockTick
from czca.messages.settlements import AuctionRealised, SettlementBooked
from czca.messages.states import GateChanged, GateState
from czca.messages.submissions import Acknowledgement
from czca.processors.registry import PROCESSORS
from czca.service.replay.documents import script_of
from czca.streaming.catalogue import load_catalogue, load_codec
from tests.support import market_day as day
from tests.support.delivery import report
from tests.support.market_day import AFRR_UP, DAY, REGION, bid, hour
from tests.support.memory import MemoryHost
from tests.support.parties import PARTIES as REGISTERED
from tests.support.parties import change
from tests.support.repairs import approval, correction, head, rerun, with_demand, withdrawal
from tests.support.schedules import FIRST, cancellation, declared, local, postponement, sound, tick

CODEC = load_codec(load_catalogue())
LARGEST_RECORD = 1_000_000
SPOILED = {"solver_failed", "curtailment_unpriced", "benefit_unknown", "outcome_not_booked"}

PARTIES = Parties(
    tsos=(Tso("Energinet", ("DK2",), Decimal(10_000), withholds_bids=True),),
    interconnectors=(
        Interconnector("cable", ("SE4", "DK2"), owners=(Share("Energinet"), Share("Merchant"))),
    ),
    curtailment_key=(Share("SE4"), Share("Energinet")),
    congestion_income=IncomeRule.MONTHLY_ACCOUNT,
)
RULES = replace(
    day.RULES,
    borders=(BorderRules("SE4", "DK2"),),
    substitutions=(SubstitutionRule(Product.AFRR, Product.MFRR),),
    control_blocks=(ControlBlock("east", ("DK2",), 10),),
    forecast=ForecastRules(adaptive_markup=AdaptiveMarkup()),
    parties=PARTIES,
)


def delivery():
    first_hour = dict(zip(("start", "end"), hour(), strict=True))
    return [
        tick("03-10 14:00"),
        day.sdac(prices=day.prices(0, 40, 44)),
        report("capacity", 700, product=None, direction=None, **first_hour),
        report("return", 2, **first_hour),
        report("curtail", 5, **first_hour),
        report("release", 4, **first_hour),
        report("uptake", 1, tso="DK2", platform=Platform.AFRR, **first_hour),
        tick("03-11 02:00"),
        report("use", 10, **first_hour),
        tick("04-01 00:00"),
        tick(local("04-01 00:00") + timedelta(days=400)),
    ]


def scheduled():
    listed = (PrequalifiedVolume(bsp, zone, *AFRR_UP, 10**6) for bsp, zone in (("V", "SE4"), ("G", "DK2")))
    cooperation = replace(
        sound(last_delivery_day=DAY + timedelta(days=2)), rules=RULES, prequalified=tuple(listed)
    )
    changed = replace(cooperation, rules=replace(RULES, awards=AwardRules(penalty_factor=Decimal(1))))
    band = (ProductLimit("SE4", "DK2", *AFRR_UP, *hour(), 50),)
    inputs = replace(day.INPUTS, energy_values=(), sharing=band, exchange_limits=band, warnings=("Draft.",))
    unit = UnitOffer("turbine", "G", "DK2", *AFRR_UP, *hour(), *map(Decimal, (0, 200, 50, 20, 20)))
    family = bid("a", "V", linked_group="l"), bid("b", "V", parent_bid_id="a", exclusive_group="x")
    return [
        declared(cooperation),
        tick("03-09 08:00"),
        replace(declared(changed), effective_from=DAY + timedelta(days=1), reason="A new penalty."),
        actions.PlannedPostponement(**head(), auction_id="sound-2026-03-12", closes=local("03-11 09:10")),
        actions.PlannedCancellation(**head(), auction_id="sound-2026-03-13"),
        tick("03-09 09:00"),
        day.sdac(prices=day.prices(-1, 40, 42)),
        day.tso(inputs, FIRST),
        day.submission(*family, auction_id=FIRST),
        day.submission(auction_id=FIRST, bsp="G", unit_offers=(unit,)),
        postponement("03-10 09:15"),
        tick("03-10 09:30"),
        cancellation("sound-2026-03-12"),
        *delivery(),
    ]


def by_hand(case, *then):
    script = script_of(replace(case, rules=replace(case.rules, parties=PARTIES)), REGION, "a")
    times = AuctionTimes(case.gate_closure - timedelta(days=1), case.gate_closure)
    opening = replace(script.opening, times=times)
    return [tick(times.opens), opening, *script.inputs, *script.closings, *then, *delivery()]


def flow_based():
    ptdf = {"SE4": Decimal("0.5"), "DK2": Decimal(0)}
    elements = (NetworkElement("line", *day.whole_day(d), Decimal(400), ptdf, Decimal(4)) for d in (-1, 0))
    return by_hand(replace(day.case_of(Method.MARKET_BASED), network_elements=tuple(elements)))


def efficient():
    case = day.case_of(Method.ECONOMIC_EFFICIENCY)
    forecast = ForecastRules(forward_prices=(ForwardPrice("SE4", Decimal(40)),))
    return by_hand(replace(case, rules=replace(case.rules, forecast=forecast)))


def coupled_outside():
    case = day.case_of(Method.CO_OPTIMISED)
    row = ProvisionalAllocation("SE4", "DK2", *AFRR_UP, *hour(), 40, Decimal(2))
    answer = CouplingAnswer(message_id="coupled", region=REGION, auction_id="a", allocations=(row,))
    return by_hand(
        replace(case, rules=replace(case.rules, coupling=Coupling.OUTSIDE)), answer, day.deadline()
    )


def repaired():
    """Every run is held. The round is published, and then withdrawn."""
    case = day.case_of(Method.MARKET_BASED)
    safeguards = {
        "approval": ApprovalRules(Hold.ALWAYS),
        "awards": AwardRules(penalty_factor=Decimal(2)),
        "plausible": (PlausibleRange(("DK2",), (Product.AFRR,), max_demand_mw=95),),
    }
    case = replace(case, rules=replace(case.rules, **safeguards))
    *until_the_gate, closing = by_hand(case)[: -len(delivery())]
    first_hour, round_id = dict(zip(("start", "end"), hour(), strict=True)), "a-round-2"
    transfer = Transfer("wind-1", "Vindkraft", "Havvind", *hour(), 10, "Vindkraft", "first")
    outage = Unavailability("wind-1", "Havvind", *hour(), 3, "Vindkraft")
    fee = ManualLine("Gasturbine", "Energinet", Decimal(10), *hour(), "A test failed.")
    trip = {"from_zone": "SE4", "to_zone": "DK2", **first_hour}
    return [
        *until_the_gate,
        change(0, *REGISTERED.values()),
        actions.StatusRequest(**head(), auction_id="a"),
        tick(case.gate_closure),
        closing,
        actions.AlertAction(**head(), alert_id="a/alert/implausible", resolves=True),
        approval(),
        correction(with_demand(case, "DK2", 90)),
        rerun(dry_run=True),
        rerun(),
        approval(2),
        actions.TransferConfirmation(**head("Vindkraft"), auction_id="a", transfer=transfer),
        actions.TransferConfirmation(**head("Havvind"), auction_id="a", transfer=transfer),
        actions.UnavailabilityReport(**head("Havvind"), auction_id="a", unavailability=outage),
        report("capacity", 35, product=None, direction=None, **first_hour),
        actions.CurtailmentConfirmation(**head(reason="emergency"), **trip, most_mw=5, tso="SE4"),
        actions.FurtherRound(**head(), auction_id="a", closes=local("03-10 10:00"), demand=(day.demand(94),)),
        day.submission(bid("spare", "Gasturbine", "DK2", price=25), auction_id=round_id),
        tick("03-10 10:00"),
        approval(auction_id=round_id),
        withdrawal(auction_id=round_id),
        actions.ManualBooking(**head(), line=fee, auction_id="a"),
        *delivery(),
    ]


LIVES = {
    "scheduled": scheduled(),
    "flow-based": flow_based(),
    "inverted": by_hand(day.case_of(Method.INVERTED)),
    "efficient": efficient(),
    "coupled outside": coupled_outside(),
    "repaired": repaired(),
}


@cache
def before(name, index):
    """The market, just before that message of the life."""
    if index == 0:
        return MemoryHost(*PROCESSORS.values())
    host = before(name, index - 1).fork()
    host.send(LIVES[name][index - 1])
    return host


def live_with(name, index, message):
    """Sends the message in place of the life's own. If it is accepted, the life goes on to its end."""
    host = before(name, index).fork()
    start, accepted = len(host.log), _is_accepted(host, message)
    if accepted:
        for later in LIVES[name][index + 1 :]:
            _is_accepted(host, later)
        assert_unspoiled(host)
    else:
        assert {type(each) for each in host.log[start + 1 :]} <= {Acknowledgement, Alert}
    for each in host.log[start + 1 :]:
        assert fits(each), f"A {type(each).__name__} is too large for the broker."
    return accepted


def fits(message):
    return all(len(part) + len(message.region) < LARGEST_RECORD for part in CODEC.encode_parts(message))


def assert_unspoiled(host):
    spoiled = [alert.text for alert in host.messages(Alert) if alert.kind in SPOILED]
    missing = [text for ready in host.messages(AuctionReady) for text in ready.forecast.missing]
    spoiled += [text for text in missing if text.startswith("The forecast failed")]
    assert not spoiled, spoiled
    ended = (g for g in host.messages(GateChanged) if g.state in (GateState.CLOSED, GateState.CANCELLED))
    asked = {request.auction_id for request in host.messages("coupling-requests")}
    results, cancellations = host.messages(AuctionResult), host.messages(AuctionCancelled)
    firsts = (*(m for m in results if not m.replaces), *(m for m in cancellations if not m.withdraws))
    outcomes, withdrawn = Counter(m.auction_id for m in firsts), {m.auction_id for m in cancellations}
    assert outcomes == Counter(g.auction_id for g in ended if g.auction_id not in asked - set(outcomes))
    now = host.messages("market-time")[-1].now
    for result in results:
        is_delivered = result.period.end < now and result.auction_id not in withdrawn
        due = [ResultPublication, SettlementBooked, *[AuctionRealised] * is_delivered]
        for kind in due:
            assert result.auction_id in [each.auction_id for each in host.messages(kind)], kind
    for booked in host.messages(SettlementBooked):
        assert sum(line.amount for line in booked.lines) == 0


def _is_accepted(host, message):
    answers = [each for each in host.send(message) if isinstance(each, Acknowledgement)]
    if isinstance(message, ClockTick):
        return True
    (answer,) = (each for each in answers if each.caused_by == message.message_id[:200])
    assert answer.accepted or answer.reasons
    return answer.accepted
