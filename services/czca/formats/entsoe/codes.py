"""The entries of ENTSO-E's code lists (version 91) that we read or write. A class is named after its list."""

from enum import StrEnum

from czca.market.products import Direction, Product


class MessageType(StrEnum):
    """A document's `type`."""

    RESERVE_SCHEDULE = "A15"
    """The Transparency Platform's procured balancing capacity."""
    BID = "A24"
    RESERVE_TENDER = "A37"
    RESERVE_ALLOCATION_RESULT = "A38"
    PRICE = "A44"
    ESTIMATED_NET_TRANSFER_CAPACITY = "A61"
    FLOW_BASED_DOMAIN = "B11"
    RESERVE_NEED = "B21"
    COMPLETE_SET_OF_BIDS = "B40"


class ProcessType(StrEnum):
    RR = "A46"
    MFRR = "A47"
    AFRR = "A51"
    FCR = "A52"
    MFRR_CAPACITY_MARKET = "A58"


class BusinessType(StrEnum):
    NET_TRANSFER_CAPACITY = "A27"
    RELEASED_AAC = "A41"
    MARKET_CAPACITY_PRICE_DIFFERENTIAL = "A48"
    FCR = "A95"
    AFRR = "A96"
    MFRR = "A97"
    RR = "A98"
    OFFER = "B74"
    NEED = "B75"
    PROCURED_CAPACITY = "B95"
    USED_CAPACITY = "B96"
    ESTIMATED_COSTS = "B97"
    CAPACITY_ALLOCATED = "C19"
    FCR_NORMAL = "C26"
    FCR_DISTURBANCE = "C27"


class CurveType(StrEnum):
    FIXED_BLOCKS = "A01"
    """A point lasts one resolution."""
    VARIABLE_BLOCKS = "A03"
    """A point lasts until the next one, or the period's end."""


class DirectionType(StrEnum):
    UP = "A01"
    DOWN = "A02"
    UP_AND_DOWN = "A03"


class IndicatorType(StrEnum):
    YES = "A01"
    NO = "A02"


class ContractType(StrEnum):
    DAILY = "A01"
    WEEKLY = "A02"
    MONTHLY = "A03"
    YEARLY = "A04"
    LONG_TERM = "A06"


class RoleType(StrEnum):
    MARKET_INFORMATION_AGGREGATOR = "A32"
    RESERVE_ALLOCATOR = "A34"
    DATA_PROVIDER = "A39"
    BALANCING_SERVICE_PROVIDER = "A46"


class CodingSchemeType(StrEnum):
    EIC = "A01"


class UnitOfMeasureType(StrEnum):
    MW = "MAW"
    MWH = "MWH"


class CurrencyType(StrEnum):
    EUR = "EUR"


class StatusType(StrEnum):
    AVAILABLE = "A06"
    CANCELLED = "A09"
    UNAVAILABLE = "A11"
    WITHDRAWN = "A13"


class MarketProductType(StrEnum):
    STANDARD = "A01"


class ReasonCodeType(StrEnum):
    NOT_SPECIFICALLY_IDENTIFIED = "999"
    FULLY_ACCEPTED = "A01"
    FULLY_REJECTED = "A02"
    BID_DIVIDED = "A72"
    BID_ACCEPTED = "A73"
    COMPLEMENTARY_INFORMATION = "A95"
    BID_NOT_ACCEPTED = "B09"


PROCESS_TYPES = {
    Product.FCR: ProcessType.FCR,
    Product.AFRR: ProcessType.AFRR,
    Product.MFRR: ProcessType.MFRR,
    Product.RR: ProcessType.RR,
}
BUSINESS_TYPES = {
    Product.FCR: BusinessType.FCR,
    Product.AFRR: BusinessType.AFRR,
    Product.MFRR: BusinessType.MFRR,
    Product.RR: BusinessType.RR,
}
DIRECTION_TYPES = {Direction.UP: DirectionType.UP, Direction.DOWN: DirectionType.DOWN}
