import time

import pytest

from homegrove.messages.watch import Version
from homegrove.stream.serving.state import LOST, Step
from homegrove.worker.feeds.journal import Journal, TrimmedError


def step(offset, before, after, written_s=0.0):
    return Step(offset, written_s, "key", before, after)


@pytest.fixture
def journal():
    """Three steps in a topic, its loss, and one in the next."""
    journal = Journal(kept_s=60)
    journal.extend(
        [step(0, None, "a"), step(4, "a", "b"), step(5, "b", "c", 10)], Version("old", 7)
    )
    journal.extend([step(LOST, "c", None, 20), step(0, None, "d", time.time())], Version("new", 1))
    return journal


def test_a_version_has_its_position_in_its_own_topic(journal):
    versions = [("old", 0), ("old", 3), ("old", 7), ("new", LOST), ("new", 0), ("new", 1), ("?", 9)]
    assert [journal.position(Version(*one)) for one in versions] == [0, 1, 3, 3, 4, 5, 0]
    assert [journal.position(journal.version_at(at)) for at in range(6)] == list(range(6))
    assert journal.version_when(10) == Version("old", 5)
    assert journal.ahead_of(0, 3) == 4


def test_a_version_that_its_topic_has_lost_comes_before_the_loss(journal):
    assert journal.position(Version("new", 9)) == 5
    journal.extend([step(LOST, "d", None)], Version("new", 0))
    assert journal.position(Version("new", 1)) == 5
    assert journal.end == 6


def test_a_state_moves_back_as_well_as_forward(journal):
    assert [one.after for one in journal.moves(1, 4)] == ["b", "c", None]
    assert [one.after for one in journal.moves(4, 1)] == ["c", "b", "a"]


def test_only_what_is_both_old_and_not_needed_is_trimmed(journal):
    assert (journal.trim(2), journal.start) == (0, 2)
    assert (journal.trim(5), journal.start) == (0, 4)
    assert journal.position(Version("old", 3)) == 4
    with pytest.raises(TrimmedError):
        journal.between(3, 5)


def test_steps_that_compaction_had_removed_take_their_places():
    journal = Journal(kept_s=60)
    journal.extend([Step(5, 0, "a", None, "a1")], Version("topic", 6))
    journal.extend([Step(2, 0, "b", "b0", "b1"), Step(8, 0, "b", "b1", "b2")], Version("topic", 9))
    assert [one.after for one in journal.between(0, 3)] == ["b1", "a1", "b2"]
    assert journal.position(Version("topic", 3)) == 1
    journal.trim(1)
    assert [one.offset for one in journal.needed("b")] == [8]


def test_the_steps_of_a_lost_topic_are_not_handed_on(journal):
    assert [one.after for one in journal.needed("key")] == ["d"]


def test_its_memory_is_bounded_however_young_and_needed_its_steps_are():
    journal, listing = Journal(kept_s=600), "x" * 2**20
    steps = [step(offset, listing, listing, time.time()) for offset in range(200)]
    journal.extend(steps, Version("topic", 200))
    assert 50 < journal.end - journal.start < 150
    assert journal.trim(0) == journal.start
    assert journal.trim(journal.end) == 0
    assert 10 < journal.end - journal.start < 30
