"""The publication processor alone, on what the others make of one small auction."""

import functools
from dataclasses import replace
from datetime import datetime, timedelta
from decimal import Decimal

from czca.market.amounts import ZERO
from czca.market.firmness.entries import Entry, Firmness
from czca.market.forecast.outcome import Technique
from czca.market.periods import CET, Period
from czca.market.publication.forecast_errors import Market
from czca.market.rules.parties import Interconnector, Parties, Share, Tso
from czca.market.rules.rulebook import BorderRules, LimitRules, Method, Preset
from czca.market.settlement.account import Costs, RealisedBenefit
from czca.market.timetable.timeframes import AuctionTimes
from czca.messages.auctions import Alert, AuctionCancelled, AuctionReady, AuctionResult, FirstStepResult
from czca.messages.ledger import CapacityNotice
from czca.messages.publications import (
    AvailableCzcPublication,
    BenefitPublication,
    BspNotice,
    CancellationPublication,
    ForecastReport,
    ProcuredBidsPublication,
    ResultPublication,
    UsePublication,
    WithheldBidsReport,
)
from czca.messages.scheduling import MarketTime
from czca.messages.settlements import AuctionRealised, ValueComparison
from czca.messages.states import CooperationPlanned, GateChanged, GateState
from czca.processors.auction import AUCTION
from czca.processors.forecast import FORECAST
from czca.processors.intake import INTAKE
from czca.processors.publication import PUBLICATION
from czca.processors.retention import CLOCK
from czca.streaming.catalogue import load_catalogue
from czca.streaming.runtime.state import State
from tests.support import market_day as day
from tests.support.market_day import AFRR_UP, DAY, PERIOD, REGION, RULES
from tests.support.memory import MemoryHost

HEAD = {"message_id": "m", "region": REGION}
ABOUT = {**HEAD, "auction_id": "a", "period": PERIOD}
INVERTED = replace(RULES, method=Method.INVERTED)


def local(text):
    return datetime.fromisoformat(text if text[4] == "-" else f"2026-{text}").replace(tzinfo=CET)


def tick(text):
    return MarketTime(**HEAD, now=local(text))


def gate(state=GateState.OPEN, closes="03-10 09:00", rules=RULES, reason=None):
    times = AuctionTimes(local("03-09 09:00"), local(closes))
    return GateChanged(**ABOUT, rules=rules, state=state, times=times, reason=reason)


@functools.cache
def cleared(rules=RULES):
    """60 MW come from SE4 at 5 and 40 from DK2 at 20. Step 1 expects DK2 to ask 26."""
    host = MemoryHost(INTAKE, FORECAST, AUCTION)
    inputs = replace(day.INPUTS, warnings=("The bid gas-1 of Gasturbine looks odd.",))
    if rules.method.has_two_steps:
        past = (day.bid(days=-1), day.bid("gas-1", "Gasturbine", "DK2", price=26, days=-1))
        inputs = replace(inputs, reference_bids=past, energy_values=())
        host.send(day.sdac(orders=day.orders()))
    bids = (*day.both_bids(), day.bid("dear-1", "Havvind", price=90))
    host.send(*day.up_to_the_gate(rules=rules, inputs=inputs, bids=bids), day.closing())
    return [m for m in host.log if isinstance(m, AuctionReady | FirstStepResult | AuctionResult)]


def result():
    return cleared()[-1]


def capacity_notice(decision):
    return CapacityNotice(**HEAD, caused_by=decision.message_id, at=None, positions=())


def realised(revision=1, used_mw=40, actual=5, auction_id="a"):
    entry = Entry(
        auction_id, "SE4", "DK2", *AFRR_UP, *day.hour(), "T", Firmness.CLOSED, 60, 0, used_mw, 60 - used_mw
    )
    loss = None if actual is None else Decimal(60 * actual)
    net = loss and 900 - loss
    return AuctionRealised(
        **{**ABOUT, "auction_id": auction_id},
        cooperation=RULES.name,
        method=RULES.method,
        day=DAY,
        revision=revision,
        at=PERIOD.end,
        entries=(entry,),
        values=(ValueComparison("SE4", "DK2", *day.hour(), Decimal(2), actual and Decimal(actual)),),
        benefit=RealisedBenefit(
            Costs(Decimal(1100), ZERO), Costs(Decimal(2000), ZERO), ZERO, loss, ZERO, net, net
        ),
    )


