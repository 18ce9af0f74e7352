"""The MW of a result, with the sums that the rules speak of."""

from collections import Counter, defaultdict

from czca.market.auction import BorderMtu, Route, Slot


class Volumes:
    """Changed only through its methods, so that the sums stay true. A negative change undoes one."""

    def __init__(self) -> None:
        self.accepted: Counter[Slot] = Counter()
        self.shortfall: Counter[Slot] = Counter()
        self.exchanged: Counter[Route] = Counter()
        self.shared: Counter[Route] = Counter()
        self.net_import: Counter[Slot] = Counter()
        self.shared_in: Counter[Slot] = Counter()
        self.allocated: Counter[BorderMtu] = Counter()
        self.shared_out: defaultdict[Slot, Counter[Route]] = defaultdict(Counter)
        self.stands_in_for: defaultdict[Slot, Counter[Slot]] = defaultdict(Counter)
        self._held: Counter[Slot] = Counter()

    def held(self, slot: Slot) -> int:
        return self._held.get(slot, 0)

    def cover(self, slot: Slot) -> int:
        return self._held.get(slot, 0) + self.shared_in.get(slot, 0)

    def from_abroad(self, slot: Slot) -> int:
        return self.net_import.get(slot, 0) + self.shared_in.get(slot, 0)

    def accept(self, slot: Slot, mw: int) -> None:
        self.accepted[slot] += mw
        self._held[slot] += mw

    def go_short(self, slot: Slot, mw: int) -> None:
        self.shortfall[slot] += mw

    def exchange(self, route: Route, mw: int) -> None:
        self.exchanged[route] += mw
        self.allocated[route.czc] += mw
        for slot, change_mw in ((route.sink, mw), (route.source, -mw)):
            self.net_import[slot] += change_mw
            self._held[slot] += change_mw

    def share(self, route: Route, mw: int) -> None:
        self.shared[route] += mw
        self.allocated[route.czc] += mw
        self.shared_in[route.sink] += mw
        self.shared_out[route.source][route] += mw

    def substitute(self, faster: Slot, slower: Slot, mw: int) -> None:
        self.stands_in_for[faster][slower] += mw
        self._held[faster] -= mw
        self._held[slower] += mw
