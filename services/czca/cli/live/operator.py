"""czca open, close, postpone and cancel, by which an operator moves a gate."""

import os
import secrets
import uuid
from datetime import UTC, date, datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import czca
from czca.cli.exits import CheckFailed, show_answer
from czca.cli.options import Actor, Auction, Broker, Region, Timeout, actor_of, day_option, time_option
from czca.cli.terminal import declined, say, warn

if TYPE_CHECKING:
    from czca.formats.problems import Problems

Reason = Annotated[str, typer.Option(metavar="TEXT", help="It is published, so it must name no BSP.")]


def open(  # The function's name is the command's.
    rule_book: Annotated[
        Path,
        typer.Argument(metavar="RULE_BOOK", help="A cooperation's rule book, or a case."),
    ],
    region: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="One for all auctions on a border. Default: the file's."),
    ] = None,
    auction: Annotated[
        str | None, typer.Option(metavar="ID", help="Default: the rule book's name and the day.")
    ] = None,
    day: Annotated[datetime | None, day_option("Of delivery. Default: the file's own.")] = None,
    last_day: Annotated[datetime | None, day_option("Of a longer period. Default: --day.")] = None,
    closes: Annotated[
        datetime | None, time_option("Nothing counts from then on. Default: `czca close`.")
    ] = None,
    first_step: Annotated[datetime | None, time_option("The same for step 1 of two.")] = None,
    timeout: Timeout = 60,
    broker: Broker = None,
    actor: Actor = None,
) -> None:
    """Open an auction by hand, without the scheduler. `czca close` has it cleared."""
    from czca.formats.problems import Problems
    from czca.market.timetable.timeframes import AuctionTimes, default_gate_closure
    from czca.market.value_checks import FIRST_YEAR, LAST_YEAR
    from czca.messages.gates import GateOpened
    from czca.service.gate_commands import covering

    if last_day and not (day and day <= last_day):
        raise typer.BadParameter("--last-day needs a --day that is not after it.")
    if day and not FIRST_YEAR <= day.year <= (last_day or day).year <= LAST_YEAR:
        raise typer.BadParameter(f"--day: it must lie in the years {FIRST_YEAR} to {LAST_YEAR}.")
    if first_step and not closes:
        raise typer.BadParameter("--first-step needs --closes.")
    problems = Problems()
    days = day.date() if day else None, last_day.date() if last_day else None
    case, own_region = _read(rule_book, *days, problems)
    if (region := region or own_region) is None:
        raise typer.BadParameter("give --region, since the file names none.")
    first_day = case.period.days[0]
    if closes and closes > case.period.start:
        raise typer.BadParameter("--closes: the gate must close before delivery.")
    auction = auction or f"{case.rules.name}-{first_day}"

    client, opens = czca.Client(broker), datetime.now(UTC).replace(microsecond=0)
    gates = client.auctions(region=region)
    known = next((gate for gate in gates if gate.auction_id == auction), None)
    if known and known.times:
        opens = known.times.opens  # so that the same command again is a repeat
    elif closes and closes <= opens:
        raise typer.BadParameter("--closes: that time has passed, so no bid could count.")
    opening = GateOpened(
        message_id=f"open/{uuid.uuid4().hex}",
        region=region,
        auction_id=auction,
        rules=case.rules,
        period=case.period,
        closes_at=closes,
        first_step_at=first_step,
        times=AuctionTimes(opens, closes, first_step) if closes else None,
        actor=_actor(actor),
    )
    show_answer(f"the opening of {auction} in {region}", client.send(opening, timeout_s=timeout))
    if known:
        problems.warnings.append(f"it was opened before, and its gate is {known.state}.")
    elif earlier := [gate.auction_id for gate in covering(gates, case.rules.name, case.period)]:
        problems.warnings.append(
            f"the same delivery is covered by {', '.join(earlier)}, so a BSP's MW could be awarded twice. "
            f"To buy only what is uncovered, cancel {auction} and use `czca round {earlier[0]}`."
        )
    if case.seed or case.gate_closure != default_gate_closure(case.rules.method, first_day):
        problems.warnings.append("the file's seed and gate_closure are not sent. Give them to `czca close`.")
    warn(*problems.warnings)


def _actor(given: str | None) -> str:
    """These commands ask for no name, even of a container's user that has none."""
    try:
        return actor_of(given)
    except typer.BadParameter:
        return f"uid {os.getuid()}"


