"""czca serve, and czca acls and topics, which set Kafka up for it."""

import csv
import re
import sys
import threading
from dataclasses import astuple, fields
from pathlib import Path
from typing import Annotated

import typer

from czca.cli.exits import CheckFailed
from czca.cli.options import Broker
from czca.cli.terminal import say


def serve(
    processors: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="PROCESSOR",
            help="Any of scheduler, intake, forecast, auction, firmness, settlement and publication. "
            "Default: all.",
        ),
    ] = None,
    rule_book: Annotated[
        list[Path] | None,
        typer.Option(
            metavar="FILE",
            help="The rule book of a cooperation whose auctions are to be held. Repeat it for more.",
        ),
    ] = None,
    region: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME",
            help="Also keep the time in a region whose auctions are opened by hand. Repeat it for more.",
        ),
    ] = None,
    simulated_clock: Annotated[
        bool, typer.Option("--simulated-clock", help="Write no clock ticks: a simulation writes its own.")
    ] = False,
    dead_letter: Annotated[
        list[str] | None,
        typer.Option(
            metavar="RECORD",
            help="Move a record that stops a processor to the dead letters. The worker's last error "
            "names it, as PROCESSOR/TOPIC/PARTITION/OFFSET. Repeat it for more.",
        ),
    ] = None,
    broker: Broker = None,
) -> None:
    """Run the service on Apache Kafka until it is stopped. Missing topics are created."""
    from czca.formats.cases.cooperation_files import read_cooperations
    from czca.market.value_checks import text_violation
    from czca.processors.registry import PROCESSORS
    from czca.service.connection import settings_of
    from czca.service.ticker import Ticker
    from czca.streaming import runtime
    from czca.streaming.client.settings import warn_of_unknown_variables

    names = list(dict.fromkeys(processors or PROCESSORS))
    if unknown := [name for name in names if name not in PROCESSORS]:
        raise typer.BadParameter(
            f"there is no processor {unknown[0]!r}. Choose from {', '.join(PROCESSORS)}."
        )
    for flag, given in (("--rule-book", rule_book), ("--region", region)):
        if given and "scheduler" not in names:
            raise typer.BadParameter("give it to the worker that runs the scheduler.", param_hint=flag)
    if region and simulated_clock:
        raise typer.BadParameter("a simulation ticks its regions itself.", param_hint="--region")
    for name in region or ():
        if violation := text_violation(name) or ("/" in name and "it must not contain a slash."):
            raise typer.BadParameter(violation, param_hint="--region")
    for record in dead_letter or ():
        _check_record_name(record, names)
    cooperations = read_cooperations(rule_book or ())
    settings = settings_of(broker, warns=False)
    runtime.start_logging(settings)
    warn_of_unknown_variables()  # Only now, so that it is a line of the log.
    ready = f"Serving {', '.join(names)} on {settings.broker}, topics {settings.prefixed('*')}"
    stop, ticking = threading.Event(), "scheduler" in names and not simulated_clock
    ticker = Ticker(
        settings,
        cooperations,
        stop,
        regions=region or (),
        ticking=ticking,
        schedules="scheduler" in names,
        on_declared=lambda: say(ready),
    )
    try:
        own = [PROCESSORS[name] for name in names]
        runtime.serve(
            settings, own, peers=PROCESSORS, on_ready=ticker.start, stop=stop, moved_records=dead_letter or ()
        )
    finally:
        stop.set()
    if ticker.is_alive():
        ticker.join(1)  # A tick left half written would hold the scheduler up until it timed out.
    if ticker.failure:
        raise ticker.failure


def _check_record_name(record: str, processors: list[str]) -> None:
    from czca.streaming.catalogue import load_catalogue

    parts = re.fullmatch(r"([^/]+)/([^/]+)/(0|[1-9][0-9]*)/(0|[1-9][0-9]*)", record)
    if parts is None:
        violation = "write PROCESSOR/TOPIC/PARTITION/OFFSET, as in intake/bid-submissions/3/17."
    elif parts[1] not in processors:
        violation = f"this worker runs no processor {parts[1]!r}."
    elif parts[2] not in (inputs := [topic.name for topic in load_catalogue().inputs_of(parts[1])]):
        violation = f"{parts[1]} reads no topic {parts[2]!r}. Choose from {', '.join(inputs)}."
    else:
        return
    raise typer.BadParameter(violation, param_hint="--dead-letter")


def acls(
    principal: Annotated[
        list[str] | None,
        typer.Option(
            metavar="PARTY=User:NAME",
            help="Who acts as a party. Repeat it for more. Default: User:<prefix>-<party>.",
        ),
    ] = None,
    apply: Annotated[
        bool,
        typer.Option("--apply", help="Add them to the broker, instead of printing CSV. None is removed."),
    ] = False,
    broker: Broker = None,
) -> None:
    """Print the least rights on Kafka that each party needs. Each processor is a party too."""
    from czca.processors.registry import PROCESSORS
    from czca.service.connection import settings_of
    from czca.streaming.admin.acls import Acl, acls_of, apply_acls, parties_of
    from czca.streaming.catalogue import load_catalogue

    settings = settings_of(broker)
    catalogue = load_catalogue()
    wanted = acls_of(settings, catalogue, PROCESSORS, _principals(principal or [], parties_of(catalogue)))
    if apply:
        apply_acls(settings, wanted)
        say(f"Kafka at {settings.broker} has the {len(wanted)} ACLs for {settings.prefixed('*')}")
    else:
        header = [field.name for field in fields(Acl)]
        csv.writer(sys.stdout, lineterminator="\n").writerows([header, *map(astuple, wanted)])


def _principals(options: list[str], parties: list[str]) -> dict[str, list[str]]:
    principals: dict[str, list[str]] = {}
    for option in options:
        party, _, principal = option.partition("=")
        if party not in parties:
            raise typer.BadParameter(f"there is no party {party!r}. Choose from {', '.join(parties)}.")
        if not re.fullmatch(r"[A-Za-z]+:.+", principal):
            raise typer.BadParameter(f"name a principal with its type, as in {party}=User:alice.")
        principals.setdefault(party, []).append(principal)
    return principals


def topics(
    create: Annotated[bool, typer.Option("--create", help="First create those that are missing.")] = False,
    broker: Broker = None,
) -> None:
    """Check that the topics are as the service needs them. No existing topic is changed."""
    from czca.processors.registry import PROCESSORS
    from czca.service.connection import settings_of
    from czca.streaming.admin.topics import create_missing, inspect_topics, layout_of
    from czca.streaming.admin.upgrades import announce
    from czca.streaming.catalogue import load_catalogue

    settings = settings_of(broker)
    layout = layout_of(settings, load_catalogue().topics, PROCESSORS.values())
    if create:
        created = create_missing(settings, layout)
        for name in created:
            say(f"Created {name}")
        announce(settings, load_catalogue(), created)
    if found := inspect_topics(settings, layout).differences:
        raise CheckFailed("\n".join(difference.text for difference in found))
    say(f"All {len(layout)} topics {settings.prefixed('*')} on {settings.broker} are as they should be.")
