"""One service on Apache Kafka for all these tests. Each test has a region of its own."""

import shutil
import sys
import uuid
from pathlib import Path

import pytest

from czca.processors.registry import PROCESSORS
from czca.streaming.admin.acls import acls_of, apply_acls, parties_of
from czca.streaming.catalogue import load_catalogue
from tests.support.secured import secured_kafka
from tests.support.workers import Workers, own_settings

CZCA = Path(sys.executable).with_name("czca")


@pytest.fixture(scope="package")
def secured(tmp_path_factory):
    with secured_kafka(tmp_path_factory.mktemp("broker")) as broker:
        yield broker


@pytest.fixture(scope="package")
def service(secured, tmp_path_factory):
    """Its settings, which are an administrator's. Each party has a user, with the least rights."""
    settings = own_settings(secured.admin, partitions=2)
    secured.add_users(*(f"{settings.topic_prefix}-{party}" for party in parties_of(load_catalogue())))
    apply_acls(settings, acls_of(settings, load_catalogue(), PROCESSORS))
    with Workers(settings, tmp_path_factory.mktemp("service")) as workers:
        workers.run([CZCA, "serve"]).wait_ready("Serving")
        yield workers.settings


@pytest.fixture
def point_at(monkeypatch):
    """Points the client and the commands at some topics."""

    def point(settings):
        for name in ("broker", "topic_prefix", "partitions"):
            monkeypatch.setenv(f"CZCA_{name.upper()}", str(getattr(settings, name)))
        return settings

    return point


@pytest.fixture
def live(service, point_at):
    return point_at(service)


@pytest.fixture
def act_as(live, secured, monkeypatch):
    def log_in(party):
        for name, value in secured.by_password(f"{live.topic_prefix}-{party}").items():
            monkeypatch.setenv(f"CZCA_{name.upper()}", str(value))

    return log_in


@pytest.fixture
def region(service):
    """Always on one partition, so that the worker needs few solver processes."""
    while service.partition_of(name := f"r{uuid.uuid4().hex[:8]}") != 1:
        pass
    return name


@pytest.fixture
def case(tmp_path):
    return shutil.copytree(Path(__file__).parents[1] / "cases" / "01-exchange", tmp_path / "case")
