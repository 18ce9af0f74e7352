"""The network elements of a flow-based domain, from a CriticalNetworkElement_MarketDocument (B11)."""

from collections import Counter
from collections.abc import Iterator

from czca.formats.entsoe.codes import UnitOfMeasureType
from czca.formats.entsoe.curves import Curves
from czca.formats.entsoe.elements import Element
from czca.formats.problems import Source
from czca.market.inputs.rows import NetworkElement
from czca.market.zones import zone_name

_MARGIN = "flowBasedStudy_Domain.flowBasedMargin_Quantity.quantity"
_SHADOW_PRICE = "marketCoupling_Domain.shadow_Price.amount"
_CONSTRAINTS = ("Constraint_TimeSeries", "Constraint_Series")
"""In version 1 of the document, and from version 2 on."""


def network_elements(
    series: Element, source: Source, curves: Curves
) -> Iterator[tuple[NetworkElement, int | None]]:
    """Each with its line. Raises Violation."""
    series.expect("currency_Unit.name", ["EUR"], "Convert the shadow prices to euros.")
    for point, intervals in curves.points(series, source):
        point.refuse_misspelt(_CONSTRAINTS)
        found = [pair for name in _CONSTRAINTS for each in point.all(name) for pair in _monitored(each)]
        names = Counter[str]()
        for name, resource in found:
            resource.refuse_misspelt((_MARGIN, _SHADOW_PRICE, "PTDF_Domain"))
            ptdf = {}
            for domain in resource.all("PTDF_Domain"):
                if (zone := zone_name(domain.text("mRID"), source.zones)) in ptdf:
                    raise domain.violation("mRID", "the zone has two PTDFs. Keep one.")
                ptdf[zone] = domain.number("pTDF_Quantity.quantity", 6)
            price = resource.number(_SHADOW_PRICE, 6) if resource.optional(_SHADOW_PRICE) else None
            names[name] += 1
            own = name if names[name] == 1 else f"{name} ({names[name]})"
            for interval in intervals:
                yield NetworkElement(own, *interval, resource.number(_MARGIN, 6), ptdf, price), resource.line


def _monitored(constraint: Element) -> Iterator[tuple[str, Element]]:
    constraint.expect("quantity_Measure_Unit.name", [UnitOfMeasureType.MW], "Give the margins in MW.")
    resources = [*constraint.all("Monitored_RegisteredResource")]
    resources += (
        each for series in constraint.all("Monitored_Series") for each in series.all("RegisteredResource")
    )
    if not resources:
        raise constraint.violation(
            "Monitored_Series", "the constraint has no monitored element. Add it, or delete it."
        )
    for resource in resources:
        yield constraint.optional("name") or resource.optional("name") or constraint.text("mRID"), resource
