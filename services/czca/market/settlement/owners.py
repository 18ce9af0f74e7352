"""Shares a border's amount among the owners of its interconnectors (Core 12(5), Hansa 5.3)."""

from collections.abc import Iterator
from decimal import Decimal

from czca.market.rules.parties import Parties
from czca.market.settlement.lines import Item, Line, split


def owner_lines(
    parties: Parties, zones: tuple[str, str], item: Item, subject: str, amount: Decimal
) -> Iterator[Line]:
    interconnectors = parties.interconnectors_of(*zones)
    parts = split(amount, [interconnector.contribution for interconnector in interconnectors])
    for interconnector, part in zip(interconnectors, parts, strict=True):
        owners = sorted(interconnector.owners, key=lambda owner: owner.party)
        for owner, share in zip(owners, split(part, [owner.weight for owner in owners]), strict=True):
            yield Line(owner.party, item, subject, share, interconnector.name)
