"""A cooperation's rules for clearing. They travel with each auction, so later edits cannot alter it."""

from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from enum import StrEnum

from czca.market.amounts import ZERO, Euros, Fine
from czca.market.inputs.bids import BidKind
from czca.market.products import Product
from czca.market.rules.parties import Parties
from czca.market.rules.safeguards import AlertRules, ApprovalRules, AwardRules, PlausibleRange


@dataclass(frozen=True, slots=True)
class AdaptiveMarkup:
    """A mark-up that follows the mean under-forecast of the last 30 days, in EUR/MWh."""

    step: Fine = Decimal(1)
    """The most that it moves in a day."""
    floor: Fine = Decimal(1)
    cap: Fine = Decimal(5)


@dataclass(frozen=True, slots=True)
class Factors:
    """Which days' bids or orders stand for a delivery day's, and what they are multiplied by."""

    price_factor: Fine = Decimal(1)
    volume_factor: Fine = Decimal(1)
    reference_weights: tuple[Fine, ...] = ()
    """The weights of the reference day and of the days of its kind before it, by which their volumes are
    mixed†. They add up to 1. By default, the reference day stands alone."""


class EnergyForecast(StrEnum):
    """What the value of CZC for energy is forecast from."""

    PRICES = "prices"
    """Price spreads or shadow prices. Every MW of a border has the same value."""
    ORDER_BOOKS = "order_books"
    """The reference day's orders. The value rises as CZC is taken."""


@dataclass(frozen=True, slots=True)
class ForwardPrice:
    """A zone's expected mean day-ahead price over the contracting period, in EUR/MWh."""

    zone: str
    price: Fine


@dataclass(frozen=True, slots=True)
class HolidayRules:
    """Amends the national holidays, by which reference days are chosen."""

    zones: tuple[str, ...] = ()
    """Without any, all zones."""
    add: tuple[date, ...] = ()
    remove: tuple[date, ...] = ()

    def applies_to(self, zone: str) -> bool:
        return not self.zones or zone in self.zones


@dataclass(frozen=True, slots=True)
class ForecastRules:
    """How reference days become a forecast. The defaults are the methodologies' plain reference day."""

    reference_weights: tuple[Fine, ...] = (Decimal(1),)
    """The weights of the reference day and of the days of its kind before it. All weights add up to 1."""
    mean_weight: Fine = ZERO
    """The weight of the mean, at the same clock time, of the last `mean_days` days."""
    mean_days: int = 28
    carry_over_hours: int | None = None
    """Adds how far the last known hour was from its mean over `mean_days`, halved every so many hours†."""
    factor: Fine = Decimal(1)
    """Multiplies the weighted value (Core 7, Greece-Italy 9(5))."""
    added_amount: Fine = ZERO
    """Added after the factor, in EUR/MWh. It may be negative."""
    markup: Fine = ZERO
    """A margin in favour of the energy market, in EUR/MWh (Hansa)."""
    zero_spread_markup: Fine | None = None
    """Replaces the mark-up where the weighted value is zero."""
    adaptive_markup: AdaptiveMarkup | None = None
    """A mark-up that follows recent errors, instead of a fixed one."""
    bids: Factors = Factors()
    """Adjusts the reference bids of a two-step method (Greece-Italy 12(6), Italy North 9(2))."""
    orders: Factors = Factors()
    """Adjusts the reference order books (Italy North 8(3))."""
    forward_prices: tuple[ForwardPrice, ...] = ()
    """Shifts these zones' reference order books to a forward price (Italy North 8(3))."""
    energy: EnergyForecast | None = None
    """By default, `order_books` under economic efficiency and `prices` if market-based (Hansa 5.1.1). Where
    `order_books` is stated, `reference_weights` apply to those."""


class Method(StrEnum):
    """The allocation methods of EBGL 40 to 42."""

    MARKET_BASED = "market_based"
    INVERTED = "inverted"
    ECONOMIC_EFFICIENCY = "economic_efficiency"
    CO_OPTIMISED = "co_optimised"

    @property
    def has_two_steps(self) -> bool:
        """CZC is allocated on forecast bids, and the real bids are bought within it."""
        return self in (Method.INVERTED, Method.ECONOMIC_EFFICIENCY)

    @property
    def uses_actual_orders(self) -> bool:
        """CZC is allocated inside the day-ahead market coupling."""
        return self in (Method.INVERTED, Method.CO_OPTIMISED)


class Pricing(StrEnum):
    PAY_AS_CLEARED = "pay_as_cleared"
    PAY_AS_BID = "pay_as_bid"


class Coupling(StrEnum):
    """Who couples the day-ahead order books, under the methods that use actual orders."""

    OWN = "own"
    OUTSIDE = "outside"


class Preset(StrEnum):
    """A regional methodology's limit."""

    HANSA = "hansa"
    CORE = "core"
    GREECE_ITALY = "greece_italy"
    ITALY_NORTH = "italy_north"


@dataclass(frozen=True, slots=True)
class LimitRules:
    """How much of a border may go to balancing."""

    preset: Preset | None = None
    """Takes the share of a region's yearly figure. Without a preset, the share is of each MTU's capacity."""
    share: Fine | None = None
    """Replaces the preset's or the method's share; 0.1 is 10%. Under a preset it may only be lower."""
    short_term_exempt: bool = False
    """No share applies when the gate closes at most two days before delivery (Greece-Italy 8(3))."""
    short_term_share: Fine | None = None
    """The regulators' share for a gate at most two days before delivery (Greece-Italy 8(4))."""
    scarcity_share: Fine | None = None
    """A higher share, which serves only to avoid a shortfall†."""
    product_order: tuple[Product, ...] = ()
    """These products get CZC first come, first served, and the others share what is left (Core 9(9)). By
    default, all products compete by value."""
    protect_local_minimums: bool = False
    """A zone that holds less than its local minimum may not be a net exporter of that product†."""


