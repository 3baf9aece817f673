import random

import numpy as np
import pytest

from homegrove.city.ground.splice import Splice


@pytest.mark.parametrize(("count", "edits"), [(0, 3), (9, 0), (9, 7), (300, 250)])
def test_a_sorted_column_stays_sorted_after_few_edits_or_many(count, edits):
    rng = random.Random(count + edits)
    old, added = (sorted(rng.random() for _ in range(size)) for size in (count, edits))
    left = rng.sample(range(count), min(count, edits))
    expected = sorted([one for row, one in enumerate(old) if row not in left] + added)
    splice = Splice(count, left, np.searchsorted(old, added).tolist())
    assert splice(np.array(old), np.array(added)).tolist() == expected
    splice.in_place(old, added)
    assert old == expected
