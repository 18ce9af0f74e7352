"""The figures that take a solver: the curves of one border, and the cost of buying locally."""

import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, suppress
from functools import partial
from weakref import WeakKeyDictionary

from czca.clearing.methods import first_step_auction
from czca.dashboard.state.records import Evidence
from czca.market.auction import BorderMtu, build_auction
from czca.market.columns import columns_of, replaced
from czca.market.combined_bids import with_energy_profit
from czca.market.result import Status
from czca.market.rules.rulebook import Coupling
from czca.market.settlement.account import Costs
from czca.processor_contract import SolverFailed
from czca.processors.clearing_calls import buy_locally
from czca.streaming.runtime.errors import Preempted
from czca.streaming.runtime.solver import Solver
from czca.studies.explanation import Explanation, explain

_MOST_EXPLANATIONS = 64
_explanations: WeakKeyDictionary[Evidence, dict[BorderMtu, Explanation]] = WeakKeyDictionary()
_one_at_a_time = threading.Lock()


def explanation(evidence: Evidence, czc: BorderMtu) -> Explanation | None:
    """None where our clearing weighed nothing: in a fallback, or with an outside coupling operator."""
    case, result = evidence.first_case, evidence.result
    outside = case.rules.method.uses_actual_orders and case.rules.coupling is Coupling.OUTSIDE
    if outside or result.status is Status.FALLBACK:
        return None
    with _one_at_a_time:
        known = _explanations.setdefault(evidence, {})
        if czc not in known:
            if len(known) >= _MOST_EXPLANATIONS:
                del known[next(iter(known))]
            if result.provisional is None:
                accepted = {(row.bsp, row.bid_id): row.accepted_mw for row in result.bids}
                auction = build_auction(case, evidence.forecast, evidence.earlier)
                known[czc] = explain(auction, czc, result.allocations, accepted)
            else:
                auction = first_step_auction(case, evidence.forecast, evidence.earlier)
                known[czc] = explain(auction, czc, result.provisional, None)
        return known[czc]


class LocalCosts:
    """Worked out once for an auction that someone looks at, in a child process, while pages are served."""

    def __init__(self) -> None:
        self.version = 0
        self._known: WeakKeyDictionary[Evidence, Costs | None] = WeakKeyDictionary()
        self._stop, self._lock, self._queue = threading.Event(), threading.Lock(), ThreadPoolExecutor(1)

    def of(self, evidence: Evidence) -> Costs | None:
        """None until it is known."""
        with self._lock:
            if evidence not in self._known:
                self._known[evidence] = None
                self._queue.submit(self._solve, evidence)
            return self._known[evidence]

    def close(self) -> None:
        self._stop.set()
        self._queue.shutdown(cancel_futures=True)

    def _solve(self, evidence: Evidence) -> None:
        bids = with_energy_profit(columns_of(evidence.case, "bids"), columns_of(evidence.result, "bids"))
        solver, case = Solver(), replaced(evidence.case, bids=bids)
        with suppress(SolverFailed, Preempted), closing(solver):  # Settlement works it out in any case.
            costs = solver.solve(
                partial(buy_locally, case), 2 * case.rules.search.deadline_seconds, self._stop
            )
            with self._lock:
                self._known[evidence] = costs
                self.version += 1
