"""Which auction, day, border, MTU and product a page is about. What is not chosen has a telling default."""

from collections import Counter, defaultdict
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from functools import cached_property
from http import HTTPStatus

from czca.dashboard.drawing import axes, words
from czca.dashboard.drawing.cards import Field, Page, empty
from czca.dashboard.drawing.paging import whole_number
from czca.dashboard.state.read_model import Snapshot
from czca.dashboard.state.records import AuctionRecord
from czca.dashboard.views.visit import Query, Unavailable, link
from czca.market.amounts import ZERO
from czca.market.auction import BorderMtu
from czca.market.periods import Period, Timed, local_day
from czca.market.products import Border

_MOST_OPTIONS = 40


def border_key(border: Border) -> str:
    return f"{border.from_zone}:{border.to_zone}"


@dataclass(frozen=True)
class Selection:
    record: AuctionRecord
    query: Query
    in_a_file: bool = False
    """A file has no links and no choices, so it shows the whole period."""

    @cached_property
    def day(self) -> date:
        period = self.record.period
        default = period.days[0] if self._asked_mtu is None else local_day(period.start_of(self._asked_mtu))
        return next((day for day in period.days if str(day) == self.query.get("day")), default)

    @cached_property
    def mtus(self) -> range:
        period = self.record.period
        return period.mtus if self.in_a_file else period.span(Period.of_days(self.day, self.day, 60))

    @cached_property
    def labels(self) -> list[str]:
        return words.mtu_labels(self.record.period, self.mtus)

    @cached_property
    def time_axis(self) -> axes.Axis:
        return axes.delivery_time(self.record.period, self.mtus)

    @property
    def paging(self) -> Query | None:
        return None if self.in_a_file else self.query

    def touches(self, row: Timed) -> bool:
        period = self.record.period
        return row.start < period.start_of(self.mtus.stop) and period.start_of(self.mtus.start) < row.end

    @property
    def days_text(self) -> str:
        return words.delivery(
            self.record.period if self.in_a_file else Period.of_days(self.day, self.day, 60)
        )

    @cached_property
    def allocated_by_border(self) -> Counter[Border]:
        """In MW, summed over the MTUs that are shown."""
        sums = Counter(dict.fromkeys(self.record.borders, 0))
        for czc, mw in self.record.allocated_mw.items():
            sums[Border(*czc[:2])] += mw if czc.mtu in self.mtus else 0
        return sums

    @cached_property
    def asked_border(self) -> Border | None:
        return next((b for b in self.record.borders if border_key(b) == self.query.get("border")), None)

    @property
    def border(self) -> Border:
        """Of an auction that has one."""
        return self.asked_border or self._most_contested

    @cached_property
    def _most_contested(self) -> Border:
        stakes: dict[Border, Decimal] = defaultdict(Decimal)
        for czc in self.record.allocated_mw:
            stakes[Border(*czc[:2])] += self._stake(czc)[0]
        return max(self.record.borders, key=lambda border: (stakes[border], self.allocated_by_border[border]))

    def _stake(self, czc: BorderMtu) -> tuple[Decimal, int]:
        """What the CZC would have been worth to energy, and its volume."""
        mw = self.record.allocated_mw[czc]
        return mw * self.record.energy_values.get(czc, ZERO), mw

    @cached_property
    def czc(self) -> BorderMtu:
        border, record = self.border, self.record
        if self._asked_mtu is not None and self._asked_mtu in self.mtus:
            return BorderMtu(*border, self._asked_mtu)
        needs = {row.start for row in (record.final.zones if record.final else ()) if row.demand_mw}
        places = (BorderMtu(*border, mtu) for mtu in self.mtus)
        return max(places, key=lambda czc: (self._stake(czc), record.period.start_of(czc.mtu) in needs))

    @cached_property
    def reserves(self) -> list[words.Reserve]:
        zones = self.record.final.zones if self.record.final else ()
        found = {(row.product, row.direction) for row in zones}
        found |= {(row.product, row.direction) for row in self.record.ledger.values() if not zones}
        return sorted(found, key=lambda each: (each[0].lower(), each[1] != "up"))

    @property
    def asked_reserve(self) -> words.Reserve | None:
        return next(
            (each for each in self.reserves if words.reserve(*each) == self.query.get("product")), None
        )

    @property
    def reserve(self) -> words.Reserve:
        return self.asked_reserve or self.reserves[0]

    def link_to_why(self, border: Border) -> str | None:
        return (
            None if self.in_a_file else link("why", self.record.key, border=border_key(border), day=self.day)
        )

    def choices(self, snapshot: Snapshot) -> list[Field]:
        """Of many auctions, the neighbours. The list of auctions has all."""
        several, keys = len({r.region for r in snapshot.auctions}) > 1, [r.key for r in snapshot.auctions]
        near = snapshot.auctions[max(0, keys.index(self.record.key) - _MOST_OPTIONS // 2) :][:_MOST_OPTIONS]
        auctions = {r.key: f"{r.region}: {r.auction_id}" if several else r.auction_id for r in near}
        days = {str(day): f"{day:%a} {day.day} {day:%b %Y}" for day in self.record.period.days}
        choices = [Field("auction", "Auction", self.record.key, auctions)]
        return [*choices, Field("day", "Day", str(self.day), days)] if len(days) > 1 else choices

    def border_choice(self, *, or_all: bool = False) -> Field:
        options = {border_key(border): words.arrow(border) for border in self.record.borders}
        if or_all:
            chosen = border_key(self.asked_border) if self.asked_border else ""
            return Field("border", "Border", chosen, {"": "All borders"} | options)
        return Field("border", "Border", border_key(self.border), options)

    def reserve_choice(self, *, or_all: bool = False) -> Field:
        options = {name: name for name in (words.reserve(*each) for each in self.reserves)}
        if or_all:
            chosen = words.reserve(*self.asked_reserve) if self.asked_reserve else ""
            return Field("product", "Product", chosen, {"": "All products"} | options)
        return Field("product", "Product", words.reserve(*self.reserve), options)

    @cached_property
    def _asked_mtu(self) -> int | None:
        mtu = whole_number(self.query.get("mtu"))
        return mtu if mtu is not None and mtu in self.record.period.mtus else None


def select(snapshot: Snapshot, query: Query, *, delivered: bool = False) -> Selection:
    """By default the latest with a result, or the latest whose delivery has begun. Raises Unavailable."""

    def fit(record: AuctionRecord) -> tuple[bool, bool]:
        now = snapshot.market_time(record)
        has_begun = delivered and now is not None and record.period.start <= now and bool(record.outcome)
        return has_begun, record.outcome is not None

    if query.get("auction"):
        return Selection(named(snapshot, query), query)
    if not snapshot.auctions:
        raise Unavailable(
            Page([empty("No auction yet", "An auction appears here as soon as its gate opens.")])
        )
    return Selection(max(snapshot.auctions, key=fit), query)


def named(snapshot: Snapshot, query: Query) -> AuctionRecord:
    """Never another one. Raises Unavailable."""
    key = query.get("auction", "")
    if record := snapshot.find(key):
        return record
    if any(each.key == key for each in snapshot.older):
        text = (
            f"{key} is older than what the dashboard keeps. It is being read from Kafka, and "
            "then appears here."
        )
        raise Unavailable(Page([empty("Loading", text)], status=HTTPStatus.ACCEPTED))
    text = f"There is no auction {key[:200]}: its gate has not opened, or Kafka no longer has it."
    raise Unavailable(Page([empty("Not found", text)], status=HTTPStatus.NOT_FOUND))
