"""The checks of the chaos run can fail."""

import pytest

from benchmarks.service.chaos.accounts import Account, Flat, News
from benchmarks.service.chaos.http_searches import Outcome

NEW, CHANGED, GONE = News("new", "a", 1), News("changed", "a", 2), News("gone", "a", 2)


@pytest.fixture
def account():
    """A flat is too far, comes near, gets cheaper, gets too dear and is removed."""
    account = Account(most_rent=2000, places={0})
    versions = [(1500, 9), (1500, 0), (1400, 0), (2500, 0)]
    flats = [Flat("a", revision, *version) for revision, version in enumerate(versions)]
    for before, after in zip([None, *flats], [*flats, None], strict=True):
        account.note(before, after)
    return account


@pytest.mark.parametrize(
    ("told", "untold", "unfounded", "known"),
    [
        ([NEW, CHANGED, GONE], [], [], {}),
        ([NEW, GONE], [CHANGED], [], {}),
        ([], [NEW, CHANGED, GONE], [], {}),
        ([NEW, NEW, CHANGED, GONE], [], [NEW], {}),
        ([NEW, GONE, CHANGED], [], [], {"a": 2}),
    ],
)
def test_a_match_that_is_lost_doubled_or_late_shows(account, told, untold, unfounded, known):
    account.told = told
    assert (account.untold(), account.unfounded(), account.known()) == (untold, unfounded, known)


@pytest.mark.parametrize(
    ("sent_s", "status", "is_excused"),
    [(99, 504, True), (99, 500, False), (50, 504, False), (103, 504, False)],
)
def test_only_a_search_that_went_with_its_topic_may_go_unanswered(sent_s, status, is_excused):
    outcome = Outcome(sent_s, status, is_answered=False)
    assert outcome.went_with_its_topic([(100, 102)]) == is_excused
