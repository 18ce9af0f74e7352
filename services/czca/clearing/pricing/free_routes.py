"""Where one more MW could be exchanged, so that the price spread is capped."""

import numpy as np

from czca.clearing.optimise import Optimum
from czca.clearing.results.elements import day_ahead_load
from czca.market.auction import Auction
from czca.market.columns import Mask


def free_routes(auction: Auction, optimum: Optimum) -> Mask:
    """A scarcity share leaves no room of its own. An element is full by the figures that are reported."""
    volumes, data = optimum.volumes, optimum.volumes.data
    is_open = volumes.border_mw < data.borders.array(auction.limit_mw)
    if optimum.day_ahead and data.elements.is_coupled.any():
        elements, margins = data.elements, auction.margins
        left = margins.ram - day_ahead_load(auction, optimum.day_ahead) - margins.load(volumes.allocated_mw)
        is_full = np.rint(elements.pair_load * 1e6) > left[elements.pair_element]
        is_open[elements.pair_border[is_full & elements.is_coupled[elements.pair_element]]] = False
    matrix = optimum.matrix
    return matrix.has_room(matrix.model.exchange_mw, optimum.x) & is_open[data.routes.border]
