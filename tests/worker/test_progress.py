import random
from types import SimpleNamespace

import pytest

from homegrove.worker.consuming.progress import Checkpoint, Progress


def take(progress, offsets, read_to):
    return [m.offset for m in progress.take([SimpleNamespace(offset=o) for o in offsets], read_to)]


@pytest.mark.parametrize("seed", range(20))
def test_owner_after_owner_does_each_message_once(seed):
    rng, checkpoint, done = random.Random(seed), None, []
    log = sorted(rng.sample(range(500), 400))
    while len(done) < len(log):
        progress = Progress("id", checkpoint)
        start, stop = progress.position, progress.position + rng.randrange(300)
        for offset in take(progress, [o for o in log if start <= o < stop], stop):
            if rng.random() < 0.7:
                progress.finish(offset)
                done.append(offset)
        checkpoint = progress.checkpoint()
        assert {o for o in log if o < checkpoint.offset} <= set(done)
    assert sorted(done) == log


def test_what_does_not_fit_in_the_note_is_done_again():
    first = Progress("id", None)
    for offset in take(first, range(5000), 5000)[1::2]:
        first.finish(offset)
    assert len(first.checkpoint().note) <= 4096
    again = take(Progress("id", first.checkpoint()), range(5000), 5000)
    assert set(range(0, 5000, 2)) < set(again) < set(range(5000))


def test_an_offset_of_a_deleted_topic_counts_for_nothing_but_one_without_our_note_holds():
    old = Progress("old", Checkpoint(50, "")).checkpoint()
    assert (Progress("old", old).position, Progress("new", old).position) == (50, 0)
