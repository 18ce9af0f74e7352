"""The synthetic market of a fault run, as steps. What it sends follows from a seed and from the results.

Each region has one border, for whose limit four cooperations compete. A round is the last day of a month,
so that it ends with that month's account and statements.

The service must be at rest between two steps. Within a step, only messages race whose order the topics
settle by append time: bids against a gate, reports against a deadline, prices against the month's end.
"""

import random
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from datetime import date, time
from decimal import Decimal
from enum import StrEnum

from czca.market.awards.changes import Transfer, Unavailability
from czca.market.firmness.entries import Platform
from czca.market.firmness.events import CzcEvent, EventKind
from czca.market.inputs.bids import Bid
from czca.market.inputs.rows import Capacity, DayAheadPrice, Demand, ProductLimit
from czca.market.periods import QUARTER, Period, at_local
from czca.market.products import Direction, Product
from czca.market.rules.cooperation import Cooperation
from czca.market.rules.rulebook import BorderRules, LimitRules, Method, Preset, RuleBook
from czca.market.rules.safeguards import AlertRules, ApprovalRules, Hold, PlausibleRange
from czca.market.settlement.lines import ManualLine
from czca.market.timetable.schedule import Cadence, Moment, Timetable
from czca.messages import actions
from czca.messages.auctions import AuctionResult
from czca.messages.base import Message
from czca.messages.ledger import CzcReport
from czca.messages.scheduling import ClockTick, CooperationDeclared
from czca.messages.submissions import BidSubmission, SdacResults, TsoInputs, TsoSubmission
from tests.support.simulation import parties
from tests.support.simulation.driver import NOTICE
from tests.support.simulation.parties import DAY, HISTORY_DAYS, days_from, traded_hour

REGIONS = {"hansa": ("DK1", "DE_LU"), "nordic": ("SE3", "FI"), "baltic": ("EE", "LV")}
"""The cheap zone and the dear one. Of three partitions, each region has its own."""
DAYS = [date(2026, month + 1, 1) - DAY for month in range(1, 6)]
BATCHES = 10
_RESERVE = Product.AFRR, Direction.UP
_GATES = {"early": "07:00", "late": "09:00", "inverted": "14:00"}
_ALL_GATES = _GATES | {"withdrawn": "07:00"}
_PLAUSIBLE_MW = 29
_DEMAND_MW = {"early": (24, 28), "late": (30, 32), "inverted": (24, 28), "withdrawn": (2, 2)}
"""The late auction's is implausible, so its result is held."""


class Phase(StrEnum):
    INTAKE = "intake"
    GATE_CLOSURE = "gate closure"
    REPAIR = "repair"
    SOLVE = "solve"
    RELEASE = "release"
    SETTLEMENT = "settlement"


@dataclass(frozen=True, slots=True)
class Step:
    """Each batch is one transaction. In a phase, the first one moves the clock, except in a repair."""

    batches: Sequence[Sequence[Message]]
    phase: Phase | None = None
    last_minute: Callable[[str, str], Message] | None = None
    """For a region and a name: one more input, which matters only if it comes before the clock moves,
    or before the rerun."""


def opening(seed):
    declarations = [
        CooperationDeclared(message_id=f"{each.rules.name}/declared", region=region, cooperation=each)
        for day in DAYS
        for region in REGIONS
        for each in (_cooperation(region, gate, day) for gate in _ALL_GATES)
    ]
    return Step([declarations, _ticks(seed, DAYS[0] - NOTICE, "00:00")])


