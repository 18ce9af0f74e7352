"""The model in the LP format, for TSOs that must share their optimisation function."""

import io
import re
from collections.abc import Iterator
from typing import Any

from pyomo.core.expr.visitor import identify_variables
from pyomo.repn.plugins.lp_writer import LPWriter

from czca.clearing.data.aggregated_bids import aggregate_bids
from czca.clearing.deadline import Deadline
from czca.clearing.methods import first_step_auction
from czca.clearing.model.build import build_model
from czca.market.auction import Auction, build_auction
from czca.market.case import Case
from czca.market.forecast.make import make_forecast
from czca.market.periods import local_text
from czca.market.result import Result

_LONGEST_PART = 40
"""Solvers take names of 255 characters."""


def lp_files(case: Case, result: Result) -> dict[str, str]:
    """By file name: the model that gave the result, or one for each of two steps."""
    forecast = make_forecast(case)
    auction = build_auction(case, forecast)
    if result.provisional is None:
        return {"model.lp": lp_text(auction)}
    return {
        "model_step_1.lp": lp_text(first_step_auction(case, forecast)),
        "model_step_2.lp": lp_text(auction.within(result.provisional)),
    }


def lp_text(auction: Auction) -> str:
    """The objective is in EUR. No name holds a BSP or a bid's id."""
    lots, period = aggregate_bids(auction), auction.period
    model, _ = build_model(auction, lots, Deadline.after(auction.rules.search.deadline_seconds))
    block = model.block
    block.name = "czca"  # the writer puts it into a comment
    block.cost.expr = block.cost.expr * float(period.mtu_hours / 100)
    places = {
        id(variable): (lot.terms.zone, lot.terms.product, lot.terms.direction, lot.mtus.start)
        for lot, accepted in zip(lots, model.accepted, strict=True)
        for variable in identify_variables(accepted)
    }
    taken: dict[str, int] = {}

    def name_of(item: Any) -> str:
        parts = [item.parent_component().local_name, *_flat(item.index()), *places.get(id(item), ())]
        name = ".".join(re.sub(r"[^A-Za-z0-9_]", "_", str(part))[:_LONGEST_PART] for part in parts)
        taken[name] = taken.get(name, 0) + 1
        return name if taken[name] == 1 else f"{name}#{taken[name]}"

    text = io.StringIO()
    text.write(
        f"\\ The cost is in EUR. MTU 0 starts at {local_text(period.start)}, "
        f"and each lasts {period.mtu_minutes} minutes.\n"
    )
    LPWriter().write(block, text, labeler=name_of)
    return text.getvalue()


def _flat(index: Any) -> Iterator[Any]:
    if isinstance(index, tuple):
        for each in index:
            yield from _flat(each)
    elif index is not None:
        yield index
