"""A margin may be negative as long as some net positions fit. This names the elements where none do."""

from collections import defaultdict

import numpy as np

from czca.clearing.data.auction_data import AuctionData
from czca.clearing.data.priorities import Priorities
from czca.clearing.deadline import Deadline
from czca.clearing.solver.highs import Highs
from czca.clearing.solver.program import NOISE, Program
from czca.market.auction import Auction
from czca.market.periods import local_text, mtus_text
from czca.market.value_checks import quoted

_MOST_PROBLEMS = 10


def grid_violations(auction: Auction, deadline: Deadline) -> list[str]:
    """Block orders do not count, since each may have to be rejected."""
    if not (auction.is_flow_based[auction.margins.mtu] & (auction.margins.ram < 0)).any():
        return []
    data = AuctionData(auction.energy_alone({}), Priorities())
    elements, period = data.elements, auction.period
    overloads = defaultdict(list)
    for mtu in np.unique(elements.mtu[elements.ram_mw < 0]).tolist():
        overload_mw, names = _least_overload(data, mtu, deadline)
        if overload_mw > NOISE / 10:
            overloads[names].append((mtu, overload_mw))
    return [
        f"network_elements.csv: no net positions that the step orders allow fit the margins of "
        f"{', '.join(map(quoted, names))} in {mtus_text(len(found))} from "
        f"{local_text(period.start_of(found[0][0]))}. After earlier auctions, each lacks up to "
        f"{max(mw for _, mw in found):,.6g} MW. Correct ram_mw or the PTDFs."
        for names, found in list(overloads.items())[:_MOST_PROBLEMS]
    ]


def _least_overload(data: AuctionData, mtu: int, deadline: Deadline) -> tuple[float, tuple[str, ...]]:
    """The MW by which all margins would have to grow, and the elements that decide it."""
    elements, books = data.elements, data.books
    own, is_now = np.flatnonzero(elements.mtu == mtu), books.mtu == mtu
    zone_count = int(is_now.sum())
    dense = np.block([[elements.ptdf[own], -np.ones((len(own), 1))], [np.ones(zone_count), 0]])
    rows, columns = np.nonzero(dense)
    program = Program.of_rows(
        (np.append(-books.step_mw(-1)[is_now], 0), np.append(books.step_mw(1)[is_now], np.inf)),
        (np.append(np.full(len(own), -np.inf), 0), np.append(elements.ram_mw[own], 0)),
        (rows, columns, dense[rows, columns]),
    )
    highs = Highs(program, deadline, np.append(np.zeros(zone_count), 1))
    overload_mw = float(highs.solve()[-1])
    return overload_mw, tuple(elements.name.take(own[np.abs(highs.row_duals[:-1]) > NOISE]).tolist())