def started(*messages):
    host = MemoryHost(PUBLICATION)
    host.send(*messages)
    return host


def decided():
    return started(tick("03-09 09:00"), gate(), tick("03-10 09:01"), *cleared(), capacity_notice(result()))


def alerts(messages):
    """Each alert's kind and duty."""
    return [(m.kind, m.text.split(", ")[1].split(":")[0]) for m in messages if isinstance(m, Alert)]


def plan(rules=RULES, opens="03-09 09:00"):
    return CooperationPlanned(
        **HEAD, rules=rules, first_gate_opens=local(opens), timeframe="Daily.", duration="A year."
    )


def test_a_cooperation_is_announced_with_its_borders_keys_and_technique():
    cable = Interconnector("Cable", ("SE4", "DK2"), owners=(Share("A", Decimal(2)), Share("B")))
    rules = replace(
        RULES,
        zones=("DK2", "SE4", "DK1"),
        borders=(BorderRules("DK2", "DK1"),),
        parties=Parties(interconnectors=(cable,)),
    )
    notice, technique = started(tick("02-01 00:00")).send(plan(rules))
    assert (notice.published_at, notice.deadline) == (local("02-01 00:00"), local("02-09 09:00"))
    assert [(line.zones, [o.weight for o in line.owners]) for line in notice.interconnectors] == [
        (("DK1", "DK2"), [1, 1]),
        (("DK2", "SE4"), [2, 1]),
    ]
    assert (technique.energy, technique.options) == (Technique.PRICE_SPREAD, rules.forecast)


def test_a_cooperation_declared_too_late_is_published_at_once_with_an_alert():
    out = started(tick("01-01 00:00")).send(plan(replace(RULES, limit=LimitRules(Preset.CORE))))
    assert len(out) == 3
    assert alerts(out) == [("deadline_missed", "forecast_technique")]
    out = started(tick("03-01 00:00")).send(plan())
    assert alerts(out) == [("deadline_missed", "cooperation"), ("deadline_missed", "forecast_technique")]


def test_a_notice_has_the_time_of_the_tick_that_brought_it():
    out = started().send(replace(plan(), at=local("02-01 00:00")))
    assert {m.published_at for m in out} == {local("02-01 00:00")}


def test_only_a_change_is_announced_again():
    host = started(tick("02-01 00:00"), plan(), tick("02-02 00:00"))
    assert host.send(plan(), plan(opens="03-20 09:00")) == []
    (technique,) = host.send(plan(replace(RULES, forecast=replace(RULES.forecast, markup=Decimal(1)))))
    assert (technique.options.markup, technique.message_id[-2:]) == (1, "/2")


def test_limits_and_forecast_values_are_published_before_the_clearing():
    (terms,) = started(tick("03-10 09:00"), gate()).send(cleared()[0])
    assert {row.limit_mw for row in terms.terms.limits} == {60}
    assert {row.value for row in terms.terms.energy_values} == {2}


def test_one_event_tells_all_bsps_the_market_and_the_procured_bids():
    out = started(tick("03-10 09:01"), gate()).send(result())
    assert [type(m) for m in out] == [BspNotice] * 3 + [ResultPublication, ProcuredBidsPublication]
    assert {(m.caused_by, m.published_at) for m in out} == {(result().message_id, local("03-10 09:01"))}
    assert [m.deadline for m in out] == [local("03-10 11:00")] * 4 + [local("03-10 10:01")]
    assert out[3].decided_at == local("03-10 09:01")
    steps = [(s.zone, s.price, s.offered_mw, s.accepted_mw) for s in out[4].steps]
    assert steps == [("DK2", 20, 100, 40), ("SE4", 5, 100, 60)]


def test_no_free_text_of_a_result_is_published():
    assert "gas-1" in repr(result().result.warnings)
    host = started(cleared()[0], replace(result(), fallbacks=("The bid wind-1 of Vindkraft broke it.",)))
    public = repr(host.messages("publications"))
    assert "degraded=True" in public
    assert not [name for name in ("gas-1", "wind-1", "Gasturbine", "Vindkraft", "Havvind") if name in public]


