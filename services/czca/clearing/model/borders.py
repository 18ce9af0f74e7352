"""The limits on exchange and sharing, and on the CZC that they take."""

import numpy as np

from czca.clearing.data.axes import NONE
from czca.clearing.model.algebra import Family, Limit, parameter
from czca.clearing.model.core import Model

BORDER_LIMIT = Limit(
    "other_border", "The limits on other borders", "The limit on {}", cause="border_limit", is_of_czc=True
)
NETWORK_ELEMENT = Limit(
    "network_element", "The network elements' margins", "The margin of network element {}", is_of_czc=True
)
PROVISIONAL = Limit("provisional_allocation", "The provisional allocation", is_of_czc=True)


def border_limit(m: Model) -> Family:
    """All products share one limit per border direction, with no netting (EBGL 41(2), Core 9(6)).

    allocated[b] = sum over the routes r over b of (exchange[r] + sharing[r]) <= limit[b]
    """
    borders = m.data.borders
    limit_mw = parameter(borders.limit_mw)
    return Family(
        "border_limit",
        borders,
        lambda b: m.allocated(b) <= limit_mw[b],
        where=m.data.auction.provisional_mw is None,
        limit=BORDER_LIMIT,
        name_of=borders.name,
    )


def exchange_limit(m: Model) -> Family:
    """The TSOs may cap the exchange of one product over one border (SOGL 167 to 170).

    exchange[r] <= exchange_limit[r]
    """
    routes = m.data.routes
    limit_mw = parameter(routes.exchange_limit_mw)
    return Family(
        "exchange_limit",
        routes,
        lambda r: m.exchange_mw[r] <= limit_mw[r],
        where=routes.exchange_limit_mw != NONE,
        limit=Limit("exchange_limit", "A limit on the exchange of a product"),
        name_of=lambda r: m.data.borders.name(routes.border[r]),
    )


def sharing_band(m: Model) -> Family:
    """A zone shares within the agreement's band (SOGL 167 to 170).

    sharing[r] <= band[r]
    """
    routes = m.data.routes
    band_mw = parameter(routes.band_mw)
    return Family(
        "sharing_band",
        routes,
        lambda r: m.sharing_mw[r] <= band_mw[r],
        where=routes.can_share,
        limit=Limit("sharing_band", "The sharing agreement's band", reaches_other_borders=False),
        name_of=lambda r: m.data.borders.name(routes.border[r]),
    )


def within_provisional(m: Model) -> Family:
    """Step 2 stays within what step 1 gave each product (Greece-Italy 12, Italy North 9).

    exchange[r] + sharing[r] <= provisional[r]
    """
    routes, provisional = m.data.routes, m.data.auction.provisional_mw
    provisional_mw = parameter(np.maximum(routes.array(provisional or {}), 0))
    return Family(
        "within_provisional",
        routes,
        lambda r: m.routed(r) <= provisional_mw[r],
        where=provisional is not None,
        limit=PROVISIONAL,
        name_of=lambda r: m.data.borders.name(routes.border[r]),
    )


def margin(m: Model) -> Family:
    """On a flow-based grid, allocated CZC loads each element up to its margin (Core 7(5)).

    load[e] <= max(0, ram[e])
    """
    elements = m.data.elements
    ram_mw = parameter(elements.ram_mw)
    return Family(
        "margin",
        elements,
        lambda e: m.load(e, m.allocated) <= ram_mw[e],
        where=~elements.is_coupled,
        limit=NETWORK_ELEMENT,
        name_of=elements.name.__getitem__,
        is_implied=elements.load_mw(m.data.borders.limit_mw) <= elements.ram_mw,
    )
