"""What must hold on any bad day, worked out from the topics alone.

Each check takes a host's steps, and yields what is wrong. A step of None says that the service is at rest.
"""

from collections import Counter, defaultdict
from decimal import Decimal
from functools import reduce
from operator import or_

from czca.market.periods import local_day
from czca.messages import actions
from czca.messages.auctions import Alert, AuctionCancelled, AuctionResult, FirstStepResult, OrderBookClosed
from czca.messages.base import Action
from czca.messages.ledger import CapacityNotice, CzcPosition, CzcReport, LedgerChanged
from czca.messages.publications import BspNotice, ProcuredBidsPublication, ResultPublication
from czca.messages.runs import (
    AwardChanged,
    CorrectionAccepted,
    CurtailmentReplaced,
    RerunOrdered,
    RoundOrdered,
    RunChanged,
    RunCleared,
)
from czca.messages.scheduling import ClockTick, CooperationDeclared, MarketTime
from czca.messages.settlements import SettlementBooked, StatementIssued
from czca.messages.submissions import Acknowledgement, SdacResults, TsoSubmission
from czca.processors.settlement import SETTLEMENT
from tests.support.bad_days.cases import LIMIT_MW, PLAUSIBLE_MW
from tests.support.bad_days.lagging import solve_once, topic_of
from tests.support.bad_days.view import QUARTER, View, quarters
from tests.support.delivery import time
from tests.support.memory import MemoryHost

OUTSIDERS = {"gateway", "platform", "public", "capacity-management"}
SPOILED = {"outcome_not_booked", "outcome_not_settled", "awarded_twice"}
DAY_AHEAD_GATE = time(12, days=-1).now
_HOURS = Decimal("0.25")


def findings(steps):
    """By the name of the check. A sound day has nothing."""
    return {check.__name__: found for check in CHECKS if (found := list(dict.fromkeys(check(steps))))}


def messages(steps, kind=object):
    return [m for step in steps if step for m in step.outputs if isinstance(m, kind)]


def reached(steps):
    """How often each kind of thing happened."""
    sent = {m.message_id: m for step in steps if step and not step.processor for m in step.outputs}
    counts = Counter()
    for m in messages(steps):
        match m:
            case Acknowledgement() if cause := sent.pop(m.caused_by, None):
                name = cause.event.event if isinstance(cause, CzcReport) else type(cause).__name__
                name = "correction" if getattr(cause, "correction", False) else name
                counts[f"{name} {'accepted' if m.accepted else 'refused'}"] += 1
            case RunChanged():
                counts[f"run {m.state}"] += 1
            case Alert() | StatementIssued():
                counts[m.kind] += 1
            case AuctionResult(round_of=str()):
                counts["round published"] += 1
            case AwardChanged():
                name = "transfer" if m.change.receiver else "unavailability"
                counts[f"{name} {'reversed' if m.reverses else 'booked'}"] += 1
            case CurtailmentReplaced():
                counts["curtailment replaced"] += 1
    return counts


def _walk(steps):
    """Each step, and the view after it."""
    view = View()
    for step in steps:
        for message in step.outputs if step else ():
            view.take(message)
        yield step, view


