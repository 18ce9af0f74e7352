"""An auction's terms and a result's MW as arrays, with the sums that the rules speak of."""

from dataclasses import dataclass

import numpy as np

from czca.market.auction import Auction
from czca.market.columns import Mask
from czca.market.products import Product
from czca.verifier.arrays import MILLION, NONE, Numbers, exact, sums, times
from czca.verifier.axes import Axes


class Terms:
    """A limit that is NONE does not apply."""

    def __init__(self, auction: Auction, axes: Axes) -> None:
        self.auction, self.axes = auction, axes
        slots, routes, demand = axes.slots, axes.routes, auction.demand
        self.demand = slots.array({slot: row.volume_mw for slot, row in demand.items()})
        self.demand_price = slots.array({slot: auction.demand_price(slot) for slot in demand}, MILLION)
        self.most_from_abroad = slots.array(
            {slot: max(0, r.volume_mw - r.min_local_mw) for slot, r in demand.items() if r.min_local_mw},
            default=NONE,
        )
        self.limit = axes.borders.array(auction.limit_mw)
        self.band = routes.array(auction.sharing_mw)
        self.exchange_limit = routes.array(auction.exchange_limit_mw, default=NONE)
        provisional_mw = auction.provisional_mw
        self.provisional = routes.array(provisional_mw or {}, default=NONE if provisional_mw is None else 0)
        self.is_fcr_off_dc = routes.where(
            lambda a, b, product, _: product is Product.FCR and not auction.rules.is_dc(a, b)
        )[:, None]

        elements = auction.network_elements
        self.elements = [element for mtu in elements for element in elements[mtu]]
        self.element_mtu = np.array([mtu for mtu in elements for _ in elements[mtu]], np.int64)
        self.ram = exact((element.ram_mw for element in self.elements), MILLION)
        ptdfs, a, b = [element.ptdf for element in self.elements], axes.from_zone, axes.to_zone
        ptdf = np.array([exact((each.get(z, 0) for each in ptdfs), MILLION) for z in auction.rules.zones])
        known = np.array([[zone in each for each in ptdfs] for zone in auction.rules.zones], bool)
        self.loads = np.where(known[a] & known[b], np.maximum(ptdf[a] - ptdf[b], 0), 0)
        """On each network element, from one MW of each border's CZC. Relief counts for nothing."""


def exceeds(mw: Numbers, limit_mw: Numbers) -> Mask:
    return np.where(limit_mw == NONE, False, mw > limit_mw)


@dataclass
class Volumes:
    terms: Terms
    accepted: Numbers
    shortfall: Numbers
    exchanged: Numbers
    shared: Numbers
    substituted: Numbers

    def __post_init__(self) -> None:
        terms, count = self.terms, len(self.accepted)
        self.axes = axes = terms.axes
        self.net_import = sums(axes.sink, self.exchanged, count) - sums(axes.source, self.exchanged, count)
        stood_in = sums(axes.slower, self.substituted, count) - sums(axes.faster, self.substituted, count)
        self.held = self.accepted + self.net_import + stood_in
        shared_in = sums(axes.sink, self.shared, count)
        self.cover, self.from_abroad = self.held + shared_in, self.net_import + shared_in
        self.can_import = ~exceeds(self.from_abroad + 1, terms.most_from_abroad)
        self.allocated = sums(axes.border, self.exchanged + self.shared, len(terms.limit))
        """By border."""
        self.margin_left = terms.ram - times(terms.loads, self.allocated[:, terms.element_mtu]).sum(0)
        """By network element."""
