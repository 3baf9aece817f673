"""What to loosen when nothing passes."""

from collections.abc import Sequence

import msgspec
import numpy as np

from homegrove.messages.reply import Hint
from homegrove.search.candidates.source import Candidates
from homegrove.search.limits.limit import Limit


def hint_for(candidates: Candidates, limits: Sequence[Limit]) -> Hint | None:
    """The limit that alone keeps out most candidates, loosened just enough to let one in.

    If each fails several, then the smallest such set of limits that keeps out most.
    """
    if not limits or not len(candidates.rows):
        return None
    failed = np.zeros(len(candidates.rows), np.int64)
    for bit, limit in enumerate(limits):
        failed |= (~limit.allows(candidates)).astype(np.int64) << bit
    how_many = np.bitwise_count(failed)
    sets, sizes = np.unique(failed[how_many == how_many.min()], return_counts=True)
    if not (chosen := sets[sizes.argmax()]):
        return None
    candidates, hints = candidates.only(failed == chosen), []
    for limit in (limit for bit, limit in enumerate(limits) if chosen >> bit & 1):
        hint, let_in = limit.loosened(candidates)
        candidates = candidates.only(let_in)
        hints.append(hint)
    first, *others = hints
    steps = [first.message, *(one.message[0].lower() + one.message[1:] for one in others)]
    fields = msgspec.structs.asdict(first)
    fields["message"] = ", and ".join(steps) + "."
    return Hint(**fields, also=others or None)