def ledger_adds_up(steps):
    """An auction has the CZC of its run in force, less what has left it since, and all keep the limit."""
    for step, view in _walk(steps):
        if step and any(isinstance(m, LedgerChanged) for m in step.outputs):
            for e in view.entries.values():
                parts = e.held_mw, e.used_mw, e.released_mw, e.returned_mw, e.curtailed_mw
                if min(parts) < 0 or sum(parts) != e.allocated_mw:
                    yield f"{e} does not add up."
            for place, mw in view.by_quarter(lambda e: e.allocated_mw - e.returned_mw).items():
                if mw > LIMIT_MW:
                    yield f"{place} has {mw} MW, over its limit."
    due_mw, cut_mw = {}, defaultdict(Counter)
    for step, view in _walk(steps):
        for m in step.outputs if step else ():
            if isinstance(m, FirstStepResult | AuctionResult):
                rows = (m.first_step if isinstance(m, FirstStepResult) else m.result).allocations
                due_mw[m.auction_id] = _summed((row, row.allocated_mw) for row in rows)
            elif isinstance(m, AuctionCancelled):
                due_mw[m.auction_id] = Counter()
            elif isinstance(m, LedgerChanged) and m.cause in ("result", "cancellation"):
                cut_mw.pop(m.auction_id, None)
            elif isinstance(m, LedgerChanged):
                for row in (
                    *(each.czc for each in m.returns),
                    *(m.curtailment.cuts if m.curtailment else ()),
                ):
                    cut_mw[row.auction_id].update(_summed([(row, row.volume_mw)]))
        for name in due_mw if step is None else ():
            own = (e for e in view.entries.values() if e.auction_id == name)
            found_mw = _summed((e, e.held_mw + e.used_mw + e.released_mw) for e in own)
            if found_mw + cut_mw[name] != due_mw[name]:
                yield f"The ledger has {found_mw} for {name}, whose outcome has {due_mw[name]}."


def _summed(rows):
    total_mw = Counter()
    for row, mw in rows:
        total_mw.update({(row.from_zone, row.to_zone, at): mw for at in quarters(row)})
    return +total_mw


def traded_czc_is_not_taken(steps):
    """After the day-ahead gate, neither a rerun nor a round adds to what its auction holds."""
    entries, rounds = {}, {m.auction_id for m in messages(steps, RoundOrdered)}
    coupled = {m.auction_id for m in messages(steps, AuctionResult) if m.rules.method == "co_optimised"}
    for m in messages(steps, LedgerChanged):
        own = [e for e in m.entries if e.run > 1 or e.auction_id in rounds]
        is_coupling = m.auction_id in coupled and not m.reversed  # It takes its CZC in that market.
        if m.cause == "result" and m.at >= DAY_AHEAD_GATE and not is_coupling:
            before = _summed((entries[e.key], entries[e.key].held_mw) for e in own if e.key in entries)
            if more_mw := _summed((e, e.held_mw) for e in own) - before:
                yield f"At {m.at}, {m.message_id} takes {max(more_mw.values())} MW more."
        entries |= {e.key: e for e in m.entries}


def others_czc_is_known(steps):
    """A run that is asked for at rest counts exactly the CZC that the other auctions have."""
    calm, due_mw = False, {}
    for step, view in _walk(steps):
        for m in step.outputs if step else ():
            if step.processor is None:
                due_mw, was_calm, calm = {}, calm, False
                if was_calm and isinstance(m, actions.Rerun) and not view.held.keys() - {m.auction_id}:
                    due_mw[m.message_id] = view.by_quarter(
                        lambda e, own=m.auction_id: (
                            e.curtailed_mw + e.returned_by_holder_mw
                            if e.auction_id == own
                            else e.allocated_mw - e.returned_mw
                        )
                    )
            elif isinstance(m, RunCleared) and m.request_id in due_mw:
                times = set(quarters(m.outcome.period))
                found_mw = _summed((row, row.volume_mw) for row in m.outcome.held_before)
                for place in {*found_mw, *due_mw[m.request_id]}:
                    if place[2] in times and found_mw[place] != (mw := due_mw[m.request_id][place]):
                        yield f"{m.message_id} counts {found_mw[place]} MW at {place}, and not {mw}."
            elif isinstance(m, AuctionResult | AuctionCancelled):
                due_mw = {}
        calm = calm or step is None