def _read(
    path: Path, day: date | None, last_day: date | None, problems: "Problems"
) -> tuple["czca.Case", str | None]:
    """A case without rows, and the region if the file is a cooperation's."""
    from czca.formats.cases.cooperation_files import read_cooperations
    from czca.formats.cases.settings import SETTINGS, read_settings
    from czca.formats.problems import Problems
    from czca.formats.toml_files import TomlFile
    from czca.market.periods import Period
    from czca.market.timetable.timeframes import default_gate_closure

    path = path / SETTINGS if path.is_dir() else path
    file = TomlFile(path, Problems())
    if day is None and "delivery_day" not in file:
        raise typer.BadParameter("give --day, since the file has no delivery_day.")
    if day is None or "timetable" not in file:
        case = read_settings(path, problems, (day, last_day or day) if day else None)
        problems.raise_if_any()
        assert case is not None
        return case, None
    (cooperation,) = read_cooperations([path])
    rules = cooperation.rules
    if cooperation.prequalified:
        problems.warnings.append("prequalified volumes hold only once `czca serve` has been given this file.")
    period = Period.of_days(day, last_day or cooperation.timetable.last_day(day), rules.mtu_minutes)
    return czca.Case(rules, period, default_gate_closure(rules.method, day)), cooperation.region


def postpone(
    auction: Auction,
    closes: Annotated[datetime, time_option("Like 2026-03-10T10:00, in Central European time.")],
    reason: Reason,
    region: Region = None,
    timeout: Timeout = 60,
    broker: Broker = None,
    opens: Annotated[datetime | None, time_option("Of a planned auction. Default: as planned.")] = None,
    actor: Actor = None,
) -> None:
    """Move the gate of an open or planned auction."""
    from czca.market.periods import local_text
    from czca.market.value_checks import time_violation

    if violation := "a gate closes on a whole minute." if closes.second else time_violation(closes, 1):
        raise typer.BadParameter(violation, param_hint="--closes")
    client = czca.Client(broker)
    answer = client.postpone(
        auction, closes, actor=_actor(actor), reason=reason, opens=opens, region=region, timeout_s=timeout
    )
    show_answer(f"the postponement of {auction} to {local_text(closes)}", answer)


def cancel(
    auction: Auction,
    reason: Reason,
    region: Region = None,
    timeout: Timeout = 60,
    broker: Broker = None,
    actor: Actor = None,
) -> None:
    """End an open or planned auction without a result. Its gate must not have had its closing event."""

    answer = czca.Client(broker).cancel(
        auction, actor=_actor(actor), reason=reason, region=region, timeout_s=timeout
    )
    show_answer(f"the cancellation of {auction}", answer)


def close(
    auction: Auction,
    region: Region = None,
    first_step: Annotated[
        bool, typer.Option("--first-step", help="Close only step 1 of two. The gate stays open for bids.")
    ] = False,
    gate_closure: Annotated[
        datetime | None,
        time_option(
            "The market time from which reference days are counted back. "
            "Default: the one stated at the opening, or else the method's usual one."
        ),
    ] = None,
    seed: Annotated[
        int | None, typer.Option(metavar="N", min=0, help="Orders equal bids. Default: a random one.")
    ] = None,
    timeout: Timeout = 60,
    broker: Broker = None,
    yes: Annotated[bool, typer.Option("--yes", help="Do not ask before closing ahead of time.")] = False,
    actor: Actor = None,
) -> None:
    """Close an auction's gate now, and have it cleared. `czca result` shows the outcome."""
    from czca.market.periods import local_text
    from czca.market.timetable.timeframes import default_gate_closure
    from czca.messages.gates import FirstStepClosed, GateClosed
    from czca.service.live_auctions import find_auction

    client = czca.Client(broker)
    gate = find_auction(client, auction, region).gate
    if gate.state is czca.GateState.CLOSED:
        say(f"The gate of {auction} has closed already.")
        return
    if gate_closure and gate_closure > gate.period.start:
        raise typer.BadParameter("--gate-closure: the gate must close before delivery.")
    stated = gate.times and ((first_step and gate.times.first_step) or gate.times.closes)
    what = f"step 1 of {auction}" if first_step else auction
    due = gate.times and (gate.times.first_step if first_step else gate.times.closes)
    # If the rule book forbids it, the service says so.
    if due and datetime.now(UTC) < due and gate.rules.allow_early_close and not yes:
        question = f"The closure of {what} is due only at {local_text(due)}, and cannot be undone. Close now?"
        if declined(question):
            raise CheckFailed(f"Nothing was sent, and {what} stays open.")
    head: dict[str, Any] = {
        "message_id": f"close/{uuid.uuid4().hex}",
        "region": gate.region,
        "auction_id": auction,
        "actor": _actor(actor),
        "gate_time": gate_closure or stated or default_gate_closure(gate.rules.method, gate.period.days[0]),
    }
    seed = secrets.randbits(63) if seed is None else seed
    event = FirstStepClosed(**head) if first_step else GateClosed(**head, seed=seed)
    show_answer(f"the closure of {what} in {gate.region}", client.send(event, timeout_s=timeout))
