"""Holds each BSP to the volumes that its cooperation has declared for it."""

from collections.abc import Sequence

from czca.market.inputs.bids import Bid
from czca.market.periods import local_text
from czca.market.rules.cooperation import offered_mw
from czca.market.rules.cooperation_checks import declaration_violations
from czca.messages.scheduling import CooperationDeclared
from czca.messages.submissions import BidSubmission
from czca.processor_contract import Context
from czca.processors.answers import Refusal, refuse_any, row_key
from czca.processors.intake.tables import OFFERED, REGISTERS, Gate, OfferedVolumes, Register


def take_declaration(context: Context, declared: CooperationDeclared) -> None:
    """The list cannot travel in the opening, which is public. The scheduler answers the declaration."""
    cooperation = declared.cooperation
    if not declaration_violations(cooperation, declared.region):
        context.table(REGISTERS)[cooperation.rules.name] = Register(cooperation.prequalified)


def check_listed(gate: Gate, bsp: str) -> None:
    if gate.register and (listed := gate.register.prequalified) and all(row.bsp != bsp for row in listed):
        raise Refusal(f"bsp: {bsp!r} is not prequalified in this cooperation. Ask your TSO.")


def offered_with(
    context: Context, gate: Gate, submission: BidSubmission, old: Sequence[Bid], new: Sequence[Bid]
) -> dict[str, OfferedVolumes]:
    """The BSP's rows once the new bids replace the old. No group spans documents, so documents add up."""
    if not (gate.register and gate.register.prequalified):
        return {}
    allowed = {row.reserve: row.volume_mw for row in gate.register.prequalified if row.bsp == submission.bsp}
    before, after = offered_mw(old, gate.period), offered_mw(new, gate.period)
    nothing = (0,) * len(gate.period.mtus)
    rows, violations = {}, []
    for reserve in sorted(before.keys() | after.keys()):
        key = row_key(submission.auction_id, submission.bsp, *reserve)
        stored = context.table(OFFERED).get(key, OfferedVolumes(nothing)).volumes_mw
        changes = zip(stored, before.get(reserve, nothing), after.get(reserve, nothing), strict=True)
        totals = tuple(total - gone + come for total, gone, come in changes)
        rows[key] = OfferedVolumes(totals)
        if (most := max(totals)) > allowed.get(reserve, 0):
            zone, product, direction = reserve
            violations.append(
                f"Your documents would offer {most} MW of {product} {direction} in {zone} at "
                f"{local_text(gate.period.start_of(totals.index(most)))}, and you are prequalified for "
                f"{allowed.get(reserve, 0)} MW. Offer less, or put alternatives into an exclusive group."
            )
    refuse_any(violations)
    return rows