def excess_has_an_alert(steps):
    """And no such alert stays open without an excess. Only a curtailment lowers a stated capacity."""
    stated, published_mw, cut, documents, waiting, taken = [], {}, set(), {}, [], set()
    for step, view in _walk(steps):
        event = step and step.event
        for m in step.outputs if step else ():
            match m:
                case CapacityNotice():
                    published_mw |= {(p.from_zone, p.to_zone, p.start): p.capacity_mw for p in m.positions}
                case LedgerChanged() if m.curtailment:
                    cut |= _summed((row, 1) for row in m.curtailment.cuts).keys()
                case Acknowledgement(accepted=True) if (
                    m.caused_by == event.message_id and m.caused_by not in taken
                ):
                    taken.add(m.caused_by)
                    if isinstance(event, TsoSubmission) and event.correction:
                        waiting.append((step.at, event))
                    elif isinstance(event, TsoSubmission):
                        documents[event.auction_id] = event.inputs.capacity
                        stated += ((step.at, row, row.capacity_mw) for row in event.inputs.capacity)
                    elif isinstance(event, CzcReport) and event.event.event == "capacity":
                        stated.append((step.at, event.event, event.event.volume_mw))
                case RoundOrdered():
                    documents[m.auction_id] = m.inputs.capacity
                case OrderBookClosed(book=book) if book.rerun and not book.rerun.dry_run:
                    for at, each in waiting:
                        if each.auction_id == book.auction_id and at <= book.rerun.requested_at:
                            if each.inputs.capacity != documents[each.auction_id]:
                                stated += ((at, row, row.capacity_mw) for row in each.inputs.capacity)
                            documents[each.auction_id] = each.inputs.capacity
                    waiting = [
                        w for w in waiting if w[1].auction_id != book.auction_id or w[0] > book.closed_at
                    ]
        if step is None:
            in_order = sorted(stated, key=lambda each: each[0])
            newest_mw = {place: mw for _, row, mw in in_order for place in _summed([(row, 1)])}
            yield from _unalerted(view, newest_mw, published_mw, cut)


def _unalerted(view, newest_mw, published_mw, cut):
    over = set()
    for place, mw in view.by_quarter(lambda e: e.held_mw + e.used_mw + e.taken_up_mw).items():
        if published_mw[place] > newest_mw[place] or (
            published_mw[place] < newest_mw[place] and place not in cut
        ):
            yield f"{place} has {newest_mw[place]} MW, and {published_mw[place]} are published."
        if view.now < place[2] + QUARTER and mw > published_mw[place]:
            over.add(f"{place[0]} to {place[1]}")
    alerts = (each for each in view.open_alerts.values() if each.kind == "capacity_below_held")
    if (alerted := {each.text.partition(" has ")[0] for each in alerts}) != over:
        yield f"At {view.now}, {over} is above its capacity, and {alerted} has an open alert."


def uncovered_has_an_alert(steps):
    """A round buys exactly what is uncovered, and until then an alert is open."""
    demand_mw, raised_mw, sent_mw, corrected_mw = {}, {}, {}, {}

    def lacking(view, name):
        raised = (mw for key, mw in raised_mw.items() if view.rounds[key].round_of == name)
        lacking_mw = Counter(reduce(or_, raised, demand_mw[name]))
        lacking_mw.subtract(view.cover_mw(name))
        return dict(+lacking_mw)

    for step, view in _walk(steps):
        # A round that was asked for just before a correction was accepted does not know of it.
        if step and isinstance(correction := step.event, CorrectionAccepted):
            corrected_mw[correction.auction_id] = sent_mw[correction.message_id]
            if correction.auction_id in demand_mw:
                demand_mw[correction.auction_id] = sent_mw[correction.message_id]
        for m in step.outputs if step else ():
            if isinstance(m, AuctionResult) and not m.round_of:
                demand_mw[m.auction_id] = corrected_mw.get(m.auction_id, _by_zone(m.inputs.demand))
            elif isinstance(m, CorrectionAccepted):
                sent_mw[m.message_id] = _by_zone(step.event.inputs.demand)
            elif isinstance(m, RoundOrdered):
                raised_mw[m.auction_id] = _by_zone(step.event.demand)
                if m.round_of in demand_mw:
                    lacking_mw = lacking(view, m.round_of)
                    due_mw = {place: mw for place, mw in lacking_mw.items() if place[1] >= m.period.start}
                    if _by_zone(m.inputs.demand) != due_mw:
                        yield f"{m.auction_id} buys {_by_zone(m.inputs.demand)}, and {due_mw} is uncovered."
            elif isinstance(m, AuctionCancelled):
                raised_mw.pop(m.auction_id, None)
        for name in demand_mw if step is None else ():
            lacking_mw = lacking(view, name)
            kinds = {each.kind for each in view.open_alerts.values() if each.auction_id == name}
            short_mw = sum(row.shortfall_mw for each in view.family(name) for row in each.result.zones)
            rounds = [each for each in view.gates.values() if each.round_of == name]
            if any(view.now < at + QUARTER for _, at in lacking_mw):
                if "demand_uncovered" not in kinds and (rounds or not short_mw):
                    yield f"At {view.now}, {name} lacks {max(lacking_mw.values())} MW without an alert."
            elif "demand_uncovered" in kinds:
                yield f"At {view.now}, {name} is covered, and its alert is open."


