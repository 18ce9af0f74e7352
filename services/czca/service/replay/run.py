"""Sends a case through Kafka and the processors, and takes its outcome from the output topics."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass
from itertools import groupby

from czca.clearing.errors import ClearingFailed
from czca.market.case import Case, CaseError
from czca.market.firmness.entries import Entry
from czca.market.forecast.make import make_forecast
from czca.market.result import Result, Status
from czca.market.rules.parties import IncomeRule
from czca.market.rules.rulebook import Coupling
from czca.market.settlement.account import RealisedBenefit, month_end
from czca.market.settlement.lines import Line
from czca.market.settlement.procurement import income_rule
from czca.messages.auctions import Alert, AuctionResult
from czca.messages.base import Message
from czca.messages.ledger import CapacityNotice, CzcReport, LedgerChanged, latest_entries
from czca.messages.settlements import AccountClosed, AuctionRealised, SettlementBooked
from czca.service.replay.documents import Script, Step, delivery_script, script_of, time_message
from czca.service.replay.ephemeral import Service, ephemeral_service
from czca.service.replay.outputs import Outputs
from czca.streaming.client.reader import Reader
from czca.streaming.client.writer import Writer

_NAME = "replay"
"""Of the region, and of the auction."""
_BOOKS = ("ledger", "settlements", "alerts")
_WARNED_OF = ("capacity_below_held", "curtailment_uncovered")


@dataclass(frozen=True, slots=True)
class Replayed:
    result: Result
    entries: Sequence[Entry]
    lines: Sequence[Line]
    benefit: RealisedBenefit | None
    refusals: Mapping[int, Sequence[str]]
    """The ledger's reasons, by the report's place among the reports, from 0."""
    warnings: Sequence[str] = ()
    """Where the reports left demand uncovered, or less capacity than is held."""


def replay(
    case: Case,
    broker: str | None = None,
    progress: Callable[[str], None] = lambda _: None,
    delivery: Callable[[Result], Iterable[Step]] = lambda _: (),
) -> Replayed:
    """Without a broker, on the stand-in. Like `clear`, and unlike the live service, it never falls back.

    `delivery` says what happens once the result is known.
    Raises CaseError, ClearingFailed, BrokerFailed, BrokerUnavailable and WorkerFailed.
    """
    with replaying(case, broker, progress, delivery) as (replayed, _):
        progress("Stopping the service")
    return replayed


@contextmanager
def replaying(
    case: Case,
    broker: str | None,
    progress: Callable[[str], None],
    delivery: Callable[[Result], Iterable[Step]],
) -> Iterator[tuple[Replayed, Service]]:
    """The same, and the service goes on running until the block ends."""
    progress("Checking the case")
    if case.rules.coupling is Coupling.OUTSIDE:
        raise CaseError('case.toml, coupling: only the live service can ask an outside operator. Use "own".')
    if missing := make_forecast(case).missing:
        raise CaseError(*missing)
    script = script_of(case, region=_NAME, auction_id=_NAME)

    progress("Starting the service")
    with ephemeral_service(broker) as service, closing(Outputs(service, case.rules)) as outputs:
        writer = Writer(service.settings)
        progress(f"Sending {len(case.bids):,} bids")
        _send_accepted(writer, outputs, (script.opening, *script.inputs))
        progress("Closing the gate and clearing")
        result = _clear(writer, outputs, script)
        progress("Delivering")
        refusals = _deliver(writer, outputs, delivery_script(case, _NAME, delivery(result)))
        progress("Settling")
        benefit = _settle(writer, outputs, case)
        books = [received.message for received in Reader(service.settings).read(*_BOOKS)]
        entries = latest_entries(message for message in books if isinstance(message, LedgerChanged))
        lines = [line for message in books if isinstance(message, SettlementBooked) for line in message.lines]
        texts = (each.text for each in books if isinstance(each, Alert) and each.kind in _WARNED_OF)
        outputs.close()
        yield Replayed(result, entries, lines, benefit, refusals, list(dict.fromkeys(texts))), service


def _clear(writer: Writer, outputs: Outputs, script: Script) -> Result:
    """Waits until capacity management and the market have been told of the result too."""
    _send_accepted(writer, outputs, script.closings)
    outcome = outputs.wait_for(AuctionResult)
    if outcome.result.status is Status.FALLBACK:
        raise ClearingFailed(outcome.fallbacks[-1])
    outputs.wait_for(CapacityNotice, lambda notice: notice.caused_by == outcome.message_id)
    outputs.wait_for(Message, lambda message: message.caused_by == outcome.message_id, "publications")
    return outcome.result


def _send_accepted(writer: Writer, outputs: Outputs, messages: Sequence[Message]) -> None:
    for message in messages:
        writer.send(message)
    for answer in map(outputs.answer_to, messages):
        if not answer.accepted:
            raise CaseError(*(f"The service rejected a part of the case. {why}" for why in answer.reasons))


def _deliver(writer: Writer, outputs: Outputs, script: Sequence[Message]) -> dict[int, Sequence[str]]:
    for _, of_one_topic in groupby(script, type):
        writer.send_all(of_one_topic)
    answers = (outputs.answer_to(message) for message in script if isinstance(message, CzcReport))
    return {number: answer.reasons for number, answer in enumerate(answers) if not answer.accepted}


def _settle(writer: Writer, outputs: Outputs, case: Case) -> RealisedBenefit | None:
    """The last day is realised after every curtailment is priced, and its month's account closes last."""
    last_day = case.period.days[-1]
    realised = outputs.wait_for(AuctionRealised, lambda message: message.day == last_day)
    if income_rule(case.rules) is IncomeRule.MONTHLY_ACCOUNT:
        writer.send(time_message(_NAME, month_end(last_day)))
        outputs.wait_for(AccountClosed, lambda account: account.month == last_day.replace(day=1))
    return realised.benefit
