"""The same data as JSON. Amounts are decimal strings, and times are UTC."""

from collections.abc import Callable, Mapping
from http import HTTPStatus
from typing import Any

from czca.dashboard.state.records import AuctionRecord, Clearance, Payments
from czca.dashboard.views import bids
from czca.dashboard.views.attention import concerns
from czca.dashboard.views.cover import bid_count, covers
from czca.dashboard.views.selection import Selection
from czca.dashboard.views.stages import stage
from czca.dashboard.views.streams import streams
from czca.dashboard.views.visit import Visit
from czca.dashboard.views.why_words import sentence
from czca.studies.bid_reasons import Judged

Json = Mapping[str, Any]


class Refused(Exception):
    def __init__(self, status: HTTPStatus, reason: str) -> None:
        super().__init__(reason)
        self.status = status


def record_of(visit: Visit) -> AuctionRecord:
    if not (key := visit.query.get("auction")):
        raise Refused(HTTPStatus.BAD_REQUEST, "Give ?auction= with a key from /api/auctions.")
    if record := visit.snapshot.find(key):
        return record
    if any(each.key == key for each in visit.snapshot.older):
        raise Refused(
            HTTPStatus.SERVICE_UNAVAILABLE, "This older auction is being read from Kafka. Ask again."
        )
    raise Refused(HTTPStatus.NOT_FOUND, "There is no such auction. /api/auctions lists the keys.")


def _heading(visit: Visit, record: AuctionRecord) -> Json:
    assert record.gate is not None
    outcome = record.outcome
    return {
        "key": record.key,
        "region": record.region,
        "auction_id": record.auction_id,
        "cooperation": record.gate.rules.name,
        "method": record.gate.rules.method,
        "period": record.period,
        "times": record.gate.times,
        "state": stage(record, visit.snapshot.market_time(record)),
        "run": record.final and record.final.run,
        "held_run": record.held and record.held.run,
        "round_of": record.round_of,
        "lacks_cover": record.lacks_cover,
        "status": outcome and outcome.status,
        "degraded": outcome and outcome.degraded,
        "bids_received": bid_count(record),
    }


def _auctions(visit: Visit) -> Json:
    kept = [_heading(visit, record) for record in visit.snapshot.auctions]
    return {"auctions": kept, "older": [each.key for each in visit.snapshot.older]}


def _auction(visit: Visit) -> Json:
    record = record_of(visit)
    outcome, benefit = record.outcome, record.benefit
    parts = ("bid_saving", "day_ahead_loss", "benefit_without_shortfall", "avoided_shortfall", "benefit")
    return {
        **_heading(visit, record),
        "cover": None if record.documents is None else covers(record),
        "limits": outcome and outcome.terms.limits,
        "energy_values": outcome and outcome.terms.energy_values,
        "provisional": record.provisional,
        "allocations": record.final and record.final.allocations,
        "zones": record.final and record.final.zones,
        "actual_values": None
        if record.values is None
        else [row for day in sorted(record.values) for row in record.values[day]],
        "realised_benefit": benefit and {part: getattr(benefit, part) for part in parts},
    }


def _why(visit: Visit) -> Json:
    chosen = Selection(record_of(visit), visit.query)
    if chosen.asked_border is None or str(chosen.czc.mtu) != visit.query.get("mtu"):
        reason = "Give border=FROM:TO and mtu=N, counted from 0, of an auction that has allocated CZC."
        raise Refused(HTTPStatus.BAD_REQUEST, reason)
    text, explanation = sentence(chosen.record, chosen.czc)
    return {
        "sentence": text,
        "explanation": explanation,
        "border": chosen.record.border_results.get(chosen.czc),
    }


def _ledger(visit: Visit) -> Json:
    record = record_of(visit)
    return {"entries": sorted(record.ledger.values(), key=lambda entry: entry.key), "history": record.history}


def _bids(visit: Visit) -> Json:
    if (record := record_of(visit)).bids is None or record.final is None:
        raise Refused(HTTPStatus.NOT_FOUND, "Bids are served from the result on, while Kafka keeps them.")
    return {"bids": list(bids.explained(record, _by_time(record, visit.query.get("bid", ""))))}


def _by_time(record: AuctionRecord, text: str) -> list[Judged]:
    return sorted(bids.matching(record, text), key=lambda e: (e[0].bid_id != text, e[0].start, e[0].key))


def _settlements(visit: Visit) -> Json:
    return {"payments": _lines(record_of(visit).payments or {})}


def _accounts(visit: Visit) -> Json:
    return {
        "accounts": [
            {name: getattr(account.closed, name) for name in ("region", "cooperation", "month", "revision")}
            | {"income": account.closed.income, "transfer": account.closed.transfer}
            | {"payments": _lines(account.payments)}
            for account in visit.snapshot.accounts
            if account.closed
        ]
    }


def _lines(payments: Payments) -> list[Json]:
    return [{"party": party, "item": item, "amount": a} for (party, item), a in sorted(payments.items())]


OF_A_BSP = ("bids", "settlements")
"""These give a BSP its own."""
ROUTES: Mapping[str, tuple[Clearance, Callable[[Visit], Json]]] = {
    "auctions": (Clearance.PUBLIC, _auctions),
    "auction": (Clearance.PUBLIC, _auction),
    "why": (Clearance.PUBLIC, _why),
    "ledger": (Clearance.PUBLIC, _ledger),
    "attention": (Clearance.PUBLIC, lambda visit: {"attention": concerns(visit.snapshot, visit.health)}),
    "streams": (Clearance.TOTALS, lambda visit: {"streams": streams(visit.snapshot, visit.health)}),
    "bids": (Clearance.OPERATOR, _bids),
    "settlements": (Clearance.OPERATOR, _settlements),
    "accounts": (Clearance.OPERATOR, _accounts),
}