def _by_zone(demand):
    return {(row.zone, at): row.volume_mw for row in demand for at in quarters(row)}


def no_mw_is_awarded_twice(steps):
    """No BSP owes less than nothing or more than it is prequalified for, and no bid more than it offered."""
    allowed_mw = {
        (row.bsp, row.zone): row.volume_mw
        for m in messages(steps, CooperationDeclared)
        for row in m.cooperation.prequalified
    }
    for step, view in _walk(steps):
        if not (step and any(isinstance(m, AuctionResult | AwardChanged) for m in step.outputs)):
            continue
        total_mw, own_mw, offered_mw = Counter(), Counter(), Counter()
        for result in view.results.values():
            if min(view.owed_mw(result, available=True).values(), default=0) < 0:
                yield f"In {result.auction_id}, a BSP has given up more than it had."
            for (bid, bsp, at), mw in view.owed_mw(result).items():
                total_mw[bsp, bid.zone, at] += mw
                own_mw[bid.key, at] += mw * (bsp == bid.bsp)
                offered_mw[bid.key, at] = max(bid.volume_mw, offered_mw[bid.key, at])
        yield from (
            f"{key} owes {mw} MW." for key, mw in total_mw.items() if mw > allowed_mw.get(key[:2], mw)
        )
        yield from (f"{key} is awarded {mw} MW." for key, mw in own_mw.items() if mw > offered_mw[key])


def awards_change_as_agreed(steps):
    """A transfer holds once, and only if both BSPs' confirmations were accepted."""
    confirmed = defaultdict(set)
    for step, view in _walk(steps):
        event = step and step.event
        if isinstance(event, actions.TransferConfirmation) and event.message_id in view.accepted:
            row = event.transfer
            confirmed[row.bid_id, row.from_bsp, row.to_bsp, row.start, row.volume_mw].add(event.actor)
        if step and any(isinstance(m, AwardChanged) for m in step.outputs):
            in_force = Counter((m.auction_id, m.run, m.change) for m in view.changes.values())
            for (name, run, c), count in in_force.items():
                parties = confirmed[c.bid_id, c.holder, c.receiver, c.start, c.volume_mw]
                if count > 1 or (c.receiver and parties != {c.holder, c.receiver}):
                    yield f"{c} holds {count} times, confirmed by {parties}."
                if name not in view.results or view.results[name].run != run:
                    yield f"{c} has outlived run {run} of {name}."


def money_sums_to_zero(steps):
    for m in messages(steps, SettlementBooked):
        if total := sum(line.amount for line in m.lines):
            yield f"{m.message_id} sums to {total}."


