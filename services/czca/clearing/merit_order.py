"""The fallback: every zone buys for itself, cheapest first. It needs no solver.

A bid's own price can mislead: it may come with a dear partner, or with a minimum far above the need. So an
offer ranks by its whole cost for each MW and MTU that is still needed, and is ranked again when its turn
comes. At the end, what later offers have made needless is given back, dearest first, and a bid that was too
large for what was still needed may replace dearer ones.
"""

import heapq
import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from czca.clearing.awards import Awards
from czca.clearing.data.axes import NONE, millionths
from czca.clearing.data.volumes import Volumes
from czca.clearing.deadline import Deadline
from czca.clearing.model.matrix import Matrix


def buy_by_merit_order(matrix: Matrix, deadline: Deadline) -> Volumes:
    buyer = _Buyer(matrix)
    buyer.buy(deadline)
    buyer.give_back()
    buyer.replace_dearer(deadline)
    buyer.give_back()
    while buyer.awards.share_out():
        buyer.buy(deadline)
    return Volumes.local(matrix.model.data, np.array(buyer.accepted_mw, np.int64))


@dataclass(slots=True)
class _Offer:
    """MW of some aggregated bids that are bought together. Money is in cents per MW and MTU."""

    volumes_mw: Counter[int] = field(default_factory=Counter)
    covered_mw: Counter[int] = field(default_factory=Counter)
    """By slot, of the demand that is still open."""
    load: Counter[int] = field(default_factory=Counter)
    """On the exclusive groups and other caps."""
    cost: int = 0
    needed_mw: Counter[int] = field(default_factory=Counter)
    """By the price of the demand that they cover."""

    @property
    def rank(self) -> float:
        """The price at which the needed MW pay for all of it, if none earns more than its demand's price."""
        cost, paying_mw = self.cost, self.needed_mw.total()
        for cents, volume_mw in sorted(self.needed_mw.items()):
            if cost <= cents * paying_mw:
                return cost / paying_mw
            cost, paying_mw = cost - cents * volume_mw, paying_mw - volume_mw
        return math.inf

    def add(self, other: "_Offer") -> None:
        self.volumes_mw.update(other.volumes_mw)
        self.covered_mw.update(other.covered_mw)
        self.load.update(other.load)
        self.cost += other.cost
        self.needed_mw.update(other.needed_mw)


