"""What each zone must hold."""

from collections import Counter, defaultdict

from czca.clearing.model.core import Model, total
from czca.market.auction import Slot


def add_substitution(model: Model) -> None:
    """A faster product may stand in for a slower one (All TSOs 8(3)).

    Where the slower one has a local minimum, only capacity bought in the zone may: else an import
    would count as local.
    """
    auction = model.auction
    substitution = model.integer("substitution_mw")
    must_be_local = defaultdict(list)
    needed_mw: Counter[int] = Counter()
    for slot, demand in auction.demand.items():
        needed_mw[slot.mtu] += demand.volume_mw
    for rule in sorted(set(auction.rules.substitutions), key=lambda rule: (rule.faster, rule.slower)):
        for direction in [d for p, d in auction.reserves if p is rule.slower]:
            if (rule.faster, direction) not in auction.reserves:
                continue
            for zone in sorted(auction.rules.zones):
                for mtu in auction.period.mtus:
                    faster = Slot(zone, rule.faster, direction, mtu)
                    slower = Slot(zone, rule.slower, direction, mtu)
                    volume = substitution.add((rule.faster, *slower), needed_mw[mtu])
                    model.substitution[faster, slower] = volume
                    model.substituted[faster].append(-volume)
                    model.substituted[slower].append(volume)
                    if slower in auction.demand and auction.demand[slower].min_local_mw:
                        must_be_local[faster].append(volume)
    local_substitute = model.constraints("local_substitute")
    for slot, volumes in must_be_local.items():
        local_substitute[slot] = total(*volumes) - total(*model.bought.get(slot, ())) <= 0


def add_demand(model: Model) -> None:
    """Demand is covered, or the shortfall is charged at the demand's price. A surplus is allowed."""
    auction = model.auction
    shortfall = model.integer("shortfall_mw")
    covered = model.constraints("covered")
    for slot, demand in sorted(auction.demand.items()):
        short = model.shortfall[slot] = shortfall.add(slot, demand.volume_mw)
        model.charge(short, auction.demand_price(slot))
        covered[slot] = total(short, *model.held(slot), *model.shared_in.get(slot, ())) >= demand.volume_mw


def add_holdings(model: Model) -> None:
    """A zone neither exports nor shares what it does not hold."""
    holds = model.constraints("holds")
    for slot in sorted(model.imported.keys() | model.substituted.keys()):
        # Where demand is covered without sharing, its constraint already implies this one.
        if slot not in model.shortfall or slot in model.shared_in:
            holds[slot] = total(*model.held(slot)) >= 0
    holds_shared = model.constraints("holds_shared")
    for route, shared in model.sharing.items():
        holds_shared[route] = total(-shared, *model.held(route.source)) >= 0


def add_local_minimums(model: Model) -> None:
    local_minimum = model.constraints("local_minimum")
    for slot, demand in sorted(model.auction.demand.items()):
        from_abroad = [*model.imported.get(slot, ()), *model.shared_in.get(slot, ())]
        if demand.min_local_mw and from_abroad:
            local_minimum[slot] = total(*from_abroad) <= demand.volume_mw - demand.min_local_mw
