"""What the processors could not take, and whether it can be sent again."""

from collections import defaultdict
from dataclasses import dataclass

from czca.market.case import CaseError
from czca.messages.base import DeadLetter, Message
from czca.messages.submissions import Acknowledgement
from czca.processors.registry import PROCESSORS
from czca.service.connection import Connection
from czca.streaming.avro.errors import Undecodable
from czca.streaming.avro.parts import Assembler
from czca.streaming.catalogue import load_catalogue, load_codec


@dataclass(frozen=True, slots=True)
class Examined:
    letter: DeadLetter
    message: Message | None = None
    """The whole message that it is, or is a part of, if that can be sent again."""
    hindrance: str = ""


def read(client: Connection) -> list[Examined]:
    """Oldest first, and each record once, though several processors may have reported it."""
    found = (received.message for received in client.read("dead-letters"))
    unique = {letter.message_id: letter for letter in found if isinstance(letter, DeadLetter)}
    catalogue = load_catalogue()
    codec = load_codec(catalogue, settings=client._settings)
    examined: dict[DeadLetter, Examined] = {}
    assemblers: dict[tuple[str, int], Assembler[DeadLetter]] = defaultdict(Assembler)
    for letter in sorted(unique.values(), key=lambda each: (each.appended_at, each.topic, each.offset)):
        try:
            message = codec.decode(letter.value)
            # On its own topic it would have the operator's authority, which its sender may lack.
            if not isinstance(message, Message) or catalogue.topic_of(type(message)).name != letter.topic:
                raise Undecodable(f"A {type(message).__name__} does not belong on {letter.topic}.")
            assembler = assemblers[letter.topic, letter.partition]
            parts = [*assembler.parts_before(message), letter]
            if (whole := assembler.add(message, letter)) is None:
                raise Undecodable("Some parts of its message are missing.")
            if letter.was_moved and not is_answered(whole):
                hindrance = "It is the service's own, and the topic's other readers would get it twice."
                examined[letter] = Examined(letter, hindrance=hindrance)
            else:
                examined |= {part: Examined(part, whole) for part in parts}
        except Undecodable as error:
            examined[letter] = Examined(letter, hindrance=f"{error.reason} Its sender must mend it.")
    return list(examined.values())


class NotResent(Exception):
    """The letter cannot be sent again from here."""


def resendable(client: Connection, letter_id: str) -> Message:
    """Raises CaseError and NotResent."""
    found = next((each for each in read(client) if each.letter.message_id == letter_id), None)
    if found is None:
        raise CaseError(f"There is no dead letter {letter_id!r}. `czca dead-letters` lists them.")
    if (message := found.message) is None:
        raise NotResent(f"{letter_id} was not sent again. {found.hindrance}")
    # Our signature would vouch for whatever somebody has put on the topic.
    if is_answered(message) and client.parties(message.region).requires_signatures:
        raise NotResent(f"{message.region} requires signatures, so its own sender must send it again.")
    return message


def resend(client: Connection, message: Message, timeout_s: float) -> Acknowledgement | None:
    """None for a message that gets no answer."""
    if is_answered(message):
        return client.send(message, timeout_s=timeout_s)
    client._writer.send(message)
    return None


def is_answered(message: Message) -> bool:
    """What one processor sends to another gets no acknowledgement."""
    topic = load_catalogue().topic_of(type(message))
    return bool({*topic.writers} - {*PROCESSORS})