def payments_follow_the_results(steps):
    """The sum of all lines, as a consumer of 0.1.0 has it, is what the runs in force make due."""
    paid, manual, prices = Counter(), {}, {}
    for step, view in _walk(steps):
        for m in step.outputs if step else ():
            if isinstance(m, SettlementBooked):
                for line in m.lines:
                    paid[m.auction_id if line.kind != "manual" else "manual", line.party, line.item] += (
                        line.amount
                    )
            elif isinstance(m, actions.ManualBooking):
                manual[m.message_id] = m
            elif isinstance(m, SdacResults) and m.message_id not in prices:
                prices[m.message_id] = m
        if step is None:
            due = Counter()
            for result in view.results.values():
                due.update(_due(view, result))
            for row, _ in {(m.line, m.auction_id) for key, m in manual.items() if key in view.accepted}:
                due.update({("manual", row.payee, row.item): row.amount})
                due.subtract({("manual", row.payer, row.item): row.amount})
            for key in sorted({*paid, *due}, key=str):
                name, _, item = key
                is_exact = item in ("bsp_payment", "import")
                is_void = name not in (None, *view.results) or (
                    item.startswith("curt") and not view.cuts[name]
                )
                if (is_exact or is_void) and abs(paid[key] - due[key]) > Decimal("0.2") * bool(due[key]):
                    yield f"At {view.now}, {key} has got {paid[key]}, and {due[key]} is due."
    found = sum(amount for key, amount in paid.items() if key[2] == "day_ahead_transfer")
    if found != (due := _day_ahead_loss(view, prices.values())):
        yield f"The day-ahead market has got {found}, and {due} is due."


def _due(view, result):
    """Unrounded, while each line is rounded to the cent."""
    name, rules, due = result.auction_id, result.rules, Counter()
    price = {(row.zone, at): row.price for row in result.result.zones for at in quarters(row)}
    owed_mw, available_mw = view.owed_mw(result), view.owed_mw(result, available=True)
    for (bid, bsp, at), mw in available_mw.items():
        earned = mw * (bid.price if rules.pricing == "pay_as_bid" else price[bid.zone, at])
        penalty = (owed_mw[bid, bsp, at] - mw) * price[bid.zone, at] * rules.awards.penalty_factor
        due[name, bsp, "bsp_payment"] += (earned - penalty) * _HOURS
        due[name, f"TSO of {bid.zone}", "bsp_payment"] -= (earned - penalty) * _HOURS
    for (_, zone, at), mw in _summed((row, row.exchange_mw) for row in result.result.allocations).items():
        due[name, f"TSO of {zone}", "import"] -= mw * price[zone, at] * _HOURS
    return due


def _day_ahead_loss(view, results):
    """A cooperation pays nothing while one of its prices is missing."""
    sent = {(row.zone, at): row.price for m in results for row in m.prices for at in quarters(row)}
    losses, pending = Counter(), set()
    for e in view.entries.values():
        rules, result = view.gates[e.auction_id].rules, view.results.get(e.auction_id)
        if rules.parties.congestion_income != "monthly_account" or e.auction_id in view.withdrawn:
            continue
        is_coupled = result and rules.method.uses_actual_orders and result.result.day_ahead
        zones = result.result.day_ahead.zones if is_coupled else ()
        price = {(row.zone, at): row.price for row in zones for at in quarters(row)} | sent
        kept_mw = e.allocated_mw - e.returned_to_day_ahead_mw - e.curtailed_before_day_ahead_mw
        for at in quarters(e) if kept_mw else ():
            if (e.to_zone, at) in price:
                losses[rules.name] += kept_mw * max(0, price[e.to_zone, at] - price[e.from_zone, at]) * _HOURS
            else:
                pending.add(rules.name)
    return sum(loss for name, loss in losses.items() if name not in pending)


def lag_moves_no_money(steps):
    """Settlement ends with the same sums if it reads everything in the order in which it was decided."""
    host = MemoryHost(SETTLEMENT)
    host.solve = solve_once
    host.send(
        *(m for m in messages(steps) if "settlement" in {*topic_of(m).readers} - {*topic_of(m).writers})
    )
    found, due = (
        _sums(each) for each in (messages(steps, SettlementBooked), host.messages(SettlementBooked))
    )
    yield from (f"{key}: {found[key]}, not {due[key]}." for key in {*found, *due} if found[key] != due[key])


def _sums(bookings):
    sums = Counter()
    for m in bookings:
        for line in m.lines:
            if line.kind != "manual":  # One that overtakes its auction's result is refused.
                sums[m.cooperation, m.auction_id, line.party, line.item] += line.amount
    return sums


def statements_equal_the_lines(steps):
    return statement_findings(messages(steps))


