"""The limits on CZC: of a border, of one product's route, and of a network element. Nothing is netted."""

from collections.abc import Iterator

import numpy as np

from czca.market.columns import Mask
from czca.verifier.arrays import sums, total
from czca.verifier.axes import MtuViolation
from czca.verifier.elements import element_text
from czca.verifier.rules import LIMITS
from czca.verifier.volumes import Volumes, exceeds


@LIMITS.rule
def fcr_only_on_dc(volumes: Volumes) -> Iterator[MtuViolation]:
    broken = volumes.terms.is_fcr_off_dc & (volumes.exchanged + volumes.shared != 0)
    return volumes.axes.routes.violations(broken, "FCR may cross only a DC border")


@LIMITS.rule
def exchange_limits(volumes: Volumes) -> Iterator[MtuViolation]:
    mw, limit_mw = volumes.exchanged, volumes.terms.exchange_limit
    words = "{} MW are exchanged, above the exchange limit of {} MW"
    return volumes.axes.routes.violations(exceeds(mw, limit_mw), words, mw, limit_mw)


@LIMITS.rule
def within_provisional_allocation(volumes: Volumes) -> Iterator[MtuViolation]:
    mw, limit_mw = volumes.exchanged + volumes.shared, volumes.terms.provisional
    words = "{} MW are allocated, above the provisional allocation of {} MW"
    return volumes.axes.routes.violations(exceeds(mw, limit_mw), words, mw, limit_mw)


@LIMITS.rule
def border_limits(volumes: Volumes) -> Iterator[MtuViolation]:
    mw, limit_mw = volumes.allocated, volumes.terms.scarcity_limit
    words = "{} MW are allocated, above the limit of {} MW"
    return volumes.axes.borders.violations(mw > limit_mw, words, mw, limit_mw)


@LIMITS.rule
def network_elements(volumes: Volumes) -> Iterator[MtuViolation]:
    terms, axes = volumes.terms, volumes.axes
    for row in np.flatnonzero(volumes.margin_left < -terms.noise).tolist():
        excess_mw = total(-volumes.margin_left[[row]])
        words = f"the allocated CZC loads it {excess_mw:f} MW beyond its margin."
        yield MtuViolation(f"{element_text(axes, terms.margins, row)}: {words}").in_mtu(
            int(terms.element_mtu[row])
        )


def open_routes(volumes: Volumes) -> Mask:
    """The routes on which the limits leave room to exchange one more MW."""
    terms, axes = volumes.terms, volumes.axes
    too_much = terms.loads > np.maximum(0, volumes.margin_left)
    is_congested = sums(terms.element_mtu, too_much.T, len(axes.period.mtus)).T > 0
    return np.asarray(
        ((volumes.allocated < terms.limit) & ~is_congested)[axes.border]
        & axes.is_traded[axes.source]
        & ~terms.is_fcr_off_dc
        & ~(volumes.is_below_minimum & (volumes.net_import <= 0))[axes.source]
        & ~exceeds(volumes.exchanged + 1, terms.exchange_limit)
        & ~exceeds(volumes.exchanged + volumes.shared + 1, terms.provisional)
    )
