"""Sends a case through Kafka and the processors, and takes its outcome from the output topics."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass
from itertools import groupby

from czca.clearing.errors import ClearingFailed
from czca.formats.cases.actions import StepWithRows
from czca.market.case import Case, CaseError
from czca.market.columns import Columns
from czca.market.firmness.entries import Entry
from czca.market.forecast.make import make_forecast
from czca.market.inputs.bids import Bid
from czca.market.result import Result, Status
from czca.market.rules.parties import IncomeRule
from czca.market.rules.rulebook import Coupling
from czca.market.settlement.account import RealisedBenefit, month_end
from czca.market.settlement.lines import Line
from czca.market.settlement.procurement import income_rule
from czca.market.settlement.whole_auction import result_time
from czca.messages.auctions import Alert, AuctionResult
from czca.messages.base import Message
from czca.messages.ledger import CapacityNotice, CzcReport, LedgerChanged, latest_entries
from czca.messages.settlements import AccountClosed, AuctionRealised, SettlementBooked, StatementIssued
from czca.processors import clearing_calls
from czca.service.replay.documents import Script, Step, delivery_script, script_of, time_message
from czca.service.replay.ephemeral import Service, ephemeral_service
from czca.service.replay.outputs import Outputs
from czca.service.replay.player import Played, Player
from czca.service.runs import RunHistory
from czca.streaming.client.reader import Reader
from czca.streaming.client.writer import Writer

_NAME = "replay"
"""Of the region, and of the auction."""
_BOOKS = ("ledger", "settlements", "alerts", "statements")
_ALWAYS_WARNED_OF = ("hold_expired", "rerun_failed", "award_change_lapsed", "implausible")
_WARNED_OF = ("capacity_below_held", "curtailment_uncovered", *_ALWAYS_WARNED_OF)
_ONCE_IN_FORCE = ("published", "withdrawn")


@dataclass(frozen=True, slots=True)
class Replayed:
    result: Result
    """Of the auction's last run that was published, or else of its last."""
    entries: Sequence[Entry]
    """Of the auction itself, without its rounds."""
    lines: Sequence[Line]
    benefit: RealisedBenefit | None
    refusals: Mapping[int, Sequence[str]]
    """The ledger's reasons, by the report's place among the reports, from 0."""
    warnings: Sequence[str] = ()
    """Where the reports left demand uncovered, or less capacity than is held."""
    played: Sequence[Played] = ()
    histories: Sequence[RunHistory] = ()
    """Of the auction, and then of its rounds."""
    statements: Sequence[StatementIssued] = ()

    @property
    def bids(self) -> Columns[Bid]:
        """Those of `result`."""
        outcome = self.histories[0].chosen(None).outcome
        assert outcome is not None
        return outcome.offered_bids


def replay(
    case: Case,
    broker: str | None = None,
    progress: Callable[[str], None] = lambda _: None,
    delivery: Callable[[Result], Iterable[Step]] = lambda _: (),
    actions: Sequence[StepWithRows] = (),
) -> Replayed:
    """Without a broker, on the stand-in. Like `clear`, it never falls back, unless there are `actions`.

    Those follow the first result, and `delivery` says what happens after them.
    Raises CaseError, ClearingFailed, BrokerFailed, BrokerUnavailable and WorkerFailed.
    """
    with replaying(case, broker, progress, delivery, actions) as (replayed, _):
        progress("Stopping the service")
    return replayed


