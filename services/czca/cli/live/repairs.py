"""czca approve, rerun, withdraw, round and curtail, by which operators repair a day."""

from datetime import datetime
from pathlib import Path
from typing import Annotated

import typer

import czca
from czca.cli.exits import CheckFailed, show_answer, show_answers
from czca.cli.live.status import held_text, print_changes, print_demand, print_run
from czca.cli.options import Actor, Auction, Broker, Region, Timeout, Yes, actor_of, time_option
from czca.cli.terminal import declined, print_table, progress, say, warn

_PUBLIC = "It is published, so it must name no BSP."


def approve(
    auction: Auction,
    run: Annotated[
        int | None, typer.Option(metavar="N", min=1, help="Default: the one that is held.")
    ] = None,
    reason: Annotated[
        str, typer.Option(metavar="TEXT", help="For the audit trail.", show_default=False)
    ] = "",
    region: Region = None,
    actor: Actor = None,
    yes: Yes = False,
    timeout: Timeout = 60,
    broker: Broker = None,
) -> None:
    """Approve a held result. It shows the result first."""
    from czca.service.live_auctions import find_auction
    from czca.service.runs import read_runs

    client = czca.Client(broker)
    live = find_auction(client, auction, region)
    history = read_runs(client, live)
    held = history.latest_in("held")
    run = run or (held.number if held else history.latest_number)
    if held and held.outcome and held.number == run:
        print_run(held, history)
        if not yes and declined(f"Approve run {run} of {auction}?"):
            raise CheckFailed("Nothing was sent.")
    answer = client.approve(
        auction, run, actor=actor_of(actor), reason=reason, region=live.gate.region, timeout_s=timeout
    )
    show_answer(f"the approval of run {run} of {auction}", answer)
    if not answer.reasons:
        say(f"Run {run} is published.")


def rerun(
    auction: Auction,
    reason: Annotated[str, typer.Option(metavar="TEXT", help=_PUBLIC, show_default=False)] = "",
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Only show what would change.")] = False,
    region: Region = None,
    actor: Actor = None,
    timeout: Timeout = 900,
    broker: Broker = None,
) -> None:
    """Clear an auction again. It takes the TSOs' corrections, and shows what changed."""
    if not (reason or dry_run):
        raise typer.BadParameter("give --reason, or --dry-run.")
    with progress("Waiting for the new run"):
        report = czca.Client(broker).rerun(
            auction, actor=actor_of(actor), reason=reason, dry_run=dry_run, region=region, timeout_s=timeout
        )
    show_answer(f"the {'dry run' if dry_run else 'rerun'} of {auction}", report.answer)
    run = report.run
    assert run is not None
    if run.state == "failed":
        raise CheckFailed(f"Run {run.number} failed, and nothing has changed. {run.reason}")
    if report.changes:
        print_changes(report.changes)
    warn(*dict.fromkeys((*run.flags, *(run.outcome.result.warnings if run.outcome else ()))))
    if dry_run:
        say("This was a dry run, and nothing has changed.")
    else:
        say(held_text(run) if run.state == "held" else f"Run {run.number} is {run.state}.")


def withdraw(
    auction: Auction,
    reason: Annotated[str, typer.Option(metavar="TEXT", help=_PUBLIC)],
    run: Annotated[
        int | None, typer.Option(metavar="N", min=1, help="Needed only if one is published and another held.")
    ] = None,
    region: Region = None,
    actor: Actor = None,
    yes: Yes = False,
    timeout: Timeout = 60,
    broker: Broker = None,
) -> None:
    """Take a result back, and reverse its CZC and payments."""
    from czca.service.live_auctions import find_auction
    from czca.service.runs import read_runs

    client = czca.Client(broker)
    live = find_auction(client, auction, region)
    history = read_runs(client, live)
    published, held = history.latest_in("published"), history.latest_in("held")
    if run is None and published and held:
        raise typer.BadParameter(
            f"give --run {held.number} for the held run, or --run {published.number} for the published."
        )
    current = published or held
    run = run or (current.number if current else history.latest_number)
    if current and not yes and declined(f"Withdraw run {run} of {auction}? That cannot be undone."):
        raise CheckFailed("Nothing was sent.")
    answer = client.withdraw(
        auction, run, actor=actor_of(actor), reason=reason, region=live.gate.region, timeout_s=timeout
    )
    show_answer(f"the withdrawal of run {run} of {auction}", answer)


