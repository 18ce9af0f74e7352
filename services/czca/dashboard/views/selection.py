"""Which auction, day, border, MTU and product a page is about. What is not chosen has a telling default."""

from collections import Counter, defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from functools import cached_property
from urllib.parse import urlencode

from czca.dashboard.drawing import charts, words
from czca.dashboard.drawing.cards import Choice
from czca.dashboard.state.read_model import Snapshot
from czca.dashboard.state.records import AuctionRecord
from czca.market.amounts import ZERO
from czca.market.auction import BorderMtu
from czca.market.periods import Period, local_day
from czca.market.products import Border

Query = Mapping[str, str]


def border_key(border: Border) -> str:
    return f"{border.from_zone}:{border.to_zone}"


def link(view: str, record: AuctionRecord, **more: str) -> str:
    return f"{view}?{urlencode({'auction': record.key, **more})}"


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
        return charts.mtu_labels(self.record.period, self.mtus)

    @cached_property
    def time_axis(self) -> Mapping[str, object]:
        return charts.time_axis(self.record.period, self.mtus)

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
        return sorted(found, key=lambda each: (each[0].lower(), each[1] != "up"))

    @property
    def reserve(self) -> words.Reserve:
        asked = self.query.get("product")
        return next((each for each in self.reserves if words.reserve(*each) == asked), self.reserves[0])

    def links_to_why(self, borders: list[Border]) -> dict[str, object] | None:
        rows = [link("why", self.record, border=border_key(border)) for border in borders]
        return None if self.in_a_file else {"rows": rows, "first_mtu": self.mtus[0]}

    def choices(self, snapshot: Snapshot) -> list[Choice]:
        several = len({record.region for record in snapshot.auctions}) > 1
        auctions = {
            r.key: f"{r.region}: {r.auction_id}" if several else r.auction_id for r in snapshot.auctions
        }
        days = {str(day): f"{day:%a} {day.day} {day:%b %Y}" for day in self.record.period.days}
        choices = [Choice("auction", "Auction", self.record.key, auctions)]
        return [*choices, Choice("day", "Day", str(self.day), days)] if len(days) > 1 else choices

    def border_choice(self, *, or_all: bool = False) -> Choice:
        options = {border_key(border): words.arrow(border) for border in self.record.borders}
        if or_all:
            chosen = border_key(self.asked_border) if self.asked_border else ""
            return Choice("border", "Border", chosen, {"": "All borders"} | options)
        return Choice("border", "Border", border_key(self.border), options)

    def reserve_choice(self) -> Choice:
        names = [words.reserve(*each) for each in self.reserves]
        return Choice("product", "Product", words.reserve(*self.reserve), {name: name for name in names})

    @cached_property
    def _asked_mtu(self) -> int | None:
        text = self.query.get("mtu", "")
        is_number = text.isascii() and text.isdigit() and len(text) < 9
        return int(text) if is_number and int(text) in self.record.period.mtus else None


def select(snapshot: Snapshot, query: Query, *, delivered: bool = False) -> Selection | None:
    """By default the latest auction that has a result, or the latest whose delivery has begun."""

    def fit(record: AuctionRecord) -> tuple[bool, bool, bool]:
        now = snapshot.market_time(record)
        has_begun = delivered and now is not None and record.period.start <= now and bool(record.outcome)
        return record.key == query.get("auction"), has_begun, record.outcome is not None

    return Selection(max(snapshot.auctions, key=fit), query) if snapshot.auctions else None
