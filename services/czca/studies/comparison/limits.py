"""One limit for all methods. A preset belongs to some methods only, so its limit is put into the rows."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from decimal import Decimal

from czca.market.amounts import ZERO
from czca.market.case import Case
from czca.market.columns import replaced
from czca.market.rules.limits import PRESET_BASIS, PRESET_SHARE, allocation_limit_mw, missing_bases
from czca.market.rules.rulebook import LimitRules, Preset
from czca.studies.comparison.plan import percent


def at_share(case: Case, share: Decimal) -> Case:
    """The same case, with a limit that depends neither on the method nor on its gate."""
    rules, preset = case.rules, _preset(case)
    limit = replace(rules.limit, preset=preset, share=share, short_term_exempt=False, short_term_share=None)
    borders = tuple(replace(b, basis_mw=None, new_interconnector_mw=ZERO) for b in rules.borders)
    if (limit.scarcity_share or ZERO) > share:  # A row has room for one limit only.
        return replaced(case, rules=replace(rules, limit=limit, borders=rules.borders if preset else borders))
    stated = _with_limit(case, limit)
    capacity = (replace(row, max_allocation_mw=allocation_limit_mw(stated, row)) for row in case.capacity)
    limit = replace(limit, preset=None, share=Decimal(1), scarcity_share=None)
    return replaced(case, rules=replace(rules, limit=limit, borders=borders), capacity=tuple(capacity))


def limit_notes(case: Case, shares: Sequence[Decimal]) -> Iterator[str]:
    rules, limit, preset = case.rules, case.rules.limit, _preset(case)
    if preset is None:
        unused = f", since not every border has a basis_mw for {limit.preset}" if limit.preset else ""
        yield f"Limits are shares of each MTU's capacity{unused}."
    else:
        yield (
            f"Limits are shares of {PRESET_BASIS[preset]}, as under the preset {preset}, "
            "also for the methods that this region does not use."
        )
        if max(shares) > PRESET_SHARE[preset]:
            yield f"{preset} allows at most {percent(PRESET_SHARE[preset])}; a higher limit is only a study."
        if any(border.new_interconnector_mw for border in rules.borders):
            yield "A new interconnector adds 10% of itself to every limit."
    if limit.short_term_exempt or limit.short_term_share is not None:
        yield "The study's limits replace the rule book's own for contracting at most two days ahead."
    if limit.scarcity_share is not None:
        yield f"Under every limit, up to {percent(limit.scarcity_share)} may be taken to avoid a shortfall."
    if exempt := [f"{b.from_zone} to {b.to_zone}" for b in rules.borders if b.exempt]:
        yield f"No share applies to the exempt DC directions: {', '.join(exempt)}."
    if case.held_czc:
        yield "What earlier auctions hold comes off every limit, and is in no figure."
    caps = (*(b.max_allocation_mw for b in rules.borders), *(row.max_allocation_mw for row in case.capacity))
    if any(cap is not None for cap in caps) or case.exchange_limits:
        yield "The case's own caps (max_allocation_mw, exchange limits) hold under every limit."


def _preset(case: Case) -> Preset | None:
    """A case that is exempt for the short term needs no yearly figures, and so may have none."""
    preset = case.rules.limit.preset
    return None if missing_bases(_with_limit(case, LimitRules(preset))) else preset


def _with_limit(case: Case, limit: LimitRules) -> Case:
    return replaced(case, rules=replace(case.rules, limit=limit))
