"""Messages beyond each stated limit, handled by a process that has little memory and time."""

import subprocess
import sys
from dataclasses import replace
from datetime import UTC, date, datetime
from decimal import Decimal

import pytest

from czca.market.inputs.conversion import UnitOffer
from czca.market.periods import Period
from czca.market.rules.rulebook import Method
from czca.messages import submissions as limits
from czca.processors.answers import row_key
from czca.processors.intake import INTAKE
from czca.processors.intake.tables import TALLIES, Tally
from czca.streaming.catalogue import load_catalogue
from czca.streaming.runtime.state import State
from tests.support.market_day import AFRR_UP, REGION, RULES, bid, hour, opening, submission
from tests.support.workers import ROOT

MEMORY_BYTES, CPU_SECONDS = 400 * 2**20, 30


def bids_in_a_document(send, _):
    return send(submission(*(bid(str(n)) for n in range(limits.MOST_BIDS_OF_A_BSP + 1))))


def one_long_parent_cycle(send, _):
    count = limits.MOST_BIDS_OF_A_BSP
    return send(submission(*(bid(str(n), parent_bid_id=str((n + 1) % count)) for n in range(count))))


def offers_of_one_unit(send, _):
    offer = UnitOffer("unit", "Vindkraft", "SE4", *AFRR_UP, *hour(), *map(Decimal, (0, 200, 50, 20, 20)))
    return send(submission(unit_offers=(offer,) * limits.MOST_BIDS_OF_A_BSP))


def bids_of_a_bsp(send, _):
    for start in range(0, limits.MOST_BIDS_OF_A_BSP, 4000):
        bids = (bid(str(start + n)) for n in range(4000))
        assert send(submission(*bids, document_id=str(start))).accepted
    return send(submission(bid()))


def bids_in_an_auction(send, state):
    state.rows(REGION, TALLIES.name)[row_key("a")] = Tally(limits.MOST_BIDS_IN_AN_AUCTION - 1)
    assert send(submission(bid())).accepted
    return send(submission(bid(bsp="Havvind")))


def submissions_of_a_bsp(send, _):
    for number in range(limits.MOST_SUBMISSIONS_OF_A_BSP):
        assert send(submission(revision=number + 1)).accepted
    return send(submission(bid(), document_id="more"))


def text_length(send, _):
    return send(submission(bid("x" * 1_000_000)))


def days_in_a_period(send, _):
    period = Period.of_days(date(1990, 1, 2), date(2199, 12, 30), 60)
    return send(opening("b", replace(RULES, method=Method.ECONOMIC_EFFICIENCY), period))


REASONS = {
    bids_in_a_document: "this has 100,001",
    one_long_parent_cycle: "parent",
    offers_of_one_unit: "twice at once",
    bids_of_a_bsp: "100,000 bids",
    bids_in_an_auction: "no more bids",
    submissions_of_a_bsp: "10,000 submissions",
    text_length: "at most 200",
    days_in_a_period: "at most 366",
}


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="Only Linux enforces a cap on memory.")
def test_what_is_beyond_a_limit_is_refused_within_a_cap_on_memory_and_time():
    run = subprocess.run(
        [sys.executable, "-m", "tests.processors.test_message_limits"],
        cwd=ROOT,
        capture_output=True,
        text=True,
        check=False,
    )
    assert run.returncode == 0, run.stdout + run.stderr[-2000:]
    for answer, reason in zip(run.stdout.splitlines(), REASONS.values(), strict=True):
        assert reason in answer


def _try(limit):
    state = State(INTAKE, load_catalogue())

    def send(message):
        outputs, _ = state.step(message, datetime(2026, 1, 1, tzinfo=UTC), None)
        return outputs[-1]

    send(opening())
    answer = limit(send, state)
    assert not answer.accepted or limit is offers_of_one_unit  # Those are reported, and give no bid.
    print(answer.reasons[0], flush=True)


if __name__ == "__main__":
    import resource

    resource.setrlimit(resource.RLIMIT_DATA, (MEMORY_BYTES, MEMORY_BYTES))
    resource.setrlimit(resource.RLIMIT_CPU, (CPU_SECONDS, CPU_SECONDS))
    for each in REASONS:
        _try(each)
