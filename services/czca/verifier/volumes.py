"""An auction's terms and a result's MW as arrays, with the sums that the rules speak of."""

from dataclasses import dataclass

import numpy as np

from czca.market.auction import Auction
from czca.market.columns import Mask
from czca.market.margins import Margins
from czca.market.products import Product
from czca.verifier.arrays import MILLION, NONE, Numbers, sums, times
from czca.verifier.axes import Axes
from czca.verifier.elements import Elements, loads_per_mw


class Terms:
    """A limit that is NONE does not apply."""

    def __init__(self, auction: Auction, axes: Axes, elements: Elements | None = None) -> None:
        """Without `elements`, no margin applies."""
        self.auction, self.axes = auction, axes
        slots, routes, demand = axes.slots, axes.routes, auction.demand
        self.demand = slots.array({slot: row.volume_mw for slot, row in demand.items()})
        self.demand_price = slots.array({slot: auction.demand_price(slot) for slot in demand}, MILLION)
        self.most_from_abroad = slots.array(
            {slot: max(0, r.volume_mw - r.min_local_mw) for slot, r in demand.items() if r.min_local_mw},
            default=NONE,
        )
        self.limit = axes.borders.array(auction.limit_mw)
        self.scarcity_limit = np.maximum(self.limit, axes.borders.array(auction.scarcity_limit_mw))
        protected = demand.items() if auction.rules.limit.protect_local_minimums else ()
        self.held_to_export = slots.array({slot: row.min_local_mw for slot, row in protected})
        self.band = routes.array(auction.sharing_mw)
        self.exchange_limit = routes.array(auction.exchange_limit_mw, default=NONE)
        provisional_mw = auction.provisional_mw
        self.provisional = routes.array(provisional_mw or {}, default=NONE if provisional_mw is None else 0)
        self.is_fcr_off_dc = routes.where(
            lambda a, b, product, _: product is Product.FCR and not auction.rules.is_dc(a, b)
        )[:, None]

        self.margins = elements.margins if elements else Margins.none()
        self.element_mtu = self.margins.mtu
        self.room: Numbers = elements.room if elements else self.margins.ram
        self.noise: Numbers = elements.noise if elements else self.margins.ram
        self.loads = elements.loads if elements else loads_per_mw(axes, self.margins)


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
        self.is_below_minimum = (self.held < terms.held_to_export) & (terms.held_to_export > 0)
        self.allocated = sums(axes.border, self.exchanged + self.shared, len(terms.limit))
        """By border."""
        self.margin_left = terms.room - times(terms.loads, self.allocated[:, terms.element_mtu]).sum(0)
        """By network element."""