def test_a_region_without_a_clock_publishes_all_the_same():
    out = started().send(*cleared())
    assert len(out) == 6
    assert {m.published_at for m in out} == {None}


def test_an_auction_that_keeps_its_deadlines_raises_no_alert():
    host = decided()
    host.send(tick("03-12 00:00"), realised(), tick("04-30 00:00"))
    assert host.messages(Alert) == []
    assert all(m.published_at <= m.deadline for m in host.messages("publications"))


def test_a_missing_result_is_warned_of_once_and_reported_missed_once():
    host = started(tick("03-09 09:00"), gate())
    assert host.send(tick("03-10 10:44")) == []
    assert alerts(host.send(tick("03-10 10:45"))) == [("deadline_at_risk", "results")]
    assert host.send(tick("03-10 11:00")) == []
    assert alerts(host.send(tick("03-10 11:01"), tick("03-10 11:02"))) == [("deadline_missed", "results")]
    out = host.send(result())
    assert (len(out), alerts(out)) == (5, [])


def test_a_result_long_after_its_delivery_is_still_published():
    host = started(tick("03-09 09:00"), gate(), tick("06-01 00:00"))
    host.send(result(), realised())
    assert [len(host.messages(kind)) for kind in (ResultPublication, UsePublication)] == [1, 1]


def test_what_is_written_after_an_outage_is_judged_by_when_it_went_out():
    """The result came in time, but the processor reaches it only when later times are in its queue."""
    state = State(PUBLICATION, load_catalogue())

    def step(*events):
        return [out for event in events for out in state.step(event, PERIOD.start, None)[0]]

    written = step(tick("03-10 09:01"), gate(), result(), capacity_notice(result()))
    assert alerts(step(tick("03-10 12:00"), *written)) == [("deadline_missed", "results")]


def test_capacity_managements_notice_is_watched():
    host = started(tick("03-10 09:01"), gate(), result())
    assert alerts(host.send(tick("03-10 09:46"))) == [("deadline_at_risk", "capacity_notice")]
    assert alerts(host.send(tick("03-10 10:02"))) == [("deadline_missed", "capacity_notice")]


def test_step_one_has_a_deadline_of_its_own():
    host = started(tick("03-10 12:00"), gate(closes="03-10 14:00", rules=INVERTED))
    assert alerts(host.send(tick("03-10 12:50"))) == [("deadline_at_risk", "available_czc")]
    host.send(*cleared(INVERTED)[:-1])
    (available,) = host.messages(AvailableCzcPublication)
    assert (available.deadline, available.decided_at) == (local("03-10 13:00"), local("03-10 12:50"))
    assert host.send(tick("03-10 13:01")) == []


def test_a_postponement_is_published_with_its_reason_and_moves_the_deadlines():
    rules = replace(RULES, method=Method.ECONOMIC_EFFICIENCY)
    host = started(tick("03-01 09:00"), gate(closes="03-02 10:00", rules=rules))
    moved = gate(GateState.POSTPONED, "03-02 16:00", rules, "A gateway is down.")
    (notice,) = host.send(moved, moved)
    assert (notice.reason, notice.closes) == ("A gateway is down.", local("03-02 16:00"))
    assert notice.deadline == local("03-02 10:00")
    assert host.send(tick("03-02 14:00")) == []
    assert alerts(host.send(tick("03-02 15:01"))) == [("deadline_missed", "available_czc")]


def test_a_cancellation_is_published_with_its_reason_and_ends_the_watch():
    host = started(tick("03-09 09:00"), gate(rules=INVERTED))
    cancelled = AuctionCancelled(**ABOUT, rules=INVERTED, reason="The cable is out.")
    (notice,) = host.send(
        gate(GateState.CANCELLED, rules=INVERTED), cancelled, cancelled, tick("04-01 00:00")
    )
    assert (type(notice), notice.reason) == (CancellationPublication, "The cable is out.")


def test_use_and_benefit_are_published_and_again_only_if_they_change():
    host = decided()
    use, benefit = host.send(tick("03-12 00:00"), realised())
    assert [(row.allocated_mw, row.used_mw, row.released_mw) for row in use.czc] == [(60, 40, 20)]
    assert (benefit.benefit, benefit.deadline) == (600, local("03-18 00:00"))
    (use,) = host.send(realised(2, used_mw=50), realised(1))
    assert (type(use), use.revision) == (UsePublication, 2)
    (benefit,) = host.send(tick("04-01 00:00"), realised(3, used_mw=50, actual=10))
    assert (type(benefit), benefit.revision, benefit.benefit) == (BenefitPublication, 2, 300)


