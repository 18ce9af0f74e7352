"""The day-ahead order books, where they are cleared beside the balancing bids."""

from dataclasses import replace

import numpy as np

from czca.clearing.data.axes import NONE
from czca.clearing.model.algebra import Expression, Family, Index, Members, parameter
from czca.clearing.model.borders import border_limit
from czca.clearing.model.core import Model


def energy_balance(m: Model) -> Family:
    """A zone's accepted orders and its flows balance (All TSOs 9). The duals are the day-ahead prices.

    sell[n] - buy[n] + flows into n - flows out of n = 0
    """
    books = m.data.books
    steps, offers, into, out_of = map(
        Members, (books.step_book, books.offer_book, books.flow_to, books.flow_from)
    )
    sign, block = parameter(books.sign[books.step_order]), parameter(books.offer_block)
    block_mw = parameter((books.sign * books.volume / 1e6)[books.block_order])

    def balance(n: Index) -> Expression:
        supply = steps.sum(n, lambda step: sign[step] * m.step_order_mw[step])
        supply += offers.sum(n, lambda offer: block_mw[block[offer]] * m.block_order_taken[block[offer]])
        return supply + into.sum(n, m.flow_mw) - out_of.sum(n, m.flow_mw) == 0

    return Family("energy_balance", books, balance, where=books.is_coupled[books.mtu])


def capacity(m: Model) -> Family:
    """Day-ahead flow and allocated CZC share a border's capacity, with no netting (All TSOs 9(5)).

    flow[b] + allocated[b] <= capacity[b], with outbid[b] in place of allocated[b] where that exists
    """
    books = m.data.books
    capacity_mw, border = parameter(books.capacity_mw), parameter(books.flow_border)
    is_outbid = m.outbid_mw.column[books.flow_border] != NONE
    unless_outbid = parameter(np.where(is_outbid, NONE, books.flow_border))
    return Family(
        "capacity",
        books.flows,
        lambda f: m.flow_mw[f] + m.allocated(unless_outbid[f]) + m.outbid_mw[border[f]] <= capacity_mw[f],
    )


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
