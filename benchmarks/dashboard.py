"""Does each view of a Nordic-size day load within 2 seconds? Run: python -m benchmarks.dashboard

The day goes through the service on Apache Kafka. Chromium opens each view with an empty cache, then again.
Each "why" is of another MTU, so that its curves are worked out anew.
"""

import argparse
import random
import time
from contextlib import ExitStack
from dataclasses import replace
from decimal import Decimal
from itertools import count
from statistics import median

from benchmarks.workloads import SHAPES, generate
from czca.dashboard.state.records import Clearance
from czca.dashboard.web.auth import Auth
from czca.dashboard.web.pages import VIEWS
from czca.dashboard.web.server import dashboard
from czca.market.inputs.rows import DayAheadPrice
from czca.service.replay.run import replaying
from tests.support.apache import apache_kafka
from tests.support.browser import chromium, wait_for_charts
from tests.support.read_models import TOKEN, read_model_of, site
from tests.support.workers import wait_until

TARGET_S = 2.0
AUTH = Auth("127.0.0.1", Clearance.PUBLIC, TOKEN)


def nordic_day():
    """With day-ahead prices, so that the day is settled and every view is full."""
    case, dice = generate(SHAPES["nordic"], seed=1), random.Random(1)
    prices = (
        DayAheadPrice(zone, *case.period.interval(mtu), Decimal(dice.randint(5000, 5400)).scaleb(-2))
        for zone in case.rules.zones
        for mtu in case.period.mtus
    )
    return replace(case, day_ahead_prices=tuple(prices))


def load_s(page, address):
    """Until its text and tables are there, and until its last chart is drawn."""
    began = time.perf_counter()
    assert page.goto(address).ok, address
    loaded = time.perf_counter() - began
    wait_for_charts(page)
    return loaded, time.perf_counter() - began


def visits_s(browser, address, mtus):
    with browser.new_context(extra_http_headers={"Authorization": f"Bearer {TOKEN}"}) as context:
        page = context.new_page()
        page.wait_for_timeout(1000)  # for the new window itself
        first, later = (load_s(page, f"{address}?mtu={next(mtus)}") for _ in range(2))
        return *first, later[1]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=5, help="Loads of each view. The median counts.")
    repeats, case = parser.parse_args().repeats, nordic_day()
    with ExitStack() as stack:
        broker = stack.enter_context(apache_kafka())
        _, service = stack.enter_context(replaying(case, broker, print, lambda _: ()))
        began = time.perf_counter()
        full = stack.enter_context(dashboard(service.settings, AUTH, port=0))
        wait_until(lambda: full.check() or full.follower.caught_up, 600)
        print(f"\n{len(case.bids):,} bids. The dashboard read them in {time.perf_counter() - began:.1f} s.")
        empty, _ = stack.enter_context(site(read_model_of([]), AUTH))
        browser = stack.enter_context(chromium())
        mtus, slowest = (n * 17 % 96 for n in count()), 0
        print(f"{'':20}{'First visit':>18}{'Later visit':>18}")
        print(f"{'View':20}{'text':>9}{'charts':>9}{'charts':>9}{'no data':>9}")
        for view in VIEWS:
            visits = [visits_s(browser, full.url + view.path, mtus) for _ in range(repeats)]
            floor = visits_s(browser, empty + view.path, mtus)[-1]
            text, first, later = map(median, zip(*visits, strict=True))
            slowest = max(slowest, first, later)
            print(
                f"{view.name:20}", *(f"{seconds:7.2f} s" for seconds in (text, first, later, floor)), sep=""
            )
    if slowest >= TARGET_S:
        print(f"A view took {TARGET_S:g} s or more to draw its charts.")


if __name__ == "__main__":
    main()
