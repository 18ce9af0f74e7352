"""How the steps of a replayed bad day are shown."""

from collections.abc import Sequence

from czca.cli.terminal import print_table, say
from czca.formats.cases.actions import Command
from czca.market.amounts import ZERO
from czca.market.periods import CET, local_text
from czca.market.settlement.lines import Item
from czca.service.replay.run import Replayed
from czca.service.runs import Run


def print_steps(replayed: Replayed) -> None:
    print_table(
        ("Step", "At", "Do", "Actor", "Answer"),
        (
            (
                number,
                local_text(each.step.at),
                f"{each.step.do} {each.step.kind or ''}",
                each.step.actor,
                "accepted" if each.accepted else "refused",
            )
            for number, each in enumerate(replayed.played, 1)
        ),
    )
    say("")
    _print_runs(replayed)
    _print_statements(replayed)
    shown = replayed.histories[0].chosen(None)
    say(f"\nThe result below is that of run {shown.number}, which is {shown.state}.")


def print_story(replayed: Replayed, words: Sequence[str]) -> None:
    """`words` say what happens in each step."""
    first, *later = replayed.histories[0].runs
    say(f"Run 1 would pay the BSPs {_paid(first)} EUR. The rule book holds it, and nobody outside sees it.")
    say(f"  {first.flags[0]}")
    for text, each in zip(words, replayed.played, strict=True):
        refusal = "" if each.accepted else " That is refused."
        say(f"{each.step.at.astimezone(CET):%d %b %H:%M}  {text}{refusal}")
        remarks = list(each.remarks)
        if each.step.do is Command.RERUN and each.accepted:
            run = later.pop(0)
            remarks.append(f"Run {run.number} is {run.state}, and pays the BSPs {_paid(run)} EUR.")
        for remark in remarks:
            say(f"  {remark}")
    say("")
    _print_runs(replayed)
    costs = [line for line in replayed.lines if line.item is Item.CURTAILMENT_COST]
    estimate, actual = (
        -sum((e.amount for e in costs if not (first and e.adjustment)), ZERO) for first in (True, False)
    )
    say(
        f"\nThe curtailment was estimated at {estimate:,.2f} EUR. The round's {actual:,.2f} EUR replace that."
    )
    _print_statements(replayed)


def _print_runs(replayed: Replayed) -> None:
    rows = [
        (each.auction_id, run.number, run.state, _paid(run))
        for each in replayed.histories
        for run in each.runs
    ]
    print_table(("Auction", "Run", "State", "To BSPs, EUR"), rows)


def _print_statements(replayed: Replayed) -> None:
    if not replayed.statements:
        return
    say("\nAt the end of the month, each party gets its statement:")
    width = max(len(f"{each.total:,.2f}") for each in replayed.statements)
    print_table(
        ("Number", "Month", "Party", "Lines", "Receives, EUR"),
        (
            (each.number, f"{each.month:%Y-%m}", each.party, each.line_count, f"{each.total:{width},.2f}")
            for each in replayed.statements
        ),
    )


def _paid(run: Run) -> str:
    return f"{sum((row.remuneration for row in run.outcome.result.bids), ZERO):,.2f}" if run.outcome else ""
