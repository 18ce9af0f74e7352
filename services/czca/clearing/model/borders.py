"""Exchange and sharing, and the limits on the CZC that they take."""

from collections import defaultdict

from czca.clearing.model.core import Model, total
from czca.market.auction import Auction, Route
from czca.market.products import Product


def room_mw(auction: Auction, route: Route) -> int:
    """The CZC open to a route. FCR crosses only DC borders (EBGL 38(4))."""
    if route.product is Product.FCR and not auction.rules.is_dc(route.provider, route.receiver):
        return 0
    if auction.provisional_mw is not None:
        return auction.provisional_mw.get(route, 0)
    return auction.limit_mw.get(route.czc, 0)


def add_exchange(model: Model) -> None:
    """Capacity moves border by border, so passing through a zone takes CZC on each."""
    auction = model.auction
    exchange = model.integer("exchange_mw")
    for czc in sorted(auction.limit_mw):
        for product, direction in auction.reserves:
            route = Route.over(czc, product, direction)
            up_to_mw = room_mw(auction, route)
            up_to_mw = min(up_to_mw, auction.exchange_limit_mw.get(route, up_to_mw))
            if up_to_mw:
                volume = model.exchange[route] = exchange.add(route, up_to_mw)
                model.imported[route.sink].append(volume)
                model.imported[route.source].append(-volume)
                model.allocated[czc].append(volume)


def add_sharing(model: Model) -> None:
    """A zone shares only what it needs itself, within the agreement's band."""
    auction = model.auction
    sharing = model.integer("sharing_mw")
    for route, band_mw in sorted(auction.sharing_mw.items()):
        if route.source in auction.demand and route.sink in auction.demand:
            up_to_mw = min(band_mw, auction.demand[route.source].volume_mw, room_mw(auction, route))
            if up_to_mw:
                volume = model.sharing[route] = sharing.add(route, up_to_mw)
                model.shared_in[route.sink].append(volume)
                model.allocated[route.czc].append(volume)


def add_border_limits(model: Model) -> None:
    """All products share one limit per border direction, with no netting (EBGL 41(2), Core 9(6))."""
    border_limit = model.constraints("border_limit")
    for czc, volumes in model.allocated.items():
        border_limit[czc] = total(*volumes) <= model.auction.limit_mw[czc]


def add_provisional_limits(model: Model) -> None:
    """Step 2 stays within what step 1 gave each product."""
    provisional_mw = model.auction.provisional_mw
    if provisional_mw is not None:
        within_provisional = model.constraints("within_provisional")
        for route, shared in model.sharing.items():
            within_provisional[route] = shared + model.exchange.get(route, 0) <= provisional_mw[route]


def add_network_elements(model: Model) -> None:
    """On a flow-based grid, allocated CZC loads each element up to its margin (Core 7(5))."""
    borders_in = defaultdict(list)
    for czc in model.allocated:
        borders_in[czc.mtu].append(czc)
    margin = model.constraints("margin")
    for mtu, elements in sorted(model.auction.network_elements.items()):
        model.deadline.check()
        for number, element in enumerate(elements):
            loads = {czc: element.load(czc.from_zone, czc.to_zone) for czc in borders_in[mtu]}
            if sum(load * model.auction.limit_mw[czc] for czc, load in loads.items()) > element.ram_mw:
                flows = (
                    float(load) * mw for czc, load in loads.items() if load for mw in model.allocated[czc]
                )
                margin[number, mtu] = total(*flows) <= float(element.ram_mw)