class Round:
    def __init__(self, seed, day, log):
        """`log` is the list of all messages so far, which the caller keeps up to date."""
        self._seed, self._day, self._log = seed, day, log
        self._dice = random.Random(f"{seed} market {day}")
        self._revisions, self._inputs = {}, {}

    def steps(self):
        seed, day, eve = self._seed, self._day, self._day - DAY
        yield Step([self._bids("early"), _ticks(seed, eve, "06:00"), self._bids("early")])
        yield Step([[message for region in REGIONS for message in self._groundwork(region)]])
        # The early auction is solved while the other two take bids.
        bids = [self._bids(self._dice.choice(list(_GATES))) for _ in range(BATCHES)]
        yield Step([_ticks(seed, eve, _GATES["early"]), *bids], Phase.INTAKE, self._cheap_bid("early"))
        yield Step([[self._report(region, "freed", EventKind.RETURN) for region in REGIONS]])
        bids = [self._bids("late") for _ in range(BATCHES // 2)]
        yield Step([_ticks(seed, eve, _GATES["late"]), *bids], Phase.GATE_CLOSURE, self._cheap_bid("late"))
        # Intake has to accept a correction before it bars an approval, so those two must not race.
        yield Step([[each for region in REGIONS for each in self._approvals(region, "late")]])
        repairs = [self._repairs(region) for region in REGIONS]
        yield Step(list(zip(*repairs, strict=True)), Phase.REPAIR, self._last_correction)
        bids = [self._round_bid(region, zone) for region, zones in REGIONS.items() for zone in zones]
        yield Step([bids, _ticks(seed, eve, "12:00")])
        yield Step([_ticks(seed, eve, _GATES["inverted"])], Phase.SOLVE, self._cheap_bid("inverted"))
        yield Step(list(self._delivery()), Phase.RELEASE, self._report)
        prices = [[self._prices(region, str(n)) for region in REGIONS] for n in range(BATCHES // 2)]
        lines = [self._manual_line(region) for region in REGIONS]
        batches = [_ticks(seed, day + DAY, "00:30"), *prices, lines, _ticks(seed, day + DAY, "00:45")]
        yield Step(batches, Phase.SETTLEMENT, self._prices)
        yield Step([_ticks(seed, day + DAY, "01:00")])

    def _groundwork(self, region):
        """What each auction needs for a result with CZC, whatever becomes of the bids that race its gate."""
        cooperations = [_cooperation(region, gate, self._day) for gate in _GATES]
        history = days_from(self._day - (HISTORY_DAYS + 1) * DAY, self._day - DAY)
        yield from (parties.day_ahead_prices(cooperations, day, self._seed) for day in history)
        yield parties.day_ahead_orders(cooperations, self._day, self._seed)
        for gate in _ALL_GATES:
            yield self._tso_document(region, gate, history if gate == "inverted" else ())
            yield from (self._document(region, gate, zone, "base", 100) for zone in REGIONS[region])

    def _tso_document(self, region, gate, history):
        zones, hour = REGIONS[region], traded_hour(self._day)
        auction_id = self._auction_id(region, gate)
        inputs = self._inputs[auction_id] = TsoInputs(
            demand=tuple(
                Demand(zone, *_RESERVE, *hour, self._dice.randint(*_DEMAND_MW[gate])) for zone in zones
            ),
            capacity=tuple(Capacity(*border, *hour, Decimal(500)) for border in (zones, zones[::-1])),
            reference_bids=tuple(
                bid for day in history for zone in zones for bid in self._offers(region, zone, day, day, 100)
            ),
        )
        return TsoSubmission(
            message_id=f"{auction_id}/inputs",
            region=region,
            auction_id=auction_id,
            tso=zones[0],
            document_id="inputs",
            revision=1,
            inputs=inputs,
        )

    def _bids(self, gate):
        """They replace and withdraw each other, and undercut the groundwork, so each changes the result."""
        return [
            self._document(region, gate, zone, self._dice.choice("ab"), self._dice.randint(0, 4))
            for region, zones in REGIONS.items()
            for zone in zones
        ]

    def _cheap_bid(self, gate):
        return lambda region, name: self._document(region, gate, REGIONS[region][0], name, 3)

    def _document(self, region, gate, zone, name, volume_mw):
        auction_id = self._auction_id(region, gate)
        key = f"{auction_id}/{zone}/{name}"
        revision = self._revisions[key] = self._revisions.get(key, 0) + 1
        return BidSubmission(
            message_id=f"{key}/{revision}",
            region=region,
            auction_id=auction_id,
            bsp=f"Synthetic BSP {zone}",
            document_id=name,
            revision=revision,
            bids=tuple(self._offers(region, zone, self._day, name, volume_mw)) if volume_mw else (),
        )

    def _offers(self, region, zone, day, name, volume_mw):
        level = (10 if zone == REGIONS[region][0] else 40) - (5 if volume_mw < 100 else 0)
        hour, bsp = Period(*traded_hour(day), 15), f"Synthetic BSP {zone}"
        for mtu in hour.mtus:
            price = level + Decimal(self._dice.randint(0, 99)) / 100
            yield Bid(f"{name}-{mtu}", bsp, zone, *_RESERVE, *hour.interval(mtu), volume_mw, price)

    def _repairs(self, region):
        """The rerun comes last, so that only a report races it, and that waits for the new run."""
        (cheap, dear), (start, end) = REGIONS[region], traded_hour(self._day)
        early, late, withdrawn = (self._auction_id(region, gate) for gate in ("early", "late", "withdrawn"))
        bsp, last = f"Synthetic BSP {cheap}", (end - QUARTER, end)

        def head(name, actor="first operator"):
            return self._action(region, name, actor)

        yield from self._approvals(region, "withdrawn")
        transfer = Transfer("base-0", bsp, "Synthetic BSP other", start, start + QUARTER, 3)
        for actor in (transfer.from_bsp, transfer.to_bsp):
            yield actions.TransferConfirmation(
                **head(f"transfer by {actor}", actor), auction_id=late, transfer=transfer
            )
        outage = Unavailability("base-0", bsp, start, start + QUARTER, 4)
        yield actions.UnavailabilityReport(**head("outage", bsp), auction_id=early, unavailability=outage)
        yield actions.Withdrawal(**head("withdrawal"), auction_id=withdrawn, run=1)
        trip = CzcEvent(EventKind.CAPACITY, cheap, dear, None, None, *last, 20)
        yield CzcReport(message_id=f"{self._day}/trip", region=region, event=trip)
        place = {"from_zone": cheap, "to_zone": dear, "start": start, "end": end}
        yield actions.CurtailmentConfirmation(**head("curtailment"), **place, most_mw=55, tso=dear)
        closes = at_local(self._day - DAY, time.fromisoformat(_GATES["inverted"]))
        yield actions.FurtherRound(**head("round"), auction_id=early, closes=closes)
        wrong = self._inputs[late]
        right = replace(
            wrong, demand=tuple(replace(row, volume_mw=row.volume_mw - 12) for row in wrong.demand)
        )
        yield self._correction(region, "inputs", 2, right)
        yield actions.Rerun(**head("rerun"), auction_id=late, run=1)
        unneeded = CzcEvent(EventKind.RETURN, cheap, dear, *_RESERVE, start, start + QUARTER, 2)
        yield CzcReport(message_id=f"{self._day}/unneeded", region=region, event=unneeded, auction_id=late)

    def _approvals(self, region, gate):
        for actor in ("first operator", "second operator"):
            head = self._action(region, f"approval of {gate} by {actor}", actor)
            yield actions.Approval(**head, auction_id=self._auction_id(region, gate), run=1)

    def _action(self, region, name, actor):
        ids = {"message_id": f"{self._day}/{name}", "region": region}
        return ids | {"actor": actor, "reason": "A synthetic emergency."}

    def _correction(self, region, name, revision, inputs):
        auction_id = self._auction_id(region, "late")
        return TsoSubmission(
            message_id=f"{auction_id}/{name}/correction",
            region=region,
            auction_id=auction_id,
            tso=REGIONS[region][0],
            document_id=name,
            revision=revision,
            inputs=inputs,
            correction=True,
        )

    def _last_correction(self, region, name):
        start, _ = traded_hour(self._day)
        limit = ProductLimit(*REGIONS[region], *_RESERVE, start + QUARTER, start + 2 * QUARTER, 5)
        return self._correction(region, name, 1, TsoInputs(exchange_limits=(limit,)))

    def _round_bid(self, region, zone):
        """The round closes with the inverted auction's gate."""
        auction_id = f"{self._auction_id(region, 'early')}-round-2"
        return BidSubmission(
            message_id=f"{auction_id}/{zone}",
            region=region,
            auction_id=auction_id,
            bsp=f"Synthetic BSP {zone}",
            document_id="round",
            revision=1,
            bids=tuple(self._offers(region, zone, self._day, "round", 100)),
        )

    def _manual_line(self, region):
        parties = (f"TSO of {zone}" for zone in REGIONS[region])
        line = ManualLine(*parties, Decimal(10), *traded_hour(self._day), "A synthetic fee.")
        return actions.ManualBooking(**self._action(region, "manual line", "first operator"), line=line)

    def _delivery(self):
        """Some reports come too late for their deadline, or ask too much, and are rightly refused."""
        yield _ticks(self._seed, self._day, "23:15")
        yield [self._report(region, "cut", EventKind.CURTAIL) for region in REGIONS]
        for number in range(BATCHES):
            if number == BATCHES // 2:
                yield _ticks(self._seed, self._day, "23:30")
            kinds = [kind for kind in EventKind if kind is not EventKind.CAPACITY]
            yield [self._report(region, str(number), self._dice.choice(kinds)) for region in REGIONS]

    def _report(self, region, name, kind=EventKind.RELEASE):
        own = {self._auction_id(region, gate) for gate in _GATES}
        results = [m for m in self._log if isinstance(m, AuctionResult) and m.auction_id in own]
        auction_id, row = self._dice.choice(
            [(m.auction_id, r) for m in results for r in m.result.allocations]
        )
        event = CzcEvent(
            kind,
            *(row.from_zone, row.to_zone, row.product, row.direction, row.start, row.end),
            volume_mw=self._dice.randint(2, 5),
            tso=row.to_zone,
            reason="A synthetic emergency." if kind is EventKind.CURTAIL else None,
            platform=Platform.AFRR if kind is EventKind.UPTAKE else None,
        )
        return CzcReport(message_id=f"{self._day}/{name}", region=region, event=event, auction_id=auction_id)

    def _prices(self, region, name):
        """Each corrects one quarter hour, so the money depends on which came last."""
        hour = Period(*traded_hour(self._day), 15)
        mtus = hour.mtus if name == "0" else [self._dice.choice(hour.mtus)]
        prices = (
            DayAheadPrice(zone, *hour.interval(mtu), Decimal(level + self._dice.randint(0, 9)))
            for mtu in mtus
            for zone, level in zip(REGIONS[region], (50, 60), strict=True)
        )
        return SdacResults(message_id=f"actual/{self._day}/{name}", region=region, prices=tuple(prices))

    def _auction_id(self, region, gate):
        return _cooperation(region, gate, self._day).auction_id(self._day)


def _cooperation(region, gate, day):
    zones, inverted = REGIONS[region], gate == "inverted"
    rules = RuleBook(
        f"{region}-{gate}-{day.month}",
        Method.INVERTED if inverted else Method.MARKET_BASED,
        zones,
        products=(Product.AFRR,),
        limit=LimitRules(Preset.GREECE_ITALY if inverted else Preset.HANSA),
        borders=tuple(BorderRules(*border, basis_mw=Decimal(550)) for border in (zones, zones[::-1])),
        approval=ApprovalRules(
            {"late": Hold.FLAGGED, "withdrawn": Hold.ALWAYS}.get(gate, Hold.NEVER),
            approvers=2,
            deadline_minutes=600,
        ),
        plausible=(PlausibleRange(max_demand_mw=_PLAUSIBLE_MW),),
        # Or the tick that opens a gate would raise an alert, unless its time overtakes the opening.
        alerts=AlertRules(readiness_minutes=30),
    )
    first_step = Moment(1, "12:00") if inverted else None
    gates = Moment(1, "06:00"), Moment(1, _ALL_GATES[gate]), first_step
    return Cooperation(region, rules, Timetable(Cadence.DAY, day, *gates, last_delivery_day=day))


def _ticks(seed, day, clock):
    now = at_local(day, time.fromisoformat(clock))
    return [
        ClockTick(
            message_id=f"tick/{now.isoformat()}",
            region=region,
            seed=random.Random(f"{seed} {region} {now}").getrandbits(62),
            simulated_time=now,
        )
        for region in REGIONS
    ]
