"""Forecast from price series as entsoe-py gives them, and try higher limits. All is synthetic."""

import pandas as pd

import czca

# In place of EntsoePandasClient(key).query_day_ahead_prices("DK_2", start=..., end=...)
hours = pd.date_range("2026-06-09", "2026-06-11", freq="h", tz="Europe/Copenhagen")
prices = {"DK_2": pd.Series(50.0 + hours.hour, hours), "SE_4": pd.Series(50.0, hours)}

day = {"start": hours[24], "end": hours[48]}
starts = hours[24:48]
each_hour = {"start": starts, "end": starts + pd.Timedelta(hours=1), "product": "aFRR", "direction": "up"}
bids = pd.concat(
    pd.DataFrame(
        {"bid_id": starts.hour, "bsp": bsp, "zone": zone, "volume_mw": 200, "price": price, **each_hour}
    )
    for bsp, zone, price in [("Gas", "DK2", 25), ("Hydro", "SE4", 12.5)]
)
settings = {"name": "sound", "method": "market_based", "delivery_day": "2026-06-10", "mtu_minutes": 60}

for share in (0.05, 0.1, 0.2):
    case = czca.Case.from_frames(
        settings | {"zones": ["DK2", "SE4"], "limit": {"share": share}},
        bids=bids,
        demand=pd.DataFrame([{"zone": "DK2", "product": "aFRR", "direction": "up", "volume_mw": 200, **day}]),
        capacity={("SE_4", "DK_2"): pd.Series(1000.0, starts)},
        day_ahead_prices=prices,
    )
    result = czca.clear(case)
    czc_mwh = result.to_frames()["allocations"]["allocated_mw"].sum()
    print(f"{share:.0%}: {czc_mwh} MWh of CZC, and a cost of {result.cost:,} EUR")
