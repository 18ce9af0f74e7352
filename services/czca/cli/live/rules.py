"""czca rules, which shows the declared cooperations and changes their terms."""

from dataclasses import replace
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import czca
from czca.cli.exits import CheckFailed, interruptibly, show_answer
from czca.cli.live.status import print_changes
from czca.cli.options import Actor, Broker, OnlyRegion, Timeout, Yes, actor_of, day_option
from czca.cli.terminal import complain, declined, print_table, progress, say, warn

if TYPE_CHECKING:
    from czca.market.rules.cooperation import Cooperation
    from czca.service.cooperations import DeclaredCooperation
    from czca.service.rule_changes import RulePreview


def rules(
    file: Annotated[
        Path | None, typer.Argument(metavar="FILE", help="A declared cooperation's changed rule book.")
    ] = None,
    effective: Annotated[datetime | None, day_option("Declare it, from this delivery day on.")] = None,
    reason: Annotated[
        str | None, typer.Option(metavar="TEXT", help="It is published, so it must name no BSP.")
    ] = None,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Declare nothing, and clear a past auction under the new rules.")
    ] = False,
    auction: Annotated[
        str | None, typer.Option(metavar="ID", help="For --dry-run. Default: the latest with a result.")
    ] = None,
    planned: Annotated[
        int, typer.Option(metavar="N", min=0, max=400, help="How many planned auctions to list for each.")
    ] = 3,
    region: OnlyRegion = None,
    actor: Actor = None,
    yes: Yes = False,
    timeout: Timeout = 60,
    broker: Broker = None,
) -> None:
    """List the cooperations and their planned auctions. With FILE, show what it changes, or declare it."""
    from czca.formats.cases.cooperation_files import read_cooperations
    from czca.market.periods import local_text

    if file is None:
        if effective or reason or dry_run or auction:
            raise typer.BadParameter("give the FILE with the changed rule book.")
        _print_cooperations(czca.Client(broker).rules(region=region), planned)
        return
    if auction and not dry_run:
        raise typer.BadParameter("--auction needs --dry-run.")
    if not dry_run and bool(effective) != bool(reason):
        raise typer.BadParameter("to declare the change, give both --effective and --reason.")
    (new,) = read_cooperations([file])
    if region not in (None, new.region):
        raise typer.BadParameter(f"the file's region is {new.region}.", param_hint="--region")

    client, name = czca.Client(broker), new.rules.name
    preview = client.preview_rules(new, effective.date() if effective else None, reason=reason)
    day = preview.effective_from
    _print_preview(name, preview)
    if preview.refusals:
        raise CheckFailed("\n  ".join((f"{name} cannot change from {day}:", *preview.refusals)))
    if not (preview.differences or (effective and preview.replaces)):
        if not (dry_run and auction):
            return
    elif first := preview.first_auction:
        opens = local_text(first.times.opens)
        say(f"The first auction under the new rules is {first.auction_id}, which opens at {opens}.")
    warn(*preview.remarks)
    if dry_run:
        _print_trial(client, new, auction)
        say("This was a dry run, and nothing has changed.")
    elif reason is None:
        say("To declare this, add --effective and --reason. --dry-run shows its effect on a past auction.")
    else:
        who = actor_of(actor)
        if not yes and declined(f"Change the rules of {name} from {day}? That is published."):
            raise CheckFailed("Nothing was sent.")
        answer = client.change_rules(new, day, actor=who, reason=reason, timeout_s=timeout)
        if answer.accepted:
            answer = replace(answer, reasons=tuple(r for r in answer.reasons if r not in preview.remarks))
        show_answer(f"the rules of {name} from {day}", answer)


def _print_cooperations(found: "list[DeclaredCooperation]", count: int) -> None:
    from czca.market.periods import local_text

    if not found:
        say("No cooperation is declared. `czca serve --rule-book` starts one.")
        return
    print_table(
        ("Region", "Cooperation", "Version", "From delivery day", "Declared", "By", "Reason"),
        (
            (
                version.cooperation.region,
                version.cooperation.rules.name,
                "in force" if version is each.in_force else "upcoming",
                str(version.effective_from or ""),
                local_text(version.declared_at),
                version.actor or "",
                version.reason or "",
            )
            for each in found
            for version in (each.in_force, *each.upcoming)
        ),
    )
    if auctions := [auction for each in found for auction in each.planned(count)]:
        say("")
        print_table(
            ("Region", "Planned auction", "Opens", "Closes", "Remark"),
            (
                (
                    each.cooperation.region,
                    each.auction_id,
                    local_text(each.times.opens),
                    local_text(each.times.closes),
                    "postponed" if each.postponed else "",
                )
                for each in auctions
            ),
        )


def _print_preview(name: str, preview: "RulePreview") -> None:
    against = f"the terms of {name} for {preview.effective_from}"
    if not preview.differences:
        say(f"Nothing differs from {against}.")
        return
    say(f"Against {against}:")
    print_table(
        ("Key", "Declared", "File"),
        ((each.key, each.before or "-", each.after or "-") for each in preview.differences),
    )


def _print_trial(client: "czca.Client", new: "Cooperation", auction: str | None) -> None:

    try:
        with progress("Clearing a past auction under the new rules"):
            trial = interruptibly(lambda: client.try_rules(new, auction_id=auction))
    except czca.AccessDenied:
        complain(
            "A dry run reads the auction's bids, so it needs an auditor's rights, as `czca export` does."
        )
        raise
    if trial is None:
        say(f"{new.rules.name} has no result yet that could be cleared again.")
        return
    say(f"If {trial.auction_id} had been cleared under the new rules:")
    print_changes(trial.changes)
    warn(*trial.caveats)
