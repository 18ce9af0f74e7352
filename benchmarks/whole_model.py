"""The baseline: our model in one piece, under HiGHS's own settings, with fractional MW and no prices.

Usage: python -m benchmarks.whole_model CASE GAP
"""

import gc
import json
import sys
import time
from pathlib import Path

from czca.clearing.deadline import Deadline
from czca.clearing.model.families import state_model
from czca.clearing.model.matrix import Matrix
from czca.clearing.solver.highs import Highs
from czca.formats.cases.folder import read_case
from czca.market.auction import build_auction
from czca.market.forecast.make import make_forecast

HIGHS_DEFAULTS = {
    "mip_heuristic_run_feasibility_jump": True,
    "mip_allow_restart": True,
    "mip_detect_symmetry": True,
}


def solve_whole(folder: Path, gap: float) -> dict[str, float]:
    case = read_case(folder)
    auction = build_auction(case, make_forecast(case))
    program = Matrix(*state_model(auction), Deadline()).program()
    began = time.perf_counter()
    euros = float(case.period.mtu_hours) / 100
    gaps = {"mip_rel_gap": gap}
    if auction.is_coupled.any():  # The day-ahead surplus would dwarf a relative gap.
        gaps = {"mip_rel_gap": 0, "mip_abs_gap": gap * float(auction.demand_at_median_bid) / euros}
    highs = Highs(program, Deadline(), **gaps, **HIGHS_DEFAULTS)
    highs.set_integer(program.decisions)
    x = highs.solve()
    seconds = time.perf_counter() - began
    return {"cost": float(program.cost @ x) * euros, "lower_bound": highs.bound * euros, "seconds": seconds}


if __name__ == "__main__":
    gc.disable()
    print(json.dumps(solve_whole(Path(sys.argv[1]), float(sys.argv[2]))))
