"""The words by which a cell says that its row is of another market, not in force, or indivisible."""

import re


def _any_of(words: str) -> re.Pattern[str]:
    return re.compile(rf"(?<![a-z])(?:{'|'.join(words.split())})(?![a-z])", re.IGNORECASE)


YES = frozenset({"1", "true", "yes", "y", "x", "ja", "wahr", "a01"})
NO = frozenset({"0", "false", "no", "n", "nein", "falsch", "a02"})
IN_FORCE = _any_of(
    "active aktiv available valid validated gültig ok final confirmed firm a06 new open offered submitted "
    "sent received accepted approved published checked reviewed verified done live actual current binding"
)
NOT_IN_FORCE = _any_of(
    "cancell?(?:ed)? withdrawn? deleted? inactive unavailable invalid expired void superseded replaced "
    "storniert zurückgezogen gelöscht ungültig"
)
INDIVISIBLE = _any_of("indivisible non.?divisible all.or.no(?:ne|thing) fill.or.kill unteilbar")
DAY_AHEAD = _any_of("day.?ahead da dam sdac (?:el)?spot daily a01 a44 epex nord.?pool omie gme ote")
INTRADAY = _any_of(r"intra.?day ida id[_-]?[123](?!\d) ^id$ idm xbid sidc elbas continuous a07 a18 a40")
"""With ENTSO-E's codes for intraday contracts and processes."""
MARKET = _any_of(
    r"(?:day.?ahead|intra.?day|ida|xbid|sidc|imbalance)(?:.?(?:\d|auction|continuous|market|price))*"
)
"""Plain enough to count under any heading."""
OTHER_PRICES = _any_of("imbalance balancing regulating [am]frr fcr futures? forwards? retail")
FORECAST = _any_of("forecast(?:ed)? predicted prediction simulated prognose")
NO_CAPACITY_BID = _any_of("(?:balancing.)?energy(?:.bids?)? (?:regel)?arbeit activation demand need")
REVERSED = _any_of("imports? in reversed? opposite backwards?")


def flag(text: str) -> str:
    """A data frame writes 1 as 1.0."""
    return re.sub(r"[.,]0+$", "", text.lower())
