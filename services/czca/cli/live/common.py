"""What the commands for a live service share: their flags, and how they show an answer."""

from datetime import UTC, datetime
from typing import TYPE_CHECKING, Annotated

import typer

from czca.cli.exits import CheckFailed
from czca.cli.terminal import say, warn

if TYPE_CHECKING:
    from czca.messages.submissions import Acknowledgement

Broker = Annotated[
    str | None, typer.Option(metavar="HOST:PORT", help="Default: CZCA_BROKER, or else 127.0.0.1:9092.")
]
Auction = Annotated[str, typer.Argument(metavar="AUCTION", help="Its id, as `czca auctions` shows it.")]
Region = Annotated[
    str | None, typer.Option(metavar="NAME", help="Needed only if two regions have an auction of that id.")
]
OnlyRegion = Annotated[str | None, typer.Option(metavar="NAME", help="Only this region's.")]
OnlyAuction = Annotated[str | None, typer.Option(metavar="ID", help="Only this auction's.")]
Timeout = Annotated[float, typer.Option(metavar="SECONDS", min=0, help="How long to wait for the answer.")]


def show_answer(what: str, answer: "Acknowledgement") -> None:
    """Raises CheckFailed with the reasons for a rejection."""
    if not answer.accepted:
        raise CheckFailed("\n  ".join((f"Rejected: {what}", *answer.reasons)))
    say(f"Accepted: {what}")
    for remark in answer.reasons:
        warn(remark)


def instant(text: str) -> datetime:
    """A flag's ISO 8601 time. Without an offset, Central European time."""
    from czca.formats.tables.times import Unsettled, from_clock

    try:
        written = datetime.fromisoformat(text).replace(microsecond=0)
        time = written.astimezone(UTC) if written.tzinfo else from_clock(written)
    except (ValueError, OverflowError):
        raise typer.BadParameter("write the day and time like 2026-03-10T10:00.") from None
    if isinstance(time, Unsettled):
        raise typer.BadParameter(time.reason)
    return time
