"""What was done about an auction after its gate, as the steps of a replay."""

import heapq
from collections.abc import Iterator, Mapping
from dataclasses import replace
from datetime import datetime
from itertools import groupby

from czca.formats.cases.actions import Command, Step, StepWithRows
from czca.market.case import Case
from czca.market.firmness.events import CzcEvent
from czca.market.inputs.registry import Carrier, send_kinds
from czca.market.periods import DAY, HOUR
from czca.messages import actions
from czca.messages.auctions import OrderBook
from czca.messages.base import Message
from czca.messages.gates import Cancellation, GateClosed
from czca.messages.ledger import CzcReport
from czca.messages.receipts import answer_id
from czca.messages.runs import RoundOrdered
from czca.messages.scheduling import MarketTime
from czca.messages.submissions import Acknowledgement, TsoInputs
from czca.service.export import Log, order_books

_TOPICS = ("operator-actions", "operator-commands", "award-reports", "czc-reports", "gate-events")


def actions_of(log: Log, auction_id: str, case: Case) -> list[StepWithRows]:
    """Only what the service accepted, each at the market's time."""
    books = list(order_books(log, auction_id))
    first = next(book for book in books if book.auction_id == auction_id and not book.first_step)
    rounds = {
        order.caused_by: order
        for each in log("run-states", first.closed_at)
        if isinstance(order := each.message, RoundOrdered) and order.round_of == auction_id
    }
    answers = (each.message for each in log("acknowledgements", first.closed_at))
    accepted = {each.message_id for each in answers if isinstance(each, Acknowledgement) and each.accepted}
    day = _Day(auction_id, case, books, rounds)
    # Market times are kept for less long than actions, so the gate too can show which clock there was.
    simulated, is_real = case.gate_closure, abs(first.closed_at - first.gate_time) < DAY
    logs = log("market-time", first.closed_at - HOUR), *(log(topic, first.closed_at) for topic in _TOPICS)
    steps: list[StepWithRows] = []
    for received in heapq.merge(*logs, key=lambda each: each.appended_at):
        message = received.message
        if isinstance(message, MarketTime):
            simulated, is_real = max(simulated, message.now), message.real
        elif received.appended_at >= first.closed_at and answer_id(message) in accepted:
            accepted.remove(answer_id(message))  # A repeat did nothing.
            steps += day.steps_of(
                message, received.appended_at.replace(microsecond=0) if is_real else simulated
            )
    if steps and is_real:
        steps.insert(0, StepWithRows(Step(first.closed_at.replace(microsecond=0), Command.CLOSE)))
    return list(_joined(steps))


def _joined(steps: list[StepWithRows]) -> Iterator[StepWithRows]:
    """The reports of one moment share a file."""
    for step, alike in groupby(steps, lambda each: each.step):
        if step.kind == "czc-events":
            yield StepWithRows(step, [row for each in alike for row in each.rows])
        else:
            yield from alike


class _Day:
    def __init__(
        self, auction_id: str, case: Case, books: list[OrderBook], rounds: Mapping[str | None, RoundOrdered]
    ) -> None:
        self._case, self._rounds = case, rounds
        self._numbers: dict[str | None, int | None] = {auction_id: None}
        self._numbers |= {order.auction_id: number for number, order in enumerate(rounds.values(), 2)}
        self._closed = {book.auction_id: book for book in books if not (book.rerun or book.first_step)}
        self._reruns = {
            book.rerun.request_id: book for book in books if book.rerun and not book.rerun.dry_run
        }
        self._inputs = {auction_id: book.inputs for auction_id, book in self._closed.items()}

    def steps_of(self, message: Message, at: datetime) -> Iterator[StepWithRows]:
        auction_id = getattr(message, "auction_id", None)
        if auction_id not in self._numbers and not (auction_id is None and self._is_touched_by(message)):
            return
        actor, reason = getattr(message, "actor", None) or "operator", getattr(message, "reason", "")
        step = Step(at, Command.SEND, actor, reason, self._numbers.get(auction_id))
        match message:
            case actions.Approval():
                yield StepWithRows(replace(step, do=Command.APPROVE, run=message.run))
            case actions.Withdrawal():
                yield StepWithRows(replace(step, do=Command.WITHDRAW, run=message.run))
            case actions.Rerun(dry_run=False):
                if book := self._reruns.get(message.message_id):
                    yield from _corrections(
                        replace(step, actor="TSO", reason=""), self._inputs[book.auction_id], book.inputs
                    )
                    self._inputs[book.auction_id] = book.inputs
                yield StepWithRows(replace(step, do=Command.RERUN))
            case actions.FurtherRound():
                round_id = self._rounds[message.message_id].auction_id
                book = self._closed.get(round_id)
                opening = replace(
                    step, do=Command.ROUND, closes=message.closes, seed=book.seed if book else 0
                )
                yield StepWithRows(opening, message.demand)
                if book and book.bids:
                    yield StepWithRows(
                        Step(at, Command.SEND, "gateway", round=self._numbers[round_id], kind="bids"),
                        book.bids,
                    )
            case GateClosed() if step.round and at < message.gate_time:
                yield StepWithRows(replace(step, do=Command.CLOSE))
            case Cancellation():
                yield StepWithRows(replace(step, do=Command.CANCEL))
            case actions.CurtailmentConfirmation():
                border = message.from_zone, message.to_zone
                yield StepWithRows(replace(step, do=Command.CURTAIL, tso=message.tso, border=border))
            case actions.TransferConfirmation():
                yield StepWithRows(replace(step, kind="transfers"), [message.transfer])
            case actions.UnavailabilityReport():
                yield StepWithRows(replace(step, kind="unavailability"), [message.unavailability])
            case actions.ManualBooking():
                yield StepWithRows(replace(step, kind="manual-lines"), [message.line])
            case CzcReport():
                yield StepWithRows(replace(step, kind="czc-events"), [message.event])

    def _is_touched_by(self, message: Message) -> bool:
        row = message.event if isinstance(message, CzcReport) else message
        if not isinstance(row, actions.CurtailmentConfirmation | CzcEvent):
            return False
        return bool(self._case.period.span(row)) and {row.from_zone, row.to_zone} <= {*self._case.rules.zones}


def _corrections(step: Step, before: TsoInputs, after: TsoInputs) -> Iterator[StepWithRows]:
    for kind, (_, sent) in send_kinds().items():
        if sent.message is Carrier.TSO and (rows := getattr(after, sent.field)) != getattr(
            before, sent.field
        ):
            yield StepWithRows(replace(step, kind=kind), rows)
