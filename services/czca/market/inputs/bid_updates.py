"""How a BSP's ENTSO-E document changes its earlier bids, in a case folder and in the live intake alike.

A document updates the bids that it names, and cancels those that it names without a volume. A complete set
also cancels all the other bids in its scope. The times of creation give the order.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property

from czca.market.inputs.bids import Bid
from czca.market.periods import local_text
from czca.market.products import Product
from czca.market.value_checks import quoted


@dataclass(frozen=True, slots=True)
class NamedSeries:
    """A time series of a bid document, whether it offers something or cancels."""

    series_id: str
    multipart: str | None = None
    """The multipart bid of which it offers a part."""


@dataclass(frozen=True, slots=True)
class CompleteSet:
    """The scope in which a document of type B40 holds all the BSP's bids."""

    start: datetime
    end: datetime
    products: tuple[Product, ...] = ()
    """Empty for all."""
    zones: tuple[str, ...] = ()
    """Empty for all. The bids of documents with the same domain are in scope in any zone."""


@dataclass(frozen=True, slots=True)
class DocumentHeader:
    """What an ENTSO-E bid document says about the BSP's other documents."""

    created_at: datetime | None = None
    domain: str | None = None
    series: tuple[NamedSeries, ...] = ()
    complete_set: CompleteSet | None = None


class UnclearUpdate(Exception):
    """It cannot be told which bids the BSP means to stand."""


@dataclass(frozen=True)
class BidSet:
    """The bids of one BSP that stand in one document."""

    name: str
    bids: tuple[Bid, ...]
    header: DocumentHeader | None
    """None for a table, which has no time of creation."""

    @cached_property
    def named(self) -> frozenset[str]:
        if self.header:
            return frozenset(series.series_id for series in self.header.series)
        return frozenset(name for bid in self.bids for name in (bid.bid_id, series_id(bid)))

    @cached_property
    def multiparts(self) -> dict[str, str]:
        """The multipart bid of each series that is part of one."""
        series = self.header.series if self.header else ()
        return {each.series_id: each.multipart for each in series if each.multipart}

    @property
    def scope(self) -> CompleteSet | None:
        return self.header.complete_set if self.header else None


def series_id(bid: Bid) -> str:
    """The bid's id without what the reader adds where one series stands for several bids."""
    whole = bid.bid_id.removesuffix(f"/{bid.direction}") if bid.linked_group else bid.bid_id
    return whole.removesuffix(f"@{local_text(bid.start)}") if "@" in whole else whole


def superseded(new: BidSet, others: Iterable[BidSet]) -> Iterator[tuple[BidSet, tuple[Bid, ...]]]:
    """Each of the BSP's other documents that loses bids, with those that it keeps. Raises UnclearUpdate."""
    for other in others:
        named_by_both = not new.named.isdisjoint(other.named)
        if not (named_by_both or new.scope or other.scope or (new.multiparts and other.multiparts)):
            continue
        kept: list[Bid] = []
        gone: list[Bid] = []
        for bid in other.bids:
            (gone if _replaces(new, bid, other) else kept).append(bid)
        if gone or named_by_both or any(_replaces(other, bid, new) for bid in new.bids):
            _check_order(new, other)
        _check_ties(new, other, kept, gone)
        if gone:
            yield other, tuple(kept)


def remarks(new: BidSet, losses: Sequence[tuple[BidSet, tuple[Bid, ...]]], own: Iterable[Bid]) -> list[str]:
    """What the sender should know of a document's effect. `own` are the bids of its earlier revision."""
    said = [
        f"It replaces or cancels {len(other.bids) - len(kept):,} of the {len(other.bids):,} bids of "
        f"{other.name!r}."
        for other, kept in losses
    ]
    known = (*new.bids, *own, *(bid for other, _ in losses for bid in other.bids))
    unknown = sorted(new.named - {name for bid in known for name in (bid.bid_id, series_id(bid))})
    if new.header and not new.scope and unknown:
        said.append(f"It cancels {', '.join(map(quoted, unknown[:10]))}, but finds no such bid.")
    return said


def _replaces(new: BidSet, bid: Bid, holder: BidSet) -> bool:
    if bid.bid_id in new.named or series_id(bid) in new.named:
        return True
    if new.header is None or (scope := new.scope) is None:
        return False
    same_domain = bool(holder.header and new.header.domain and holder.header.domain == new.header.domain)
    return (
        (bid.start < scope.end and scope.start < bid.end)
        and (not scope.products or bid.product in scope.products)
        and (not scope.zones or bid.zone in scope.zones or same_domain)
    )


def _check_order(new: BidSet, other: BidSet) -> None:
    both = f"It concerns the same bids as {other.name!r}"
    if other.header is None:
        raise UnclearUpdate(
            f"{both}, which has no time of creation, so their order cannot be told. "
            "Replace that one whole, with only the bids that still hold."
        )
    created, other_created = new.header and new.header.created_at, other.header.created_at
    if not created or not other_created or created == other_created:
        raise UnclearUpdate(
            f"{both}, and their order cannot be told. Give the one that holds a later createdDateTime."
        )
    if created < other_created:
        raise UnclearUpdate(f"{both}, which was created later and holds.")


def _check_ties(new: BidSet, other: BidSet, kept: Sequence[Bid], gone: Sequence[Bid]) -> None:
    """What is left of a linked group, a multipart bid or a block would be an offer that nobody made."""
    groups, ids = {bid.linked_group for bid in gone} - {None}, {bid.bid_id for bid in gone}
    multiparts = set(new.multiparts.values())
    for bid in kept:
        if (
            bid.linked_group in groups
            or bid.parent_bid_id in ids
            or (multiparts and other.multiparts.get(series_id(bid)) in multiparts)
        ):
            raise UnclearUpdate(
                f"It changes a linked group or multipart bid of {other.name!r}, but not its member "
                f"{quoted(series_id(bid))}. Update or cancel all the members in one document."
            )
    scope = new.scope
    for bid in gone:
        if scope and (bid.start < scope.start or scope.end < bid.end) and series_id(bid) not in new.named:
            raise UnclearUpdate(
                f"Its period covers only part of the bid {quoted(bid.bid_id)} of {other.name!r}. "
                "Update or cancel that bid by its id."
            )
