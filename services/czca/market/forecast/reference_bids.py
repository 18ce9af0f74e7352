"""The forecast bids of the two-step methods (Greece-Italy 12, Italy North 9)."""

from collections import defaultdict
from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import date, timedelta
from decimal import Decimal
from functools import cache, partial

from czca.market.amounts import to_cents, to_fine
from czca.market.forecast.clock import Move, mtus_by_day
from czca.market.forecast.draft import Draft
from czca.market.forecast.outcome import MovedDay
from czca.market.inputs.bids import Bid
from czca.market.rules.rulebook import RuleBook

SHORTEST_WEEK = timedelta(hours=7 * 24 - 1)

_Key = tuple[str, str]
_Copies = Mapping[_Key, Sequence[Bid]]
"""Each reference bid at its new times: none, one, or more around a clock change."""


def forecast_bids(draft: Draft) -> tuple[list[Bid], list[MovedDay]]:
    """Each delivery day takes its reference day's bids. Week-long bids span the whole period instead."""
    case, period = draft.case, draft.case.period
    history = draft.known_rows(case.reference_bids)
    samples = {
        day: list({(b.zone, b.product, b.direction, b.start, b.end): b for b in bids}.values())
        for day, bids in history.items()
    }
    demanded = {(row.product, row.direction, mtu) for row in case.demand for mtu in period.span(row)}

    def covered(mtus: Sequence[int], source: date) -> set[Hashable]:
        """A day is complete if it has bids of every zone, and for every product and MTU in demand."""
        move, bids = Move(source, period, mtus), samples.get(source, ())
        offered = {(bid.product, bid.direction, mtu) for bid in bids for mtu in move.mtus(bid)}
        return {*(bid.zone for bid in bids), *(offered & demanded)}

    split = cache(lambda day: _shorter_and_week_long(history[day]))
    factors, moved = case.rules.forecast.bids, list[Bid]()
    days: list[MovedDay] = []
    sources: dict[date, dict[date, Decimal]] = {}

    def add(copies: _Copies, originals: Sequence[Bid], label: str, source: date, weight: Decimal) -> None:
        renamed = _renamed(copies, originals, label if weight == 1 else f"{label} from {source}")
        adjusted = [_adjusted(bid, case.rules) for bid in renamed]
        moved.extend(adjusted if weight == 1 else _weighted(adjusted, weight))

    for day, mtus in mtus_by_day(period, period.mtus).items():
        sources[day] = draft.fullest_days("bids", day, partial(covered, mtus), factors.reference_weights)
        for source, weight in sources[day].items():
            move, (daily, _) = Move(source, period, mtus), split(source)
            copies: dict[_Key, list[Bid]] = defaultdict(list)
            landings = {(bid.start, bid.end): move.intervals(bid) for bid in samples[source]}
            for bid in daily:
                copies[bid.key] += [replace(bid, start=a, end=b) for a, b in landings[bid.start, bid.end]]
            add(copies, daily, str(day), source, weight)
            days.append(MovedDay(day, source, to_fine(weight)))
    lacking = [day for day, found in sources.items() if not found]
    latest = max(
        filter(None, sources.values()), key=max, default={max(history): Decimal(1)} if history else {}
    )
    for source, weight in latest.items():
        daily, standing = split(source)
        whole = {bid.key: [replace(bid, start=period.start, end=period.end)] for bid in standing}
        add(whole, standing, f"{period.days[0]}/{period.days[-1]}", source, weight)
        if standing and not daily:
            days += [MovedDay(day, source) for day in lacking]
            lacking = []
    draft.missing += [
        f"{case.rules.method} allocates on forecast bids, but {day} has no reference bids for "
        f"{draft.sought(day, case.rules.zones)}. Add that day's bids as reference bids."
        for day in lacking
    ]
    return sorted(moved, key=lambda bid: bid.key), sorted(days, key=lambda day: day.delivery_day)