@contextmanager
def replaying(
    case: Case,
    broker: str | None,
    progress: Callable[[str], None],
    delivery: Callable[[Result], Iterable[Step]],
    actions: Sequence[StepWithRows] = (),
) -> Iterator[tuple[Replayed, Service]]:
    """The same, and the service goes on running until the block ends."""
    progress("Checking the case")
    if case.rules.coupling is Coupling.OUTSIDE:
        raise CaseError('case.toml, coupling: only the live service can ask an outside operator. Use "own".')
    if not actions:
        forecast = make_forecast(case)
        if problems := forecast.missing or clearing_calls.grid_problems(case, forecast):
            raise CaseError(*problems)
    script = script_of(case, region=_NAME, auction_id=_NAME)

    progress("Starting the service")
    with ephemeral_service(broker) as service, closing(Outputs(service, case.rules)) as outputs:
        writer, reader = Writer(service.settings), Reader(service.settings)
        progress(f"Sending {len(case.bids):,} bids")
        _send_accepted(writer, outputs, (script.opening, *script.inputs))
        progress("Closing the gate and clearing")
        _clear(writer, outputs, script)
        closed_at = next((each.step.at for each in actions if each.step.closes_the_auction), None)
        player = Player(writer, reader, outputs, script, closed_at or result_time(case))
        played = []
        for number, step in enumerate(actions, 1):
            progress(f"Playing step {number} of {len(actions)}")
            played.append(player.play(step))
        histories = player.finish()
        outcome = histories[0].chosen(None).outcome
        assert outcome is not None
        if outcome.result.status is Status.FALLBACK and not actions:
            raise ClearingFailed(outcome.fallbacks[-1])
        progress("Delivering")
        refusals = _deliver(writer, outputs, delivery_script(case, _NAME, delivery(outcome.result)))
        progress("Settling")
        benefit = _settle(writer, outputs, case, histories, with_statements=bool(actions))
        books = [received.message for received in reader.read(*_BOOKS)]
        entries = latest_entries(message for message in books if isinstance(message, LedgerChanged))
        lines = [line for message in books if isinstance(message, SettlementBooked) for line in message.lines]
        outputs.close()
        yield (
            Replayed(
                outcome.result,
                [entry for entry in entries if entry.auction_id == _NAME and entry.allocated_mw],
                lines,
                benefit,
                refusals,
                list(dict.fromkeys(_warnings(books, bool(actions)))),
                played,
                histories,
                [each for each in books if isinstance(each, StatementIssued)],
            ),
            service,
        )


def _clear(writer: Writer, outputs: Outputs, script: Script) -> None:
    """Unless the result is held, waits until capacity management and the market have been told of it too."""
    _send_accepted(writer, outputs, script.closings)
    if isinstance(outcome := outputs.wait_for_outcome(_NAME), AuctionResult):
        outputs.wait_for(CapacityNotice, lambda notice: notice.caused_by == outcome.message_id)
        outputs.wait_for(Message, lambda message: message.caused_by == outcome.message_id, "publications")


def _warnings(books: Sequence[Message], has_actions: bool) -> Iterator[str]:
    """With actions, the steps' own answers say what was uncovered, and what became of that."""
    for each in books:
        if isinstance(each, Alert) and each.kind in (_ALWAYS_WARNED_OF if has_actions else _WARNED_OF):
            yield each.text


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


def _settle(
    writer: Writer, outputs: Outputs, case: Case, histories: Sequence[RunHistory], with_statements: bool
) -> RealisedBenefit | None:
    """The last day is realised after every curtailment is priced, and its month's account closes last."""
    benefits = {each.auction_id: _benefit(outputs, each) for each in histories}
    last_day, has_account = case.period.days[-1], income_rule(case.rules) is IncomeRule.MONTHLY_ACCOUNT
    if has_account or with_statements:
        writer.send(time_message(_NAME, month_end(last_day)))
    if has_account:
        outputs.wait_for(AccountClosed, lambda account: account.month == last_day.replace(day=1))
    once_in_force = (run for each in histories for run in each.runs if run.state in _ONCE_IN_FORCE)
    if with_statements and any(
        row.remuneration for run in once_in_force if run.outcome for row in run.outcome.result.bids
    ):
        outputs.wait_for(StatementIssued)
    return benefits[_NAME]


def _benefit(outputs: Outputs, history: RunHistory) -> RealisedBenefit | None:
    if (run := history.latest_in("published")) is None or run.outcome is None:
        return None
    awaited = history.auction_id, run.outcome.period.days[-1]
    return outputs.wait_for(AuctionRealised, lambda each: (each.auction_id, each.day) == awaited).benefit
