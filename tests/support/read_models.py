"""A dashboard without a broker: its read model is filled from a MemoryHost."""

import random
import socket
from collections import defaultdict
from contextlib import closing, contextmanager
from dataclasses import replace
from datetime import UTC, datetime
from types import SimpleNamespace

from czca.dashboard.analysis import LocalCosts
from czca.dashboard.state.read_model import ReadModel
from czca.dashboard.state.records import Clearance
from czca.dashboard.web.pages import VIEWS, Visit
from czca.dashboard.web.server import Site, served
from czca.market.rules.parties import IncomeRule, Parties
from czca.processors.registry import PROCESSORS
from tests.support.cases import bid, border, case, demand
from tests.support.memory import CATALOGUE, MemoryHost

TOKEN = "a-token-for-these-tests"
SCRIPT = "<script>alert(1)</script>"
SECRET_BSP = '<a href="x">Hemlig</a> Kraft'


def whole_market():
    return MemoryHost(*(processor for name, processor in PROCESSORS.items() if name != "scheduler"))


def hostile_case():
    """DK2 imports up to the limit of 200 MW, which save 15 EUR/MWh each and are worth 2 to energy."""
    bids = [
        bid("hemlig-1", "DK2", 300, 20, bsp=SECRET_BSP),
        bid(SCRIPT, "SE4", 450, 5, bsp=SECRET_BSP),
        bid("hemlig-2", "SE4", 77, "731.19", bsp="Hemlig Reserv"),
    ]
    rules = {"parties": Parties(congestion_income=IncomeRule.MONTHLY_ACCOUNT)}
    built = case(bids, demand("DK2", 300), demand("SE4", 200), border("SE4", "DK2", 2000, 2), rules=rules)
    return replace(built, seed=1)


def in_any_order(log, seed):
    """Each topic keeps its own order, as it does for any reader."""
    by_topic = defaultdict(list)
    for message in log:
        by_topic[CATALOGUE.topic_of(type(message)).name].append(message)
    turns = [topic for topic, messages in by_topic.items() for _ in messages]
    random.Random(seed).shuffle(turns)
    return [by_topic[topic].pop(0) for topic in turns]


class NoSolver:
    def of(self, evidence):
        return None


def pages(read_model, clearance=Clearance.OPERATOR, **query):
    visit = Visit(read_model.snapshot(clearance), query, NoSolver())
    return [view.page(visit) for view in VIEWS]


def read_model_of(messages, **options):
    read_model, now = ReadModel(**options), datetime.now(UTC).replace(second=0, microsecond=0)
    for message in messages:
        read_model.add(message, now)
    return read_model


@contextmanager
def site(read_model, auth):
    """Yields its address and its application."""
    follower = SimpleNamespace(
        read_model=read_model, version="1", samples=(), unreadable=0, trouble=None, caught_up=True
    )
    with closing(LocalCosts()) as local_costs:
        application = Site(follower, auth, local_costs).application()
        with served(application, socket.create_server(("127.0.0.1", 0))) as url:
            yield url, application
