"""Plays one seed's bad day: random moves of operators, TSOs, BSPs, platforms and the clock.

Most moves suit what the topics show at the time. They still race, since the processors lag.
"""

import random
from dataclasses import replace
from datetime import date, timedelta
from decimal import Decimal
from itertools import count

from czca.market.awards.changes import Transfer, Unavailability
from czca.market.firmness.entries import Platform
from czca.market.firmness.events import CzcEvent, EventKind
from czca.market.inputs.rows import Capacity
from czca.market.rules.cooperation import Cooperation
from czca.market.rules.rulebook import Method
from czca.market.settlement.lines import ManualLine
from czca.messages import actions
from czca.messages.gates import Cancellation
from czca.messages.ledger import CzcReport
from czca.messages.runs import ROUND_DOCUMENT, ROUND_SENDER
from czca.messages.scheduling import ClockTick, CooperationDeclared
from czca.messages.submissions import BidSubmission, SdacResults, TsoInputs, TsoSubmission
from czca.processor_contract import SolverFailed
from czca.processors.registry import PROCESSORS
from czca.service.replay.documents import script_of
from tests.support import schedules
from tests.support.bad_days import cases
from tests.support.bad_days.cases import BORDERS, HOURS, WHOLE, ZONES
from tests.support.bad_days.lagging import LaggingHost, solve_once
from tests.support.bad_days.view import View
from tests.support.cases import DAY, UP, demand, interval
from tests.support.delivery import REGION, time

OPERATORS = ("first operator", "second operator", "third operator", "First Operator")
STAGES = ((-15, -12, 45), (-12, 0, 22), (0, 10, 28), (10, 13, 10), (24, 30, 4), (21 * 24, 22 * 24, 4))
"""From and to which hour of the delivery day the clock moves, and during how many moves."""
_LATER = replace(schedules.DAILY, first_delivery_day=date(2030, 1, 1))
"""The auctions are opened by hand, and a declaration only lists the prequalified BSPs."""


