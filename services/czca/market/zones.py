"""Europe's bidding zones: their names, as in entsoe-py, and their energy identification codes (EIC)."""

import re
from collections.abc import Collection

EIC_CODES = {
    "AL": "10YAL-KESH-----5",
    "AT": "10YAT-APG------L",
    "BA": "10YBA-JPCC-----D",
    "BE": "10YBE----------2",
    "BG": "10YCA-BULGARIA-R",
    "CH": "10YCH-SWISSGRIDZ",
    "CY": "10YCY-1001A0003J",
    "CZ": "10YCZ-CEPS-----N",
    "DE_AT_LU": "10Y1001A1001A63L",
    "DE_LU": "10Y1001A1001A82H",
    "DK1": "10YDK-1--------W",
    "DK2": "10YDK-2--------M",
    "EE": "10Y1001A1001A39I",
    "ES": "10YES-REE------0",
    "FI": "10YFI-1--------U",
    "FR": "10YFR-RTE------C",
    "GB": "10YGB----------A",
    "GR": "10YGR-HTSO-----Y",
    "HR": "10YHR-HEP------M",
    "HU": "10YHU-MAVIR----U",
    "IE_SEM": "10Y1001A1001A59C",
    "IT_BRNN": "10Y1001A1001A699",
    "IT_CALA": "10Y1001C--00096J",
    "IT_CNOR": "10Y1001A1001A70O",
    "IT_CSUD": "10Y1001A1001A71M",
    "IT_FOGN": "10Y1001A1001A72K",
    "IT_NORD": "10Y1001A1001A73I",
    "IT_PRGP": "10Y1001A1001A76C",
    "IT_ROSN": "10Y1001A1001A77A",
    "IT_SARD": "10Y1001A1001A74G",
    "IT_SICI": "10Y1001A1001A75E",
    "IT_SUD": "10Y1001A1001A788",
    "LT": "10YLT-1001A0008Q",
    "LV": "10YLV-1001A00074",
    "MD": "10Y1001A1001A990",
    "ME": "10YCS-CG-TSO---S",
    "MK": "10YMK-MEPSO----8",
    "MT": "10Y1001A1001A93C",
    "NL": "10YNL----------L",
    "NO1": "10YNO-1--------2",
    "NO2": "10YNO-2--------T",
    "NO3": "10YNO-3--------J",
    "NO4": "10YNO-4--------9",
    "NO5": "10Y1001A1001A48H",
    "PL": "10YPL-AREA-----S",
    "PT": "10YPT-REN------W",
    "RO": "10YRO-TEL------P",
    "RS": "10YCS-SERBIATSOV",
    "SE1": "10Y1001A1001A44P",
    "SE2": "10Y1001A1001A45N",
    "SE3": "10Y1001A1001A46L",
    "SE4": "10Y1001A1001A47J",
    "SI": "10YSI-ELES-----O",
    "SK": "10YSK-SEPS-----K",
    "TR": "10YTR-TEIAS----W",
    "UA": "10Y1001C--00003F",
    "XK": "10Y1001C--00100H",
}

_CONTROL_AREAS = {
    "10Y1001A1001A65H": "DK",
    "10Y1001A1001A796": "DK",
    "10Y1001A1001A83F": "DE",
    "10YDE-ENBW-----N": "DE",
    "10YDE-EON------1": "DE",
    "10YDE-RWENET---I": "DE",
    "10YDE-VE-------2": "DE",
    "10YIT-GRTN-----B": "IT",
    "10YNO-0--------C": "NO",
    "10YSE-1--------K": "SE",
}
"""Countries and control areas whose code is not that of a bidding zone, and how their zones' names start."""

ZONE_FIELDS = frozenset({"zone", "zones", "from_zone", "to_zone", "provider", "receiver"})
"""The fields of rows and rule books that name zones."""


def _key(text: str) -> str:
    return re.sub(r"[\s_-]", "", text.upper()).removeprefix("BZN|")


_NAMES = {_key(spelling): name for name, code in EIC_CODES.items() for spelling in (name, code)}


def zone_name(text: str, zones: Collection[str] = ()) -> str:
    """The zone meant by an EIC code or a spelling such as `de-lu` or `SE_4`; else the text as it is.

    `zones` are a rule book's. They come first, and may be made up for a study.
    """
    if text in zones:
        return text
    name = _NAMES.get(_key(text), text)
    listed = [zone for zone in zones if _key(zone) == _key(name)]
    return listed[0] if len(listed) == 1 else name


def zones_in(area: str, zones: Collection[str] = ()) -> list[str]:
    """The bidding zones of a zone, control area or country. Empty for any other area."""
    if country := _CONTROL_AREAS.get(area):
        return [zone_name(name, zones) for name in EIC_CODES if name.startswith(country)]
    name = zone_name(area, zones)
    return [name] if name in zones or name in EIC_CODES else []
