"""Waits for what a replay's service writes, each time for a limited while."""

import time
from collections.abc import Callable
from typing import TypeVar

from czca.clearing.errors import ClearingFailed
from czca.market.rules.rulebook import RuleBook
from czca.messages.auctions import Alert, AuctionCancelled, AuctionResult
from czca.messages.base import DeadLetter, Message
from czca.messages.runs import RunChanged
from czca.messages.submissions import Acknowledgement
from czca.processors.clearing_calls import time_limit_s
from czca.processors.forecast import FORECAST_SECONDS
from czca.service.replay.ephemeral import Service
from czca.streaming.client.reader import Reader
from czca.streaming.runtime import WorkerFailed

SILENCE_S = 120.0
"""For which the service may write nothing, unless it solves."""
_FOLLOWED = (
    "acknowledgements",
    "alerts",
    "auction-results",
    "capacity-management",
    "dead-letters",
    "gate-states",
    "publications",
    "realisations",
    "run-states",
    "settlements",
    "statements",
)

M = TypeVar("M", bound=Message)


class Outputs:
    """Topics are not read in step, so what is awaited next may have come already.

    Each wait raises WorkerFailed once the service has been silent for longer than any of its work may take.
    """

    def __init__(self, service: Service, rules: RuleBook) -> None:
        self._service = service
        self._solving_s = FORECAST_SECONDS + time_limit_s(rules)
        self._give_up_at = 0.0
        self._following = Reader(service.settings).follow(*_FOLLOWED, stop=self._has_waited_enough)
        self._seen: list[tuple[str, Message]] = []
        self._answers: dict[str | None, Acknowledgement] = {}

    def wait_for(
        self, kind: type[M], fits: Callable[[M], bool] = lambda _: True, topic: str | None = None
    ) -> M:
        number = 0
        while True:
            while number == len(self._seen):
                self._read(topic or kind.__name__, SILENCE_S + self._solving_s)
            found_on, message = self._seen[number]
            if topic in (None, found_on) and isinstance(message, kind) and fits(message):
                return message
            number += 1

    def wait_for_outcome(self, auction_id: str) -> Message:
        """A result, a cancellation, or the news that the result is held."""
        kinds = AuctionResult | AuctionCancelled | RunChanged
        return self.wait_for(Message, lambda each: isinstance(each, kinds) and each.auction_id == auction_id)

    def answer_to(self, message: Message) -> Acknowledgement:
        while message.message_id not in self._answers:
            self._read(f"the answer to a {type(message).__name__}", SILENCE_S)
        return self._answers[message.message_id]

    def close(self) -> None:
        self._following.close()

    def _read(self, awaited: str, seconds: float) -> None:
        self._give_up_at = time.monotonic() + seconds
        if (received := next(self._following, None)) is None:
            raise WorkerFailed(
                f"The replay waited for {awaited}, and the service wrote nothing for {seconds:g} s. "
                f"Check the broker, and the load on this machine. {self._service.end_of_log()}"
            )
        match message := received.message:
            case DeadLetter(reason=reason):
                raise WorkerFailed(f"The worker could not read a message. {reason}")
            case Alert(kind="curtailment_unpriced" | "outcome_not_booked" | "outcome_not_settled", text=text):
                raise ClearingFailed(text)
            case Acknowledgement():
                self._answers[message.caused_by] = message
            case _:
                self._seen.append((received.topic, message))

    def _has_waited_enough(self) -> bool:
        self._service.check_worker()
        return time.monotonic() > self._give_up_at
