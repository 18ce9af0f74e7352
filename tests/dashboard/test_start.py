"""A dashboard that starts before the topics exist."""

import threading

import pytest

from czca.dashboard.state import follower
from czca.dashboard.state.follower import Follower
from czca.processors.registry import PROCESSORS
from czca.streaming.admin.topics import TopicMismatch, create_topics
from tests.support.workers import own_settings, wait_until


def test_it_waits_for_topics_that_are_being_created(kafka):
    settings, warnings = own_settings(kafka), []
    creating = threading.Thread(target=create_topics, args=(settings, PROCESSORS.values()))

    def start_creating(warning):
        warnings.append(warning)
        creating.start()

    following = Follower(settings, history=1, public=False)
    with following.running(start_creating):
        wait_until(lambda: following.caught_up)
    creating.join(60)
    assert (["There is no topic" in each for each in warnings], following.failure) == ([True], None)


def test_it_gives_up_on_topics_that_never_come(kafka, monkeypatch):
    monkeypatch.setattr(follower, "TOPICS_WAIT_S", 1)
    following = Follower(own_settings(kafka), history=1, public=True)
    with pytest.raises(TopicMismatch, match="There is no topic"), following.running():
        pass
