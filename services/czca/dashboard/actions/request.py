"""What every action has: a preview of what it will change, a reason, and the service's answer."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime

from czca.dashboard.drawing.cards import Block, Card, Field, Form, Page, Text
from czca.dashboard.drawing.paging import whole_number
from czca.dashboard.people import Role
from czca.dashboard.state.records import AuctionRecord
from czca.dashboard.views.selection import named
from czca.dashboard.views.visit import Visit
from czca.formats.tables.times import typed_time
from czca.market.case import CaseError
from czca.market.periods import CET
from czca.messages.base import Message
from czca.messages.submissions import Acknowledgement
from czca.service.client import Client
from czca.service.repairs import AuctionHead, head

TIMEOUT_S = 60
PUBLISHED = "Reason. It is published, so it must name no BSP."
AUDITED = "Reason, for the audit trail"


@dataclass(frozen=True, slots=True)
class Upload:
    name: str
    content: bytes


@dataclass(frozen=True, slots=True)
class Request:
    visit: Visit
    actor: str
    client_of: Callable[[str], Client]
    """It signs with that party's key."""
    form: Mapping[str, str] = field(default_factory=dict)
    upload: Upload | None = None

    @property
    def client(self) -> Client:
        return self.client_of(self.actor)

    @property
    def record(self) -> AuctionRecord:
        return named(self.visit.snapshot, self.visit.query)

    @property
    def reason(self) -> str:
        return self.form.get("reason", "").strip()

    def head(self, reason: str | None = None) -> AuctionHead:
        record = self.record
        return AuctionHead(
            **head(record.region, self.actor, reason or self.reason), auction_id=record.auction_id
        )

    def send(self, action: Message, done: str) -> "Answer":
        return Answer.of([self.client.send(action, timeout_s=TIMEOUT_S)], done)

    def number(self, name: str) -> int:
        if (number := whole_number(self.form.get(name) or self.visit.query.get(name))) is None:
            raise CaseError(f"{name}: it must be a whole number.")
        return number

    def time(self, name: str) -> datetime:
        try:
            return typed_time(self.form.get(name) or self.visit.query.get(name, ""))
        except ValueError as error:
            raise CaseError(f"The time: {error}") from None

    def choices(self, *fields: Field) -> list[Field]:
        """With the rest of the page's address."""
        own = {each.name for each in fields}
        kept = (
            Field(name, "", value, kind="hidden")
            for name, value in self.visit.query.items()
            if name not in own
        )
        return [*kept, *fields]


@dataclass(frozen=True, slots=True)
class Answer:
    is_accepted: bool
    texts: Sequence[str]
    goes_on: bool = False
    """It was a step on the way, and the action's page now shows the next."""

    @classmethod
    def of(cls, answers: Iterable[Acknowledgement], done: str) -> "Answer":
        """`done` is said if the service has accepted all, and has nothing to add."""
        own = list(answers)
        reasons = [reason for each in own for reason in each.reasons]
        if all(each.accepted for each in own):
            return cls(True, reasons or [done])
        partly = sum(each.accepted for each in own)
        return cls(False, [*[f"{partly} of {len(own)} were accepted."] * bool(partly), *reasons])


@dataclass(frozen=True, slots=True)
class Action:
    roles: frozenset[Role]
    preview: Callable[[Request], Page]
    """It sends nothing."""
    send: Callable[[Request], Answer]


def confirmation(button: str, reason: str, *fields: Field, **hidden: str) -> Form:
    return Form(button, [*fields, Field("reason", reason, kind="text", is_required=True)], hidden)


def preview(title: str, change: str, *blocks: Block, choices: Sequence[Field] = ()) -> Page:
    return Page([Card(title, [Text(change, "lead"), *blocks])], choices)


def time_field(name: str, label: str, value: datetime) -> Field:
    return Field(
        name,
        f"{label} (Central European time)",
        f"{value.astimezone(CET):%Y-%m-%dT%H:%M}",
        kind="datetime-local",
    )
