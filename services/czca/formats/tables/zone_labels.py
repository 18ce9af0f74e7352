"""Zones as publishers and people label them."""

import re
from collections.abc import Sequence
from datetime import date, datetime

from czca.formats.problems import name_key
from czca.market.periods import at_local
from czca.market.zones import EIC_CODES, zone_name

_LABELS = {
    "AT": "Österreich, Oesterreich, Austria",
    "BE": "Belgien, Belgium",
    "BG": "Bulgarien, Bulgaria",
    "CH": "Schweiz, Switzerland",
    "CZ": "Tschechien, Czech Republic, Czechia",
    "DE_AT_LU": "DE/AT/LU, Deutschland/Österreich/Luxemburg, Germany/Austria/Luxembourg",
    "DE_LU": "DE/LU, Deutschland/Luxemburg, Germany/Luxembourg",
    "DK1": "Dänemark 1, Denmark 1",
    "DK2": "Dänemark 2, Denmark 2",
    "EE": "Estland, Estonia",
    "ES": "Spanien, Spain",
    "FI": "Finnland, Finland",
    "FR": "Frankreich, France",
    "GB": "Great Britain, UK",
    "GR": "Griechenland, Greece",
    "HR": "Kroatien, Croatia",
    "HU": "Ungarn, Hungary",
    "IE_SEM": "IE(SEM)",
    "IT_BRNN": "IT-Brindisi",
    "IT_CALA": "IT-Calabria",
    "IT_CNOR": "IT-Centre-North",
    "IT_CSUD": "IT-Centre-South",
    "IT_FOGN": "IT-Foggia",
    "IT_NORD": "IT-North, Italien (Nord), Italy (North), Northern Italy",
    "IT_PRGP": "IT-Priolo",
    "IT_ROSN": "IT-Rossano",
    "IT_SARD": "IT-Sardinia",
    "IT_SICI": "IT-Sicily",
    "IT_SUD": "IT-South",
    "LT": "Litauen, Lithuania",
    "LV": "Lettland, Latvia",
    "NL": "Niederlande, Netherlands, The Netherlands",
    "PL": "Polen, Poland",
    "PT": "Portugal",
    "RO": "Rumänien, Romania",
    "RS": "Serbien, Serbia",
    "SI": "Slowenien, Slovenia",
    "SK": "Slowakei, Slovakia",
    **{f"NO{n}": f"Norwegen {n}, Norway {n}" for n in range(1, 6)},
    **{f"SE{n}": f"Schweden {n}, Sweden {n}" for n in range(1, 5)},
}
_ZONES = {name_key(label): zone for zone, labels in _LABELS.items() for label in labels.split(", ")}
_GERMANY = frozenset({"de", "deu", "ger", "germany", "deutschland"})
_AUSTRIA_LEFT = at_local(date(2018, 10, 1))
_WITH_CODE = re.compile(r"[^()]+\(([^()]+)\)")
_SLIPS = ".,;: "


def labelled_zone(label: str, zones: Sequence[str]) -> str | None:
    """The zone of the rule book or of Europe that the label means, if any."""
    key = name_key(label).removeprefix("bzn")
    germany = "DE_AT_LU" if "DE_AT_LU" in zones and "DE_LU" not in zones else "DE_LU"
    names = [label, label.strip(_SLIPS), _ZONES.get(key, ""), germany if key in _GERMANY else ""]
    if code := _WITH_CODE.fullmatch(label):  # such as Austria (AT)
        names.append(code[1])
    candidates = (zone_name(name, zones) for name in names if name)
    return next((name for name in candidates if name in zones or name in EIC_CODES), None)


def zone_on(start: datetime, label: str, zone: str, zones: Sequence[str]) -> str:
    """Germany alone stands for the zone that it was in on that day."""
    if zone == "DE_LU" and start < _AUSTRIA_LEFT and name_key(label).removeprefix("bzn") in _GERMANY:
        return zone_name("DE_AT_LU", zones)
    return zone


def has_slip(label: str, zones: Sequence[str]) -> bool:
    """It names a zone only without a stray punctuation mark."""
    return label not in zones and label != label.strip(_SLIPS) and labelled_zone(label, zones) is not None
