"""What the public is told of a cooperation and its forecast technique, and which changes alter that."""

from dataclasses import fields

from czca.market.forecast.outcome import Technique
from czca.market.publication import deadlines
from czca.market.publication.deadlines import Duty
from czca.market.rules.rulebook import Method, Preset, RuleBook
from czca.messages.publications import (
    BorderOptions,
    CooperationPublication,
    Publication,
    TechniquePublication,
)
from czca.messages.states import CooperationPlanned

_NO_NEWS = {
    "message_id",
    "region",
    "caused_by",
    "cooperation",
    "deadline",
    "published_at",
    "first_gate_opens",  # Every new version of a running cooperation has another.
    "effective_from",
    "reason",
}


def notices_of(plan: CooperationPlanned) -> dict[Duty, Publication]:
    """Without their ids and times."""
    notices: dict[Duty, Publication] = {Duty.COOPERATION: _cooperation(plan)}
    if plan.rules.method is not Method.CO_OPTIMISED:
        notices[Duty.FORECAST_TECHNIQUE] = _technique(plan)
    return notices


def content_of(notice: Publication) -> list[object]:
    return [getattr(notice, field.name) for field in fields(notice) if field.name not in _NO_NEWS]


def changed_notices(old: CooperationPlanned, new: CooperationPlanned) -> tuple[str, ...]:
    before = {duty: content_of(notice) for duty, notice in notices_of(old).items()}
    return tuple(duty.value for duty, each in notices_of(new).items() if content_of(each) != before.get(duty))


def _cooperation(plan: CooperationPlanned) -> CooperationPublication:
    rules, parties = plan.rules, plan.rules.parties
    borders = {tuple(sorted((border.from_zone, border.to_zone))) for border in rules.borders}
    borders |= {tuple(sorted(line.zones)) for line in parties.interconnectors}
    return CooperationPublication(
        **plan.leads_to(""),
        cooperation=rules.name,
        deadline=deadlines.cooperation_deadline(rules, plan.first_gate_opens),
        published_at=None,
        method=rules.method,
        zones=rules.zones,
        interconnectors=tuple(
            line for zones in sorted(borders) for line in parties.interconnectors_of(*zones)
        ),
        products=rules.products,
        limit=rules.limit,
        first_gate_opens=plan.first_gate_opens,
        timeframe=plan.timeframe,
        duration=plan.duration,
        expected_costs_and_benefits=plan.expected_costs_and_benefits,
        curtailment_key=parties.curtailment_key,
        effective_from=plan.effective_from,
        reason=plan.reason,
    )


def _technique(plan: CooperationPlanned) -> TechniquePublication:
    rules = plan.rules
    return TechniquePublication(
        **plan.leads_to(""),
        cooperation=rules.name,
        deadline=deadlines.technique_deadline(rules, plan.first_gate_opens),
        published_at=None,
        energy=_energy_technique(rules),
        forecasts_bids=rules.method.has_two_steps,
        options=rules.forecast,
        borders=tuple(BorderOptions(b.from_zone, b.to_zone, b.forecast) for b in rules.borders if b.forecast),
        effective_from=plan.effective_from,
        reason=plan.reason,
    )


def _energy_technique(rules: RuleBook) -> Technique | None:
    if rules.method.uses_actual_orders:
        return None
    if rules.forecasts_orders:
        return Technique.ORDER_BOOKS
    return Technique.SHADOW_PRICES if rules.limit.preset is Preset.CORE else Technique.PRICE_SPREAD
