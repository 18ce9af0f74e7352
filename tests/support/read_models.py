"""A dashboard without a broker: its read model is filled from a MemoryHost."""

import random
import socket
from collections import defaultdict
from contextlib import closing, contextmanager
from dataclasses import replace
from datetime import UTC, datetime, timedelta

from czca.dashboard.actions.sender import Sender
from czca.dashboard.analysis import LocalCosts
from czca.dashboard.state.health import Health, Heartbeat, Sample
from czca.dashboard.state.read_model import ReadModel
from czca.dashboard.state.records import Clearance
from czca.dashboard.views.visit import Visit
from czca.dashboard.web.pages import VIEWS
from czca.dashboard.web.server import served
from czca.dashboard.web.site import Site
from czca.market.rules.parties import IncomeRule, Parties
from czca.processors.registry import PROCESSORS
from czca.streaming.client.offsets import Progress
from tests.support.cases import bid, border, case, demand
from tests.support.memory import CATALOGUE, MemoryHost

TOKEN = "a-token-for-these-tests"
APPENDED_AT = datetime.now(UTC) + timedelta(hours=2)
"""The same for all, so that pages can be compared, and so late that no clock counts as stopped."""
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


def healthy(**changes):
    """One worker runs every processor, and was heard just now."""
    now = datetime.now(UTC)
    samples = (Sample(now, dict.fromkeys(PROCESSORS, Progress(0, 0))),)
    fields = {
        "samples": samples,
        "workers_at": now,
        "heartbeats": {"a": Heartbeat("a", tuple(PROCESSORS), now)},
    }
    return Health(**{"answered_at": now, "caught_up": True} | fields | changes)


def visit_of(read_model, clearance=Clearance.OPERATOR, **query):
    return Visit(read_model.snapshot(clearance), query, healthy())


def pages(read_model, clearance=Clearance.OPERATOR, **query):
    """By their paths. Streams shows the time, and is left out."""
    visit = visit_of(read_model, clearance, **query)
    return {view.path: view.page(visit) for view in VIEWS if view.path != "streams"}


def read_model_of(messages, **options):
    read_model = ReadModel(**options)
    for message in messages:
        read_model.add(message, APPENDED_AT)
    return read_model


class _Follower:
    version, health = "1", property(lambda _: healthy())

    def __init__(self, read_model):
        self.read_model = read_model


@contextmanager
def site(read_model, auth):
    """Yields its address and its application. Nothing can be sent from it."""
    with closing(LocalCosts()) as local_costs:
        application = Site(_Follower(read_model), auth, local_costs, Sender(None, None, print)).application()
        with served(application, socket.create_server(("127.0.0.1", 0))) as url:
            yield url, application
