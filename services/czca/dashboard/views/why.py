"""Why this many MW: one border direction in one MTU, as the Hansa methodology's figure 1 draws it."""

from collections.abc import Iterator
from decimal import Decimal
from itertools import pairwise
from typing import Any

from czca.dashboard.analysis import explanation
from czca.dashboard.drawing import charts, words
from czca.dashboard.drawing.cards import Block, Card, Chart, Text, locked
from czca.dashboard.state.records import AuctionRecord
from czca.dashboard.views.selection import Selection
from czca.market.amounts import ZERO
from czca.market.auction import BorderMtu
from czca.market.products import Border
from czca.market.result import Status
from czca.market.rules.rulebook import Coupling
from czca.studies.explanation import Explanation, Stop
from czca.studies.value_curves import Curve, Stretch, value_of

SIMPLIFICATIONS = (
    "The clearing's own model draws the curves, for this MTU alone, while all other borders adapt. Every bid "
    "counts as divisible, and blocks are cut at the MTU. Any dotted curve instead holds blocks and "
    "all-or-nothing bids as decided. The value for energy includes any threshold and activation value."
)


def sentence(record: AuctionRecord, czc: BorderMtu) -> tuple[str, Explanation | None]:
    row = record.limits.get(czc)
    found = explanation(record.evidence, czc) if record.evidence and row and row.limit_mw else None
    mw, rules = _taken_mw(record, czc), record.rules
    opening = f"{mw:,} MW went to balancing."
    if record.provisional is not None and rules:
        by_operator = rules.coupling is Coupling.OUTSIDE and rules.method.uses_actual_orders
        who = "The coupling operator" if by_operator else "Step 1, on forecast bids,"
        kept = f", and the actual bids kept {record.allocated_mw[czc]:,}" if record.final else ""
        opening = f"{who} set {mw:,} MW aside{kept}."
    text = f"{opening} {what_stopped_it(found) if found else _what_is_published(record, czc)}"
    if found and found.meeting_mw != mw:
        text += f" With every bid divisible, as the solid curve has it, it would get {found.meeting_mw:,} MW."
        if found.as_decided and found.stop is Stop.ENERGY_VALUE:
            decided = words.cents(value_of(found.as_decided, mw + 1) or Decimal(0))
            text += f" With blocks and all-or-nothing bids as decided, the next MW is worth {decided}."
    return text, found


def why_card(chosen: Selection, czc: BorderMtu) -> Card:
    record = chosen.record
    title = f"{words.arrow(Border(*czc[:2]))}, {words.interval(*record.period.interval(czc.mtu))}"
    text, found = sentence(record, czc)
    blocks: list[Block] = [Text(text, "plain" if chosen.in_a_file else "lead")]
    if found:
        blocks.append(_curves(found))
    elif record.outcome and record.outcome.status is not Status.FALLBACK:
        blocks += _published(record, czc)
    if found and not chosen.in_a_file:
        blocks.append(Text(SIMPLIFICATIONS, "note"))
    elif record.payments is None and not chosen.in_a_file:
        blocks.append(locked("The falling value for balancing comes from the bids, which need"))
    return Card(title, blocks, wide=not chosen.in_a_file)


def over_the_day(chosen: Selection) -> Card:
    record, border = chosen.record, chosen.border
    places = [BorderMtu(*border, mtu) for mtu in chosen.mtus]
    colours = [charts.INK if czc == chosen.czc else charts.SKY for czc in places]
    limits = [row.limit_mw if (row := record.limits.get(czc)) else 0 for czc in places]
    traces = [
        charts.bars("Allocated", chosen.labels, [record.allocated_mw[czc] for czc in places], colours),
        charts.steps("Limit", chosen.labels, limits, charts.VERMILION, "dash"),
    ]
    chart = charts.chart(
        "This border direction's CZC for balancing and its limit, in each MTU",
        traces,
        chosen.time_axis,
        charts.amounts("CZC (MW)"),
        height=230,
        links=chosen.links_to_why([border]),
        hovermode="x unified",
        bargap=0.1,
        showlegend=False,
    )
    note = Text("The dashed line is the limit. Click another MTU to explain it.", "note")
    return Card(f"{words.arrow(border)} over the day", [chart, note])


