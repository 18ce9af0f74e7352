"""czca open"""

import uuid
from datetime import UTC, date, datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from czca.cli.live.common import Broker, Timeout, instant, show_answer
from czca.cli.terminal import warn

if TYPE_CHECKING:
    from czca.formats.problems import Problems
    from czca.market.case import Case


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
    day: Annotated[
        datetime | None,
        typer.Option(
            metavar="YYYY-MM-DD", formats=["%Y-%m-%d"], help="Of delivery. Default: the file's own."
        ),
    ] = None,
    last_day: Annotated[
        datetime | None,
        typer.Option(metavar="YYYY-MM-DD", formats=["%Y-%m-%d"], help="Of a longer period. Default: --day."),
    ] = None,
    closes: Annotated[
        datetime | None,
        typer.Option(
            metavar="TIME", parser=instant, help="Nothing counts from then on. Default: `czca close`."
        ),
    ] = None,
    first_step: Annotated[
        datetime | None, typer.Option(metavar="TIME", parser=instant, help="The same for step 1 of two.")
    ] = None,
    timeout: Timeout = 60,
    broker: Broker = None,
) -> None:
    """Open an auction by hand, without the scheduler. `czca close` has it cleared."""
    from czca.formats.problems import Problems
    from czca.market.timetable.timeframes import AuctionTimes, default_gate_closure
    from czca.market.value_checks import FIRST_YEAR, LAST_YEAR
    from czca.messages.gates import GateOpened
    from czca.service.client import Client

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

    client, opens = Client(broker), datetime.now(UTC).replace(microsecond=0)
    known = next((gate for gate in client.auctions(region=region) if gate.auction_id == auction), None)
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
    )
    show_answer(f"the opening of {auction} in {region}", client.send(opening, timeout_s=timeout))
    if known:
        problems.warnings.append(f"it was opened before, and its gate is {known.state}.")
    if case.seed or case.gate_closure != default_gate_closure(case.rules.method, first_day):
        problems.warnings.append("the file's seed and gate_closure are not sent. Give them to `czca close`.")
    for warning in problems.warnings:
        warn(warning)


def _read(
    path: Path, day: date | None, last_day: date | None, problems: "Problems"
) -> tuple["Case", str | None]:
    """A case without rows, and the region if the file is a cooperation's."""
    from czca.formats.cases.cooperation_files import read_cooperations
    from czca.formats.cases.settings import SETTINGS, read_settings
    from czca.formats.problems import Problems
    from czca.formats.toml_files import TomlFile
    from czca.market.case import Case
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
    return Case(rules, period, default_gate_closure(rules.method, day)), cooperation.region
