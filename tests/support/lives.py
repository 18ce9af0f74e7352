"""Whole lives of auctions, with every kind of message that an outside party sends, and what must hold."""

from collections import Counter
from dataclasses import replace
from datetime import timedelta
from decimal import Decimal
from functools import cache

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
from czca.market.timetable.timeframes import AuctionTimes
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
        sound(last_delivery_day=DAY + timedelta(days=1)), rules=RULES, prequalified=tuple(listed)
    )
    band = (ProductLimit("SE4", "DK2", *AFRR_UP, *hour(), 50),)
    inputs = replace(day.INPUTS, energy_values=(), sharing=band, exchange_limits=band, warnings=("Draft.",))
    unit = UnitOffer("turbine", "G", "DK2", *AFRR_UP, *hour(), *map(Decimal, (0, 200, 50, 20, 20)))
    family = bid("a", "V", linked_group="l"), bid("b", "V", parent_bid_id="a", exclusive_group="x")
    return [
        declared(cooperation),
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


LIVES = {
    "scheduled": scheduled(),
    "flow-based": flow_based(),
    "inverted": by_hand(day.case_of(Method.INVERTED)),
    "efficient": efficient(),
    "coupled outside": coupled_outside(),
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
    outcomes = Counter(each.auction_id for each in host.messages(AuctionResult | AuctionCancelled))
    assert outcomes == Counter(g.auction_id for g in ended if g.auction_id not in asked - set(outcomes))
    now = host.messages("market-time")[-1].now
    for result in host.messages(AuctionResult):
        due = [ResultPublication, SettlementBooked, *[AuctionRealised] * (result.period.end < now)]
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
