"""Clear one synthetic hour from frames, and read the result as frames."""

import pandas as pd

import czca

start = pd.Timestamp("2026-06-10 10:00", tz="Europe/Copenhagen")
hour = {"start": start, "end": start + pd.Timedelta(hours=1)}
reserve = {"product": "aFRR", "direction": "up", **hour}
border = {"from_zone": "SE4", "to_zone": "DK2", **hour}

case = czca.Case.from_frames(
    {"name": "sound", "method": "market_based", "delivery_day": "2026-06-10", "zones": ["DK2", "SE4"]},
    bids=pd.DataFrame(
        {
            "bid_id": ["gas", "hydro"],
            "bsp": ["Gas", "Hydro"],
            "zone": ["DK2", "SE4"],
            "volume_mw": [200, 150],
            "price": [25.0, 5.0],
            **reserve,
        }
    ),
    demand=pd.DataFrame([{"zone": "DK2", "volume_mw": 200, **reserve}]),
    capacity=pd.DataFrame([{"capacity_mw": 1000, **border}]),
    energy_values=pd.DataFrame([{"value": 2.0, **border}]),
)
result = czca.clear(case)
print(result)
print(result.to_frames()["bid_results"][["bid_id", "zone", "accepted_mw", "price", "zone_price"]])