def test_a_benefit_that_waits_for_prices_is_published_as_pending_and_stays_watched():
    host = decided()
    _, benefit = host.send(tick("03-12 00:00"), realised(actual=None))
    assert benefit.benefit is None
    assert alerts(host.send(tick("03-17 00:00"))) == [("deadline_at_risk", "realised_benefit")]
    host.send(realised(2))
    assert host.send(tick("03-19 00:00")) == []


def test_a_day_that_settlement_never_reports_is_missed():
    assert ("deadline_missed", "use") in alerts(decided().send(tick("03-18 00:01")))


def test_the_yearly_report_counts_each_value_once_as_corrected():
    host = started(
        tick("03-12 00:00"), realised(actual=9), realised(2, actual=1), realised(actual=9, auction_id="b")
    )
    assert host.send(tick("2027-01-14 23:59")) == []
    (report,) = host.send(tick("2027-01-15 00:00"), tick("2027-01-16 00:00"))
    (row,) = report.forecasts  # the errors are +1 and -7
    assert (report.year, row.market, row.values, row.rmse, row.mae, row.bias) == (
        2026,
        Market.ENERGY,
        2,
        5,
        4,
        -3,
    )
    assert report.deadline == local("2027-02-01 00:00")


def test_a_day_counts_in_one_yearly_report_however_late_it_comes():
    def late(*args, **more):
        last = DAY.replace(month=12, day=31)
        return replace(realised(*args, **more), day=last, period=Period.of_days(last, last, 60))

    host = started(
        tick("2027-01-01 00:00"), late(), late(actual=None, auction_id="b"), tick("2027-01-15 00:00")
    )
    host.send(late(2, actual=1), late(2, actual=4, auction_id="b"), tick("2028-01-15 00:00"))
    reports = [(r.year, r.forecasts[0].values, r.forecasts[0].bias) for r in host.messages(ForecastReport)]
    assert reports == [(2026, 1, -3), (2027, 1, -2)]


def test_forecast_bids_are_compared_with_the_actual_ones():
    host = started(tick("03-10 12:00"), *cleared(INVERTED), tick("2027-01-15 00:00"))
    ((row,),) = [report.forecasts for report in host.messages(ForecastReport)]
    assert (row.market, row.from_zone, row.bias) == (Market.BALANCING, "SE4", (26 - 5) - (20 - 5))


def test_withheld_bids_go_only_to_the_regulator():
    rules = replace(RULES, parties=Parties((Tso("Energinet", ("DK2",), withholds_bids=True),)))
    host = started(tick("03-10 09:01"), *(replace(result(), rules=rules, auction_id=name) for name in "aba"))
    assert {(m.withheld_zones, s.zone) for m in host.messages(ProcuredBidsPublication) for s in m.steps} == {
        (("DK2",), "SE4")
    }
    host.send(tick("2027-01-15 00:00"))
    (report,) = host.messages(WithheldBidsReport)
    assert report.tso == "Energinet"
    assert [(r.zone, r.auctions, r.bids, r.accepted_mw_hours) for r in report.withheld] == [("DK2", 2, 2, 80)]
    assert load_catalogue().topic_of(WithheldBidsReport).confidential


def test_a_repeat_publishes_nothing_even_after_its_rows_have_gone():
    host = decided()
    host.send(tick("03-12 00:00"), realised())
    assert host.send(*cleared(), realised()) == []
    host.send(tick("2027-02-01 00:00"))
    assert [t for t in PUBLICATION.tables if host.table(PUBLICATION, t, REGION)] == [CLOCK]
    assert host.send(*cleared(), realised()) == []


def test_an_auction_that_never_ends_leaves_the_tables_too():
    host = started(tick("03-10 12:00"), gate(rules=INVERTED), cleared(INVERTED)[0])
    for days in (1, 400, 801):
        host.send(MarketTime(**HEAD, now=PERIOD.end + timedelta(days=days)))
    assert [t for t in PUBLICATION.tables if host.table(PUBLICATION, t, REGION)] == [CLOCK]
