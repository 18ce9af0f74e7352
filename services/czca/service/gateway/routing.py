"""Which auction a bid document is for. Where that cannot be told, it goes to none."""

from collections.abc import Callable, Collection, Mapping, Sequence

from czca.formats.entsoe.bid_documents import is_for
from czca.formats.entsoe.reserve_bids import Outline
from czca.market.periods import local_text
from czca.market.value_checks import quoted
from czca.market.zones import zone_name, zones_in
from czca.messages.states import GateChanged
from czca.service.gateway.market_view import is_open


class NoAuction(Exception):
    """Its text is for the BSP."""


def auction_of(
    outline: Outline,
    gates: Sequence[GateChanged],
    zone_names: Mapping[str, str],
    earlier: Collection[tuple[str, str]] = (),
) -> GateChanged:
    """`earlier` has the region and auction of the document's earlier revisions. Raises NoAuction."""
    named = [gate for gate in gates if gate.auction_id in outline.auction_ids]
    if named and len(outline.auction_ids) > 1:
        raise NoAuction("its series do not all name the same auction. Send a document for each auction.")
    fitting = [gate for gate in named or gates if _fits(outline, gate, zone_names)]
    if outline.auction_ids and not named:
        # Else bids that missed an auction's gate would stand in its round.
        fitting = [gate for gate in fitting if gate.round_of is None]
    if not (found := fitting or named):
        raise NoAuction(
            f"no auction has been opened for {_described(outline, zone_names)}, or it is long over. "
            "Send a document for each auction, while its gate is open."
        )
    preferences: list[Callable[[GateChanged], bool]] = [
        lambda gate: (gate.period.start, gate.period.end) == outline.period and gate.round_of is None,
        is_open,
        lambda gate: (gate.region, gate.auction_id) in earlier,
    ]
    if not outline.auction_ids:  # It can name no auction, and withdraws what the BSP has sent.
        preferences = [preferences[2], is_open, preferences[0]]
    for prefers in preferences:
        found = [gate for gate in found if prefers(gate)] or found
    if len(found) > 1 and is_open(found[0]):
        choices = " and ".join(f"{quoted(gate.auction_id)} in {gate.region}" for gate in found[:5])
        raise NoAuction(f"it fits {choices}. Give the auction's id as the auction.mRID of each series.")
    return found[-1]


def _fits(outline: Outline, gate: GateChanged, zone_names: Mapping[str, str]) -> bool:
    rules = gate.rules
    zones = {zone_name(zone_names.get(code, code), rules.zones) for code in outline.zones}
    domain = outline.domain or ""
    of_domain = [] if zones else zones_in(zone_names.get(domain, domain), rules.zones)
    if outline.reach is None:
        return False
    start, end = outline.reach
    # A round may be for a few hours of the document's day.
    spans_the_round = gate.round_of is not None and start <= gate.period.start and gate.period.end <= end
    return (
        (is_for(gate.period, outline.reach) or spans_the_round)
        and outline.products <= set(rules.products)
        and zones <= set(rules.zones)
        and (not of_domain or not set(of_domain).isdisjoint(rules.zones))
    )


def _described(outline: Outline, zone_names: Mapping[str, str]) -> str:
    products = " and ".join(sorted(outline.products)) or "any product"
    zones = sorted(zone_name(zone_names.get(code, code)) for code in outline.zones)
    where = f" in {' and '.join(map(quoted, zones[:10]))}" if zones else ""
    when = " from {} to {}".format(*map(local_text, outline.reach)) if outline.reach else " without a period"
    return f"{products}{where}{when}"
