"""A random auction whose wrong inputs are repaired, and its twin that had the right ones from the start."""

import random
from collections import Counter
from dataclasses import replace
from datetime import timedelta
from decimal import Decimal

from czca.market.awards.changes import Transfer, Unavailability
from czca.market.rules.rulebook import Method
from czca.messages.actions import TransferConfirmation, UnavailabilityReport
from czca.messages.settlements import SettlementBooked
from czca.messages.submissions import SdacResults
from czca.service.replay.documents import time_message
from tests.support.bad_days import cases
from tests.support.bad_days.lagging import solve_once
from tests.support.bad_days.view import View
from tests.support.cases import DAY
from tests.support.delivery import REGION, auction, report, time
from tests.support.repairs import accept, approval, correction, head, rerun, service, withdrawal


class Twins:
    """Auction `a` is the one that goes wrong. An earlier one, `b`, may hold some of the border."""

    def __init__(self, seed):
        self._seed, dice = seed, random.Random(f"{seed} twins")
        self.right = right = cases.random_case(dice, "a", list(Method)[seed % len(Method)])
        self._earlier = [cases.random_case(dice, "b", Method.MARKET_BASED)] * dice.randint(0, 1)
        self.wrong = replace(
            right,
            demand=cases.random_demand(dice, right.demand[0].product),
            capacity=tuple(
                replace(row, capacity_mw=Decimal(dice.choice((30, 1000)))) for row in right.capacity
            ),
            energy_values=tuple(
                replace(row, value=Decimal(dice.randint(0, 30))) for row in right.energy_values
            ),
        )
        if right.rules.method.uses_actual_orders:
            # What the coupling has given to trade is not taken again, so here the slip asks for too much.
            self.wrong = replace(right, demand=tuple(map(_more_in_dk2, right.demand)))

    def findings(self):
        found, due = payments(self.rerun()), payments(self.ideal())
        if found != due or not due:
            yield f"After a rerun the payments are {found}, and with the right inputs {due}."
        if left := payments(self.withdrawn(), "a"):
            yield f"After a withdrawal these payments are left: {left}."

    def ideal(self):
        return self._delivered(self._cleared(self.right))

    def rerun(self):
        host = self._cleared(self.wrong, approves=self._seed % 3 > 0)
        accept(host, correction(self.right), rerun())
        return self._delivered(_approved(host))

    def withdrawn(self):
        """After a transfer, an outage and a curtailment."""
        host = self._cleared(self.wrong)
        self._change_awards(host)
        self._report(host, "curtail")
        assert payments(host, "a")
        accept(host, withdrawal())
        return self._delivered(host)

    def _cleared(self, case, approves=True):
        host = service(time_message(REGION, case.gate_closure - timedelta(hours=4)))
        host.solve = solve_once
        for each in self._earlier:
            host.send(*auction(each, "b"))
            _approved(host)
        host.send(time_message(REGION, case.gate_closure))
        accept(host, *auction(case))
        return _approved(host) if approves else host

    def _change_awards(self, host):
        if result := View(host.log).results.get("a"):
            bid = result.procured_bids[0]
            row = Transfer(bid.bid_id, bid.bsp, "other", bid.start, bid.end, 1)
            for bsp in (bid.bsp, "other"):
                accept(host, TransferConfirmation(**head(bsp, ""), auction_id="a", transfer=row))
            outage = Unavailability(bid.bid_id, "other", bid.start, bid.end, 1, bid.bsp)
            accept(host, UnavailabilityReport(**head("other", ""), auction_id="a", unavailability=outage))

    def _report(self, host, kind):
        for e in sorted(View(host.log).entries.values(), key=lambda e: e.key)[::3]:
            if e.auction_id == "a" and e.held_mw > 1:
                place = {
                    name: getattr(e, name) for name in ("from_zone", "to_zone", "product", "start", "end")
                }
                accept(host, report(kind, e.held_mw // 2, "a", **place))

    def _delivered(self, host):
        self._change_awards(host)
        host.send(time(8))
        self._report(host, "curtail")
        self._report(host, "use")
        prices = cases.day_ahead_prices(DAY, 40, 47)
        host.send(time(days=2), SdacResults(message_id="late", region=REGION, prices=prices), time(days=21))
        return host


def payments(host, cooperation=None):
    totals = Counter()
    for booked in host.messages(SettlementBooked):
        for line in booked.lines if cooperation in (None, booked.cooperation) else ():
            totals[line.party, line.item] += line.amount
    return {key: amount for key, amount in totals.items() if amount}


def _more_in_dk2(row):
    return replace(row, volume_mw=row.volume_mw * (10 if row.zone == "DK2" else 1))


def _approved(host):
    for actor in ("second operator", "third operator"):
        for name, held in View(host.log).held.items():
            accept(host, approval(held.run, actor, name))
    return host
