"""Why this many MW: one border direction in one MTU, as the Hansa methodology's figure 1 draws it."""

from decimal import Decimal
from itertools import pairwise

from czca.dashboard.drawing import axes, charts, words
from czca.dashboard.drawing.cards import Block, Card, Field, Page, Text, empty, locked
from czca.dashboard.views import bids
from czca.dashboard.views.selection import Selection, select
from czca.dashboard.views.stages import no_result
from czca.dashboard.views.visit import Visit
from czca.dashboard.views.why_words import sentence
from czca.market.auction import BorderMtu
from czca.market.products import Border
from czca.studies.explanation import Explanation
from czca.studies.value_curves import Curve, value_of

SIMPLIFICATIONS = (
    "The clearing's own model draws the curves, for this MTU alone, while all other borders adapt. Every bid "
    "counts as divisible, and blocks are cut at the MTU. Any dotted curve instead holds blocks and "
    "all-or-nothing bids as decided. The value for energy includes any threshold and activation value."
)


def why_page(visit: Visit) -> Page:
    chosen = select(visit.snapshot, visit.query)
    record, choices = chosen.record, chosen.choices(visit.snapshot)
    if record.outcome is None:
        return Page([no_result(record)], choices)
    if not record.borders:
        return Page([empty("No border", "This auction had no capacity on any border.")], choices)
    mtus = dict(zip(map(str, chosen.mtus), chosen.labels, strict=True))
    choices += chosen.border_choice(), Field("mtu", "MTU", str(chosen.czc.mtu), mtus)
    cards = [why_card(chosen, chosen.czc), over_the_day(chosen)]
    if record.bids is None or not chosen.reserves:
        return Page([*cards, bids.no_bids(record)], choices)
    here, search = bids.at_the_border(chosen), bids.search_choice(chosen)
    cards += bids.merit_orders(chosen, here)
    found = (
        bids.matching(record, search.value)
        if search.value
        else sorted(here, key=lambda e: e[1].accepted_mw > 0)
    )
    cards.insert(0 if search.value else len(cards), bids.listing(chosen, found))
    return Page(cards, [*choices, chosen.reserve_choice(), search])


def why_card(chosen: Selection, czc: BorderMtu) -> Card:
    record = chosen.record
    title = f"{words.arrow(Border(*czc[:2]))}, {words.interval(*record.period.interval(czc.mtu))}"
    text, found = sentence(record, czc)
    blocks: list[Block] = [Text(text, "plain" if chosen.in_a_file else "lead")]
    if found:
        blocks.append(_curves(found))
        if found.meeting_mw != found.allocated_mw <= found.limit_mw:
            blocks.append(Text(f"The solid curves, which simplify, meet at {found.meeting_mw:,} MW.", "note"))
    if found and not chosen.in_a_file:
        blocks.append(Text(SIMPLIFICATIONS, "note"))
    elif record.payments is None and not chosen.in_a_file:
        blocks.append(locked("The falling value for balancing comes from the bids, which need"))
    return Card(title, blocks, wide=not chosen.in_a_file)


def over_the_day(chosen: Selection) -> Card:
    record, border = chosen.record, chosen.border
    places = [BorderMtu(*border, mtu) for mtu in chosen.mtus]
    allocated = [record.allocated_mw[czc] for czc in places]
    limits = [row.limit_mw if (row := record.limits.get(czc)) else 0 for czc in places]
    explained = [mw if czc == chosen.czc else None for czc, mw in zip(places, allocated, strict=True)]
    chart = charts.Plot(
        "This border direction's CZC for balancing and its limit, in each MTU",
        chosen.time_axis,
        axes.amounts("CZC (MW)", [*allocated, *limits]),
        [
            charts.Line("Allocated", charts.by_mtu(allocated), charts.SKY, "area"),
            charts.Line("This MTU", charts.by_mtu(explained), charts.INK, "area"),
            charts.Line("Limit", charts.by_mtu(limits), charts.VERMILION, "dashed"),
        ],
        charts.hints(chosen.labels, {"allocated": allocated, "limit": limits}),
        link=chosen.link_to_why(border),
        first_mtu=chosen.mtus[0],
    )
    return Card(
        f"{words.arrow(border)} over the day", [chart, Text("Click another MTU to explain it.", "note")]
    )


def _curves(found: Explanation) -> charts.Plot:
    def line(name: str, curve: Curve, colour: str, style: str = "solid") -> charts.Line:
        return charts.Line(name, [(each.from_mw, each.to_mw, each.value) for each in curve], colour, style)

    def values(at_mw: int) -> tuple[Decimal, Decimal]:
        return value_of(found.balancing, at_mw) or Decimal(0), value_of(found.energy, at_mw) or Decimal(0)

    mw, last_mw = found.allocated_mw, found.balancing[-1].to_mw
    edges = sorted(
        {0, min(mw, found.meeting_mw), *(each.to_mw for each in (*found.balancing, *found.energy))}
    )
    pieces = [(left, right, *values(right)) for left, right in pairwise(edges)]
    gained = [each for each in pieces if each[1] <= min(mw, found.meeting_mw)]
    lines = [
        charts.Line("Gain", [each[:3] for each in gained], charts.SKY, "faint", [each[3] for each in gained]),
        line("Value for balancing", found.balancing, charts.BLUE),
        line("Value for energy", found.energy, charts.ORANGE),
    ]
    if found.as_decided and found.as_decided != found.balancing:
        lines.append(line("Balancing, bids as decided", found.as_decided, charts.INK, "dotted"))
    # The price of shortfall would flatten all the rest.
    levels = sorted({each.value for each in (*found.balancing, *found.energy)} - {0}) or [Decimal(1)]
    top = next(
        (a for a, b in pairwise(levels) if a >= max(*values(mw + 1), Decimal(20)) and b > 10 * a), levels[-1]
    )
    unit = "Value of that MW (EUR/MWh)" + f", cut off at the top: it reaches {words.cents(levels[-1])}" * (
        top < levels[-1]
    )
    # And a far limit would squeeze it.
    useful_mw = max((mw, *(each.to_mw for each in found.balancing if each.value > 0)))
    x = axes.amounts("CZC for balancing (MW)", [min(last_mw, 2 * useful_mw) or last_mw])
    return charts.Plot(
        "The value of each MW of CZC for balancing and for energy, with the allocation and the limit",
        x,
        axes.amounts(unit, [top * Decimal("1.2")]),
        lines,
        [
            (a, b, f"To {b:,} MW: balancing {words.cents(v)}, energy {words.cents(w)}")
            for a, b, v, w in pieces
            if a < x.high
        ],
        [
            (mw, f"Allocated {mw:,} MW"),
            (found.limit_mw, f"Limit {found.limit_mw:,} MW" + " →" * (found.limit_mw > x.high)),
        ],
    )
