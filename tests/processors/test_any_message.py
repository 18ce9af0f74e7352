"""Whatever its schema can carry: no message stops a processor, goes unanswered, or spoils an auction."""

from dataclasses import replace
from datetime import date

import pytest
from hypothesis import HealthCheck, assume, given, settings
from hypothesis import strategies as st

from czca.market.periods import Period, at_local
from czca.market.rules.parties import Parties, Tso
from czca.market.value_checks import MAX_TEXT_LENGTH
from czca.messages.settlements import AccountClosed
from czca.processors.registry import PROCESSORS
from czca.streaming.avro.errors import Unencodable
from czca.streaming.catalogue import load_catalogue
from tests.support.lives import LIVES, assert_unspoiled, before, fits, live_with
from tests.support.market_day import RULES, closing, opening
from tests.support.memory import MemoryHost
from tests.support.mutations import mutants
from tests.support.schedules import rejection

FROM_OUTSIDE = [
    cls
    for topic in load_catalogue().topics
    if set(topic.writers) - {*PROCESSORS, "*", "administrator"}
    for cls in topic.messages
]


def can_be_sent(message):
    try:
        return fits(message) and len(message.region) <= MAX_TEXT_LENGTH  # or it is a dead letter
    except Unencodable:
        return False


@pytest.mark.parametrize("name", LIVES)
def test_left_alone_a_life_is_accepted_and_ends_settled(name):
    host = before(name, len(LIVES[name]))
    assert [answer.reasons for answer in host.messages("acknowledgements") if not answer.accepted] == []
    assert host.messages(AccountClosed)[-1].transfer > 0
    assert_unspoiled(host)


@pytest.mark.parametrize(
    ("message", "reason"),
    [
        (opening("b", period=Period.of_days(date(2999, 12, 30), date(2999, 12, 30), 60)), "the year 2999"),
        (closing(gate_time=at_local(date(1900, 1, 2))), "the year 1900"),
        (opening("b", replace(RULES, parties=Parties((Tso("a\0", ("SE4",)),)))), "control character"),
    ],
)
def test_a_time_or_name_that_later_messages_could_not_carry_is_rejected(message, reason):
    host = MemoryHost(*PROCESSORS.values())
    host.send(opening())
    assert reason in rejection(host, message)


@pytest.mark.slow
@pytest.mark.parametrize("cls", FROM_OUTSIDE, ids=lambda cls: cls.__name__)
@settings(max_examples=30, suppress_health_check=list(HealthCheck))
@given(data=st.data())
def test_any_message_is_answered_and_spoils_nothing(cls, data):
    spots = [(name, i) for name, life in LIVES.items() for i, each in enumerate(life) if type(each) is cls]
    name, index = data.draw(st.sampled_from(spots))
    mutant = data.draw(mutants(LIVES[name][index]))
    assume(can_be_sent(mutant))
    live_with(name, index, mutant)