def round(  # The function's name is the command's.
    auction: Auction,
    closes: Annotated[datetime, time_option("Like 2026-03-11T13:30, in Central European time.")],
    reason: Annotated[str, typer.Option(metavar="TEXT", help=_PUBLIC)] = "Demand is uncovered.",
    demand: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A zone's whole demand, where that has changed.")
    ] = None,
    region: Region = None,
    actor: Actor = None,
    timeout: Timeout = 60,
    broker: Broker = None,
) -> None:
    """Open a further round. It buys what the auction leaves uncovered from its closure on."""
    from czca.market.inputs.registry import BY_NAME
    from czca.market.periods import local_text
    from czca.service.live_auctions import find_auction
    from czca.service.sending.file_messages import checked_rows

    client = czca.Client(broker)
    gate, rows = find_auction(client, auction, region).gate, list[czca.Demand]()
    if demand:
        table, warnings = checked_rows(demand, BY_NAME["demand"], gate, None)
        rows += table.rows
        warn(*warnings)
    answer, opened = client.open_round(
        auction,
        closes,
        actor=actor_of(actor),
        reason=reason,
        demand=rows,
        region=gate.region,
        timeout_s=timeout,
    )
    if opened is None:
        show_answer(f"a further round of {auction}", answer)
        return
    say(f"{opened.auction_id} is open until {local_text(closes)}, and buys:")
    print_demand(opened.demand)
    warn(*answer.reasons[1:])  # The first says the same as the table.


def curtail(
    region: Annotated[str | None, typer.Option(metavar="NAME", help="Default: every region.")] = None,
    border: Annotated[
        tuple[str, str] | None, typer.Option(metavar="FROM TO", help="Only this border direction.")
    ] = None,
    tso: Annotated[
        str | None, typer.Option(metavar="NAME", help="The TSO that requests the curtailment, or its zone.")
    ] = None,
    reason: Annotated[
        str | None, typer.Option(metavar="TEXT", help="It must say `force majeure` or `emergency`.")
    ] = None,
    actor: Actor = None,
    yes: Yes = False,
    timeout: Timeout = 60,
    broker: Broker = None,
) -> None:
    """List the curtailments that are proposed. With --tso and --reason, confirm them."""
    from czca.market.periods import local_text
    from czca.market.zones import zone_name

    if (tso is None) != (reason is None):
        raise typer.BadParameter("to confirm, give both --tso and --reason.")
    client, wanted = czca.Client(broker), border and tuple(map(zone_name, border))
    regions = [region] if region else sorted({gate.region for gate in client.auctions()})
    found = [
        (name, each) for name in regions for each in client.excesses(name) if wanted in (None, each.border)
    ]
    if not found:
        if tso:
            raise CheckFailed("Nothing was curtailed: no border holds more than its latest capacity.")
        say("No border holds more than its latest capacity.")
        return
    print_table(
        ("Region", "CZC", "From", "To", "Capacity", "Held", "Curtail", "Auctions"),
        (
            (
                name,
                str(each.border),
                local_text(each.start),
                local_text(each.end),
                each.capacity_mw,
                each.capacity_mw + each.excess_mw,
                each.curtailable_mw,
                ", ".join(each.auction_ids),
            )
            for name, each in found
        ),
    )
    if any(each.curtailable_mw < each.excess_mw for _, each in found):
        warn("Provisional CZC can be cut once it is firm; what is used or taken up cannot.")
    if tso is None or reason is None:
        say("To confirm this, add --tso and --reason.")
        return
    if len(names := {name for name, _ in found}) > 1:
        raise typer.BadParameter("these are in several regions. Confirm one --region at a time.")
    excesses = [each for _, each in found if each.curtailable_mw]
    if not excesses or (not yes and declined("Curtail this? That cannot be undone.")):
        raise CheckFailed("Nothing was sent.")
    answers = client.curtail(
        names.pop(), excesses, tso=tso, actor=actor_of(actor), reason=reason, timeout_s=timeout
    )
    borders = sorted({each.border for each in excesses})
    show_answers(
        [(f"the curtailment of {each}", answer) for each, answer in zip(borders, answers, strict=True)]
    )
    say("`czca round` buys what is now uncovered.")
