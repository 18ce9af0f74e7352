"""czca alerts"""

from collections.abc import Sequence
from enum import StrEnum
from typing import Annotated

import typer

import czca
from czca.cli.exits import CheckFailed, show_answers
from czca.cli.json_lines import AsJson, print_json
from czca.cli.options import Actor, Broker, OnlyAuction, OnlyRegion, Timeout, actor_of
from czca.cli.terminal import print_table, say


class Severity(StrEnum):
    CRITICAL = "critical"
    WARNING = "warning"
    INFO = "info"


def alerts(
    ids: Annotated[list[str] | None, typer.Argument(metavar="ID", help="Only these, in any state.")] = None,
    acknowledge: Annotated[
        bool, typer.Option("--acknowledge", help="Say that you are looking into those with these ids.")
    ] = False,
    resolve: Annotated[
        bool, typer.Option("--resolve", help="Resolve those with these ids. It needs --reason.")
    ] = False,
    reason: Annotated[
        str, typer.Option(metavar="TEXT", help="For the audit trail.", show_default=False)
    ] = "",
    with_resolved: Annotated[bool, typer.Option("--all", help="List resolved alerts too.")] = False,
    region: OnlyRegion = None,
    auction: OnlyAuction = None,
    severity: Annotated[
        Severity | None, typer.Option(metavar="WORD", help="Only critical, warning or info.")
    ] = None,
    kind: Annotated[
        str | None, typer.Option(metavar="WORD", help="Only this kind, such as shortfall.")
    ] = None,
    json: AsJson = False,
    actor: Actor = None,
    timeout: Timeout = 60,
    broker: Broker = None,
) -> None:
    """List, acknowledge or resolve alerts.

    A list has the exit status 1 while a critical alert is open. Of the filters, only --region narrows that.
    """
    _check_usage(ids, acknowledge, resolve, reason)
    client = czca.Client(broker)
    known = client.alerts(region=region)
    chosen = _named(known, ids) if ids else [a for a in known if with_resolved or a.state != "resolved"]
    if acknowledge or resolve:
        act, what = (
            (client.resolve_alert, "resolution") if resolve else (client.acknowledge_alert, "acknowledgement")
        )
        answers = (act(a, actor=actor_of(actor), reason=reason, timeout_s=timeout) for a in chosen)
        show_answers(
            [(f"the {what} of {a.id}, {a.kind}", each) for a, each in zip(chosen, answers, strict=True)]
        )
        return
    listed = [
        each
        for each in chosen
        if auction in (None, each.auction_id)
        and severity in (None, each.severity)
        and kind in (None, each.kind)
    ]
    _print(listed, json)
    if critical := [each for each in known if (each.severity, each.state) == ("critical", "open")]:
        hidden = len({each.id for each in critical} - {each.id for each in listed})
        unlisted = f", of which {hidden:,} not listed here" if hidden else ""
        raise CheckFailed(f"Open critical alerts: {len(critical):,}{unlisted}.")


def _check_usage(ids: Sequence[str] | None, acknowledge: bool, resolve: bool, reason: str) -> None:
    if acknowledge and resolve:
        raise typer.BadParameter("give --acknowledge or --resolve, not both.")
    if (acknowledge or resolve) and not ids:
        raise typer.BadParameter("give the ID of each alert, as `czca alerts` lists it.")
    if resolve and not reason:
        raise typer.BadParameter("say why it is resolved.", param_hint="--reason")
    if reason and not (acknowledge or resolve):
        raise typer.BadParameter("it goes with --acknowledge or --resolve.", param_hint="--reason")


def _named(known: Sequence["czca.AlertStatus"], ids: Sequence[str]) -> list["czca.AlertStatus"]:
    by_id = {each.id: each for each in known}
    if unknown := [name for name in ids if name not in by_id]:
        raise czca.CaseError(
            *(f"There is no alert {name!r}. `czca alerts --all` lists them." for name in unknown)
        )
    return [by_id[name] for name in dict.fromkeys(ids)]


def _print(listed: Sequence["czca.AlertStatus"], as_json: bool) -> None:
    from czca.market.periods import local_text
    from czca.streaming.avro.readable import to_json

    if as_json:
        for each in listed:
            print_json(to_json(each))
    elif not listed:
        say("There is no alert to list.")
    else:
        print_table(
            ("Id", "Raised", "Severity", "State", "Region", "Auction", "Kind", "Text"),
            (
                (
                    each.id,
                    local_text(each.raised_at),
                    each.severity,
                    each.state_text,
                    each.region,
                    each.auction_id or "",
                    each.kind,
                    f"{each.text} ({each.state.capitalize()}: {each.reason})" if each.reason else each.text,
                )
                for each in listed
            ),
        )
