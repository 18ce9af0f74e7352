"""All the example cooperations, unattended, for 35 days across a clock change and a month's end."""

from datetime import date

import pytest

from czca.messages.ledger import LedgerCause, LedgerChanged
from czca.messages.publications import BenefitPublication, PostponementPublication
from czca.messages.submissions import BidSubmission
from czca.processors.registry import PROCESSORS
from czca.streaming.admin.topics import create_topics
from czca.streaming.catalogue import load_catalogue
from czca.streaming.client.logs import read_log
from tests.support.simulation import checks
from tests.support.simulation.driver import Simulation, example_cooperations
from tests.support.simulation.services import SERVE, OnKafka
from tests.support.workers import Workers, own_settings

FIRST_DAY = date(2026, 3, 2)


@pytest.mark.slow
@pytest.mark.timeout(1800)
def test_the_market_runs_unattended_for_35_days(kafka, tmp_path):
    cooperations, settings = example_cooperations(FIRST_DAY, 35), own_settings(kafka, partitions=1)
    create_topics(settings, PROCESSORS.values())
    with Workers(settings, tmp_path) as workers:
        worker = workers.run(SERVE, log_level="warning")

        def still_runs():
            assert worker.process.poll() is None, worker.output

        with OnKafka(settings, still_runs) as service:
            Simulation(service, cooperations).run()

    log = service.log
    checks.check_nothing_went_wrong(log)
    checks.check_one_result_each(log, cooperations)
    checks.check_all_published_on_time(log, cooperations)
    checks.check_account_closed(log, cooperations, FIRST_DAY.replace(day=1))
    checks.check_money_adds_up(log)

    causes = {change.cause for change in checks.of(log, LedgerChanged)}
    assert causes >= {LedgerCause.USE, LedgerCause.RETURN, LedgerCause.CURTAIL, LedgerCause.DEADLINE}
    assert checks.of(log, PostponementPublication)
    assert any(benefit.revision > 1 for benefit in checks.of(log, BenefitPublication))

    bids = [bid for document in checks.of(log, BidSubmission) for bid in document.bids]
    secrets = {text.encode() for bid in bids for text in (bid.bsp, bid.bid_id)}
    assert found_in(settings, "bsp-notices", secrets) == secrets
    public = [topic.name for topic in load_catalogue().topics if not topic.confidential]
    for unused in ("planned-auctions", "format-versions"):  # Their messages hold no party's data.
        public.remove(unused)
    assert "publications" in public
    assert {topic: found_in(settings, topic, secrets) for topic in public} == {
        topic: set() for topic in public
    }


def found_in(settings, topic, texts):
    records = read_log(settings, [(settings.prefixed(topic), 0)], follow=False, stop=lambda: False)
    data = b"".join(record.key() + (record.value() or b"") for record in records)
    assert data, f"Nothing was written to {topic}, so the search would prove nothing."
    return {text for text in texts if text in data}
