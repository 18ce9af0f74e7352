"""A group of TSOs that holds auctions by one rule book and one timetable."""

from dataclasses import dataclass
from datetime import date

from czca.market.periods import Period
from czca.market.rules.prequalification import PrequalifiedVolume
from czca.market.rules.rulebook import RuleBook
from czca.market.timetable.schedule import Timetable


@dataclass(frozen=True, slots=True)
class Cooperation:
    """All that the service needs to run a cooperation's auctions. It may name BSPs, so it is confidential."""

    region: str
    rules: RuleBook
    timetable: Timetable
    prequalified: tuple[PrequalifiedVolume, ...] = ()
    """If none is listed, any BSP may bid any volume."""
    expected_costs_and_benefits: str | None = None
    """It is published."""

    def auction_id(self, first_day: date) -> str:
        return f"{self.rules.name}-{first_day}"

    def period(self, first_day: date) -> Period:
        return Period.of_days(first_day, self.timetable.last_day(first_day), self.rules.mtu_minutes)
