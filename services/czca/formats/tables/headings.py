"""The one table of known headings: what a column means, whoever published its file."""

import re
from collections.abc import Sequence
from enum import Enum, auto
from typing import NamedTuple

from czca.formats.problems import name_key
from czca.formats.tables.cell_text import Cell
from czca.formats.tables.times import split_clock
from czca.formats.tables.units import split_unit
from czca.formats.tables.zone_labels import labelled_zone


class Role(Enum):
    INTERVAL = auto()
    """Start and end in one cell."""
    START = auto()
    END = auto()
    DATE = auto()
    INDEX = auto()
    """A data frame's unnamed first column."""
    OTHER_TIME = auto()
    """Times under a heading that we do not know."""
    TIME_ZONE = auto()
    RESOLUTION = auto()
    AREA = auto()
    AREA_TYPE = auto()
    ZONE = auto()
    """The heading is a zone."""
    PRICE = auto()
    CURRENCY = auto()
    UNIT = auto()
    SCALE = auto()
    MARKET = auto()
    KIND = auto()
    """It sorts the rows into kinds, which may be markets."""
    SEQUENCE = auto()
    SCENARIO = auto()
    STATUS = auto()
    CANCELLED = auto()
    EXCLUDES = auto()
    """Yes says that the row does not belong in the table. The column may also hold something else."""
    INCLUDES = auto()
    """No says so."""
    DIVISIBLE = auto()
    INDIVISIBLE = auto()
    MINIMUM = auto()
    MAXIMUM = auto()
    TIE = auto()
    """A group or parent under another name than ours."""
    ORDER = auto()
    SIDE = auto()
    DIRECTION = auto()
    CONTINGENCY = auto()
    REMARK = auto()
    """It says nothing about the values beside it."""
    UNKNOWN = auto()


_NAMES = {
    Role.INTERVAL: "mtu",
    Role.START: "start from time timestamp datetime startdate starttime datefrom datumvon anfang uhrzeit "
    "timeofday zeit deliverystart periodstart intervalstart validfrom",
    Role.END: "end to enddate endtime dateto datumbis ende deliveryend periodend intervalend validto",
    Role.DATE: "date datum",
    Role.INDEX: "unnamed0 index",
    Role.TIME_ZONE: "timezone tz zeitzone utcoffset offset",
    Role.RESOLUTION: "resolution resolutioncode resolutionminutes mtuminutes duration auflösung",
    Role.AREA: "area zone zonename areacode areaname areadisplayname mapcode areamapcode pricearea "
    "biddingzone biddingarea deliveryarea marketarea bzn eic country region gebotszone",
    Role.AREA_TYPE: "areatype areatypecode",
    Role.PRICE: "price prices dayaheadprice dayaheadprices spotprice",
    Role.CURRENCY: "currency currencycode currencyunit ccy währung waehrung valuta devise",
    Role.UNIT: "unit units uom einheit enhet enhed unité measureunit measurementunit unitofmeasure priceunit "
    "volumeunit quantityunit capacityunit priceper pricebasis",
    Role.SCALE: "scale factor multiplier faktor",
    Role.MARKET: "market markt markettype contract contracttype auctiontype capacitytype timeframe horizon",
    Role.SEQUENCE: "sequence auctionsequence",
    Role.SCENARIO: "scenario szenario variant",
    Role.STATUS: "status bidstatus action active isactive valid isvalid enabled aktiv gültig",
    Role.CANCELLED: "iscancelled isdeleted inactive",
    Role.EXCLUDES: "intraday isintraday forecast isforecast test istest",
    Role.INCLUDES: "available isavailable dayahead isdayahead",
    Role.DIVISIBLE: "divisible isdivisible divisibility teilbar",
    Role.INDIVISIBLE: "indivisible isindivisible allornone allornothing unteilbar",
    Role.MINIMUM: "min minimum minquantity minimumquantity minqty minimumvolume mindestmenge mindestleistung",
    Role.MAXIMUM: "max maximum limit cap maxprice pricelimit pricecap",
    Role.TIE: "group gruppe groupid linkid linkedto linkedbidsidentification exclusivebidsidentification "
    "multipartbididentification parentid",
    Role.ORDER: "orderid",
    Role.SIDE: "side buysell",
    Role.DIRECTION: "direction flowdirection richtung",
    Role.CONTINGENCY: "contingency contingencyname contname outage criticaloutage",
    Role.REMARK: "tso instancecode updatetime updated updatedat created createdat submitted "
    "submittedat published intradayperiod intradayprice",
}
_ROLES = {name: role for role, names in _NAMES.items() for name in names.split()}
_ENDINGS = {
    Role.REMARK: "notes? comments? remarks? description kommentar bemerkung(?:en)? notiz(?:en)?",
    Role.CURRENCY: "currency",
    Role.TIME_ZONE: "time.?zone tz",
    Role.KIND: "type typ art kind category class product auction market series variable",
}
"""The last word of a heading that is not in the table, such as `price_type`."""
_BY_ENDING = {
    role: re.compile(
        rf"(?:^|[\W_]|(?-i:(?<=[a-z])(?=[A-Z])))(?:{'|'.join(words.split())})[\W\d_]*$", re.IGNORECASE
    )
    for role, words in _ENDINGS.items()
}
_SMARD_NOTE = re.compile(
    r"(?:original|berechnete|calculated) ?(?:aufl\S+sungen|resolutions?)$", re.IGNORECASE
)
_NEIGHBOURS_MEAN = re.compile("anrainer|neighbou?r|residents", re.IGNORECASE)
_CANCELS = re.compile("cancell?ed|withdrawn|deleted|(?:replace|supersede)[sd]|storniert", re.IGNORECASE)
_PRICE_WORD = re.compile(r"^price[ _]|[ _]price$", re.IGNORECASE)
_TIMES = (Role.INTERVAL, Role.START, Role.END, Role.DATE, Role.INDEX)
_LONGEST = 200


class Heading(NamedTuple):
    text: str
    role: Role
    clock: str | None = None
    """The time zone, if it names one."""
    unit: str = ""
    zone_label: str = ""


def headings_of(row: Sequence[Cell], zones: Sequence[str]) -> list[Heading]:
    headings = [_heading(" ".join(str(cell)[:_LONGEST].split()), zones) for cell in row]
    if headings and not headings[0].text:
        headings[0] = Heading("", Role.INDEX)
    if [heading.text for heading in headings[1:]] == ["0"]:  # pandas' name for a series that has none
        headings[1] = Heading("0", Role.PRICE)
    return headings


def _heading(text: str, zones: Sequence[str]) -> Heading:
    if text in zones:
        return Heading(text, Role.ZONE, zone_label=text)
    bare, clock = split_clock(text)
    name, unit = split_unit(_SMARD_NOTE.sub("", bare).strip())
    role = _ROLES.get(name_key(name), Role.REMARK if _NEIGHBOURS_MEAN.search(name) else Role.UNKNOWN)
    if clock and name_key(name) in ("", "hour"):  # without a time zone, hours are often numbered
        role = Role.START
    if role is Role.UNKNOWN and labelled_zone(label := _PRICE_WORD.sub("", name), zones):
        return Heading(text, Role.ZONE, unit=unit, zone_label=label)
    if role is Role.UNKNOWN:
        role = next((role for role, ending in _BY_ENDING.items() if ending.search(name)), role)
    if role is Role.UNKNOWN and _CANCELS.match(name):
        role = Role.CANCELLED
    if unit and role in _TIMES:  # such as a time zone that we do not know
        return Heading(text, Role.UNKNOWN)
    return Heading(text, role, clock, unit)
