"""The one table of known headings: what a column means, whoever published its file."""

import re
from collections.abc import Sequence
from enum import Enum
from typing import NamedTuple

from czca.formats.problems import name_key
from czca.formats.tables.cell_text import Cell
from czca.formats.tables.times import split_clock
from czca.formats.tables.units import split_unit
from czca.formats.tables.zone_labels import labelled_zone


class Role(Enum):
    """A value lists the headings that have the role. A role without any is told in some other way."""

    INTERVAL = "mtu"
    """Start and end in one cell."""
    START = (
        "start from time timestamp datetime startdate starttime datefrom datumvon anfang uhrzeit timeofday "
        "zeit deliverystart periodstart intervalstart validfrom"
    )
    END = "end to enddate endtime dateto datumbis ende deliveryend periodend intervalend validto"
    DATE = "date datum"
    INDEX = "unnamed0 index"
    """A data frame's unnamed first column."""
    OTHER_TIME = object()
    """Times under a heading that we do not know."""
    TIME_ZONE = "timezone tz zeitzone utcoffset offset"
    RESOLUTION = "resolution resolutioncode resolutionminutes mtuminutes duration auflösung"
    AREA = (
        "area zone zonename areacode areaname areadisplayname mapcode areamapcode pricearea biddingzone "
        "biddingarea deliveryarea marketarea bzn eic country region gebotszone"
    )
    FROM_AREA = (
        "fromzone fromarea outarea outareacode outareaname outareadisplayname outmapcode "
        "outdomain areaoutcode "
        "areaoutname mapcodeout"
    )
    TO_AREA = (
        "tozone toarea inarea inareacode inareaname inareadisplayname inmapcode indomain "
        "areaincode areainname "
        "mapcodein"
    )
    AREA_TYPE = "areatype areatypecode outareatypecode inareatypecode areaouttypecode areaintypecode"
    ZONE = object()
    """The heading is a zone."""
    BORDER = object()
    """The heading is a border direction, such as `NL > DK1`."""
    CAPACITY = (
        "capacity ntc transfercapacity nettransfercapacity forecasttransfercapacity "
        "forecastedtransfercapacity "
        "dayaheadtransfercapacity"
    )
    ELEMENT = "element cnecname cnename cnec cne criticalnetworkelement criticalbranch constraintname"
    MARGIN = "ram remainingavailablemargin"
    SHADOW_PRICE = "shadowprice"
    PTDF = object()
    OFFERED = "offeredcapacity offeredvolume angebotsleistung volume"
    ALLOCATED = "allocatedcapacity allocatedvolume bezuschlagteleistung totaldemand"
    """A tender's outcome or total, which follows from the rest."""
    BID_PRICE = "capacityprice leistungspreis"
    DEMAND = object()
    """The heading is a zone's demand, such as `GERMANY_BLOCK_DEMAND`."""
    LOCAL_MINIMUM = object()
    PRICE = "price prices dayaheadprice dayaheadprices spotprice"
    CURRENCY = "currency currencycode currencyunit ccy währung waehrung valuta devise"
    UNIT = (
        "unit units uom einheit enhet enhed unité measureunit measurementunit unitofmeasure priceunit "
        "volumeunit quantityunit capacityunit priceper pricebasis"
    )
    SCALE = "scale factor multiplier faktor"
    MARKET = "market markt markettype contract contracttype auctiontype capacitytype timeframe horizon"
    KIND = object()
    """It sorts the rows into kinds, which may be markets."""
    SEQUENCE = "sequence auctionsequence"
    SCENARIO = "scenario szenario variant"
    STATUS = "status bidstatus action active isactive valid isvalid enabled aktiv gültig"
    CANCELLED = "iscancelled isdeleted inactive"
    EXCLUDES = "intraday isintraday forecast isforecast test istest"
    """Yes says that the row does not belong in the table. The column may also hold something else."""
    INCLUDES = "available isavailable dayahead isdayahead"
    """No says so."""
    DIVISIBLE = "divisible isdivisible divisibility teilbar"
    INDIVISIBLE = "indivisible isindivisible allornone allornothing unteilbar"
    MINIMUM = "min minimum minquantity minimumquantity minqty minimumvolume mindestmenge mindestleistung"
    MAXIMUM = "max maximum limit cap maxprice pricelimit pricecap"
    TIE = (
        "group gruppe groupid linkid linkedto linkedbidsidentification exclusivebidsidentification "
        "multipartbididentification parentid"
    )
    """A group or parent under another name than ours."""
    ORDER = "orderid"
    SIDE = "side buysell"
    DIRECTION = "direction flowdirection richtung"
    CONTINGENCY = "contingency contingencyname contname outage criticaloutage"
    REMARK = (
        "tso instancecode updatetime updated updatedat created createdat submitted submittedat published "
        "intradayperiod intradayprice"
    )
    """It says nothing about the values beside it."""
    UNKNOWN = object()


_ROLES = {name: role for role in Role if isinstance(role.value, str) for name in role.value.split()}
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
_OF_A_ZONE = {
    Role.PTDF: re.compile(r"(?:ptdf[\s_-]*|hub_)(.+)", re.IGNORECASE),
    Role.DEMAND: re.compile(r"(.+?)[ _](?:(?:block|country)[ _])?(?:demand|bedarf)[ _]*", re.IGNORECASE),
    Role.LOCAL_MINIMUM: re.compile(
        r"(.+?)[ _](?:(?:block|country)[ _])?(?:core.?portion|kernanteil)[ _]*", re.IGNORECASE
    ),
}
_BORDER = re.compile(r"(.+?) ?(?:-?>|→|[ _]to[ _]) ?(.+?)(?:[ _](?:capacity|ntc))?[ _]*", re.IGNORECASE)
_TIMES = (Role.INTERVAL, Role.START, Role.END, Role.DATE, Role.INDEX)
_LONGEST = 200


class Heading(NamedTuple):
    text: str
    role: Role
    clock: str | None = None
    """The time zone, if it names one."""
    unit: str = ""
    zone_label: str = ""
    to_label: str = ""
    """Of a border direction, which leaves `zone_label`."""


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
    for own, form in _OF_A_ZONE.items() if role is Role.UNKNOWN else ():
        if (match := form.fullmatch(name)) and (own is Role.PTDF or labelled_zone(match[1], zones)):
            return Heading(text, own, unit=unit, zone_label=match[1])
    if (match := _BORDER.fullmatch(name)) and all(labelled_zone(each, zones) for each in match.groups()):
        return Heading(text, Role.BORDER, unit=unit, zone_label=match[1], to_label=match[2])
    if role is Role.UNKNOWN:
        role = next((role for role, ending in _BY_ENDING.items() if ending.search(name)), role)
    if role is Role.UNKNOWN and _CANCELS.match(name):
        role = Role.CANCELLED
    if unit and role in _TIMES:  # such as a time zone that we do not know
        return Heading(text, Role.UNKNOWN)
    return Heading(text, role, clock, unit)