def _curves(found: Explanation) -> Chart:
    mw = found.allocated_mw
    traces = [
        _surplus(found),
        _curve("Value for balancing", found.balancing, charts.BLUE, width=3),
        _curve("Value for energy", found.energy, charts.ORANGE, width=3),
    ]
    if found.as_decided and found.as_decided != found.balancing:
        traces.append(_curve("Balancing, bids as decided", found.as_decided, charts.INK, "dot", width=1.5))
    # The price of shortfall would flatten all the rest.
    values = sorted({float(s.value) for s in (*found.balancing, *found.energy)} - {0}) or [1]
    needed = max(float(value_of(curve, mw + 1) or 0) for curve in (found.balancing, found.energy))
    top = next((a for a, b in pairwise(values) if a >= max(needed, 20) and b > 10 * a), values[-1])
    return _frame(traces, mw, found.limit_mw, found.balancing[-1].to_mw, top)


def _published(record: AuctionRecord, czc: BorderMtu) -> Iterator[Chart]:
    row, value = record.limits.get(czc), record.energy_values.get(czc)
    if row is None or not row.limit_mw or value is None:
        return
    mw, up_to_mw = _taken_mw(record, czc), row.limit_mw + max(1, row.limit_mw // 4)
    traces = [_curve("Value for energy", (Stretch(0, up_to_mw, value),), charts.ORANGE, width=3)]
    rows = record.final.allocations if record.final and record.provisional is None else ()
    priced = [each for each in rows if record.place_of(each) == czc and each.exchange_mw]
    for number, each in enumerate(priced):
        mark = {"size": 12, "color": charts.BLUE, "symbol": number}
        name = f"CZC price, {words.reserve(each.product, each.direction)}"
        traces.append(charts.markers(name, [mw], [each.czc_price], mark))
    top = max([value, Decimal(1), *(each.czc_price for each in priced)])
    yield _frame(traces, mw, row.limit_mw, up_to_mw, float(top))


def _frame(traces: list[charts.Trace], mw: int, limit_mw: int, up_to_mw: int, top: float) -> Chart:
    def upright(at_mw: int, colour: str, dash: str) -> dict[str, Any]:
        line = {"color": colour, "dash": dash, "width": 2}
        return {"type": "line", "x0": at_mw, "x1": at_mw, "yref": "paper", "y0": 0, "y1": 1, "line": line}

    def label(at_mw: int, text: str, colour: str, y: float) -> dict[str, Any]:
        place = {"x": at_mw, "y": y, "yref": "paper", "xanchor": "right" if at_mw > up_to_mw / 2 else "left"}
        style = {"showarrow": False, "font": {"color": colour, "weight": 700}, "bgcolor": "#ffffffd0"}
        return place | style | {"text": f"{text} {at_mw:,} MW", "xshift": -3 if at_mw > up_to_mw / 2 else 3}

    beyond = {"type": "rect", "x0": limit_mw, "x1": up_to_mw, "yref": "paper", "y0": 0, "y1": 1}
    beyond |= {"fillcolor": "#8a96a31f", "line": {"width": 0}, "layer": "below"}
    return charts.chart(
        "The value of each MW of CZC for balancing and for energy, with the allocation and the limit",
        traces,
        charts.amounts("CZC for balancing (MW)", range=[-up_to_mw / 100, up_to_mw], zeroline=False),
        charts.amounts("Value of that MW (EUR/MWh)", range=[-top / 50, top * 1.25]),
        height=380,
        showlegend=True,
        shapes=[beyond, upright(mw, charts.GREEN, "solid"), upright(limit_mw, charts.VERMILION, "dash")],
        annotations=[label(mw, "Allocated", "#006b4e", 1), label(limit_mw, "Limit", "#a34700", 0.93)],
    )


def _curve(name: str, curve: Curve, colour: str, dash: str = "solid", *, width: float) -> charts.Trace:
    x = [mw for stretch in curve for mw in (stretch.from_mw, stretch.to_mw)]
    y = [stretch.value for stretch in curve for _ in range(2)]
    hover = charts.Markup("%{x:,} MW: %{y:,.2f} EUR/MWh")
    line = {"color": colour, "dash": dash, "width": width}
    return charts.steps(name, x, y, colour, line=line, hovertemplate=hover)


def _surplus(found: Explanation) -> charts.Trace:
    """The area between the two values, as far as balancing both leads and got the CZC."""
    end_mw = min(found.allocated_mw, found.meeting_mw)

    def outline(curve: Curve) -> list[tuple[int, Decimal]]:
        inside = (stretch for stretch in curve if stretch.from_mw < end_mw)
        return [(mw, s.value) for s in inside for mw in (s.from_mw, min(s.to_mw, end_mw))]

    corners = [*outline(found.balancing), *reversed(outline(found.energy))]
    area = {"x": [mw for mw, _ in corners], "y": [value for _, value in corners], "hoverinfo": "skip"}
    style = {"fill": "toself", "fillcolor": "#56B4E933", "name": "Gain", "legendrank": 2000}
    return {"type": "scatter", "mode": "none"} | area | style


def what_stopped_it(found: Explanation) -> str:
    mw = found.allocated_mw
    worth, energy = value_of(found.balancing, mw + 1) or ZERO, value_of(found.energy, mw + 1)
    more = "One more MW" if mw else "The first MW"
    values = f"{more} is worth {words.cents(worth)} EUR/MWh to balancing"
    values += "." if energy is None else f" and {words.cents(energy)} to energy."
    if found.obstacle:
        without = words.cents(found.obstacle.value_without)
        stopped = f"{found.obstacle.wording} stopped it."
        return f"{stopped} {values} Without that rule, balancing would gain {without}."
    if found.stop is Stop.LIMIT:
        if not found.limit_mw:
            return f"No CZC was open to this auction. {values}"
        return f"The limit of {found.limit_mw:,} MW stopped it. {values}"
    if found.stop is Stop.NO_GAIN:
        return f"Balancing had no use for {'more' if mw else 'it'}: {more.lower()[:-2]}MW would save nothing."
    if found.stop is Stop.ENERGY_VALUE:
        tie = " A tie goes to energy." if words.cents(worth) == words.cents(energy or ZERO) else ""
        return f"The value for energy stopped it. {values}{tie}"
    if found.stop is Stop.SEARCH:
        return f"No rule stopped it: the search ends within its gap, and allocates whole MW. {values}"
    values = f"{values[0].lower()}{values[1:]}".replace(" is worth ", " would be worth ")
    stopped = f"Blocks and all-or-nothing bids stopped it. Were all divisible, {values}"
    if found.as_decided is None:
        return stopped
    decided = words.cents(value_of(found.as_decided, mw + 1) or ZERO)
    return f"{stopped} As they were decided, it is worth {decided} to balancing."


def _what_is_published(record: AuctionRecord, czc: BorderMtu) -> str:
    """All that can be said without the bids."""
    row = record.limits.get(czc)
    if record.outcome and record.outcome.status is Status.FALLBACK:
        return "The auction fell back, so every zone bought for itself."
    if row is None or not row.limit_mw:
        return "No CZC was open to this auction: capacity or a forecast was lacking, or earlier ones held it."
    if (left_mw := row.limit_mw - _taken_mw(record, czc)) <= 0:
        return f"The limit of {row.limit_mw:,} MW was reached."
    return f"The limit did not stop it: {left_mw:,} of {row.limit_mw:,} MW stayed with energy."


def _taken_mw(record: AuctionRecord, czc: BorderMtu) -> int:
    """By the step that weighed it against energy."""
    if record.provisional is None:
        return record.allocated_mw[czc]
    return sum(row.allocated_mw for row in record.provisional if record.place_of(row) == czc)