class _Buyer:
    """Aggregated bids and slots go by their numbers. Those of the bids are in lottery order."""

    def __init__(self, matrix: Matrix) -> None:
        data, bids = matrix.model.data, matrix.model.data.bids
        self.cents: list[int] = (millionths(bids.price) // 10_000).tolist()
        self.slots = list(map(range, bids.slot.tolist(), (bids.slot + bids.mtus).tolist()))
        self.least_mw: list[int] = np.maximum(bids.least_mw, 1).tolist()
        self.is_divisible: list[bool] = (~bids.is_binary & ~bids.is_child).tolist()
        """And bound to no other bid."""
        self.demand_cents: list[int] = (millionths(data.slots.demand_price) // 10_000).tolist()
        self.open_mw: list[int] = data.slots.demand_mw.tolist()
        """A surplus is negative."""
        self.awards = Awards(matrix)
        self.accepted_mw = self.awards.mw

        groups: dict[int, list[int]] = defaultdict(list)
        self.linked: list[list[int]] = []
        """Each bid's linked group, or the bid alone."""
        for number, decision in enumerate(bids.decision.tolist()):
            self.linked.append([] if decision == NONE else groups[decision])
            self.linked[number].append(number)
        self.parent: dict[int, int] = {}
        self.children: dict[int, list[int]] = defaultdict(list)
        for number, parent in enumerate(bids.parent.tolist()):
            if parent != NONE and self.linked[parent] is not self.linked[number]:
                self.parent[number] = parent
                self.children[parent].append(number)

    def buy(self, deadline: Deadline) -> None:
        turns = [(self._first_rank(n), n) for n, members in enumerate(self.linked) if n == members[0]]
        heapq.heapify(turns)
        while turns:
            deadline.check()
            rank, number = heapq.heappop(turns)
            offer = self._with_what_cheapens_it(number)
            if offer.rank == math.inf:
                continue
            if offer.rank > rank:
                heapq.heappush(turns, (offer.rank, number))
                continue
            opened = [member for member in offer.volumes_mw if not self.accepted_mw[member]]
            self._take(offer)
            for follower in {*offer.volumes_mw, *self._children_of(opened)}:
                heapq.heappush(turns, (self._first_rank(follower), follower))

    def give_back(self) -> None:
        accepted = [number for number, volume_mw in enumerate(self.accepted_mw) if volume_mw]
        turns = [(-self.cents[number], -number) for number in accepted]
        heapq.heapify(turns)
        # By the first of each linked group, or by a lone bid.
        children = Counter(self.linked[self.parent[n]][0] for n in accepted if n in self.parent)
        tried: set[int] = set()
        while turns:
            number = -heapq.heappop(turns)[1]
            members = self.linked[number]
            if not self.accepted_mw[number]:
                continue
            if not children[members[0]] and members[0] not in tried:
                tried.add(members[0])
                if self._are_needless(members):
                    for member in members:
                        self._accept(member, -self.accepted_mw[member])
                        if (parent := self.parent.get(member)) is not None:
                            children[self.linked[parent][0]] -= 1
                            heapq.heappush(turns, (-self.cents[parent], -parent))
                    continue
            surplus_mw = min(-self.open_mw[slot] for slot in self.slots[number])
            self._accept(number, -max(0, min(surplus_mw, self.accepted_mw[number] - self.least_mw[number])))

    def replace_dearer(self, deadline: Deadline) -> None:
        """Buy a rejected bid's minimum if that costs less than the plain MW that it makes needless."""
        by_price = sorted(range(len(self.cents)), key=self.cents.__getitem__)
        plain: dict[int, list[int]] = defaultdict(list)
        for number in reversed(by_price):
            if self.accepted_mw[number] and len(self.slots[number]) == 1 and self.is_divisible[number]:
                plain[self.slots[number][0]].append(number)
        for number in by_price:
            if self.accepted_mw[number] or self.is_divisible[number] or number != self.linked[number][0]:
                continue
            deadline.check()
            offer, needless_mw = self._next_step(number, _Offer()), {}
            for slot, volume_mw in self._by_slot(offer.volumes_mw).items():
                surplus_mw = volume_mw - self.open_mw[slot]
                for other in plain[slot]:
                    if surplus_mw <= 0:
                        break
                    needless_mw[other] = min(surplus_mw, self.accepted_mw[other])
                    surplus_mw -= needless_mw[other]
            saving = sum(self.cents[other] * volume_mw for other, volume_mw in needless_mw.items())
            if offer.cost < saving + sum(cents * volume_mw for cents, volume_mw in offer.needed_mw.items()):
                self._take(offer)
                for other, volume_mw in needless_mw.items():
                    self._accept(other, -volume_mw)

    def _with_what_cheapens_it(self, first: int) -> _Offer:
        """A bid's next MW, with the further MW and children that they open up, where those lower the rank."""
        offer = _Offer()
        turns = [(0, first)]
        while turns:
            number = heapq.heappop(turns)[1]
            step = self._next_step(number, offer)
            if not step.volumes_mw or (offer.volumes_mw and not step.rank < offer.rank):
                continue
            opened = [member for member in step.volumes_mw if not self._held_mw(member, offer)]
            offer.add(step)
            for follower in (*step.volumes_mw, *self._children_of(opened)):
                heapq.heappush(turns, (self.cents[follower], follower))
        return offer

    def _next_step(self, number: int, offer: _Offer) -> _Offer:
        """The least that must be bought to have the bid at all, or else as many MW as are equally needed."""
        held_mw = self._held_mw(number, offer)
        if held_mw or self.is_divisible[number]:
            needs = (self.open_mw[slot] - offer.covered_mw[slot] for slot in self.slots[number])
            need_mw = min((mw for mw in needs if mw > 0), default=0)
            volume_mw = min(need_mw, self.awards.room_mw(number, held_mw, offer.load))
            return self._priced({number: volume_mw} if volume_mw else {}, offer)
        members = self.linked[number]
        if not all(self._held_mw(self.parent[n], offer) for n in members if n in self.parent):
            return _Offer()
        step = self._priced({member: self.least_mw[member] for member in members}, offer)
        return step if self.awards.fits(step.load, offer.load) else _Offer()

    def _priced(self, volumes_mw: dict[int, int], beside: _Offer) -> _Offer:
        step = _Offer(Counter(volumes_mw))
        for number, volume_mw in volumes_mw.items():
            step.cost += volume_mw * self.cents[number] * len(self.slots[number])
            held_mw = self._held_mw(number, beside)
            step.load.update(self.awards.load(number, held_mw, held_mw + volume_mw))
            for slot in self.slots[number]:
                open_mw = self.open_mw[slot] - beside.covered_mw[slot] - step.covered_mw[slot]
                if (needed_mw := min(volume_mw, open_mw)) > 0:
                    step.covered_mw[slot] += needed_mw
                    step.needed_mw[self.demand_cents[slot]] += needed_mw
        return step

    def _are_needless(self, members: Sequence[int]) -> bool:
        given_mw = self._by_slot({member: self.accepted_mw[member] for member in members})
        return all(volume_mw <= -self.open_mw[slot] for slot, volume_mw in given_mw.items())

    def _by_slot(self, volumes_mw: Mapping[int, int]) -> Counter[int]:
        by_slot: Counter[int] = Counter()
        for number, volume_mw in volumes_mw.items():
            by_slot.update(dict.fromkeys(self.slots[number], volume_mw))
        return by_slot

    def _children_of(self, numbers: Iterable[int]) -> set[int]:
        """One of each linked group."""
        return {self.linked[child][0] for number in numbers for child in self.children.get(number, ())}

    def _first_rank(self, number: int) -> float:
        """No offer that begins with this bid ranks better: relatives may be cheaper than the bid itself."""
        has_relatives = len(self.linked[number]) > 1 or number in self.children
        return 0 if has_relatives and not self.accepted_mw[number] else self.cents[number]

    def _held_mw(self, number: int, offer: _Offer) -> int:
        return self.accepted_mw[number] + offer.volumes_mw[number]

    def _take(self, offer: _Offer) -> None:
        for number, volume_mw in offer.volumes_mw.items():
            self._accept(number, volume_mw)

    def _accept(self, number: int, volume_mw: int) -> None:
        self.awards.set(number, self.accepted_mw[number] + volume_mw)
        for slot in self.slots[number]:
            self.open_mw[slot] -= volume_mw
