"""czca status, and how runs and their differences are shown."""

from typing import TYPE_CHECKING

import czca
from czca.cli.exits import CheckFailed
from czca.cli.options import Actor, Auction, Broker, Region, Timeout, actor_of
from czca.cli.terminal import print_table, progress, say, warn

if TYPE_CHECKING:
    from czca.market.result_changes import ResultChanges
    from czca.messages.auctions import AuctionCancelled
    from czca.service.runs import RunHistory

_MOST_ROWS = 40


def status(
    auction: Auction,
    region: Region = None,
    actor: Actor = None,
    timeout: Timeout = 120,
    broker: Broker = None,
) -> None:
    """Show what an auction lacks, or where its runs stand.

    The exit status is 1 if it is not ready, has no published result, or has an unresolved critical alert.
    """
    from czca.service.live_auctions import find_auction
    from czca.service.runs import read_runs

    client = czca.Client(broker)
    live = find_auction(client, auction, region)
    if live.gate.state in (czca.GateState.OPEN, czca.GateState.POSTPONED):
        with progress("Checking the inputs"):
            found = client.status(auction, actor=actor_of(actor), region=live.gate.region, timeout_s=timeout)
        _print_readiness(found)
    else:
        _print_runs(read_runs(client, live), _unresolved(client, live.gate))


def _unresolved(client: "czca.Client", gate: "czca.GateChanged") -> "list[czca.AlertStatus]":
    try:
        alerts = client.alerts(region=gate.region)
    except czca.AccessDenied:
        warn("You may not read the alerts, so this says nothing of cover or corrections.")
        return []
    return [each for each in alerts if each.auction_id == gate.auction_id and each.state != "resolved"]


def _print_readiness(found: "czca.Readiness") -> None:
    from czca.market.periods import local_text

    closes = f"Its next gate closes at {local_text(found.due)}." if found.due else "It is closed by hand."
    say(f"{found.auction_id} is open, with {found.bids:,} bids of {found.bsps:,} BSPs. {closes}")
    for heading, texts in (
        ("Missing", found.missing),
        ("Implausible", found.implausible),
        ("Note", found.notes),
    ):
        for text in texts:
            say(f"{heading}: {text}")
    if found.uncovered:
        say("The bids cannot cover this, even with imports:")
        print_demand(found.uncovered)
    if not found.is_ready:
        raise CheckFailed("It is not ready.")
    say("It is ready: no input is missing, and the bids can cover the demand.")


def print_demand(rows: "tuple[czca.Demand, ...]") -> None:
    from czca.market.periods import local_text

    print_table(
        ("Zone", "Product", "From", "To", "MW"),
        (
            (r.zone, f"{r.product} {r.direction}", local_text(r.start), local_text(r.end), r.volume_mw)
            for r in rows
        ),
    )


def _print_runs(history: "RunHistory", alerts: "list[czca.AlertStatus]") -> None:
    if history.runs:
        print_table(
            ("Run", "State", "Asked for by", "Approved by", "Remark"),
            (
                (run.number, run.state, run.requested_by or "", ", ".join(run.approved_by), run.reason or "")
                for run in history.runs
            ),
        )
    for alert in alerts:
        say(f"Alert {alert.id}, {alert.kind}: {alert.text}")
    if held := history.latest_in("held"):
        raise CheckFailed(held_text(held))
    if ending := history.ending:
        raise CheckFailed(ending_text(ending))
    if not history.latest_in("published"):
        raise CheckFailed(f"The gate of {history.auction_id} has closed, and its result is still to come.")
    if any(each.severity == "critical" for each in alerts):
        raise CheckFailed("Its result is published, but a critical alert is not resolved.")


def ending_text(ending: "AuctionCancelled") -> str:
    return f"{ending.auction_id} was {'withdrawn' if ending.withdraws else 'cancelled'}: {ending.reason}"


def held_text(run: "czca.Run") -> str:
    from czca.market.periods import local_text

    text = f"Run {run.number} is held: nothing of it is firm, paid or published until `czca approve`."
    if run.deadline and run.outcome:
        fate = "published" if run.outcome.rules.approval.at_deadline == "publish" else "cancelled"
        return f"{text} Without that, it is {fate} at {local_text(run.deadline)}."
    return text


def print_run(run: "czca.Run", history: "RunHistory") -> None:
    from czca.cli.summary import print_summary

    outcome = run.outcome
    assert outcome is not None
    if run.state != "published" or len(history.runs) > 1:
        say(f"Run {run.number} of {history.auction_id}: {run.state}")
    print_summary(czca.Case(outcome.rules, outcome.period, outcome.period.start), outcome.result)
    warn(
        *(
            text
            for text in dict.fromkeys((*outcome.fallbacks, *run.flags))
            if text not in outcome.result.warnings
        )
    )
    if run.state == "held":
        warn(held_text(run))


def print_changes(changes: "ResultChanges") -> None:
    from czca.market.periods import local_text
    from czca.market.result_changes import FIGURE_NAMES

    if not (changes.figures or changes.payments or changes.changed_bids):
        say("Nothing differs: no volume, price or payment.")
        return
    figures = sorted(changes.figures, key=lambda each: list(FIGURE_NAMES).index(each.figure))
    if figures:
        print_table(
            ("Figure", "Place", "From", "To", "Before", "After"),
            (
                (
                    FIGURE_NAMES[c.figure],
                    c.place,
                    local_text(c.start),
                    local_text(c.end),
                    f"{c.before}",
                    f"{c.after}",
                )
                for c in figures[:_MOST_ROWS]
            ),
        )
    if len(figures) > _MOST_ROWS:
        say(f"{len(figures) - _MOST_ROWS:,} more figures differ.")
    if changes.payments:
        print_table(
            ("BSP", "Paid before", "After"),
            ((each.bsp, f"{each.before:,.2f}", f"{each.after:,.2f}") for each in changes.payments),
        )
    say(
        f"Bids with other volumes: {changes.changed_bids:,}. "
        f"BSPs are paid {changes.paid_after:,.2f} EUR, against {changes.paid_before:,.2f} before."
    )