@dataclass(frozen=True, slots=True)
class BorderRules:
    """What sets one border direction apart."""

    from_zone: str
    to_zone: str
    dc: bool = False
    """A direct-current border; only these carry FCR. Said of one direction, it holds for both."""
    exempt: bool = False
    """No share applies to this direction of a DC border (Greece-Italy 8(3), Italy North 7(4))."""
    basis_mw: Fine | None = None
    """The yearly figure of which a preset takes its share."""
    new_interconnector_mw: Fine = ZERO
    """Installed capacity that is not yet in the yearly figure. 10% of it is added to a preset's limit†."""
    max_allocation_mw: int | None = None
    """A further cap on the CZC that may be allocated (Core 6(6))."""
    threshold: Fine = ZERO
    """By how much balancing must beat energy, in EUR/MWh (Core 9(7))."""
    activation_value: Fine = ZERO
    """The expected value of activating across the border, in EUR/MWh (Italy North 9(6))."""
    forecast: ForecastRules | None = None
    """Replaces all the cooperation's forecast options on this border direction."""


@dataclass(frozen=True, slots=True)
class BidRules:
    """The bids that a cooperation takes (Core 3(4), 3(6))."""

    kinds: tuple[BidKind, ...] = tuple(BidKind)
    min_validity_minutes: int | None = None
    max_validity_minutes: int | None = None
    combined: bool = True
    """Under co-optimisation, a bid may draw on the MW of a day-ahead sell order (All TSOs 13(2)(f))."""


@dataclass(frozen=True, slots=True)
class SubstitutionRule:
    """A faster product may stand in for a slower one, in one zone and direction (All TSOs 8(3))."""

    faster: Product
    slower: Product


@dataclass(frozen=True, slots=True)
class ControlBlock:
    """A load-frequency control block, which must keep reserves of its own (SOGL 157, 167 and 169)."""

    name: str
    zones: tuple[str, ...]
    dimensioning_incident_mw: int


@dataclass(frozen=True, slots=True)
class SearchRules:
    """When the search for the cheapest result stops."""

    gap: Fine = Decimal("0.003")
    """A large or hard auction stops once its cost is proven to be within this share of the optimum.
    With order books, it is a share of the balancing market's size."""
    deadline_seconds: int = 600
    """For the whole clearing. After this long the best result so far is used, and marked."""


class Grid(StrEnum):
    """What limits day-ahead trade between the zones."""

    BORDERS = "borders"
    FLOW_BASED = "flow_based"


@dataclass(frozen=True, slots=True)
class DayAheadRules:
    """The day-ahead market that order books are cleared in."""

    min_price: Euros = Decimal(-500)
    """The market's lower price limit, in EUR/MWh. An order priced below it widens it."""
    max_price: Euros = Decimal(4_000)
    """The upper limit, which is widened in the same way."""
    grid: Grid = Grid.BORDERS
    """With `flow_based`, the network elements limit day-ahead trade too, and a border's capacity only gives
    its limit for balancing (Core 7(5), All TSOs 13(2)(c))."""


@dataclass(frozen=True, slots=True)
class RuleBook:
    """Everything that a cooperation has agreed about one auction."""

    name: str
    """The cooperation's name. A scheduled auction's id is this name and its first delivery day."""
    method: Method
    zones: tuple[str, ...]
    products: tuple[Product, ...] = tuple(Product)
    mtu_minutes: int = 15
    """The length of a market time unit: 15, or 30 or 60 for past days and studies†."""
    price_limit: Euros = Decimal(10_000)
    """The highest price, in EUR per MW and hour. It is also the price of a demand that states none."""
    pricing: Pricing = Pricing.PAY_AS_CLEARED
    coupling: Coupling = Coupling.OWN
    """Who couples the actual order books: czca itself, or an outside operator whom the live service asks."""
    limit: LimitRules = LimitRules()
    forecast: ForecastRules = ForecastRules()
    bids: BidRules = BidRules()
    search: SearchRules = SearchRules()
    borders: tuple[BorderRules, ...] = ()
    substitutions: tuple[SubstitutionRule, ...] = ()
    control_blocks: tuple[ControlBlock, ...] = ()
    parties: Parties = Parties()
    day_ahead: DayAheadRules = DayAheadRules()
    holidays: tuple[HolidayRules, ...] = ()
    allow_early_close: bool = True
    """An operator may close a gate, or its step 1, before the time that BSPs were told."""
    approval: ApprovalRules = ApprovalRules()
    plausible: tuple[PlausibleRange, ...] = ()
    awards: AwardRules = AwardRules()
    alerts: AlertRules = AlertRules()
    edition: int = 1
    """Of the rules on prices and payments†: 1 or 2. It changes no volume."""

    @property
    def forecasts_orders(self) -> bool:
        """The reference days' order books give the energy value."""
        by_default = self.forecast.energy is None and self.method is Method.ECONOMIC_EFFICIENCY
        return by_default or self.forecast.energy is EnergyForecast.ORDER_BOOKS

    @property
    def charges_sharing(self) -> bool:
        """Shared MW earn congestion income (Core 10(1), 12(5)), except by Greece-Italy 16(1)."""
        return self.edition > 1 and self.limit.preset is not Preset.GREECE_ITALY

    def border(self, from_zone: str, to_zone: str) -> BorderRules:
        for border in self.borders:
            if (border.from_zone, border.to_zone) == (from_zone, to_zone):
                return border
        return BorderRules(from_zone, to_zone)

    def is_dc(self, from_zone: str, to_zone: str) -> bool:
        return self.border(from_zone, to_zone).dc or self.border(to_zone, from_zone).dc
