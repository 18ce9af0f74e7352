"""Plays the steps of a bad day in a replay, each once the one before has had its effect."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from itertools import count
from typing import Any

from czca.formats.cases.actions import Command, Step, StepWithRows
from czca.market.inputs.registry import Carrier, send_kinds
from czca.market.zones import zone_name
from czca.messages import actions
from czca.messages.base import Message
from czca.messages.gates import Cancellation, GateClosed
from czca.messages.ledger import CzcPosition, CzcReport
from czca.messages.runs import ROUND_DOCUMENT, ROUND_SENDER, RoundOrdered, RunChanged
from czca.messages.states import GateChanged
from czca.messages.submissions import Acknowledgement, BidSubmission, SdacResults, TsoSubmission
from czca.service.repairs import AuctionHead, confirmations, excesses_of, head, row_action
from czca.service.replay.documents import Script, by_bsp, time_message
from czca.service.replay.outputs import Outputs
from czca.service.runs import RUN_TOPICS, Run, RunHistory
from czca.streaming.client.reader import Reader
from czca.streaming.client.writer import Writer


@dataclass(frozen=True, slots=True)
class Played:
    step: Step
    accepted: bool
    remarks: Sequence[str]
    """Why it was refused, or what the service had to say."""


class Player:
    def __init__(
        self, writer: Writer, reader: Reader, outputs: Outputs, script: Script, now: datetime
    ) -> None:
        self._writer, self._reader, self._outputs = writer, reader, outputs
        self._region, self._now, self._numbers = script.opening.region, now, count(2)
        self._documents = {each.auction_id: each for each in script.inputs if isinstance(each, TsoSubmission)}
        self._closures: list[GateClosed] = []
        self.auction_ids = [script.opening.auction_id]
        """The auction's, and then its rounds'."""
        writer.send(time_message(self._region, now))

    def play(self, each: StepWithRows) -> Played:
        step = each.step
        self._move_to(step.at)
        if step.closes_the_auction:
            return Played(step, True, [])
        answers = [self._send(message, step) for message in self._messages(each)]
        if not answers:
            return Played(step, False, ["There is nothing to send, close or curtail."])
        remarks = list(dict.fromkeys(reason for answer in answers for reason in answer.reasons))
        return Played(step, all(answer.accepted for answer in answers), remarks)

    def finish(self) -> list[RunHistory]:
        """Closes the rounds that are open, lets each hold run to its deadline, and gives all runs."""
        self._move_to(max((each.gate_time for each in self._closures), default=self._now))
        for auction_id in self.auction_ids:
            if held := self.history(auction_id).latest_in("held"):
                timed = self._wait_for_change(auction_id, held, lambda change: change.deadline is not None)
                self._move_to(timed.deadline or self._now)
                self._wait_for_change(
                    auction_id, held, lambda change: change.state not in ("clearing", "held")
                )
        return [self.history(auction_id) for auction_id in self.auction_ids]

    def history(self, auction_id: str) -> RunHistory:
        history = RunHistory(auction_id)
        for received in self._reader.read(*RUN_TOPICS):
            history.take(received)
        return history

    def _wait_for_change(self, auction_id: str, run: Run, fits: Callable[[RunChanged], bool]) -> RunChanged:
        return self._outputs.wait_for(
            RunChanged,
            lambda change: (change.auction_id, change.run) == (auction_id, run.number) and fits(change),
        )

    def _move_to(self, at: datetime) -> None:
        while self._closures and self._closures[0].gate_time <= at:
            closure = self._closures.pop(0)
            self._set_time(closure.gate_time)
            self._writer.send(closure)
            self._outputs.wait_for_outcome(closure.auction_id)
        self._set_time(at)

    def _set_time(self, at: datetime) -> None:
        if at > self._now:
            self._now = at
            self._writer.send(time_message(self._region, at))

    def _send(self, message: Message, step: Step) -> Acknowledgement:
        self._writer.send(message)
        answer = self._outputs.answer_to(message)
        match message:
            case TsoSubmission() if answer.accepted:
                self._documents[message.auction_id] = message
            case actions.Rerun() if answer.accepted:
                run = Run(message.run + 1, "clearing")
                self._wait_for_change(message.auction_id, run, lambda change: change.state != "clearing")
            case actions.FurtherRound() if answer.accepted:
                self._follow_round(message, step.seed)
            case Cancellation() | GateClosed() if answer.accepted:
                self._closures = [each for each in self._closures if each.auction_id != message.auction_id]
                self._outputs.wait_for_outcome(message.auction_id)
        return answer

    def _follow_round(self, action: actions.FurtherRound, seed: int) -> None:
        order = self._outputs.wait_for(RoundOrdered, lambda each: each.caused_by == action.message_id)
        self._outputs.wait_for(GateChanged, lambda gate: gate.auction_id == order.auction_id)
        ids: dict[str, Any] = {"region": self._region, "auction_id": order.auction_id}
        self.auction_ids.append(order.auction_id)
        self._closures.append(
            GateClosed(message_id=f"{order.auction_id}/close", **ids, gate_time=order.closes, seed=seed)
        )
        self._documents[order.auction_id] = TsoSubmission(
            message_id="",
            **ids,
            tso=ROUND_SENDER,
            document_id=ROUND_DOCUMENT,
            revision=1,
            inputs=order.inputs,
        )

    def _messages(self, each: StepWithRows) -> Iterator[Message]:
        step = each.step
        auction_id = self.auction_ids[0] + (f"-round-{step.round}" if step.round else "")
        fields = AuctionHead(**head(self._region, step.actor, step.reason), auction_id=auction_id)
        match step.do:
            case Command.SEND:
                yield from self._rows(each, auction_id)
            case Command.APPROVE:
                yield actions.Approval(**fields, run=step.run or self._run(auction_id, "held"))
            case Command.WITHDRAW:
                yield actions.Withdrawal(**fields, run=step.run or self._run(auction_id, "held", "published"))
            case Command.RERUN:
                yield actions.Rerun(**fields, run=self._run(auction_id))
            case Command.ROUND:
                yield actions.FurtherRound(**fields, closes=step.closes or step.at, demand=tuple(each.rows))
            case Command.CLOSE:
                yield from [each for each in self._closures if each.auction_id == auction_id]
            case Command.CANCEL:
                yield Cancellation(**fields)
            case Command.CURTAIL:
                positions = (each.message for each in self._reader.read("czc-positions"))
                found = excesses_of((each for each in positions if isinstance(each, CzcPosition)), self._now)
                wanted = (each for each in found if tuple(map(zone_name, step.border)) in ((), each.border))
                yield from confirmations(self._region, wanted, step.tso or "", step.actor, step.reason)

    def _run(self, auction_id: str, *states: str) -> int:
        history = self.history(auction_id)
        return run.number if (run := history.latest_in(*states)) else history.latest_number

    def _rows(self, each: StepWithRows, auction_id: str) -> Iterator[Message]:
        step, rows, region = each.step, tuple(each.rows), self._region
        sent, number = send_kinds()[step.kind or ""][1], next(self._numbers)
        name, content = f"step/{number}", dict[str, Any]({sent.field: rows})
        if sent.message is Carrier.TSO:
            last = self._documents.get(auction_id) or self._documents[self.auction_ids[0]]
            inputs = replace(last.inputs, **content)
            yield replace(
                last, message_id=name, auction_id=auction_id, revision=number, inputs=inputs, correction=True
            )
        elif sent.message is Carrier.BIDS:
            for bsp, own in by_bsp(rows).items():
                content = {"bsp": bsp, "document_id": sent.field, "revision": number, sent.field: own}
                yield BidSubmission(
                    message_id=f"{name}/{bsp}"[:200], region=region, auction_id=auction_id, **content
                )
        elif sent.message is Carrier.SDAC:
            yield SdacResults(message_id=name, region=region, **content)
        elif sent.message is Carrier.REPORT:
            named = auction_id if step.round else None
            for line, row in enumerate(rows, 1):
                yield CzcReport(
                    message_id=f"{name}/{line}", region=region, event=row, auction_id=named, actor=step.actor
                )
        else:
            yield from (row_action(row, region, auction_id, step.actor) for row in rows)
