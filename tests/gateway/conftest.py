import pytest

from czca.service.gateway import store
from tests.support.folder_gateway import FolderGateway, Market
from tests.support.memory import shared_codec


@pytest.fixture
def market():
    return Market()


@pytest.fixture
def gateway(tmp_path, market, monkeypatch):
    monkeypatch.setattr(store, "load_codec", shared_codec)
    gateway = FolderGateway(tmp_path / "gateway", market).start()
    yield gateway
    gateway.stop()


@pytest.fixture
def endpoint(gateway):
    return gateway.endpoint
