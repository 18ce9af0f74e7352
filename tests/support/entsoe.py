"""Small synthetic ENTSO-E documents. Hours count from the start of 10 June 2026."""

import io
import zipfile
from datetime import UTC

from czca.market.zones import EIC_CODES
from tests.support.cases import interval

BSP = "11XSYNTHETIC-BSP"
_OPERATOR = "10XSYNTHETIC-TSO"


def zipped(**members):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return packed.getvalue()


def tag(name, *content):
    """Nothing, if its content is None."""
    return "" if content == (None,) else f"<{name}>{''.join(map(str, content))}</{name}>\n"


def eic(name, code):
    return f'<{name} codingScheme="A01">{EIC_CODES.get(code, code)}</{name}>\n'


def span(name, hours):
    """Of two hours, or of two times as text."""
    if not isinstance(hours[0], str):
        hours = [f"{time.astimezone(UTC):%Y-%m-%dT%H:%MZ}" for time in interval(hours)]
    return tag(name, tag("start", hours[0]), tag("end", hours[1]))


def period(points, hours=(10, 11), resolution="PT60M", value="price.amount"):
    """`points` has a value for each position; with `value=None`, the elements that follow the position."""
    listed = (tag("Point", tag("position", n), tag(value, v) if value else v) for n, v in points.items())
    return tag("Period", span("timeInterval", hours), tag("resolution", resolution), *listed)


def _document(name, namespace, kind, process, sender, *content, mrid="synthetic", revision=1, created=5):
    return (
        f'<?xml version="1.0" encoding="UTF-8"?>\n<{name} xmlns="urn:iec62325.351:tc57wg16:{namespace}">\n'
        + tag("mRID", mrid)
        + tag("revisionNumber", revision)
        + tag("type", kind)
        + tag("process.processType", process)
        + eic("sender_MarketParticipant.mRID", sender[0])
        + tag("sender_MarketParticipant.marketRole.type", sender[1])
        + eic("receiver_MarketParticipant.mRID", _OPERATOR)
        + tag("receiver_MarketParticipant.marketRole.type", "A34")
        + tag("createdDateTime", created and f"2026-06-09T{created:02}:00:00Z")
        + "".join(content)
        + f"</{name}>\n"
    )


def publication(*series, kind="A44", hours=(0, 24)):
    header = "Publication_MarketDocument", "451-3:publicationdocument:7:3", kind, None, (_OPERATOR, "A32")
    return _document(*header, span("period.timeInterval", hours), *series)


def price_series(*periods, zone="DE_LU", curve="A03", sequence=None, currency="EUR", contract="A01"):
    return tag(
        "TimeSeries",
        tag("mRID", sequence or 1),
        tag("businessType", "A62"),
        eic("in_Domain.mRID", zone),
        eic("out_Domain.mRID", zone),
        tag("contract_MarketAgreement.type", contract),
        tag("currency_Unit.name", currency),
        tag("price_Measure_Unit.name", "MWH"),
        tag("classificationSequence_AttributeInstanceComponent.position", sequence),
        tag("curveType", curve),
        *periods,
    )


def capacity_document(points, hours=(0, 24), resolution="P1D", from_zone="SE4", to_zone="DK2"):
    series = tag(
        "TimeSeries",
        tag("mRID", 1),
        tag("businessType", "A27"),
        eic("in_Domain.mRID", to_zone),
        eic("out_Domain.mRID", from_zone),
        tag("quantity_Measure_Unit.name", "MAW"),
        tag("curveType", "A03"),
        period(points, hours, resolution, "quantity"),
    )
    return publication(series, kind="A61", hours=hours)


def offer(volume_mw, price, min_volume_mw=None):
    """What a bid's point holds."""
    return (
        tag("quantity.quantity", volume_mw)
        + tag("minimum_Quantity.quantity", min_volume_mw)
        + tag("price.amount", price)
    )


def bid_series(bid_id, *offers, zone="DK2", hours=None, divisible="A01", direction="A01", **optional):
    """An offer for each hour from 10:00."""
    status = optional.pop("status", None)
    series = tag(
        "Bid_TimeSeries",
        tag("mRID", bid_id),
        tag("auction.mRID", "synthetic"),
        tag("businessType", optional.pop("business", "B74")),
        eic("acquiring_Domain.mRID", zone),
        eic("connecting_Domain.mRID", zone),
        tag("quantity_Measurement_Unit.name", "MAW"),
        tag("currency_Unit.name", "EUR"),
        tag("price_Measurement_Unit.name", "MAW"),
        tag("divisible", divisible),
        tag("linkedBidsIdentification", optional.pop("linked", None)),
        tag("multipartBidIdentification", optional.pop("multipart", None)),
        tag("exclusiveBidsIdentification", optional.pop("exclusive", None)),
        tag("blockBid", optional.pop("block", None)),
        tag("status", status and tag("value", status)),
        tag("flowDirection.direction", direction),
        tag("stepIncrementQuantity", optional.pop("step", None)),
        tag("inclusiveBidsIdentification", optional.pop("inclusive", None)),
        period(dict(enumerate(offers, 1)), hours or (10, 10 + len(offers)), value=None),
    )
    assert not optional
    return series


def bid_document(
    *series, version=4, process="A51", bsp=BSP, kind="A24", domain="DK2", hours=(0, 24), **identity
):
    """`identity` has the mRID, the revision and the hour of creation."""
    text = _document(
        *("ReserveBid_MarketDocument", f"451-7:reservebiddocument:7:{version}", kind, process, (bsp, "A46")),
        span("reserveBid_Period.timeInterval", hours),
        eic("domain.mRID", domain),
        eic("subject_MarketParticipant.mRID", bsp),
        tag("subject_MarketParticipant.marketRole.type", "A46"),
        *series,
        **identity,
    )
    return text if version >= 4 else text.replace("_Measurement_Unit", "_Measure_Unit")
