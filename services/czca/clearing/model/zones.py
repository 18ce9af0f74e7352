"""What each zone must hold."""

import numpy as np

from czca.clearing.data.axes import NONE
from czca.clearing.model.algebra import Family, Limit, Members, parameter
from czca.clearing.model.core import Model

LOCAL_MINIMUM = Limit("local_minimum", "The zones' local minimums", "The local minimum of {}")


def covered(m: Model) -> Family:
    """Demand is covered, or the shortfall is charged at the demand's price. A surplus is allowed (Core 9(3)).

    held[s] + shared_in[s] + shortfall[s] >= demand[s]
    """
    slots = m.data.slots
    demand_mw = parameter(slots.demand_mw)
    return Family(
        "covered",
        slots,
        lambda s: m.shortfall_mw[s] + m.held(s) + m.shared_in(s) >= demand_mw[s],
        where=slots.has_demand,
    )


def holds(m: Model) -> Family:
    """A zone does not export what it does not hold (SOGL 167 to 170). Often `covered` implies it.

    held[s] >= 0
    """
    slots, routes = m.data.slots, m.data.routes
    is_shared_in = slots.sum(routes.sink, routes.can_share.astype(int)) > 0
    return Family("holds", slots, lambda s: m.held(s) >= 0, where=~slots.has_demand | is_shared_in)


def holds_shared(m: Model) -> Family:
    """A zone does not share what it does not hold (SOGL 167 to 170).

    sharing[r] <= held[source[r]]
    """
    routes = m.data.routes
    source = parameter(routes.source)
    return Family(
        "holds_shared", routes, lambda r: m.held(source[r]) - m.sharing_mw[r] >= 0, where=routes.can_share
    )


def local_minimum(m: Model) -> Family:
    """A zone takes from abroad only what its local minimum leaves of its demand (SOGL 167 to 170).

    imported[s] + shared_in[s] <= demand[s] - min_local[s]
    """
    slots = m.data.slots
    from_abroad_mw = parameter(slots.demand_mw - slots.min_local_mw)
    return Family(
        "local_minimum",
        slots,
        lambda s: m.imported(s) + m.shared_in(s) <= from_abroad_mw[s],
        where=slots.min_local_mw > 0,
        limit=LOCAL_MINIMUM,
        name_of=lambda s: slots.slot(s).zone,
    )


def local_substitute(m: Model) -> Family:
    """Only what a zone bought itself stands in for a product with a local minimum (All TSOs 8(3)).

    sum over the slower slots s' with a local minimum of substitution[s, s'] <= bought[s]
    """
    slots, pairs = m.data.slots, m.data.substitutions
    faster = np.where(slots.min_local_mw[pairs.slower] > 0, pairs.faster, NONE)
    must_be_local = Members(faster)
    return Family(
        "local_substitute",
        slots,
        lambda s: must_be_local.sum(s, m.substitution_mw) - m.bought(s) <= 0,
        where=np.isin(np.arange(len(slots)), faster),
        limit=LOCAL_MINIMUM,
        name_of=lambda s: slots.slot(s).zone,
    )


def exports_only_if_allowed(m: Model) -> Family:
    """With `limit.protect_local_minimums`, a zone is a net exporter only if it may be (SOGL 167 to 170).

    -imported[s] <= (sum of the limits out of s) * may_export[s]
    """
    slots, routes = m.data.slots, m.data.routes
    most_mw = parameter(1 + slots.sum(routes.source, m.data.borders.limit_mw[routes.border]))
    return Family(
        "exports_only_if_allowed",
        slots,
        lambda s: -m.imported(s) - most_mw[s] * m.may_export[s] <= 0,
        where=m.may_export.column[:-1] != NONE,
        limit=LOCAL_MINIMUM,
        name_of=lambda s: slots.slot(s).zone,
    )


def exporter_holds_minimum(m: Model) -> Family:
    """Such a zone may export only while it holds its local minimum (SOGL 167 to 170).

    held[s] >= min_local[s] * may_export[s]
    """
    min_local_mw = parameter(m.data.slots.min_local_mw)
    return Family(
        "exporter_holds_minimum",
        m.data.slots,
        lambda s: m.held(s) - min_local_mw[s] * m.may_export[s] >= 0,
        where=m.may_export.column[:-1] != NONE,
    )