def statement_findings(of_a_region):
    """Every line of a month that is over is on exactly one statement or note."""
    issued, bookings, times = (
        [m for m in of_a_region if isinstance(m, kind)]
        for kind in (StatementIssued, SettlementBooked, MarketTime)
    )
    lines = defaultdict(list)
    for m in bookings:
        for line in m.lines:
            month = local_day(line.start).replace(day=1) if line.start else m.month
            lines[m.message_id, line.party, month].append(line.amount)
    if [m.number for m in issued] != list(range(1, len(issued) + 1)):
        yield "The statements' numbers have a gap, or a repeat."
    first = {}
    for m in issued:
        own = [amount for booking in m.bookings for amount in lines.pop((booking, m.party, m.month), [])]
        if (m.total, m.line_count) != (sum(own), len(own)):
            yield f"Statement {m.number} has {m.total} in {m.line_count} lines, and its bookings {own}."
        if m.corrects != first.get((m.party, m.month)):
            yield f"{m.kind} {m.number} corrects {m.corrects}."
        first.setdefault((m.party, m.month), m.number)
    this_month = local_day(times[-1].now).replace(day=1)
    yield from (f"{key} is on no statement." for key in lines if key[2] != this_month)


def held_results_stay_inside(steps):
    """A run is told to outsiders, and paid, only once the rule book lets it go."""
    approvers, askers, free = defaultdict(set), {}, set()
    deadlines, now = {}, None
    for step, view in _walk(steps):
        if step is None:
            continue
        event = step.event
        if step.processor == "firmness" and isinstance(event, MarketTime):
            now = event
        if isinstance(event, actions.Approval) and event.message_id in view.accepted:
            approvers[event.auction_id, event.run].add(event.actor.lower())
        for m in step.outputs:
            if isinstance(m, RerunOrdered) and not m.order.dry_run:
                askers[m.auction_id, m.order.run] = m.order.actor.lower()
            elif isinstance(m, AuctionResult):
                key, rules = (m.auction_id, m.run), m.rules.approval
                is_approved = len(approvers[key]) >= rules.approvers and approvers[key] != {askers.get(key)}
                present = now and (max(now.now, step.at) if now.real else now.now)
                is_due = key in deadlines and deadlines[key] <= present and rules.at_deadline == "publish"
                if (
                    is_approved
                    or is_due
                    or rules.hold == "never"
                    or (rules.hold == "flagged" and not _odd(m))
                ):
                    free.add(key)
            if OUTSIDERS & {*topic_of(m).readers} or isinstance(m, SettlementBooked):
                yield from (f"{m.message_id} tells of {run}." for run in _runs_in(m) if run not in free)
        deadlines |= {(name, each.run): each.deadline for name, each in view.held.items()}


def _odd(result):
    rows = result.result.zones
    return result.fallbacks or any(row.shortfall_mw or row.demand_mw > PLAUSIBLE_MW for row in rows)


def _runs_in(m):
    if isinstance(m, LedgerChanged | CzcPosition):
        return {(e.auction_id, e.run) for e in m.entries if e.state != "provisional" and not e.cancelled}
    return [(m.auction_id, m.run)] if getattr(m, "run", None) else []


def refusals_and_repeats_change_nothing(steps):
    """Every record is answered once, and a repeat as before. Only a deadline may pass in the same step."""
    verdicts = {}
    for step, view in _walk(steps):
        if not isinstance(event := step and step.event, Action | CzcReport):
            continue
        answers = [m for m in step.outputs if isinstance(m, Acknowledgement)]
        for answer in (m for m in answers if m.caused_by == event.message_id):
            is_repeat = event.message_id in verdicts
            is_too_old = isinstance(event, CzcReport) and (view.now - event.event.start).days >= 7
            if verdicts.setdefault(event.message_id, answer) != answer and not is_too_old:
                yield f"{event} got another answer the second time."
            kinds = {m.kind for m in step.outputs if isinstance(m, Alert)}
            acts = len(step.outputs) > 1 or step.tables - {"answered_actions", "answers"}
            if acts and (is_repeat or not answer.accepted) and not kinds & {"hold_expired", "rerun_failed"}:
                yield f"{event} has changed {sorted(step.tables)}."
    sent = (m for step in steps if step and not step.processor for m in step.outputs)
    asked = Counter(m.message_id for m in sent if not isinstance(m, ClockTick))
    answered = Counter(m.caused_by for m in messages(steps, Acknowledgement))
    yield from (
        f"{key}: sent {n} times, {answered[key]} answers." for key, n in asked.items() if answered[key] != n
    )


