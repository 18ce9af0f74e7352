"""What the processors could not take, and whether it can be sent again."""

from collections.abc import Sequence
from dataclasses import dataclass

from czca.messages.base import DeadLetter, LargeMessage, Message
from czca.processors.registry import PROCESSORS
from czca.service.client import Client
from czca.streaming.avro.codec import Assembler, Codec
from czca.streaming.avro.errors import Undecodable
from czca.streaming.catalogue import load_catalogue
from czca.streaming.client.records import codec_of
from czca.streaming.client.settings import KafkaSettings


@dataclass(frozen=True, slots=True)
class Examined:
    letter: DeadLetter
    message: Message | None = None
    """The whole message that it is, or is a part of, if that can be sent again."""
    hindrance: str = ""


def read(client: Client, settings: KafkaSettings) -> list[Examined]:
    """Oldest first, and each record once, though several processors may have reported it."""
    found = (received.message for received in client.read("dead-letters"))
    unique = {letter.message_id: letter for letter in found if isinstance(letter, DeadLetter)}
    return _examine(
        sorted(unique.values(), key=lambda each: (each.appended_at, each.topic, each.offset)), settings
    )


def _examine(letters: Sequence[DeadLetter], settings: KafkaSettings) -> list[Examined]:
    catalogue = load_catalogue()
    codec = codec_of(catalogue, settings=settings)
    examined: dict[DeadLetter, Examined] = {}
    unfinished: dict[tuple[str, int, str], list[DeadLetter]] = {}
    for letter in letters:
        try:
            message = codec.decode(letter.value)
            # On its own topic it would have the operator's authority, which its sender may lack.
            if not isinstance(message, Message) or catalogue.topic_of(type(message)).name != letter.topic:
                raise Undecodable(f"A {type(message).__name__} does not belong on {letter.topic}.")
            parts = [letter]
            if isinstance(message, LargeMessage) and (message.part, message.parts) != (1, 1):
                whose = letter.topic, letter.partition, message.message_id
                parts = unfinished[whose] = [*(unfinished.get(whose, ()) if message.part > 1 else ()), letter]
                message = _joined(codec, parts)
            if "/moved/" in letter.message_id and not is_answered(message):
                hindrance = "It is the service's own, and the topic's other readers would get it twice."
                examined[letter] = Examined(letter, hindrance=hindrance)
            else:
                examined |= {part: Examined(part, message) for part in parts}
        except Undecodable as error:
            examined[letter] = Examined(letter, hindrance=f"{error.reason} Its sender must mend it.")
    return list(examined.values())


def is_answered(message: Message) -> bool:
    """What one processor sends to another gets no acknowledgement."""
    topic = load_catalogue().topic_of(type(message))
    return bool({*topic.writers} - {*PROCESSORS})


def _joined(codec: Codec, parts: Sequence[DeadLetter]) -> Message:
    assembler = Assembler()
    *_, whole = (assembler.add(codec.decode(part.value)) for part in parts)
    if whole is None:
        raise Undecodable("Some parts of its message are missing.")
    return whole
