"""What the service told the market, and the BSPs whose awards have changed."""

import re

from czca.market.periods import local_text
from czca.messages.base import Message
from czca.messages.publications import (
    AuctionPublication,
    BspNotice,
    CancellationPublication,
    PostponementPublication,
    ResultPublication,
)
from czca.messages.runs import AwardChanged
from czca.messages.states import GateChanged, GateState
from czca.messages.submissions import Acknowledgement
from czca.service.audit.events import Told, span_text
from czca.service.audit.sent import change_text


def published(message: Message) -> Told | None:
    match message:
        case GateChanged():
            text = f"The gate is {message.state}"
            if message.state is GateState.OPEN:
                text += f", for delivery {span_text(message.period)}"
            if message.times and message.state in (GateState.OPEN, GateState.POSTPONED):
                text += f", and closes at {local_text(message.times.closes)}"
            return Told("gate", f"{text}.", reason=message.reason)
        case Acknowledgement(is_unasked=True):
            text = f"Document {message.document_id!r} of {message.sender}, revision {message.revision}."
            return Told("left_out", text, reason=" ".join(message.reasons))
        case AwardChanged():
            text = f"{'No longer holds' if message.reverses else 'Holds'}: {change_text(message.change)}"
            return Told("award_change", text, reason=message.reason, run=message.run)
        case ResultPublication():
            replaces = f", in place of run {message.replaces}" if message.replaces else ""
            text = f"The result of run {message.run}{replaces}."
            return Told("publication", text, reason=message.reason, run=message.run)
        case CancellationPublication():
            text = f"The withdrawal of run {message.withdraws}." if message.withdraws else "The cancellation."
            return Told("publication", text, reason=message.reason, run=message.withdraws)
        case PostponementPublication():
            until = f", until {local_text(message.closes)}" if message.closes else ""
            return Told("publication", f"The postponement{until}.", reason=message.reason)
        case AuctionPublication() if not isinstance(message, BspNotice):
            words = re.findall("[A-Z][a-z]+", type(message).__name__.removesuffix("Publication"))
            text = f"The {' '.join(words).lower().replace('czc', 'CZC')}."
            return Told("publication", text, run=getattr(message, "run", None))
    return None