def _weighted(bids: Sequence[Bid], weight: Decimal) -> Iterator[Bid]:
    """Each merit order keeps its share of the MW at every price: one bid makes up for another's rounding.

    A bid that is tied to others keeps 1 MW, so that no group or parent is lost.
    """
    parents = {(bid.bsp, bid.parent_bid_id) for bid in bids}
    owed_mw: dict[Hashable, Decimal] = defaultdict(Decimal)
    for bid in sorted(bids, key=lambda bid: (bid.price, bid.key)):
        book = bid.zone, bid.product, bid.direction, bid.start, bid.end
        is_tied = bool(bid.exclusive_group or bid.linked_group or bid.parent_bid_id or bid.key in parents)
        owed_mw[book] += bid.volume_mw * weight
        if (volume_mw := max(int(is_tied), round(owed_mw[book]))) > 0:
            owed_mw[book] -= volume_mw
            least_mw = -(-bid.min_volume_mw * volume_mw // bid.volume_mw)
            yield replace(bid, volume_mw=volume_mw, min_volume_mw=least_mw)


def _ties(bid: Bid) -> set[tuple[str, str, str]]:
    """Two bids depend on each other if they have a tie in common."""
    names = (
        ("exclusive", bid.exclusive_group),
        ("linked", bid.linked_group),
        ("bid", bid.parent_bid_id),
        ("bid", bid.bid_id),
    )
    return {(bid.bsp, kind, name) for kind, name in names if name is not None}


def _shorter_and_week_long(bids: Sequence[Bid]) -> tuple[list[Bid], list[Bid]]:
    """A bid of a week or more counts as shorter if it is tied to a shorter one, however indirectly."""
    bids = sorted(bids, key=lambda bid: (bid.key, bid.start, bid.end))
    long_bids = {bid for bid in bids if bid.end - bid.start >= SHORTEST_WEEK}
    shorter = set(bids) - long_bids
    while shorter and long_bids:
        ties = {tie for bid in shorter for tie in _ties(bid)}
        shorter = {bid for bid in long_bids if _ties(bid) & ties}
        long_bids -= shorter
    return [bid for bid in bids if bid not in long_bids], [bid for bid in bids if bid in long_bids]


def _renamed(copies: _Copies, originals: Sequence[Bid], label: str) -> Iterator[Bid]:
    """Ids and groups get the label, so that no two days share one."""
    parents = {bid.key: bid.parent_bid_id for bid in originals}
    counts = defaultdict(set)
    for bid in originals:
        if count := len(copies[bid.key]):
            counts[bid.bsp, "exclusive", bid.exclusive_group].add(count)
            counts[bid.bsp, "linked", bid.linked_group].add(count)

    def name(text: str, copy: int) -> str:
        return f"{text}@{label}#{copy + 1}" if copy else f"{text}@{label}"

    def group(bid: Bid, kind: str, text: str | None, copy: int) -> str | None:
        """A group is repeated only if all its bids are."""
        return None if text is None else name(text, copy if len(counts[bid.bsp, kind, text]) == 1 else 0)

    def parent(bid: Bid, copy: int) -> str | None:
        """The nearest ancestor that has a time on the delivery day."""
        parent_id, seen = bid.parent_bid_id, set()
        while parent_id is not None and parent_id not in seen:
            if found := copies.get((bid.bsp, parent_id)):
                return name(parent_id, copy if copy < len(found) else 0)
            seen.add(parent_id)
            parent_id = parents.get((bid.bsp, parent_id))
        return None

    for bids in copies.values():
        for copy, bid in enumerate(bids):
            yield replace(
                bid,
                bid_id=name(bid.bid_id, copy),
                exclusive_group=group(bid, "exclusive", bid.exclusive_group, copy),
                linked_group=group(bid, "linked", bid.linked_group, copy),
                parent_bid_id=parent(bid, copy),
            )


def _adjusted(bid: Bid, rules: RuleBook) -> Bid:
    """Volumes round down but stay at 1 MW or more, so that no group or parent is lost."""
    factors = rules.forecast.bids
    if factors.volume_factor == factors.price_factor == 1 and bid.price <= rules.price_limit:
        return bid

    def scaled(volume_mw: int) -> int:
        return max(1, int(volume_mw * factors.volume_factor)) if volume_mw else 0

    return replace(
        bid,
        volume_mw=scaled(bid.volume_mw),
        min_volume_mw=scaled(bid.min_volume_mw),
        price=min(to_cents(bid.price * factors.price_factor), rules.price_limit),
    )
