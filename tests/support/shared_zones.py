"""Case 01-exchange with DK2 shared by two synthetic TSOs.

From 10:00 to 11:00, East needs 200 MW and West 100. West's BSP gives 100 MW at 20, and 200 are imported.
"""

from dataclasses import replace

from czca.market.rules.parties import Parties, Tso
from tests.support.cases import bid, border, case, demand

EAST, WEST = Tso("East", ("DK2",)), Tso("West", ("DK2",))
PARTIES = Parties((EAST, WEST))


def need(tso, volume_mw, **terms):
    return replace(demand("DK2", volume_mw, **terms), tso=tso)


def shared(*needs, bids=None, parties=PARTIES, rules=None, **fields):
    return case(
        bids or [bid("b1", "DK2", 300, 20, tso="West")],
        bid("b2", "SE4", 450, 5),
        list(needs) or [need("East", 200), need("West", 100)],
        demand("SE4", 200),
        border("SE4", "DK2", 2000, hours=(10, 11)),
        rules={"parties": parties} | (rules or {}),
        **fields,
    )
