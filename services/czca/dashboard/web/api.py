"""The same data as JSON. Amounts are decimal strings, and times are UTC."""

from collections.abc import Callable, Mapping
from http import HTTPStatus
from typing import Any

from czca.dashboard.state.records import AuctionRecord, Clearance, Payments
from czca.dashboard.views import bids, why
from czca.dashboard.views.attention import concerns, stage
from czca.dashboard.views.cover import bid_count, covers
from czca.dashboard.views.selection import Selection
from czca.dashboard.views.streams import streams
from czca.dashboard.web.pages import Visit

Json = Mapping[str, Any]


class Refused(Exception):
    def __init__(self, status: HTTPStatus, reason: str) -> None:
        super().__init__(reason)
        self.status = status


def _record(visit: Visit) -> AuctionRecord:
    if not (key := visit.query.get("auction")):
        raise Refused(HTTPStatus.BAD_REQUEST, "Give ?auction= with a key from /api/auctions.")
    for record in visit.snapshot.auctions:
        if record.key == key:
            return record
    raise Refused(HTTPStatus.NOT_FOUND, "No such auction is kept here. /api/auctions lists the keys.")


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
    return {"auctions": [_heading(visit, record) for record in visit.snapshot.auctions]}


def _auction(visit: Visit) -> Json:
    record = _record(visit)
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
    chosen = Selection(_record(visit), visit.query)
    if chosen.asked_border is None or str(chosen.czc.mtu) != visit.query.get("mtu"):
        reason = "Give border=FROM:TO and mtu=N, counted from 0, of an auction that has allocated CZC."
        raise Refused(HTTPStatus.BAD_REQUEST, reason)
    sentence, explanation = why.sentence(chosen.record, chosen.czc)
    return {"sentence": sentence, "explanation": explanation}


def _ledger(visit: Visit) -> Json:
    record = _record(visit)
    return {"entries": sorted(record.ledger.values(), key=lambda entry: entry.key), "history": record.history}


def _bids(visit: Visit) -> Json:
    if (evidence := _record(visit).evidence) is None:
        raise Refused(HTTPStatus.NOT_FOUND, "Bids are served from the result on, while Kafka keeps them.")
    return {"bids": list(bids.explained(evidence, bids.matching(evidence, visit.query.get("bid", ""))))}


def _settlements(visit: Visit) -> Json:
    return {"payments": _lines(_record(visit).payments or {})}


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


ROUTES: Mapping[str, tuple[Clearance, Callable[[Visit], Json]]] = {
    "auctions": (Clearance.PUBLIC, _auctions),
    "auction": (Clearance.PUBLIC, _auction),
    "why": (Clearance.PUBLIC, _why),
    "ledger": (Clearance.PUBLIC, _ledger),
    "attention": (Clearance.PUBLIC, lambda visit: {"attention": concerns(visit.snapshot, visit.samples)}),
    "streams": (Clearance.TOTALS, lambda visit: {"streams": streams(visit.snapshot, visit.samples)}),
    "bids": (Clearance.OPERATOR, _bids),
    "settlements": (Clearance.OPERATOR, _settlements),
    "accounts": (Clearance.OPERATOR, _accounts),
}
