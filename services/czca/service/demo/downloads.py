"""Synthetic files of a German-Austrian aFRR tender, in the layouts of their real publishers."""

import io
import math
import random
import zipfile
from collections.abc import Iterable, Iterator, Sequence
from datetime import date, timedelta
from itertools import groupby, product
from typing import Any

from czca.formats.results.workbook import Sheet, workbook_of
from czca.market.periods import CET, DAY, HOUR, Period, at_local

FIRST_DAY, DAYS = date(2024, 3, 18), 21
"""They take in a month's end and a clock change."""
_DEMAND_MW, _CORE_MW = {"DE": 1800, "AT": 200}, {"DE": 0, "AT": 100}
_EIC = {"DE_LU": "10Y1001A1001A82H", "AT": "10YAT-APG------L", "FR": "10YFR-RTE------C"}
_SLOTS = [f"{side}_{hour:02}_{hour + 4:02}" for side in ("NEG", "POS") for hour in range(0, 24, 4)]
_FIRST = ["DATE_FROM", "DATE_TO", "TYPE_OF_RESERVES", "PRODUCT"]
BID_HEADER = [
    *_FIRST,
    "CAPACITY_PRICE_[(EUR/MW)/h]",
    "OFFERED_CAPACITY_[MW]",
    "ALLOCATED_CAPACITY_[MW]",
    "COUNTRY",
    "NOTE",
]


def synthetic_downloads(
    first: date = FIRST_DAY, count: int = DAYS, bids_a_day: int = 240
) -> dict[str, bytes]:
    """By their names. Prices begin four weeks earlier, for the forecasts."""
    days, files = [first + n * DAY for n in range(count)], {}
    for _, listed in groupby(days, lambda day: day.month):
        own = list(listed)
        name = f"RESULT_LIST_ANONYM_CAPACITY_MARKET_aFRR_DE_{own[0]}_{own[-1]}.xlsx"
        files[f"{name}.zip"] = _zipped(
            name, _workbook(BID_HEADER, (r for d in own for r in bid_rows(d, bids_a_day)))
        )
    columns = [
        f"{name}_BLOCK_{what}_[MW]" for name in ("GERMANY", "AUSTRIA") for what in ("DEMAND", "CORE_PORTION")
    ]
    volumes = [each[zone] for zone in _DEMAND_MW for each in (_DEMAND_MW, _CORE_MW)]
    demand = (
        [day, day, "aFRR", slot, sum(_DEMAND_MW.values()), *volumes] for day, slot in product(days, _SLOTS)
    )
    files["LIST_OF_TENDERS_CAPACITY_MARKET_aFRR.xlsx"] = _workbook(
        [*_FIRST, "TOTAL_DEMAND_[MW]", *columns], demand
    )
    files["EnergyPrices_12.1.D_r3.csv"] = "".join(
        _prices(Period.of_days(first - 28 * DAY, days[-1], 60))
    ).encode()
    files["Forecasted Transfer Capacities - Day Ahead.csv"] = "".join(
        _capacity(Period.of_days(first, days[-1], 60))
    ).encode()
    return files


def bid_rows(day: date, count: int) -> Iterator[list[Any]]:
    """Only the winners, as published: Austria's are cheaper, and cover 80 MW of Germany's demand."""
    dice = random.Random(day.toordinal())
    level = 8 + 3 * math.sin(day.toordinal() / 3) + dice.random()
    for slot, (zone, need_mw) in product(_SLOTS, _DEMAND_MW.items()):
        won_mw = need_mw + (80 if zone == "AT" else -80)
        number = max(2, round(count / len(_SLOTS) * won_mw / sum(_DEMAND_MW.values())))
        edges = [0, *sorted(dice.sample(range(1, won_mw), number - 1)), won_mw]
        for n in range(number):
            price = round(level * (0.2 + (n + dice.random()) / number) * (0.6 if zone == "AT" else 1.3), 2)
            yield [day, day, "aFRR", slot, price, *[edges[n + 1] - edges[n]] * 2, zone, None]


def _prices(period: Period) -> Iterator[str]:
    names = (
        "InstanceCode DateTime(UTC) ResolutionCode AreaCode AreaDisplayName AreaTypeCode MapCode ContractType"
    )
    yield "\t".join([*names.split(), "Sequence", "Price[Currency/MWh]", "Currency", "UpdateTime(UTC)"]) + "\n"
    for start, (zone, code) in product(map(period.start_of, period.mtus), _EIC.items()):
        dice = random.Random(f"{start} {zone}")
        price = 65 + 20 * math.sin(start.hour / 2) + max(0, dice.gauss(0, 2 if zone == "DE_LU" else 6))
        times = (f"{each:%Y-%m-%d %H:%M:%S}" for each in (start, start - timedelta(hours=30)))
        cells = [
            "0",
            next(times),
            "PT60M",
            code,
            zone,
            "BZN",
            zone,
            "Day-ahead",
            "1",
            f"{price:.2f}",
            "EUR",
            next(times),
        ]
        yield "\t".join(cells) + "\n"


def _capacity(period: Period) -> Iterator[str]:
    yield '"Time (UTC)","BZN|DE-LU > BZN|AT [MW]","BZN|AT > BZN|DE-LU [MW]"\n'
    for start in map(period.start_of, period.mtus):
        capacity_mw = 1200 if start.astimezone(CET).weekday() < 5 else 1000
        yield f'"{start:%d.%m.%Y %H:%M} - {start + HOUR:%d.%m.%Y %H:%M}","{capacity_mw}","{capacity_mw}"\n'


def _workbook(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> bytes:
    return workbook_of([Sheet("001", header, list(rows))], at_local(FIRST_DAY))


def _zipped(name: str, content: bytes) -> bytes:
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)
    return packed.getvalue()
