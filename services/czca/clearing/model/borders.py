"""The limits on exchange and sharing, and on the CZC that they take."""

import numpy as np

from czca.clearing.data.axes import NONE, Axis
from czca.clearing.model.algebra import Family, Limit, Members, parameter
from czca.clearing.model.core import Model
from czca.market.case import CaseError
from czca.market.products import Border

BORDER_LIMIT = Limit("other_border", "The limits on other borders", "The limit on {}")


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
        limit=BORDER_LIMIT,
        name_of=lambda b: str(Border(*borders.czc[b][:2])),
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
        limit=Limit("provisional_allocation", "The provisional allocation"),
    )


def margin(m: Model) -> Family:
    """On a flow-based grid, allocated CZC loads each element up to its margin (Core 7(5)).

    sum over the borders b of max(0, ptdf[e, from[b]] - ptdf[e, to[b]]) * allocated[b] <= ram[e]
    """
    borders, zones, by_mtu = m.data.borders, m.data.slots.zones, m.data.auction.network_elements
    places = [(number, mtu) for mtu in sorted(by_mtu) for number in range(len(by_mtu[mtu]))]
    rows = [by_mtu[mtu][number] for number, mtu in places]
    elements = Axis(np.array([mtu for _, mtu in places], np.int64), places.__getitem__)
    ptdf = np.reshape([float(row.ptdf.get(zone, "nan")) for row in rows for zone in zones], (-1, len(zones)))
    ram_mw = np.array([row.ram_mw for row in rows], float)

    element, border = Members(borders.mtu).of(elements.mtu)
    load = (ptdf[element, borders.from_zone[border]] - ptdf[element, borders.to_zone[border]]).round(12)
    if np.isnan(load).any():
        raise CaseError("network_elements.csv: an element lacks the PTDF of a zone with a border. Add it.")
    loading, loads, of_border = Members(np.where(load > 0, element, NONE)), parameter(load), parameter(border)
    margin_mw = parameter(ram_mw)
    return Family(
        "margin",
        elements,
        lambda e: loading.sum(e, lambda pair: loads[pair] * m.allocated(of_border[pair])) <= margin_mw[e],
        limit=Limit("network_element", "The network elements' margins", "The margin of network element {}"),
        name_of=lambda e: rows[e].element,
        is_implied=np.bincount(element, np.maximum(load, 0) * borders.limit_mw[border], len(rows)) <= ram_mw,
    )
