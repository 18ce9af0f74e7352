"""The limits on CZC: of a border, of one product's route, and of a network element. Nothing is netted."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from decimal import Decimal

from czca.market.amounts import MILLIONTH, ZERO
from czca.market.auction import Auction, BorderMtu, Route
from czca.market.inputs.rows import NetworkElement
from czca.market.products import Product
from czca.verifier.volumes import Volumes, border_text, route_text, time_text


def capacity_violations(auction: Auction, volumes: Volumes) -> Iterator[str]:
    for route in dict.fromkeys([*volumes.exchanged, *volumes.shared]):
        yield from route_violations(auction, volumes, route)
    yield from grid_violations(auction, volumes.allocated)


def route_violations(auction: Auction, volumes: Volumes, route: Route) -> Iterator[str]:
    exchanged_mw = volumes.exchanged[route]
    allocated_mw = exchanged_mw + volumes.shared[route]
    if allocated_mw:
        yield from fcr_violations(auction, route)
    if exchanged_mw > (limit_mw := auction.exchange_limit_mw.get(route, exchanged_mw)):
        yield (
            f"{route_text(auction, route)}: {exchanged_mw} MW are exchanged, "
            f"above the exchange limit of {limit_mw} MW."
        )
    if auction.provisional_mw is not None and allocated_mw > (mw := auction.provisional_mw.get(route, 0)):
        yield (
            f"{route_text(auction, route)}: {allocated_mw} MW are allocated, "
            f"above the provisional allocation of {mw} MW."
        )


def fcr_violations(auction: Auction, route: Route) -> Iterator[str]:
    if _is_fcr_off_dc(auction, route):
        yield f"{route_text(auction, route)}: FCR may cross only a DC border."


def grid_violations(
    auction: Auction, allocated_mw: Mapping[BorderMtu, int], overload_mw: Decimal = MILLIONTH
) -> Iterator[str]:
    """`overload_mw` is the solver's noise that an element may carry beyond its margin."""
    for czc, mw in allocated_mw.items():
        if mw > (limit_mw := auction.limit_mw.get(czc, 0)):
            yield f"{border_text(auction, czc)}: {mw} MW are allocated, above the limit of {limit_mw} MW."
    for mtu, margins in _margins_left(auction, allocated_mw).items():
        for element, left_mw in margins:
            if left_mw < -overload_mw:
                yield (
                    f"Network element {element.element!r}, {time_text(auction, mtu)}: "
                    f"the allocated CZC loads it {-left_mw:f} MW beyond its margin."
                )


def open_routes(auction: Auction, volumes: Volumes) -> dict[Route, BorderMtu]:
    """The routes on which the limits leave room to exchange one more MW, each with its CZC."""
    with_room = {
        czc: volumes.allocated[czc] for czc, mw in auction.limit_mw.items() if volumes.allocated[czc] < mw
    }
    margins = _margins_left(auction, with_room | volumes.allocated)
    zones = set(auction.rules.zones)
    return {
        route: czc
        for czc in with_room
        if czc.from_zone in zones and czc.to_zone in zones
        if all(_load(element, czc) <= max(ZERO, left_mw) for element, left_mw in margins.get(czc.mtu, ()))
        for product, direction in auction.reserves
        if _has_room(auction, volumes, route := Route.over(czc, product, direction))
    }


def _has_room(auction: Auction, volumes: Volumes, route: Route) -> bool:
    exchanged_mw = volumes.exchanged.get(route, 0)
    if exchanged_mw >= auction.exchange_limit_mw.get(route, exchanged_mw + 1) or _is_fcr_off_dc(
        auction, route
    ):
        return False
    provisional_mw = auction.provisional_mw
    return provisional_mw is None or exchanged_mw + volumes.shared[route] < provisional_mw.get(route, 0)


def _is_fcr_off_dc(auction: Auction, route: Route) -> bool:
    return route.product is Product.FCR and not auction.rules.is_dc(route.provider, route.receiver)


def _margins_left(
    auction: Auction, allocated_mw: Mapping[BorderMtu, int]
) -> dict[int, list[tuple[NetworkElement, Decimal]]]:
    """For the MTUs that `allocated_mw` names."""
    by_mtu = defaultdict(list)
    for czc, mw in allocated_mw.items():
        by_mtu[czc.mtu].append((czc, mw))
    return {
        mtu: [
            (element, element.ram_mw - sum(mw * _load(element, czc) for czc, mw in borders if mw))
            for element in auction.network_elements.get(mtu, ())
        ]
        for mtu, borders in by_mtu.items()
    }


def _load(element: NetworkElement, czc: BorderMtu) -> Decimal:
    known = czc.from_zone in element.ptdf and czc.to_zone in element.ptdf
    return element.load(czc.from_zone, czc.to_zone) if known else ZERO
