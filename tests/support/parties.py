"""A synthetic register for the small auction of market_day.py, with a key for each party."""

from dataclasses import replace
from decimal import Decimal

from czca.market.awards.changes import Transfer, Unavailability
from czca.market.rules.party_register import Party, PartyKey
from czca.market.settlement.lines import ManualLine
from czca.messages import actions
from czca.messages.auctions import CouplingAnswer
from czca.messages.parties import PartyChange
from czca.streaming.client.signing import SigningKey
from tests.support import market_day as day
from tests.support.delivery import report
from tests.support.market_day import REGION
from tests.support.repairs import head
from tests.support.schedules import cancellation, declared, postponement

VINDKRAFT_EIC = "99XSYNTHETIC0017"
_PARTIES = (
    Party("Energinet", "tso", aliases=("ENDK",), zones=("DK2",)),
    Party("Svenska kraftnät", "tso", zones=("SE4",)),
    Party("Vindkraft", "bsp", VINDKRAFT_EIC, zones=("SE4",)),
    Party("Gasturbine", "bsp", zones=("DK2",)),
    Party("north-gateway", "gateway", bsps=("Vindkraft",)),
    Party("afrr-platform", "platform"),
    Party("coupler", "coupling-operator"),
    Party("desk-1", "operator", aliases=("night-desk",)),
    Party("desk-2", "operator"),
    Party("workers", "service"),
)
KEYS = {party.name: SigningKey() for party in _PARTIES}
PARTIES = {p.name: replace(p, keys=(PartyKey(KEYS[p.name].public_key),)) for p in _PARTIES}


def change(version, *parties, **more):
    head = {"message_id": f"change-{version}", "region": REGION, "actor": "desk-1", "reason": "A test."}
    return PartyChange(**head | more, version=version, parties=parties)


def key_file(folder, name):
    path = folder / f"{name}.key"
    path.write_bytes(KEYS[name].pem())
    return path


def messages_by_sender():
    """One message of each kind that comes from outside, with the parties that may send it."""
    operator, auction = head("desk-1"), {"auction_id": "a"}
    row = {"from_zone": "SE4", "to_zone": "DK2", "start": day.hour()[0], "end": day.hour()[1]}
    transfer = Transfer("wind-1", "Vindkraft", "Havvind", *day.hour(), 10)
    outage = Unavailability("wind-1", "Vindkraft", *day.hour(), 3)
    fee = ManualLine("Gasturbine", "Energinet", Decimal(10), *day.hour(), "A test failed.")
    scheduled = (day.opening(), day.first_step(), day.closing(), declared())
    commands = (
        replace(postponement("03-10 09:15"), actor="desk-1"),
        replace(cancellation(), actor="desk-1"),
        actions.StatusRequest(**operator, **auction),
        actions.PlannedPostponement(**operator, **auction, closes=day.GATE_TIME),
        actions.PlannedCancellation(**operator, **auction),
        actions.Rerun(**operator, **auction, run=1),
        actions.Approval(**operator, **auction, run=1),
        actions.Withdrawal(**operator, **auction, run=1),
        actions.FurtherRound(**operator, **auction, closes=day.GATE_TIME),
        actions.CurtailmentConfirmation(**operator, **row, most_mw=5, tso="SE4"),
        actions.ManualBooking(**operator, line=fee),
        actions.AlertAction(**operator, alert_id="none"),
    )
    its_own, tsos = {"Vindkraft", "north-gateway"}, {"Energinet", "Svenska kraftnät"}
    return [
        (day.submission(day.bid()), its_own),
        (day.submission(day.both_bids()[1]), {"Gasturbine"}),
        (actions.TransferConfirmation(**head("Vindkraft"), **auction, transfer=transfer), its_own),
        (actions.UnavailabilityReport(**head("Vindkraft"), **auction, unavailability=outage), its_own),
        (actions.UnavailabilityReport(**head("SE4"), **auction, unavailability=outage), {"Svenska kraftnät"}),
        (day.tso(), {"Energinet"}),
        (day.sdac(prices=day.prices(0, 40, 42)), {"coupler"}),
        (day.sdac(prices=day.prices(0, 40, 42)[:1]), {"coupler", "Svenska kraftnät"}),
        (report("release", 4), {"afrr-platform", *tsos}),
        (report("uptake", 4, tso="DK2"), {"afrr-platform", "Energinet"}),
        (report("curtail", 5), {"Svenska kraftnät"}),
        (report("capacity", 5), tsos),
        (CouplingAnswer(message_id="c", region=REGION, **auction, allocations=()), {"coupler"}),
        (day.deadline(), {"workers", "desk-1", "desk-2"}),
        (change(0), {"desk-1", "workers"}),
        *((each, {"workers"}) for each in scheduled),
        *((replace(each, actor="desk-1"), {"desk-1", "workers"}) for each in scheduled),
        *((each, {"desk-1"}) for each in commands),
    ]
