"""The day-ahead order books, where they are cleared beside the balancing bids."""

from dataclasses import replace

import numpy as np

from czca.clearing.data.axes import NONE
from czca.clearing.model.algebra import Expression, Family, Index, Members, parameter
from czca.clearing.model.borders import border_limit
from czca.clearing.model.core import Model
from czca.market.columns import Mask
from czca.market.products import Direction


def energy_balance(m: Model) -> Family:
    """A zone's accepted orders and its flows balance (All TSOs 9). The duals are the day-ahead prices.

    sell[n] - buy[n] + flows into n - flows out of n = 0, or on a flow-based grid: = net_position[n]
    """
    books = m.data.books
    steps, offers, into, out_of = map(
        Members, (books.step_book, books.offer_book, books.flow_to, books.flow_from)
    )
    sign, block = parameter(books.sign[books.step_order]), parameter(books.offer_block)
    block_mw = parameter((books.sign * books.volume / 1e6)[books.block_order])
    is_flow_based = parameter(books.is_flow_based[books.mtu].astype(int))

    def balance(n: Index) -> Expression:
        supply = steps.sum(n, lambda step: sign[step] * m.step_order_mw[step])
        supply += offers.sum(n, lambda offer: block_mw[block[offer]] * m.block_order_taken[block[offer]])
        return (
            supply + into.sum(n, m.flow_mw) - out_of.sum(n, m.flow_mw) - is_flow_based[n] * m.net_position(n)
            == 0
        )

    return Family("energy_balance", books, balance, where=books.is_coupled[books.mtu])


def capacity(m: Model) -> Family:
    """Day-ahead flow and allocated CZC share a border's capacity, with no netting (All TSOs 9(5)).

    flow[b] + withheld[b] <= capacity[b]
    """
    books = m.data.books
    capacity_mw, border = parameter(books.capacity_mw), parameter(books.flow_border)
    return Family(
        "capacity",
        books.flows,
        lambda f: m.flow_mw[f] + m.withheld(border[f]) <= capacity_mw[f],
    )


def positions_add_up(m: Model) -> Family:
    """Under a flow-based coupling, all that some zones export the others import (All TSOs 13(2)(c)).

    sum over the zones n of net_position[n] = 0
    """
    books = m.data.books
    zones = Members(books.mtu)
    return Family(
        "positions_add_up",
        books.trades,
        lambda t: zones.sum(t, m.net_position) == 0,
        where=books.is_flow_based,
    )


def coupled_margin(m: Model) -> Family:
    """Day-ahead trade and CZC share each element's margin (Core 7(5)). The duals are the shadow prices.

    sum over the zones n of ptdf[e, n] * net_position[n] + load[e] <= ram[e], with withheld[b] in the load
    """
    elements, count = m.data.elements, len(m.data.books.trades)
    element, zone = np.nonzero((elements.ptdf != 0) & elements.is_coupled[:, None])
    terms, book = Members(element), parameter(zone * count + elements.mtu[element])
    ptdf, ram_mw = parameter(elements.ptdf[element, zone]), parameter(elements.ram_mw)
    return Family(
        "coupled_margin",
        elements,
        lambda e: (
            terms.sum(e, lambda i: ptdf[i] * m.net_position(book[i])) + m.load(e, m.withheld) <= ram_mw[e]
        ),
        where=elements.is_coupled,
        is_priced=True,
    )


def room_upward(m: Model) -> Family:
    """Upward capacity and energy draw on the same MW of a sell order (All TSOs 13(2)(f)).

    energy[o] + sum over the upward bids a that name o of accepted[a] <= volume[o]
    """
    books = m.data.books
    bids, has_bids = _combined(m, Direction.UP)
    volume_mw = parameter(books.step_volume / 1e6)
    return Family(
        "room_upward",
        books.steps,
        lambda o: m.step_order_mw[o] + bids.sum(o, m.accepted) <= volume_mw[o],
        has_bids,
    )


def room_downward(m: Model) -> Family:
    """Only energy that is sold can be taken back as downward capacity (All TSOs 13(2)(f)).

    sum over the downward bids a that name o of accepted[a] <= energy[o]
    """
    bids, has_bids = _combined(m, Direction.DOWN)
    return Family(
        "room_downward",
        m.data.books.steps,
        lambda o: bids.sum(o, m.accepted) - m.step_order_mw[o] <= 0,
        has_bids,
    )


def _combined(m: Model, direction: Direction) -> tuple[Members, Mask]:
    slots, books = m.data.slots, m.data.books
    is_own = np.array([each is direction for _, each in slots.reserves], bool)[
        slots.reserve[m.data.bids.slot]
    ]
    step = np.where(is_own, books.bid_step, NONE)
    return Members(step), np.bincount(step[step != NONE], minlength=len(books.steps)) > 0


def within_outbid(m: Model) -> Family:
    """Balancing pays the spread only beyond the CZC that its activation value wins (Italy North 9(6)).

    allocated[b] <= outbid[b]
    """
    return Family(
        "within_outbid",
        m.data.borders,
        lambda b: m.allocated(b) - m.outbid_mw[b] <= 0,
        where=m.outbid_mw.column[:-1] != NONE,
    )


def outbid_limit(m: Model) -> Family:
    """The activation value wins no more than the border's limit (EBGL 41(2)).

    outbid[b] <= limit[b]
    """
    limit_mw = parameter(m.data.borders.limit_mw)
    return replace(
        border_limit(m),
        name="outbid_limit",
        rule=lambda b: m.outbid_mw[b] <= limit_mw[b],
        where=m.outbid_mw.column[:-1] != NONE,
    )
