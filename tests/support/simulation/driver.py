"""Plays the synthetic parties against a service, and moves its clock by writing the scheduler's ticks."""

import random
from collections import defaultdict, deque
from dataclasses import replace
from datetime import time, timedelta

from czca.formats.cases.cooperation_files import EXAMPLES, read_cooperations
from czca.market.periods import at_local, local_day
from czca.market.rules.rulebook import Method
from czca.market.timetable.timeframes import day_ahead_gate, day_ahead_results
from czca.messages.auctions import AuctionResult
from czca.messages.gates import Postponement
from czca.messages.scheduling import ClockTick, CooperationDeclared
from tests.support.simulation import parties
from tests.support.simulation.parties import DAY, HISTORY_DAYS, days_from

MINUTE = timedelta(minutes=1)
EVENING = time(22)
"""When the platforms report on the day's last hour."""
NOTICE = 130 * DAY
"""Core wants four months."""


def example_cooperations(first_day, days, names=None):
    """The shipped ones, or those named, moved to these delivery days. A last week or month is completed."""
    moved = []
    for each in read_cooperations(sorted(EXAMPLES.glob("*.toml"))):
        timetable = replace(each.timetable, first_delivery_day=first_day, last_delivery_day=None)
        last_day = first_day - DAY
        while last_day < first_day + (days - 1) * DAY:
            last_day = timetable.last_day(last_day + DAY)
        if names is None or each.rules.name in names:
            moved.append(replace(each, timetable=replace(timetable, last_delivery_day=last_day)))
    return moved


class Simulation:
    """The service has `send(messages)`, which appends them, and `rest()`, which waits until nothing is left
    to do and returns the messages that are new on all topics.

    A region's clock stops only at its gates and in the evening. The regions take their stops side by side.
    """

    def __init__(self, service, cooperations, seed=0):
        self._service, self._seed = service, seed
        self._results = defaultdict(list)
        by_region = defaultdict(list)
        for cooperation in cooperations:
            by_region[cooperation.region].append(cooperation)
        self._plans = {region: _Plan(its, seed) for region, its in by_region.items()}
        self.clocks = {}
        """Each region's market time."""

    def run(self, until=None):
        """Through the end of a day, or of everything. It can be called again to go on."""
        while waiting := {region: plan.stops[0] for region, plan in self._plans.items() if plan.stops}:
            today = local_day(min(waiting.values()))
            if until and today > until:
                return
            self._step({region: stop for region, stop in waiting.items() if local_day(stop) == today})

    def wait_a_minute(self):
        self._tick({region: now + MINUTE for region, now in self.clocks.items()})

    def _step(self, stops):
        inputs = []
        for region, stop in stops.items():
            plan = self._plans[region]
            plan.stops.popleft()
            while plan.inputs and plan.inputs[0][0] < stop:
                inputs.append(plan.inputs.popleft()[1])
            if (now := self.clocks.get(region)) and now == at_local(local_day(now), EVENING):
                for outcome in self._results.pop((region, local_day(now)), ()):
                    inputs += parties.czc_reports(outcome, local_day(now), self._seed)
        self._service.send(inputs)  # They count by their append time, so nothing need be waited for.
        self._tick(stops)

    def _tick(self, times):
        self._service.send(
            [
                ClockTick(
                    message_id=f"tick/{now.isoformat()}",
                    region=region,
                    seed=random.Random(f"{self._seed} {region} {now}").getrandbits(62),
                    simulated_time=now,
                )
                for region, now in times.items()
            ]
        )
        self.clocks |= times
        for message in self._service.rest():
            if isinstance(message, AuctionResult):
                for day in message.period.days:
                    self._results[message.region, day].append(message)


class _Plan:
    """One region's stops, and the inputs that depend on no result, each with the time of its sending."""

    def __init__(self, cooperations, seed):
        stops, inputs = set(), []
        for cooperation in cooperations:
            for number, first_day in enumerate(cooperation.timetable.first_days(), 1):
                times = cooperation.timetable.times(first_day)
                closes, documents = times.closes, parties.bid_documents(cooperation, first_day, seed)
                documents.append(parties.tso_document(cooperation, first_day, seed))
                if number % 20 == 0 and cooperation.rules.method is Method.MARKET_BASED:
                    closes += 15 * MINUTE
                    inputs.append((times.opens, _postponement(cooperation, first_day, closes)))
                inputs += [(times.opens, document) for document in documents]
                stops |= {times.opens, times.first_step or times.closes, times.closes, closes}
        first_day = min(each.timetable.first_delivery_day for each in cooperations)
        last_day = max(each.timetable.last_delivery_day for each in cooperations)
        declared_at = min(stops) - NOTICE
        for day in days_from(local_day(min(stops)) - HISTORY_DAYS * DAY, last_day):
            if orders := parties.day_ahead_orders(cooperations, day, seed):
                inputs.append((day_ahead_gate(day) - MINUTE, orders))
            inputs.append((day_ahead_results(day), parties.day_ahead_prices(cooperations, day, seed)))
            if day.day == 27:  # It comes after the month's account has closed.
                inputs.append(
                    (at_local(day + 6 * DAY), parties.day_ahead_prices(cooperations, day, seed, True))
                )
        inputs += [(declared_at - MINUTE, _declaration(each)) for each in cooperations]
        stops |= {declared_at, *(at_local(day, EVENING) for day in days_from(first_day, last_day + DAY))}
        self.stops = deque(sorted(stops))
        self.inputs = deque(sorted(inputs, key=lambda pair: pair[0]))


def _declaration(cooperation):
    name = cooperation.rules.name
    return CooperationDeclared(
        message_id=f"{name}/declared", region=cooperation.region, cooperation=cooperation
    )


def _postponement(cooperation, first_day, closes):
    auction_id = cooperation.auction_id(first_day)
    return Postponement(
        message_id=f"{auction_id}/postponed",
        region=cooperation.region,
        auction_id=auction_id,
        closes=closes,
        reason="A synthetic gateway is down.",
    )
