"""An operator's confirmation of the curtailment that a loss of capacity has proposed†."""

from czca.market.firmness.events import CzcEvent, EventKind
from czca.market.firmness.reports import curtail_excess
from czca.messages.actions import CurtailmentConfirmation
from czca.messages.ledger import CzcReport
from czca.processor_contract import Context
from czca.processors import actions
from czca.processors.actions import Taken
from czca.processors.answers import Refusal
from czca.processors.firmness import reports


def confirm(context: Context, action: CurtailmentConfirmation) -> Taken:
    """It cuts only what is still beyond the capacity, so that two confirmations cut once."""
    place = action.from_zone, action.to_zone, None, None, action.start, action.end
    event = CzcEvent(EventKind.CURTAIL, *place, action.most_mw, action.tso, action.reason)
    report = CzcReport(message_id=action.message_id, region=action.region, event=event, actor=action.actor)
    if auction_id := reports.awaited_rerun(context, report):
        raise Refusal(
            f"A rerun of {auction_id} is being cleared, and may end the excess. Wait for its result."
        )
    change = reports.checked(context, report, curtail_excess)
    return (yield from reports.apply(context, report, change, actions.name_of(action)))
