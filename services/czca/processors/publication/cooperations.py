"""Announces a cooperation and its forecast technique, and again whenever either changes."""

from collections.abc import Iterator
from dataclasses import fields, replace

from czca.market.forecast.outcome import Technique
from czca.market.publication import deadlines
from czca.market.publication.deadlines import Duty
from czca.market.rules.rulebook import Method, Preset, RuleBook
from czca.messages.base import Message
from czca.messages.publications import (
    BorderOptions,
    CooperationPublication,
    Publication,
    TechniquePublication,
)
from czca.messages.states import CooperationPlanned
from czca.processor_contract import Context
from czca.processors.answers import row_key
from czca.processors.publication.duties import Head, head, revised, watched
from czca.processors.publication.tables import ANNOUNCEMENTS

_NO_NEWS = {*Head.__annotations__, "first_gate_opens"}
"""Every new version of a running cooperation has another first gate."""


def on_plan(context: Context, plan: CooperationPlanned) -> Iterator[Message]:
    yield from _if_new(context, plan, Duty.COOPERATION, _cooperation(context, plan))
    if plan.rules.method is not Method.CO_OPTIMISED:
        yield from _if_new(context, plan, Duty.FORECAST_TECHNIQUE, _technique(context, plan))


def _if_new(context: Context, plan: CooperationPlanned, duty: Duty, notice: Publication) -> Iterator[Message]:
    announcements, key = context.table(ANNOUNCEMENTS), row_key(notice.cooperation, duty)
    last = announcements.get(key)
    content = [getattr(notice, field.name) for field in fields(notice) if field.name not in _NO_NEWS]
    if (said := revised(last, content)) != last:
        announcements[key] = said
        message_id = f"{notice.cooperation}/publication/{duty}/{said.revision}"
        now = max(filter(None, (notice.published_at, plan.at)), default=None)
        yield watched(context, duty, replace(notice, message_id=message_id, published_at=now))


def _cooperation(context: Context, plan: CooperationPlanned) -> CooperationPublication:
    rules, parties = plan.rules, plan.rules.parties
    borders = {tuple(sorted((border.from_zone, border.to_zone))) for border in rules.borders}
    borders |= {tuple(sorted(line.zones)) for line in parties.interconnectors}
    return CooperationPublication(
        **head(context, plan, "", rules.name, deadlines.cooperation_deadline(rules, plan.first_gate_opens)),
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
    )


def _technique(context: Context, plan: CooperationPlanned) -> TechniquePublication:
    rules = plan.rules
    return TechniquePublication(
        **head(context, plan, "", rules.name, deadlines.technique_deadline(rules, plan.first_gate_opens)),
        energy=_energy_technique(rules),
        forecasts_bids=rules.method.has_two_steps,
        options=rules.forecast,
        borders=tuple(BorderOptions(b.from_zone, b.to_zone, b.forecast) for b in rules.borders if b.forecast),
    )


def _energy_technique(rules: RuleBook) -> Technique | None:
    if rules.method.uses_actual_orders:
        return None
    if rules.method is Method.ECONOMIC_EFFICIENCY:
        return Technique.ORDER_BOOKS
    return Technique.SHADOW_PRICES if rules.limit.preset is Preset.CORE else Technique.PRICE_SPREAD
