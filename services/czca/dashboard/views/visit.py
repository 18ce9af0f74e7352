"""One request, and all that its answer may draw on."""

from collections.abc import Callable, Mapping, Set
from dataclasses import dataclass
from urllib.parse import urlencode

from czca.dashboard.drawing.cards import Link, Page
from czca.dashboard.state.health import Health
from czca.dashboard.state.read_model import Snapshot
from czca.dashboard.state.records import Evidence
from czca.market.settlement.account import Costs

Query = Mapping[str, str]


class Unavailable(Exception):
    """What the address names cannot be shown, and this page says why."""

    def __init__(self, page: Page) -> None:
        super().__init__(page.cards[0].title)
        self.page = page


@dataclass(frozen=True, slots=True)
class Visit:
    snapshot: Snapshot
    query: Query
    health: Health
    local_costs: Callable[[Evidence], Costs | None] = lambda _: None
    actions: Set[str] = frozenset()
    """Those that the visitor may take."""

    def offer(self, text: str, action: str, **query: object) -> list[Link]:
        return [Link(text, f"act?{urlencode({'do': action, **query})}")] if action in self.actions else []


def link(view: str, auction_key: str, **more: object) -> str:
    return f"{view}?{urlencode({'auction': auction_key, **more})}"
