"""How the TSOs that share a zone divide its costs: by their demand, in each product and MTU†."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from datetime import date
from decimal import Decimal
from fractions import Fraction
from functools import cached_property

from czca.market.amounts import ZERO, Weight
from czca.market.auction import Slot
from czca.market.firmness.changes import CzcVolume
from czca.market.inputs.rows import Demand, ZoneRow
from czca.market.periods import Period, local_day
from czca.market.products import Direction, Product
from czca.market.result import CzcRow, Result
from czca.market.rules.rulebook import Pricing, RuleBook
from czca.market.settlement.lines import Delivery, Item, Line, between, split

_Delivered = ZoneRow | CzcRow | CzcVolume


class DemandKey:
    """Each TSO's share of its zone in one result. It does no work for a zone with one TSO."""

    def __init__(self, rules: RuleBook, period: Period, result: Result, demand: Sequence[Demand]) -> None:
        self.zones = rules.parties.shared_zones
        self._rules, self._period, self._result = rules, period, result
        self._demand_mw: dict[Slot, Counter[str]] = defaultdict(Counter)
        self._total_mw: Counter[tuple[str, str]] = Counter()
        self._shares: dict[Slot, dict[str, Fraction]] = {}
        for row in demand if self.zones else ():
            if row.zone in self.zones:
                tso = rules.parties.tso_of(row.zone, row.tso)
                for slot in self._slots(row.zone, row):
                    self._demand_mw[slot][tso] += row.volume_mw
                    self._total_mw[row.zone, tso] += row.volume_mw

    def divided(self, zone: str, amounts: Iterable[tuple[_Delivered, Decimal]]) -> dict[str, Decimal]:
        """The sum of the amounts by TSO, rounded once. Each amount is for its row's product and time."""
        own = list(amounts)
        total = sum((amount for _, amount in own), ZERO)
        if zone not in self.zones:
            return {self._rules.parties.tso_of(zone): total}
        weights = self.weights(zone, own)
        return dict(zip(weights, split(total, list(weights.values())), strict=True))

    def weights(self, zone: str, amounts: Iterable[tuple[_Delivered, Weight]]) -> dict[str, Fraction]:
        """Each TSO's exact part of the amounts. One for several MTUs is spread as a BSP's pay is."""
        by_slot: dict[Slot, Fraction] = defaultdict(Fraction)
        for row, amount in amounts:
            slots = self._slots(zone, row)
            prices = [self._prices.get(slot, 0) for slot in slots]
            spread = prices if any(prices) else [Fraction(1)] * len(slots)
            per_unit = Fraction(amount) / sum(spread)
            for slot, units in zip(slots, spread, strict=True):
                by_slot[slot] += per_unit * units
        return {
            tso: sum((amount * self._shares_of(slot)[tso] for slot, amount in by_slot.items()), Fraction())
            for tso in self._rules.parties.tsos_of(zone)
        }

    def _shares_of(self, slot: Slot) -> dict[str, Fraction]:
        """MW that stand in for a slower product count as that product's demand."""
        if slot not in self._shares:
            tsos = self._rules.parties.tsos_of(slot.zone)
            needed = [Fraction(self._demand_mw[slot][tso]) for tso in tsos]
            for slower, volume_mw in self._stands_in[slot]:
                shares = self._shares_of(slower)
                needed = [mw + volume_mw * shares[tso] for tso, mw in zip(tsos, needed, strict=True)]
            if not any(needed):
                needed = [Fraction(self._total_mw[slot.zone, tso]) for tso in tsos]
            if not any(needed):
                needed = [Fraction(1)] * len(tsos)
            self._shares[slot] = {tso: mw / sum(needed) for tso, mw in zip(tsos, needed, strict=True)}
        return self._shares[slot]

    def _slots(self, zone: str, row: _Delivered) -> list[Slot]:
        return [Slot(zone, row.product, row.direction, mtu) for mtu in self._period.span(row)]

    @cached_property
    def _prices(self) -> dict[Slot, Fraction]:
        rows = self._result.zones if self._rules.pricing is not Pricing.PAY_AS_BID else ()
        return {self._slots(r.zone, r)[0]: Fraction(r.price) for r in rows if r.zone in self.zones}

    @cached_property
    def _stands_in(self) -> dict[Slot, list[tuple[Slot, int]]]:
        found = defaultdict(list)
        for row in self._result.substitutions:
            for mtu in self._period.span(row):
                slower = Slot(row.zone, row.slower, row.direction, mtu)
                found[slower._replace(product=row.faster)].append((slower, row.volume_mw))
        return found


def share_lines(key: DemandKey, with_bsps: Iterable[Line]) -> Iterator[Line]:
    """From the TSOs' side of their payments to and from BSPs: what the zone's other TSOs bear of those."""
    costs: dict[tuple[str, Product, Direction, date, str], dict[ZoneRow, Decimal]]
    costs = defaultdict(lambda: defaultdict(Decimal))
    for line in with_bsps if key.zones else ():
        if line.place in key.zones and line.product and line.direction and line.start and line.end:
            reserve, month = (line.place, line.product, line.direction), local_day(line.start).replace(day=1)
            costs[*reserve, month, line.party][ZoneRow(*reserve, line.start, line.end)] -= line.amount
    for (zone, product, direction, month, connecting), paid in sorted(costs.items()):
        times = min(row.start for row in paid), max(row.end for row in paid)
        for tso, amount in key.divided(zone, paid.items()).items():
            if amount and tso != connecting:
                whose = f"from the BSPs of {connecting!r} for {tso!r}"
                subject = f"{product} {direction} in {zone} {whose}, {month:%Y-%m}"
                share = Line("", Item.BSP_PAYMENT, subject, amount, kind="tso_share")
                yield from between(
                    tso, connecting, share.paying_for(Delivery(*times, zone, product, direction))
                )
