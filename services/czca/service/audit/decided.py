"""What the service decided, booked and alerted. Only operators, TSOs and auditors may see these."""

from collections import Counter
from decimal import Decimal

from czca.market.amounts import ZERO
from czca.market.firmness.changes import Curtailment
from czca.market.periods import Period, local_text
from czca.messages.alert_kinds import severity_of
from czca.messages.auctions import Alert, AlertChanged, AuctionCancelled, AuctionResult, FirstStepResult
from czca.messages.base import Message
from czca.messages.ledger import CapacityStated, LedgerChanged
from czca.messages.publications import BspNotice
from czca.messages.runs import CurtailmentReplaced, RoundOrdered, RunChanged, RunCleared, RunFailed
from czca.messages.settlements import SettlementBooked
from czca.service.alerts import short_id
from czca.service.audit.events import SERVICE, Told, counted, span_text


def decided(message: Message) -> Told | None:
    match message:
        case FirstStepResult(first_step=step):
            czc_mwh = _mwh(sum(row.allocated_mw for row in step.allocations), message.period)
            text = f"Step 1 is {step.status}, and sets {czc_mwh} of CZC aside."
            return Told("first_step", text, reason=" ".join(message.fallbacks), version=message.version)
        case AuctionResult():
            replaces = f", in place of run {message.replaces}" if message.replaces else ""
            why = " ".join(filter(None, (message.reason, *message.fallbacks)))
            return _of_run("result", f"Run {message.run} is in force{replaces}", message, why)
        case RunCleared(outcome=outcome):
            what = "The dry run is cleared" if message.dry_run else f"Run {outcome.run} is cleared"
            told = _of_run("cleared", what, outcome, " ".join(message.flags))
            return told._replace(run=None) if message.dry_run else told
        case RunFailed(dry_run=True):
            return Told("run_state", "The dry run failed.", reason=message.reason)
        case RunChanged():
            approved = f", approved by {' and '.join(message.approved_by)}" if message.approved_by else ""
            until = (
                f" until {local_text(message.deadline)}"
                if message.state == "held" and message.deadline
                else ""
            )
            text = f"Run {message.run}: {message.state}{until}{approved}."
            return Told("run_state", text, message.actor or SERVICE, message.reason, message.run)
        case AuctionCancelled():
            run = message.withdraws
            text = f"Run {run} is no longer in force." if run else "The auction ends without a result."
            return Told("no_result", text, reason=message.reason, run=run)
        case RoundOrdered():
            text = f"A further round of {message.round_of}, for delivery {span_text(message.period)}."
            return Told("round_ordered", text, message.actor, message.reason)
        case CapacityStated(auction_id=str(other)):
            what = f"{counted(len(message.rows), 'row')} of capacity"
            return Told("capacity", f"A document of {other} states {what}, which hold for all auctions.")
        case LedgerChanged(curtailment=Curtailment() as curtailment):
            text = f"{_cuts_text(curtailment)}, for {curtailment.requester}."
            return Told("curtailment", text, reason=curtailment.ground.replace("_", " "))
        case CurtailmentReplaced(actual=actual):
            cost = sum(actual.cost_by_zone.values(), ZERO)
            text = f"Further rounds have replaced {actual.share:.0%} of a curtailment, for {cost:,.2f} EUR."
            return Told("curtailment_cost", text)
        case SettlementBooked():
            total = sum((line.amount for line in message.lines if line.amount > 0), ZERO)
            what = counted(len(message.lines), "reversing line" if message.reverses else "line")
            text = f"Booked: {what}, whose credits and debits each come to {total:,.2f} EUR."
            return Told("settlement", text, message.actor or SERVICE, run=message.run)
        case BspNotice():
            what = (
                "that the result is withdrawn"
                if message.withdrawn
                else f"the results of {counted(len(message.bids), 'bid')}"
            )
            return Told("notice", f"{message.bsp} is told {what}.", run=message.run)
        case Alert():
            name, severity = short_id(message.region, message.message_id), message.severity
            return Told(
                "alert", f"{name}, {severity or severity_of(message.kind)}, {message.kind}: {message.text}"
            )
        case AlertChanged(actor=None):  # A person's change stands in the timeline as that person's action.
            text = f"The alert {short_id(message.region, message.alert_id)} is {message.state}."
            return Told("alert_state", text, reason=message.reason)
    return None


def _of_run(event: str, what: str, outcome: AuctionResult, reason: str) -> Told:
    result, period = outcome.result, outcome.period
    demand, shortfall = (
        _mwh(sum(getattr(row, name) for row in result.zones), period)
        for name in ("demand_mw", "shortfall_mw")
    )
    czc = _mwh(sum(row.allocated_mw for row in result.allocations), period)
    paid = sum((row.remuneration for row in result.bids), ZERO)
    volumes = f"demand {demand}, shortfall {shortfall}, CZC {czc}"
    text = f"{what}: {result.status}, {volumes}, {paid:,.2f} EUR to BSPs."
    return Told(event, text, reason=reason, run=outcome.run, version=outcome.version)


def _cuts_text(curtailment: Curtailment) -> str:
    cuts, by_mtu = curtailment.cuts, Counter[object]()
    for cut in cuts:
        by_mtu[cut.start] += cut.volume_mw
    span = f"from {local_text(min(c.start for c in cuts))} to {local_text(max(c.end for c in cuts))}"
    return f"Up to {max(by_mtu.values()):,} MW are cut on {cuts[0].from_zone} to {cuts[0].to_zone}, {span}"


def _mwh(volume_mw: int, period: Period) -> str:
    return f"{Decimal(volume_mw * period.mtu_hours).normalize():,f} MWh"
