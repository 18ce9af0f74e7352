"""The tables that every processor has for the party register."""

from dataclasses import dataclass
from datetime import date, datetime

from czca.market.rules.party_register import PartyRegister
from czca.processor_contract import Context, Table


@dataclass(frozen=True, slots=True)
class KeptRegister:
    register: PartyRegister
    last_change: str
    """The id of the answer to the change that made it."""


@dataclass(frozen=True, slots=True)
class DailyCount:
    """Of one party's messages of one kind."""

    day: date
    messages: int


@dataclass(frozen=True, slots=True)
class LastAlert:
    at: datetime


PARTY_REGISTER = Table("party_register", KeptRegister)
ONLY_ROW = "register"
DAILY_COUNTS = Table("daily_counts", DailyCount)
LAST_ALERTS = Table("last_identity_alerts", LastAlert)
"""By their kind."""
TABLES = (PARTY_REGISTER, DAILY_COUNTS, LAST_ALERTS)

_NONE = PartyRegister()


def register_in(context: Context) -> PartyRegister:
    kept = context.table(PARTY_REGISTER).get(ONLY_ROW)
    return kept.register if kept else _NONE
