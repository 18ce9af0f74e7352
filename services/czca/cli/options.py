"""The arguments and options that several commands have."""

import getpass
import os
from datetime import datetime
from pathlib import Path
from typing import Annotated

import typer

CaseFolder = Annotated[Path, typer.Argument(metavar="CASE", help="A folder with case.toml and its tables.")]
ResultFolder = Annotated[Path, typer.Argument(metavar="RESULT", help="Its result, from clear or replay.")]
NewResultFolder = Annotated[
    Path, typer.Option(metavar="RESULT", help="A new or empty folder, or an earlier result.")
]
Broker = Annotated[
    str | None, typer.Option(metavar="HOST:PORT", help="Default: CZCA_BROKER, or else 127.0.0.1:9092.")
]
EphemeralBroker = Annotated[
    str | None,
    typer.Option(
        metavar="HOST:PORT",
        help="A Kafka broker, on which the run uses topics of its own. Default: an embedded one.",
    ),
]
Auction = Annotated[str, typer.Argument(metavar="AUCTION", help="Its id, as `czca auctions` shows it.")]
Region = Annotated[
    str | None, typer.Option(metavar="NAME", help="Needed only if two regions have an auction of that id.")
]
OnlyRegion = Annotated[str | None, typer.Option(metavar="NAME", help="Only this region's.")]
OnlyAuction = Annotated[str | None, typer.Option(metavar="ID", help="Only this auction's.")]
Zone = Annotated[
    str | None, typer.Option("--zone", metavar="ZONE", help="The zone of a price table that names none.")
]
Timeout = Annotated[float, typer.Option(metavar="SECONDS", min=0, help="How long to wait for the answer.")]


Actor = Annotated[
    str | None,
    typer.Option(metavar="NAME", help="Who does this. Default: CZCA_ACTOR, or else your login name."),
]
Yes = Annotated[bool, typer.Option("--yes", help="Do not ask first.")]


def actor_of(given: str | None) -> str:
    if name := given or os.environ.get("CZCA_ACTOR"):
        return name
    try:
        return getpass.getuser()
    except (KeyError, OSError):  # A container's user may have no name.
        raise typer.BadParameter(
            "say who you are, since this user has no login name.", param_hint="--actor"
        ) from None


def day_option(help: str) -> object:
    return typer.Option(metavar="YYYY-MM-DD", formats=["%Y-%m-%d"], help=help)


AlsoParquet = Annotated[bool, typer.Option("--parquet", help="Add each table as a Parquet file.")]


def time_option(help: str) -> object:
    return typer.Option(metavar="TIME", parser=_instant, help=help)


def _instant(text: str) -> datetime:
    from czca.formats.tables.times import typed_time

    try:
        return typed_time(text)
    except ValueError as error:
        raise typer.BadParameter(str(error)) from None
