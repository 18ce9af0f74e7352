"""Confirming a curtailment, and opening a further round."""

from collections.abc import Sequence
from datetime import UTC, datetime, timedelta

from czca.dashboard.actions.request import (
    PUBLISHED,
    TIMEOUT_S,
    Answer,
    Request,
    confirmation,
    preview,
    time_field,
)
from czca.dashboard.drawing import words
from czca.dashboard.drawing.cards import Block, Field, Page, Table, Text
from czca.market.case import CaseError
from czca.market.firmness.position import Excess
from czca.messages.actions import FurtherRound
from czca.messages.digest import content_digest

_USUAL_GATE = timedelta(minutes=30)


def preview_curtailment(request: Request) -> Page:
    found = _proposed(request)
    rows = [
        [
            words.arrow(each.border),
            words.interval(each.start, each.end),
            *(f"{mw:,}" for mw in (each.capacity_mw, each.capacity_mw + each.excess_mw, each.curtailable_mw)),
            ", ".join(each.auction_ids),
        ]
        for each in found
    ]
    zones = {zone: f"The TSO of {zone}" for zone in sorted({zone for each in found for zone in each.border})}
    return preview(
        "Confirm the curtailment",
        "This firm CZC is cut, and the demand that it covers is then uncovered. This cannot be undone.",
        Table(["Border", "Time", "Capacity (MW)", "Held (MW)", "Cut (MW)", "Auctions"], rows, (2, 3, 4)),
        confirmation(
            "Curtail",
            "Reason. It must say force majeure or emergency.",
            Field("tso", "Requested by", "", {"": "Choose"} | zones),
            seen=content_digest(found),
        ),
    )


def curtail(request: Request) -> Answer:
    if content_digest(found := _proposed(request)) != request.form.get("seen"):
        raise CaseError("The proposal has changed since you read it. Look at it again.")
    if not (tso := request.form.get("tso")):
        raise CaseError("Choose the TSO that requests the curtailment.")
    answers = request.client.curtail(
        request.visit.query["region"],
        found,
        tso=tso,
        actor=request.actor,
        reason=request.reason,
        timeout_s=TIMEOUT_S,
    )
    return Answer.of(answers, "It is curtailed. A further round buys what is now uncovered.")


def _proposed(request: Request) -> Sequence[Excess]:
    region = request.visit.query.get("region", "")
    if not (found := tuple(each for each in request.client.excesses(region) if each.curtailable_mw)):
        raise CaseError("No border holds firm CZC beyond its latest capacity.")
    return found


def preview_round(request: Request) -> Page:
    record, snapshot = request.record, request.visit.snapshot
    now = (snapshot.market_time(record) or datetime.now(UTC)).replace(second=0, microsecond=0)
    closes = request.time("closes") if request.visit.query.get("closes") else now + _USUAL_GATE
    alerts = [
        Text(each.text, "warning")
        for each in snapshot.incidents
        if (each.region, each.auction_id, each.kind) == (record.region, record.auction_id, "demand_uncovered")
    ]
    rows = [
        [
            row.zone,
            words.reserve(row.product, row.direction),
            words.interval(row.start, row.end),
            f"{row.volume_mw:,}",
        ]
        for row in record.uncovered
        if row.end > closes
    ]
    lacking: Sequence[Block] = alerts or [Table(["Zone", "Product", "Time", "MW"], rows, (3,))] * bool(rows)
    return preview(
        f"Open a further round of {record.auction_id}",
        f"A linked auction opens now, and closes on {words.moment(closes)}. It buys what is "
        "uncovered from then on.",
        *(
            lacking
            or [Text("No demand is known to be uncovered. If none is, the service refuses.", "warning")]
        ),
        confirmation("Open the round", PUBLISHED, closes=closes.isoformat()),
        choices=request.choices(time_field("closes", "Closure", closes)),
    )


def open_round(request: Request) -> Answer:
    action = FurtherRound(**request.head(), closes=request.time("closes"))
    return request.send(action, "The round is open.")