def the_latest_word_is_right(steps):
    """For a consumer of 0.1.0, which keeps the latest position, notice and publication."""
    noticed, keyed, notices, results, steps_of = {}, {}, {}, {}, {}
    for step, view in _walk(steps):
        for m in step.outputs if step else ():
            match m:
                case CapacityNotice():
                    noticed |= {(p.from_zone, p.to_zone, p.start): p for p in m.positions}
                case CzcPosition():
                    keyed |= {(p.from_zone, p.to_zone, p.start): p for p in m.quarters}
                case BspNotice():
                    notices[m.auction_id, m.bsp] = set(m.bids)
                case ResultPublication():
                    results[m.auction_id] = tuple(m.allocations), tuple(m.zones)
                case ProcuredBidsPublication():
                    steps_of[m.auction_id] = m.steps
        if step is not None:
            continue
        reserved_mw = view.by_quarter(lambda e: e.held_mw + e.used_mw + e.released_mw)
        for place in {*reserved_mw, *noticed, *keyed}:
            for p in (noticed.get(place), keyed.get(place)):
                found = p and (sum(each.allocated_mw for each in p.products), p.left_for_trade_mw)
                if found != (mw := reserved_mw[place], p and p.capacity_mw and max(0, p.capacity_mw - mw)):
                    yield f"The latest position of {place} says {found}, and the ledger {mw} MW."
        due = defaultdict(set)
        for name, m in view.results.items():
            for row in m.result.bids:
                due[name, row.bsp].add(row)
            if results.get(name) != (tuple(m.result.allocations), tuple(m.result.zones)):
                yield f"The latest publication of {name} is not of run {m.run}."
        yield from (f"{key} has a wrong notice." for key in {*due, *notices} if notices.get(key) != due[key])
        yield from (f"{name} still shows bids." for name in steps_of.keys() - view.results if steps_of[name])


def every_auction_ends(steps):
    """In one outcome, with no run left waiting, and with no message written twice."""
    view, first = View(messages(steps)), Counter()
    for m in messages(steps, AuctionResult | AuctionCancelled):
        first[m.auction_id] += not (m.replaces if isinstance(m, AuctionResult) else m.withdraws)
    yield from (f"{name} has {first[name]} first outcomes." for name in view.gates if first[name] != 1)
    last = {(m.auction_id, m.run): m.state for m in messages(steps, RunChanged)}
    yield from (f"{key} is still {state}." for key, state in last.items() if state in ("clearing", "held"))
    yield from (m.text for m in messages(steps, Alert) if m.kind in SPOILED)
    yield from (f"{m.text} It is still open." for m in view.open_alerts.values() if m.resolves_itself)
    outputs = (m for step in steps if step and step.processor for m in step.outputs)
    ids = Counter((topic_of(m).name, m.message_id) for m in outputs if not isinstance(m, Acknowledgement))
    yield from (f"{key} was written {count} times." for key, count in ids.items() if count > 1)


CHECKS = (
    ledger_adds_up,
    traded_czc_is_not_taken,
    others_czc_is_known,
    excess_has_an_alert,
    uncovered_has_an_alert,
    no_mw_is_awarded_twice,
    awards_change_as_agreed,
    money_sums_to_zero,
    payments_follow_the_results,
    lag_moves_no_money,
    statements_equal_the_lines,
    held_results_stay_inside,
    refusals_and_repeats_change_nothing,
    the_latest_word_is_right,
    every_auction_ends,
)
