"""How soon is each view drawn, and does Now stay quick with many auctions?

Usage: python -m benchmarks.dashboard

A Nordic-size day goes through the service on Apache Kafka, and Chromium opens each view with an empty cache.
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
from czca.service.replay.documents import script_of
from czca.service.replay.run import replaying
from tests.support.apache import apache_kafka
from tests.support.browser import chromium
from tests.support.delivery import exchange
from tests.support.read_models import TOKEN, read_model_of, site, whole_market
from tests.support.workers import wait_until

AUTH = Auth("127.0.0.1", Clearance.PUBLIC, TOKEN)
REGIONS = 5
_DRAWN = "new Promise(done => requestAnimationFrame(() => setTimeout(done)))"
_SCRIPT_BYTES = """performance.getEntriesByType("resource")
    .filter(each => each.initiatorType == "script").reduce((sum, each) => sum + each.decodedBodySize, 0)"""


def nordic_day():
    """With day-ahead prices, so that the day is settled and every view is full."""
    case, dice = generate(SHAPES["nordic"], seed=1), random.Random(1)
    prices = (
        DayAheadPrice(zone, *case.period.interval(mtu), Decimal(dice.randint(5000, 5400)).scaleb(-2))
        for zone in case.rules.zones
        for mtu in case.period.mtus
    )
    return replace(case, day_ahead_prices=tuple(prices))


def first_visit(browser, address):
    """The seconds until it is drawn, and the bytes of its scripts."""
    with browser.new_context(extra_http_headers={"Authorization": f"Bearer {TOKEN}"}) as context:
        page = context.new_page()
        page.wait_for_timeout(500)  # for the new window itself
        began = time.perf_counter()
        assert page.goto(address).ok, address
        page.evaluate(_DRAWN)
        return time.perf_counter() - began, page.evaluate(_SCRIPT_BYTES)


def in_turns(browser, pairs):
    """The median seconds of the first addresses and of the second, and the most bytes of script."""
    visits = [[first_visit(browser, address) for address in pair] for pair in pairs]
    medians = (median(seconds for seconds, _ in side) for side in zip(*visits, strict=True))
    return *medians, max(size for pair in visits for _, size in pair)


def views(browser, repeats):
    case, mtus = nordic_day(), (n * 17 % 96 for n in count())
    with ExitStack() as stack:
        broker = stack.enter_context(apache_kafka())
        _, service = stack.enter_context(replaying(case, broker, print, lambda _: ()))
        began = time.perf_counter()
        full = stack.enter_context(dashboard(service.settings, AUTH, port=0))
        wait_until(lambda: full.check() or full.follower.health.caught_up, 600)
        print(f"\n{len(case.bids):,} bids. The dashboard read them in {time.perf_counter() - began:.1f} s.")
        for view in VIEWS:
            pairs = [(f"{full.url}{view.path}?mtu={next(mtus)}", f"{full.url}health") for _ in range(repeats)]
            own, blank, script = in_turns(browser, pairs)
            print(
                f"{view.name}: {own:.2f} s, {own / blank:.1f} times a blank page ({blank:.2f} s), "
                f"with {script / 1000:.0f} kB of script"
            )


def market_of(auctions):
    """Every other auction is still open."""
    host = whole_market()
    for number in range(auctions):
        script = script_of(exchange(), f"region-{number % REGIONS}", f"day-{number}")
        host.send(script.opening, *script.inputs, *script.closings * (number % 2))
    read_model = read_model_of(host.log)
    assert len(read_model.snapshot(Clearance.OPERATOR).auctions) == auctions
    return read_model


def many_auctions(browser, repeats):
    with site(market_of(500), AUTH) as (many, _), site(market_of(5), AUTH) as (few, _):
        slow, quick, _ = in_turns(browser, [(many, few)] * repeats)
    print(f"Now with 500 auctions: {slow:.2f} s, {slow / quick:.1f} times as long as with 5 ({quick:.2f} s)")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=5, help="Loads of each view. The median counts.")
    with chromium() as running:
        for benchmark in (many_auctions, views):
            benchmark(running, parser.parse_args().repeats)
