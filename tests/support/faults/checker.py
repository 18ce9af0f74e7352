"""Judges a finished run by its topics alone: a list of `Received`, in order within each topic and region."""

from collections import Counter, defaultdict

from czca.messages.actions import Rerun, Withdrawal
from czca.messages.auctions import AuctionCancelled, AuctionResult, FirstStepResult, OrderBookClosed
from czca.messages.base import Action, DeadLetter
from czca.messages.gates import GateClosed, GateEvent, GateOpened
from czca.messages.ledger import CzcReport, LedgerCause, LedgerChanged
from czca.messages.parties import PartyChange
from czca.messages.runs import RoundOrdered
from czca.messages.scheduling import ClockTick, CooperationDeclared
from czca.messages.submissions import Acknowledgement, BidSubmission, SdacResults, TsoSubmission
from tests.support.bad_days.checks import statement_findings
from tests.support.faults.reference import differences, run_without_faults

Submission = BidSubmission | TsoSubmission
FromOutside = Submission | SdacResults | CzcReport | CooperationDeclared | ClockTick | Action


def findings(topics):
    """What is wrong, by the name of the check. A sound run has nothing."""
    checks = (
        *(answered_once, gate_fair, bids_in_auction, one_result, written_once),
        *(within_limits, statements_add_up, same_outcome),
    )
    return {check.__name__: found for check in checks if (found := list(check(topics)))}


def answered_once(topics):
    """Each record has one answer, so a repeat has its own. An aborted record has none."""
    asked = Counter(_key(m) for m in _of(topics, FromOutside | GateEvent) if not isinstance(m, ClockTick))
    answered = Counter((m.region, m.caused_by) for m in _of(topics, Acknowledgement))
    for key in sorted(asked.keys() | answered.keys()):
        if asked[key] != answered[key]:
            yield f"{key} was sent {asked[key]} times, and answered {answered[key]} times."


def gate_fair(topics):
    """All the run's documents are valid, so append time and revision alone decide."""
    opened, closed = _first_times(topics, GateOpened | RoundOrdered), _first_times(topics, GateClosed)
    revisions, taken = Counter(), set()
    for each, accepted in verdicts(topics):
        m, at = each.message, each.appended_at
        if isinstance(m, Submission):
            gate = opened.get(m.auction_id), closed.get(m.auction_id)
            is_open = gate[0] is not None and gate[0] <= at and (gate[1] is None or at < gate[1])
            if getattr(m, "correction", False):
                is_open = gate[1] is not None and gate[1] <= at
            if is_open and m.revision > revisions[_document(m)]:
                revisions[_document(m)] = m.revision
                taken.add(_key(m))
            if accepted is not None and accepted != (_key(m) in taken):
                verdict = "accepted" if accepted else "rejected"
                yield f"{_key(m)}, appended at {at}, was {verdict}. Its gate: {gate[0]} to {gate[1]}."


def bids_in_auction(topics):
    documents = {}
    for each, accepted in verdicts(topics):
        if accepted and isinstance(m := each.message, BidSubmission):
            documents[_document(m)] = max(m, documents.get(_document(m), m), key=lambda m: m.revision)
    due = defaultdict(list)
    for document in documents.values():
        due[document.auction_id] += document.bids
    for book in (m.book for m in _of(topics, OrderBookClosed) if not m.book.first_step):
        if Counter(book.bids) != Counter(due[book.auction_id]):
            yield f"The order book of {book.auction_id} is not its accepted bids."
    for m in _of(topics, AuctionResult):
        if Counter((row.bsp, row.bid_id) for row in m.result.bids) != Counter(
            b.key for b in due[m.auction_id]
        ):
            yield f"The result of {m.auction_id} is not for its accepted bids."


def one_result(topics):
    """And one more for each rerun or withdrawal that was accepted."""
    gates = {m.auction_id: m for m in _of(topics, GateOpened | RoundOrdered)}
    repairs = {
        _key(r.message): r.message
        for r, ok in verdicts(topics)
        if ok and isinstance(r.message, Rerun | Withdrawal)
    }
    more = Counter(m.auction_id for m in repairs.values())
    results = Counter(m.auction_id for m in _of(topics, AuctionResult | AuctionCancelled))
    first_steps = Counter(m.auction_id for m in _of(topics, FirstStepResult))
    for name in sorted(gates.keys() | results.keys()):
        due = (1 + more[name], int(gates[name].rules.method.has_two_steps)) if name in gates else (0, 0)
        if (results[name], first_steps[name]) != due:
            yield f"{name} has {results[name]} results, and {first_steps[name]} of step 1."


def written_once(topics):
    outputs = (r for r in topics if not isinstance(r.message, FromOutside | Acknowledgement))
    for key, count in Counter((r.topic, *_key(r.message)) for r in outputs).items():
        if count > 1:
            yield f"{key} was written {count} times."
    for letter in _of(topics, DeadLetter):
        yield f"{letter.message_id} is a dead letter: {letter.reason}"


def within_limits(topics):
    """After each allocation, all auctions together hold at most 10% of the border's basis (EBGL 41(2))."""
    rules, entries = {m.auction_id: m.rules for m in _of(topics, GateOpened | RoundOrdered)}, {}
    for change in _of(topics, LedgerChanged):
        entries |= {entry.key: entry for entry in change.entries}
        if change.cause in (LedgerCause.FIRST_STEP, LedgerCause.RESULT):
            taken_mw = Counter()
            for entry in entries.values():
                taken_mw[entry.border, entry.start] += entry.allocated_mw - entry.returned_mw
            for entry in change.entries:
                limit_mw = rules[entry.auction_id].border(*entry.border).basis_mw / 10
                if (mw := taken_mw[entry.border, entry.start]) > limit_mw:
                    yield f"{entry.auction_id}: {entry.border} has {mw} of {limit_mw} MW at {entry.start}."


def statements_add_up(topics):
    for region in sorted({each.message.region for each in topics}):
        yield from statement_findings([each.message for each in topics if each.message.region == region])


def same_outcome(topics):
    """Rejected submissions and all repeats are left out of the run without faults: they must not matter.

    Nor must the signatures, so it has no register.
    """
    inputs = {}
    for each, accepted in verdicts(topics):
        if (accepted or not isinstance(each.message, Submission)) and not isinstance(
            each.message, PartyChange
        ):
            inputs.setdefault(_key(each.message), each)
    return differences([each.message for each in topics], run_without_faults(inputs.values(), topics))


def verdicts(topics):
    """Each record from outside, and whether it was accepted. None if it has no answer."""
    answers = defaultdict(list)
    for answer in _of(topics, Acknowledgement):
        answers[answer.region, answer.caused_by].append(answer.accepted)
    for each in topics:
        if isinstance(each.message, FromOutside):
            own = answers[_key(each.message)]
            yield each, own.pop(0) if own else None


def _of(topics, kind):
    return [each.message for each in topics if isinstance(each.message, kind)]


def _first_times(topics, kind):
    return {r.message.auction_id: r.appended_at for r in reversed(topics) if isinstance(r.message, kind)}


def _key(message):
    return message.region, message.message_id


def _document(m):
    return m.auction_id, m.bsp if isinstance(m, BidSubmission) else m.tso, m.document_id
