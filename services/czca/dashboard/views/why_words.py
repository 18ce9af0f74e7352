"""Says what stopped a border's next MW."""

from collections.abc import Iterator

from czca.dashboard.analysis import explanation
from czca.dashboard.drawing import words
from czca.dashboard.state.records import AuctionRecord
from czca.market.amounts import ZERO
from czca.market.auction import BorderMtu
from czca.market.causes import Cause, causes_in
from czca.market.result import BorderResult, Status
from czca.market.rules.rulebook import Coupling
from czca.studies.explanation import Explanation, Stop
from czca.studies.value_curves import value_of

_CAUSES: dict[str, str] = {
    "border_limit": "The limit on {} stopped it.",
    "network_element": "No margin is left on {}.",
    "local_minimum": "The local minimum of {} stopped it.",
    "exchange_limit": "The cap on a product's exchange on {} stopped it.",
    "sharing_band": "The sharing band on {} is used up.",
    "control_block": "The control block {} must keep reserves of its own.",
    "provisional_allocation": "The actual bids could have used more than was set aside.",
    Cause.ENERGY_VALUE: "The value for energy on {} stopped it.",
    Cause.NO_BIDS_LEFT: "The other side could use more, but no bids are left to export.",
    Cause.NO_GAIN: "Balancing had no use for more: one more MW would save nothing.",
    Cause.BID_CONDITIONS: "Blocks, groups or minimum volumes kept the bids from moving.",
    Cause.SEARCH_GAP: "No rule stopped it: the search ended within its gap.",
    Cause.COUPLING_OPERATOR: "The coupling operator allocated no more.",
}


def sentence(record: AuctionRecord, czc: BorderMtu) -> tuple[str, Explanation | None]:
    row, result = record.limits.get(czc), record.border_results.get(czc)
    found = explanation(record.evidence, czc) if record.evidence and row and row.limit_mw else None
    mw, rules = taken_mw(record, czc), record.rules
    opening = f"{mw:,} MW went to balancing."
    if record.provisional is not None and rules:
        by_operator = rules.coupling is Coupling.OUTSIDE and rules.method.uses_actual_orders
        who = "The coupling operator" if by_operator else "Step 1, on forecast bids,"
        kept = f", and the actual bids kept {record.allocated_mw[czc]:,}" if record.final else ""
        opening = f"{who} set {mw:,} MW aside{kept}."
    if record.outcome and record.outcome.status is Status.FALLBACK:
        return f"{opening} The auction fell back, so every zone bought for itself.", found
    if row is None or not (row.limit_mw or mw):
        return f"{opening} {_why_closed(record, czc)}", found
    if result:
        return " ".join((opening, *_causes(result, mw))), found
    if found:  # Step 1 alone and a result of 0.1.0 have no causes.
        return f"{opening} {what_stopped_it(found)}", found
    if mw >= row.limit_mw:
        return f"{opening} The limit of {row.limit_mw:,} MW stopped it.", found
    return (
        f"{opening} The limit did not stop it: {row.limit_mw - mw:,} of {row.limit_mw:,} MW "
        "stayed with energy.",
        found,
    )


def _causes(result: BorderResult, set_aside_mw: int) -> Iterator[str]:
    if result.scarcity_mw:
        yield (
            f"That is {result.scarcity_mw:,} MW above the limit of {result.limit_mw:,} MW, to "
            "avoid a shortfall."
        )
    elif set_aside_mw >= result.limit_mw:
        yield f"The limit of {result.limit_mw:,} MW stopped {'step 1' if result.cause else 'it'}."
    for cause, places in causes_in(result.cause).items():
        yield _CAUSES.get(cause, "The limit {1} stopped it.").format(places, cause)
    if result.balancing_value:
        energy = (
            ""
            if result.energy_value is None
            else f" Its value for energy is {words.cents(result.energy_value)}."
        )
        yield f"One more MW would save balancing {words.cents(result.balancing_value)} EUR/MWh.{energy}"


def _why_closed(record: AuctionRecord, czc: BorderMtu) -> str:
    row, start = record.limits.get(czc), record.period.start_of(czc.mtu)
    stated = (
        each
        for each in (record.evidence.case.capacity if record.evidence else ())
        if (each.from_zone, each.to_zone) == czc[:2] and each.start <= start < each.end
    )
    if row is None:
        return "No capacity was given for this MTU."
    if record.rules and record.rules.border(*czc[:2]).max_allocation_mw == 0:
        return "The rule book's max_allocation_mw for this border is 0."
    if any(each.max_allocation_mw == 0 for each in stated):
        return "Its TSO has given it a max_allocation_mw of 0."
    if not row.capacity_mw:
        return "It has no capacity, or earlier auctions hold all of it."
    if czc not in record.energy_values:
        return "Its value for energy was not known, so it got no CZC."
    return f"Of its {words.amount(row.capacity_mw)} MW, the limit and earlier auctions leave this one none."


def what_stopped_it(found: Explanation) -> str:
    mw = found.allocated_mw
    worth, energy = value_of(found.balancing, mw + 1) or ZERO, value_of(found.energy, mw + 1)
    more = "One more MW" if mw else "The first MW"
    values = f"{more} is worth {words.cents(worth)} EUR/MWh to balancing"
    values += "." if energy is None else f" and {words.cents(energy)} to energy."
    if found.obstacle:
        without = words.cents(found.obstacle.value_without)
        stopped = f"{found.obstacle.wording} stopped it."
        return f"{stopped} {values} Without that rule, balancing would gain {without}."
    if found.stop is Stop.LIMIT:
        if not found.limit_mw:
            return f"No CZC was open to this auction. {values}"
        return f"The limit of {found.limit_mw:,} MW stopped it. {values}"
    if found.stop is Stop.NO_GAIN:
        return f"Balancing had no use for {'more' if mw else 'it'}: {more.lower()[:-2]}MW would save nothing."
    if found.stop is Stop.ENERGY_VALUE:
        tie = " A tie goes to energy." if words.cents(worth) == words.cents(energy or ZERO) else ""
        return f"The value for energy stopped it. {values}{tie}"
    if found.stop is Stop.SEARCH:
        return f"No rule stopped it: the search ends within its gap, and allocates whole MW. {values}"
    values = f"{values[0].lower()}{values[1:]}".replace(" is worth ", " would be worth ")
    stopped = f"Blocks and all-or-nothing bids stopped it. Were all divisible, {values}"
    if found.as_decided is None:
        return stopped
    decided = words.cents(value_of(found.as_decided, mw + 1) or ZERO)
    return f"{stopped} As they were decided, it is worth {decided} to balancing."


def taken_mw(record: AuctionRecord, czc: BorderMtu) -> int:
    """By the step that weighed it against energy."""
    if record.provisional is None:
        return record.allocated_mw[czc]
    return sum(row.allocated_mw for row in record.provisional if record.place_of(row) == czc)
