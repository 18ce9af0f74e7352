"""Sends to a live service, and reads its topics."""

import time
from collections.abc import Callable, Generator, Iterable
from contextlib import closing
from datetime import datetime
from functools import cached_property
from pathlib import Path
from typing import Any, cast

from czca.market.periods import precise_text
from czca.market.rules.party_register import PartyRegister
from czca.messages.base import Message
from czca.messages.parties import PartiesRegistered
from czca.messages.receipts import answer_id
from czca.messages.submissions import Acknowledgement
from czca.streaming.avro.parts import Assembler
from czca.streaming.client.reader import Reader, Received
from czca.streaming.client.settings import KafkaSettings, warn_of_unknown_variables
from czca.streaming.client.writer import Writer

ANSWERS = "acknowledgements"


class NoAnswer(TimeoutError):
    """The broker has stored the message, and the service has not answered it in time."""


def settings_of(
    broker: str | None,
    topic_prefix: str | None = None,
    signing_key_file: Path | str | None = None,
    *,
    warns: bool = True,
) -> KafkaSettings:
    if warns:
        warn_of_unknown_variables()
    given: dict[str, Any] = {
        "broker": broker,
        "topic_prefix": topic_prefix,
        "signing_key_file": signing_key_file,
    }
    return KafkaSettings(**{name: value for name, value in given.items() if value is not None})


class Connection:
    """What every method of `Client` is built on."""

    def __init__(
        self,
        broker: str | None = None,
        *,
        topic_prefix: str | None = None,
        signing_key_file: Path | str | None = None,
    ) -> None:
        self._settings = settings_of(broker, topic_prefix, signing_key_file)

    @cached_property
    def _reader(self) -> Reader:
        return Reader(self._settings)

    @cached_property
    def _writer(self) -> Writer:
        return Writer(self._settings)

    def send(self, message: Message, *, timeout_s: float = 60) -> Acknowledgement:
        """Send, and wait for the answer, which may be a rejection. Raises NoAnswer."""
        return self.send_all([message], timeout_s=timeout_s)[0]

    def send_all(self, messages: Iterable[Message], *, timeout_s: float = 60) -> list[Acknowledgement]:
        """The broker stores all or none. The service then judges each by itself, and answers each."""
        answers = self.exchange(messages, timeout_s=timeout_s)
        return [cast(Acknowledgement, each.message) for each in answers]

    def exchange(self, messages: Iterable[Message], *, timeout_s: float = 60) -> list[Received]:
        """As `send_all`, with each answer's append time and signature."""
        sent = list(messages)
        if not sent:
            return []
        awaited = [(message.region, self._answer_id(message)) for message in sent]
        regions = {message.region for message in sent}
        region = regions.pop() if len(regions) == 1 else None
        before = self._reader.end(ANSWERS, region=region)
        stored_at = max(self._writer.send_all(sent))

        deadline_s = time.monotonic() + timeout_s
        unanswered, answers = set(awaited), {}
        following = self._reader.follow(
            ANSWERS, region=region, after=before, stop=lambda: time.monotonic() > deadline_s
        )
        with closing(following):
            for received in following:
                answer = received.message
                key = answer.region, answer.message_id
                if isinstance(answer, Acknowledgement) and key in unanswered:
                    answers[key] = received
                    unanswered.remove(key)
                    if not unanswered:
                        return [answers[key] for key in awaited]
        raise NoAnswer(
            f"No answer came within {timeout_s:g} s. The broker stored what you sent at "
            f"{precise_text(stored_at)}, and the service will judge it as of that time. "
            f"Check that `czca serve` runs on the topics {self._settings.prefixed('*')}, and look at "
            "`czca dead-letters`. Then send the same again to get the answer: a repeat changes nothing."
        )

    def read(
        self, *topics: str, region: str | None = None, since: datetime | None = None
    ) -> Generator[Received, None, None]:
        """What the topics hold now. The order is that of appending within one topic and region."""
        return self._messages(topics, region, since, to_the_end=True)

    def follow(
        self, *topics: str, region: str | None = None, since: datetime | None = None
    ) -> Generator[Received, None, None]:
        """The same, and then each message as it comes."""
        return self._messages(topics, region, since, to_the_end=False)

    def parties(self, region: str) -> PartyRegister:
        """A region's party register. Without one, it is empty and has version 0."""
        log = (received.message for received in self.read("parties", region=region))
        return [PartyRegister(), *(each.register for each in log if isinstance(each, PartiesRegistered))][-1]

    def gather(
        self,
        *topics: str,
        region: str,
        since: datetime | None,
        take: Callable[[Received], None],
        is_done: Callable[[], bool],
        timeout_s: float,
    ) -> bool:
        """Takes all that the topics hold, and then what comes until it is done. False if time runs out."""
        end, deadline_s = self._reader.end(*topics, region=region), time.monotonic() + timeout_s
        seen = set()
        for received in self.read(*topics, region=region, since=since):
            seen.add((received.message.message_id, received.appended_at))
            take(received)
        if is_done():
            return True
        later = self._reader.follow(
            *topics, region=region, after=end, stop=lambda: time.monotonic() > deadline_s
        )
        with closing(later):
            for received in later:
                if (received.message.message_id, received.appended_at) not in seen:
                    take(received)
                    if is_done():
                        return True
        return False

    def _messages(
        self, topics: tuple[str, ...], region: str | None, since: datetime | None, *, to_the_end: bool
    ) -> Generator[Received, None, None]:
        after = self._reader.before(since, *topics, region=region)
        with closing(self._reader.follow(*topics, region=region, after=after, to_the_end=to_the_end)) as log:
            yield from (received for received in log if since is None or received.appended_at >= since)

    def _answer_id(self, message: Message) -> str:
        """It follows from the id and the content, as the service will read them."""
        codec = self._reader.codec
        *_, whole = map(Assembler().add, map(codec.decode, codec.encode_parts(message)))
        assert whole is not None
        return answer_id(whole)
