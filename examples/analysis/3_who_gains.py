"""Study a week of downloads: who gains, by limit and forecast? Run `czca init downloads` first."""

import zipfile
from pathlib import Path

import pandas as pd

import czca

folder = Path("downloads")
with (
    zipfile.ZipFile(min(folder.glob("RESULT_LIST*.zip"))) as archive,
    archive.open(archive.namelist()[0]) as file,
):
    bids = pd.read_excel(file, engine="calamine")

case = czca.Case.from_frames(
    {
        "name": "Germany and Austria (synthetic)",
        "method": "market_based",
        "delivery_day": "2024-03-25",
        "last_delivery_day": "2024-03-31",
        "mtu_minutes": 60,
        "zones": ["DE_LU", "AT"],
    },
    bids=bids,
    demand=pd.read_excel(next(folder.glob("LIST_OF_TENDERS*")), engine="calamine"),
    capacity=pd.read_csv(next(folder.glob("Forecasted*"))),
    day_ahead_prices=pd.read_csv(next(folder.glob("EnergyPrices*")), sep="\t"),
)
study = czca.compare(
    case,
    [0.05, 0.1],
    methods=["market_based"],
    forecasts=["reference_day", "blend"],
    extend_supply=["1.2x", "2x"],
)
frames = study.to_frames()
zones = frames["by_zone"].query("method != 'no_exchange'")
print(zones.pivot_table("benefit", ["share", "forecast"], "zone", aggfunc=["min", "max"]).round())
print(frames["comparison"].groupby("forecast")["forecast_error"].mean().round())