class BadDay:
    def __init__(self, seed):
        self.dice = dice = random.Random(f"{seed} bad day")
        self.is_real, self.lag = dice.random() < 0.4, dice.choice((0, 0.3, 0.6))
        self.host, self.view = LaggingHost(dice, time(-16).now), View()
        methods = Method.MARKET_BASED, *(dice.choice((Method.MARKET_BASED, *Method)) for _ in range(2))
        names = "abc"[: dice.choice((2, 2, 3))]
        self.cases = {name: cases.random_case(dice, name, m) for name, m in zip(names, methods, strict=False)}
        self._numbers, self._seen, self._time = count(2), 0, time(-16).now
        self._sent, self._late, self._closings, self._documents, self._stalled = [], [], [], {}, []

    def play(self):
        """Returns the host, at rest."""
        self._open()
        for first, last, moves in STAGES:
            if first > 24:  # No processor lags for weeks, and no clock stands still for so long.
                self._pass_days(2, 3, 4)
            hours = sorted(self.dice.uniform(first, last) for _ in range(moves // 6))
            times = [time(round(60 * each) / 60).now for each in (first, *hours)]
            self._tick(times.pop(0))
            for number in range(moves):
                if number % 6 == 5:
                    self._tick(times.pop(0))
                self._move(delivering=first >= 0)
        for message in (*self._closings, *self._late):
            self._send(message)
        self._pass_days(23, 24)
        return self.host

    def _pass_days(self, *days):
        for day in days:
            self._rest()
            self._tick(time(days=day).now)
        self._rest()

    def _open(self):
        self._tick(self._time)
        for name, case in self.cases.items():
            if self.dice.random() < 0.6:
                listed = cases.prequalified(name, case.demand[0].product)
                rules = replace(case.rules, method=Method.MARKET_BASED)
                cooperation = Cooperation(REGION, rules, _LATER, prequalified=listed)
                self._send(CooperationDeclared(**self._head(), cooperation=cooperation))
            script = script_of(case, REGION, name)
            for message in (script.opening, *script.inputs):
                self._send(message)
            self._documents[name] = next(each for each in script.inputs if isinstance(each, TsoSubmission))
            self._closings += script.closings
        self._rest()
        assert {each.message_id for each in self._sent} <= self.view.accepted
        self._send(self._closings.pop(0))

    def _move(self, delivering):
        dice, view = self.dice, self.view
        has_open_round = any(gate.round_of and gate.state == "open" for gate in view.gates.values())
        weights = {
            self._close: 8 * bool(self._closings),
            self._approve: 12 if view.held else 0.5,
            self._correct: 1 if delivering else 4,
            self._rerun: 1.5 if delivering else 3,
            self._withdraw: 0.7,
            self._lose_capacity: 2,
            self._confirm: 5
            if any(a.kind == "capacity_below_held" for a in view.open_alerts.values())
            else 0.4,
            self._report: 4,
            self._round: 4 if delivering else 1.5,
            self._bid: 12 * has_open_round,
            self._cancel: 0.5 * has_open_round,
            self._transfer: 4,
            self._unavailable: 3,
            self._manual: 1,
            self._prices: 1,
            self._alert: 1,
            self._repeat: 3,
            self._arrive: 3 * bool(self._late),
        }
        (move,) = dice.choices(list(weights), list(weights.values()))
        self.host.solve = _failing if dice.random() < 0.05 and move == self._correct else solve_once
        for message in move():
            if dice.random() < 0.07:
                self._late.append(message)
                continue
            self._send(message)
            if dice.random() >= self.lag / 2:
                self._work()

    def _work(self):
        dice = self.dice
        if dice.random() < self.lag / 4:
            self._stalled = dice.sample(sorted(PROCESSORS), dice.randint(0, 2))
        if dice.random() < self.lag:
            self.host.work(dice.randint(0, 12), but=self._stalled)
        elif self._stalled and dice.random() < 0.8:
            self.host.work(1000, but=self._stalled)
        else:
            self._rest()
        self._read()

    def _rest(self):
        self._stalled = []
        self.host.rest()
        self._read()

    def _read(self):
        for message in self.host.log[self._seen :]:
            self.view.take(message)
        self._seen = len(self.host.log)

    def _send(self, message):
        self._sent.append(message)
        self.host.append(message)

    def _tick(self, now):
        """On the real clock an action may overtake the tick, and so meet a deadline first."""
        self._time = now
        if self.is_real:
            self.host.now = max(now, self.host.now)
            if self.view.held and self.dice.random() < 0.5:
                self._send(*self._approve())
        simulated = None if self.is_real else now
        self.host.append(ClockTick(**self._head(), seed=self.dice.randrange(1000), simulated_time=simulated))
        self._work()

    def _head(self):
        return {"message_id": f"m{next(self._numbers)}", "region": REGION}

    def _action(self, actor=None, reason="A synthetic emergency."):
        return self._head() | {"actor": actor or self.dice.choice(OPERATORS), "reason": reason}

    def _pick(self, likely, otherwise):
        return self.dice.choice(list(likely) if likely and self.dice.random() < 0.9 else list(otherwise))

    def _auction(self, likely):
        return self._pick(likely, [*self.cases, *self.view.rounds])

    def _run(self, likely):
        return self._pick([likely], [1, 2, 3])

    def _close(self):
        self._send(self._closings.pop(0))
        self._work()
        return ()

    def _approve(self):
        name = self._auction(self.view.held)
        run = self._run(self.view.held[name].run if name in self.view.held else 1)
        yield actions.Approval(**self._action(), auction_id=name, run=run)

    def _correct(self):
        dice, name = self.dice, self._auction([*self.view.results, *self.view.held])
        if order := self.view.rounds.get(name):
            rows = (replace(row, volume_mw=dice.randint(1, 60)) for row in order.inputs.demand)
            sender = {"tso": ROUND_SENDER, "document_id": ROUND_DOCUMENT}
            inputs = replace(order.inputs, demand=tuple(rows))
        else:
            old = self._documents[name]
            sender = {"tso": old.tso, "document_id": old.document_id}
            inputs = replace(old.inputs, demand=cases.random_demand(dice, old.inputs.demand[0].product))
            if dice.random() < 0.3:
                inputs = self._with_new_capacity(inputs)
        new = self._documents[name] = TsoSubmission(
            **self._head(), **sender, auction_id=name, revision=next(self._numbers), inputs=inputs
        )
        yield replace(new, correction=True)
        if dice.random() < 0.8:
            yield from self._rerun(name)

    def _with_new_capacity(self, inputs: TsoInputs):
        """No figure comes twice, since one that is repeated states nothing new."""
        odd_mw = Decimal(next(self._numbers)) / 1000
        levels = (self.dice.choice((30, 70, 1000)) + odd_mw for _ in BORDERS)
        rows = (Capacity(*zones, *interval(WHOLE), mw) for zones, mw in zip(BORDERS, levels, strict=True))
        return replace(inputs, capacity=tuple(rows))

    def _rerun(self, name=None):
        name = name or self._auction([*self.view.results, *self.view.held])
        run, dry_run = self._run(self.view.latest_run[name]), self.dice.random() < 0.15
        yield actions.Rerun(**self._action(), auction_id=name, run=run, dry_run=dry_run)
        if self.dice.random() < 0.2:
            yield from self._report()

    def _withdraw(self):
        name = self._auction([*self.view.results, *self.view.held])
        runs = [each[name].run for each in (self.view.results, self.view.held) if name in each]
        yield actions.Withdrawal(**self._action(), auction_id=name, run=self._pick(runs, [1, 2]))

    def _lose_capacity(self):
        zones, times = self._pick(BORDERS[:1], BORDERS), interval(self.dice.choice((*HOURS, WHOLE)))
        event = CzcEvent(
            EventKind.CAPACITY, *zones, None, None, *times, self.dice.choice((0, 20, 45, 900, 900))
        )
        yield CzcReport(**self._head(), event=event)

    def _confirm(self):
        start, end = interval(self._pick([WHOLE], HOURS))
        place = {"from_zone": "SE4", "to_zone": "DK2", "start": start, "end": end}
        yield actions.CurtailmentConfirmation(
            **self._action(), **place, most_mw=self._pick([1000], [5]), tso="SE4"
        )

    def _report(self):
        dice = self.dice
        if not (entries := [each for each in self.view.entries.values() if each.allocated_mw]):
            return
        entry = self._pick([each for each in entries if each.held_mw or each.offered_mw], entries)
        kinds = [EventKind.RETURN, EventKind.CURTAIL]
        if self._time >= time().now or dice.random() < 0.15:
            kinds += [EventKind.USE, EventKind.RELEASE]
        kind = self._pick([EventKind.UPTAKE] if entry.offered_mw and not entry.held_mw else kinds, EventKind)
        event = CzcEvent(
            *(kind, entry.from_zone, entry.to_zone, entry.product, UP, entry.start, entry.end),
            volume_mw=dice.randint(1, min(15, entry.reserved_mw + 1)),
            tso=dice.choice(ZONES),
            reason="A synthetic emergency.",
            platform=entry.offered_to or Platform.AFRR,
        )
        yield CzcReport(**self._head(), event=event, auction_id=dice.choice((entry.auction_id, None)))

    def _round(self):
        dice = self.dice
        short = [a.auction_id for a in self.view.open_alerts.values() if a.kind == "demand_uncovered"]
        name, rows = self._auction(short or self.view.results), ()
        if name in self.cases and dice.random() < 0.3:
            product = self.cases[name].demand[0].product
            rows = (demand("DK2", dice.randint(60, 160), product=product, hours=dice.choice(HOURS)),)
        closes = self._time + timedelta(minutes=self._pick([10, 30, 60], [0]))
        if self._time < time(-12).now and dice.random() < 0.3:  # Its result races the day-ahead gate.
            closes = time(-12).now - timedelta(minutes=1)
        yield actions.FurtherRound(**self._action(), auction_id=name, closes=closes, demand=rows)
        for _ in range(dice.randint(0, 3)):
            yield from self._bid()

    def _bid(self):
        """Some offer a bid again that has been awarded, or more than the BSP is prequalified for."""
        dice, gates = self.dice, [g for g in self.view.gates.values() if g.round_of and g.state == "open"]
        if not gates:
            return
        gate, zone = dice.choice(gates), dice.choice(("DK2", *ZONES))
        bsp, product = dice.choice(cases.bsps_of(gate.round_of, zone)), gate.demand[0].product
        bids = []
        for hours in HOURS:
            made = cases.random_bid(
                dice, dice.choice(("new", "b")) + str(hours[0]), bsp, zone, product, hours
            )
            start, end = max(made.start, gate.period.start), min(made.end, gate.period.end)
            if start < end:
                bids.append(replace(made, start=start, end=end, volume_mw=dice.randint(10, 50)))
        document = {"auction_id": gate.auction_id, "bsp": bsp, "document_id": "d"}
        yield BidSubmission(**self._head(), **document, revision=next(self._numbers), bids=tuple(bids))

    def _cancel(self):
        yield Cancellation(
            **self._head(), auction_id=self.dice.choice(list(self.view.rounds)), reason="Test."
        )

    def _award(self):
        """Its auction, its bid, a BSP that owes some of it, and some MW and MTUs. It may still be held."""
        dice, view = self.dice, self.view
        held = [view.cleared[name, each.run] for name, each in view.held.items() if name not in view.results]
        if not (results := [*view.results.values()] * 5 + held):
            return None
        result = dice.choice(results)
        if not (owed := [(bid, bsp, mw) for (bid, bsp, _), mw in view.owed_mw(result).items() if mw > 0]):
            return None
        bid, bsp, mw = dice.choice(owed)
        start = bid.start + timedelta(minutes=dice.randrange(0, 60, result.period.mtu_minutes))
        start = self._pick([bid.start], [min(start, bid.end - timedelta(minutes=15))])
        return result, bid, bsp, (start, bid.end, dice.randint(1, mw + 3))

    def _transfer(self):
        if award := self._award():
            result, bid, bsp, terms = award
            receiver = self.dice.choice([b for b in cases.bsps_of(result.rules.name, bid.zone) if b != bsp])
            row = Transfer(bid.bid_id, bsp, receiver, *terms, bidder=bid.bsp)
            for actor in self.dice.sample((bsp, receiver), self._pick([2], [1])):
                head = self._action(actor, "")
                yield actions.TransferConfirmation(**head, auction_id=result.auction_id, transfer=row)

    def _unavailable(self):
        earlier = [each for each in self._sent if isinstance(each, actions.UnavailabilityReport)]
        if earlier and self.dice.random() < 0.3:
            old = self.dice.choice(earlier)
            row = replace(old.unavailability, volume_mw=self.dice.choice((0, 0, 4, 9)))
            yield replace(old, **self._head(), unavailability=row)
        elif award := self._award():
            result, bid, bsp, terms = award
            head = self._action(self._pick([bsp, bid.zone], ZONES), "")
            row = Unavailability(bid.bid_id, bsp, *terms, bidder=bid.bsp)
            yield actions.UnavailabilityReport(**head, auction_id=result.auction_id, unavailability=row)

    def _manual(self):
        dice = self.dice
        amount, times = (
            Decimal(self._pick([10, 25], [-1])),
            interval(day=DAY + timedelta(dice.choice((0, 25)))),
        )
        row = ManualLine("a-DK2-1", "TSO of DK2", amount, *times, "A synthetic test failed.")
        yield actions.ManualBooking(**self._action(), line=row, auction_id=dice.choice(("a", None)))

    def _prices(self):
        levels, hours = (40, self.dice.randint(38, 50)), self.dice.choice((*HOURS, WHOLE, WHOLE))
        yield SdacResults(**self._head(), prices=cases.day_ahead_prices(DAY, *levels, hours))

    def _alert(self):
        alert_id = self._pick(self.view.open_alerts, ["none"])
        yield actions.AlertAction(**self._action(), alert_id=alert_id, resolves=self.dice.random() < 0.6)

    def _repeat(self):
        yield self._pick(self._sent[-8:], self._sent)

    def _arrive(self):
        yield self._late.pop(self.dice.randrange(len(self._late)))


def _failing(work, seconds):
    raise SolverFailed("It was made to fail.")
