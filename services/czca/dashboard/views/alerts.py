"""All that needs a person, or did, as a list to filter."""

from collections.abc import Iterable, Iterator

from czca.dashboard.drawing import words
from czca.dashboard.drawing.cards import (
    Badge,
    Block,
    Card,
    Cell,
    Field,
    Link,
    Page,
    Part,
    Table,
    Text,
    Tone,
    locked,
)
from czca.dashboard.drawing.paging import paged
from czca.dashboard.state.incidents import DEAD_LETTER, Incident
from czca.dashboard.state.records import Clearance
from czca.dashboard.views.attention import Concern, of_incident, of_market, of_service, urgency
from czca.dashboard.views.next_steps import next_step
from czca.dashboard.views.stages import offers
from czca.dashboard.views.status import TONES
from czca.dashboard.views.visit import Visit, link

Listed = tuple[Concern, Incident | None]
_STATES = {
    "": "Not resolved",
    "open": "Open",
    "acknowledged": "Acknowledged",
    "resolved": "Resolved",
    "all": "All",
}
_SEVERITIES = {"": "All", "critical": "Critical", "warning": "Warning", "info": "Info"}


def unresolved(visit: Visit) -> list[Listed]:
    found: list[Listed] = [(each, None) for each in of_market(visit.snapshot, visit.health)]
    found += ((of_incident(each), each) for each in visit.snapshot.incidents)
    return sorted(found, key=lambda each: urgency(each[0]))


def one_of_each(visit: Visit, listed: Iterable[Listed]) -> list[Listed]:
    """Those of one auction that have the same next step are one problem."""
    first: dict[object, Listed] = {}
    for each in listed:
        record = visit.snapshot.find(f"{each[0].region}/{each[0].auction_id}")
        first.setdefault((record.key, next_step(each[0].kind, record)) if record else len(first), each)
    return list(first.values())


def alerts_page(visit: Visit) -> Page:
    snapshot, query = visit.snapshot, visit.query
    state, text = query.get("state", ""), query.get("find", "").strip().casefold()
    found: list[Listed] = [(each, None) for each in of_service(snapshot, visit.health)]
    found += unresolved(visit)
    found += ((of_incident(each), each) for each in snapshot.resolved if state in ("resolved", "all"))
    choices = [
        Field("state", "State", state, _STATES),
        Field("severity", "Severity", query.get("severity", ""), _SEVERITIES),
        _filter("kind", "Kind", {each.kind: words.phrase(each.kind) for each, _ in found}, visit),
        _filter(
            "region",
            "Region",
            {each.region: each.region for each, i in found if each.kind != DEAD_LETTER},
            visit,
        ),
        Field("find", "Find an auction, place or id", query.get("find", "")),
    ]
    found = [
        (each, incident)
        for each, incident in found
        if state in ("", "all", each.state)
        and all(query.get(name, "") in ("", getattr(each, name)) for name in ("severity", "kind", "region"))
        and text in f"{each.auction_id} {each.alert_id or ''} {each.text}".casefold()
    ]
    shown, pages = paged(found, query)
    is_filtered = any(field.value for field in choices)
    blocks: list[Block] = (
        [table(visit, shown), *pages]
        if found
        else [Text("None fits." if is_filtered else "There is none.", "empty")]
    )
    if snapshot.clearance is Clearance.PUBLIC:
        blocks = [locked("The service's alerts need"), *(blocks if found else ())]
    return Page([Card("Alerts", blocks)], choices)


def table(visit: Visit, listed: Iterable[Listed]) -> Table:
    return Table(
        ["What", "Auction", "Since", "Details", "Next step"], [_row(visit, *each) for each in listed]
    )


def _filter(name: str, label: str, options: dict[str, str], visit: Visit) -> Field:
    chosen = visit.query.get(name, "")
    return Field(
        name,
        label,
        chosen,
        {"": "All"} | {k: v for k, v in sorted(({chosen: chosen} | options).items()) if k},
    )


def _row(visit: Visit, concern: Concern, incident: Incident | None) -> list[Cell]:
    record = visit.snapshot.find(f"{concern.region}/{concern.auction_id}")
    tone = Tone.PLAIN if concern.state == "resolved" else TONES.get(concern.severity, Tone.PLAIN)
    auction: Cell = concern.region
    if concern.auction_id:
        name = Link(concern.auction_id, link("auction", f"{concern.region}/{concern.auction_id}"))
        auction = name, concern.region, words.delivery(record.period) if record else ""
    return [
        (Badge(words.phrase(concern.kind), tone), concern.alert_id or ""),
        auction,
        (
            words.moment(concern.at) if concern.at else "Now",
            "" if concern.state == "open" else words.phrase(concern.state),
        ),
        (words.sentence(concern.text), incident.remark if incident else ""),
        () if concern.state == "resolved" else tuple(_steps(visit, concern, incident)),
    ]


def _steps(visit: Visit, concern: Concern, incident: Incident | None) -> Iterator[Part]:
    record = visit.snapshot.find(f"{concern.region}/{concern.auction_id}")
    step = next_step(concern.kind, record)
    ways = [each for each in (offers(visit, record) if record else ()) if f"do={step.action}&" in each.href]
    if step.action == "curtail":
        ways = visit.offer("", "curtail", region=concern.region)
    elif step.action == "resend" and incident:
        ways = visit.offer("", "resend", letter=incident.message_id)
    yield Link(step.text, ways[0].href) if ways else step.text
    if incident and incident.alert_id:
        if incident.state == "open":
            yield from visit.offer("Acknowledge", "acknowledge", alert=incident.alert_id)
        if not incident.resolves_itself:
            yield from visit.offer("Resolve", "resolve", alert=incident.alert_id)
