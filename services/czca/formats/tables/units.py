"""Units and currencies as headings, titles and cells name them. None is converted."""

import re

POWER = frozenset({"mw"})
AMOUNT = frozenset({"eur"})
ENERGY_PRICE = AMOUNT | {"eur/mwh"}
ANY_PRICE = ENERGY_PRICE | {"eur/mw", "eur/mw/h"}
IN_WORDS = {POWER: "MW", AMOUNT: "EUR", ANY_PRICE: "EUR per MW and hour"}

_CODES = "EUR|BGN|CHF|CZK|DKK|GBP|HRK|HUF|NOK|PLN|RON|RSD|SEK|TRY|UAH|USD"
_MONEY = rf"(?:[kmt]?(?:euros?|€|{_CODES})|(?:euro? ?|€ ?)?(?:cents?|ct)|[öøo]re|kr|zł|kč|[£$])"
_POWER = r"(?:[kmgt]wh?|maw|kwt)"
_PER = r" ?(?:/|[ _]per[ _]|[ _]) ?"
_TIME = r"(?:h|hour|day|week|month|year|mtu|isp|\d+ ?(?:h|min))"
_RATE = rf"(?:{_MONEY}|currency|c|p){_PER}(?:{_POWER}(?:{_PER}{_TIME})?)"
_UNIT = rf"{_RATE}|{_MONEY}|{_POWER}"
_ANY_RATE = re.compile(rf"[^\d/]{{1,12}}(?:/| per ) ?{_POWER}(?:{_PER}{_TIME})?", re.IGNORECASE)
_WHOLE = re.compile(_UNIT, re.IGNORECASE)
_IN_HEADING = re.compile(
    rf"\[(?:in )?([^\[\]]*)\]|\((?:in )?({_UNIT}|%|[^()]*/ ?{_POWER}[^()]*)\)|[ _](?:in )?({_UNIT})$"
    rf"|(?:(?<=price)|(?-i:(?<=[a-z])(?=[A-Z]{{3}})))({_CODES})$",
    re.IGNORECASE,
)
_IN_TEXT = re.compile(
    rf"(?<!\w)({_RATE})(?!\w)|(?:\bin |[(\[]|: )({_MONEY}|{_POWER})(?![\w/])", re.IGNORECASE
)


def is_unit(text: str) -> bool:
    return bool(_WHOLE.fullmatch(text))


def is_rate(text: str) -> bool:
    """In any currency, known to us or not."""
    return bool(_ANY_RATE.fullmatch(text))


def split_unit(heading: str) -> tuple[str, str]:
    """A heading such as `price (EUR/MWh)` or `volume_kw` without its unit, and that unit."""
    if match := _IN_HEADING.search(heading):
        rest = f"{heading[: match.start()]} {heading[match.end() :]}"
        return rest.strip(), next(filter(None, match.groups()), "").strip()
    return heading, ""


def units_in(text: str) -> list[str]:
    return [rate or bare for rate, bare in _IN_TEXT.findall(text)]


def unit_key(unit: str) -> str:
    """One spelling, such as `eur/mw/h`."""
    key = re.sub(_PER, "/", re.sub("[()]", "", unit.lower()))
    return (
        re.sub("€|euros?|currency", "eur", key)
        .replace("maw", "mw")
        .replace("mwhe", "mwh")
        .replace("/hour", "/h")
    )
