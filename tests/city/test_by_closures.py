from itertools import count

from homegrove.city import load_city
from homegrove.city.by_closures import ByClosures
from homegrove.city.live import LiveCity
from homegrove.messages.traffic import Observation
from tests.market import PAST


def test_going_back_to_the_closures_before_makes_nothing_anew(village_files):
    live = LiveCity(load_city(village_files[0]))
    made = ByClosures(live, count().__next__)

    def after(segment, *, closed):
        name = live.city.segments.ids[segment]
        live.apply([Observation(segment=name, closed=closed, observed_at=PAST)])
        return made.now()

    assert [after(0, closed=closed) for closed in (False, True, False, True)] == [0, 1, 0, 1]
    assert after(-1, closed=True) == 2
    assert after(-1, closed=False) == 1
    assert after(0, closed=False) == 3
