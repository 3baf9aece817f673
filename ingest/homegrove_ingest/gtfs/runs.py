"""From trips to patterns, which trips share, and to runs, of which a trip may have many."""

import numpy as np

from homegrove.city.runs import runs_of
from homegrove.city.timetable import MOST_CALLS, Calls, Patterns
from homegrove_ingest.assembly.plane import Indices
from homegrove_ingest.gtfs.files import Files
from homegrove_ingest.gtfs.sheet import whole
from homegrove_ingest.gtfs.times import TripCalls, seconds
from homegrove_ingest.report import Tally

Label = tuple[str, str, str]
"""A line, its mode and a headsign."""


def share_patterns(trips: TripCalls, labels: list[Label]) -> tuple[Patterns, Calls, Indices]:
    """The distinct patterns, their calls, and the pattern of each trip."""
    calls, first, sizes = trips.calls, trips.first_call[:-1], np.diff(trips.first_call)
    last = first + sizes - 1
    start = calls.departs[first].repeat(sizes)
    table = np.column_stack(
        (calls.stop, calls.arrives - start, calls.departs - start, calls.takes_on, calls.sets_down)
    )
    # A wait before the first stop or after the last is no part of a ride.
    table[first, 1], table[last, 2] = 0, table[last, 1]
    known: dict[tuple[Label, bytes], int] = {}
    pattern = np.array(
        [
            known.setdefault((label, table[begin : begin + size].tobytes()), len(known))
            for label, begin, size in zip(labels, first.tolist(), sizes.tolist(), strict=True)
        ],
        np.intp,
    )
    example = np.unique(pattern, return_index=True)[1]
    owner, nth = runs_of(sizes[example])
    stop, arrives, departs, takes_on, sets_down = table[first[example][owner] + nth].T.copy()
    line, mode, headsign = ([label[part] for label, _ in known] for part in range(3))
    first_call = np.r_[0, sizes[example].cumsum()].astype(np.int32)
    return (
        Patterns(line=line, mode=mode, headsign=headsign, first_call=first_call),
        Calls(
            stop=stop,
            arrives=arrives,
            departs=departs,
            takes_on=takes_on > 0,
            sets_down=sets_down > 0,
        ),
        pattern,
    )


def read_starts(
    files: Files, trip_rows: dict[str, int], trips: TripCalls, tally: Tally
) -> tuple[Indices, Indices]:
    """Each run's place among `trips`, and when it leaves its first stop.

    A trip in frequencies.txt leaves at every headway from `start_time` until before `end_time`,
    and its own times give only the time from stop to stop.
    """
    sheet = files.sheet(
        "frequencies.txt", "trip_id start_time end_time headway_secs", "exact_times"
    )
    place = np.full(len(trip_rows), -1)
    place[trips.trip] = np.arange(len(trips.trip))
    trip = place[sheet.references("trip_id", trip_rows, "trips.txt")]
    sheet, trip = sheet.take(trip >= 0), trip[trip >= 0]
    start, end = seconds(sheet, "start_time"), seconds(sheet, "end_time")
    headway = sheet.parsed("headway_secs", whole, "a whole number of seconds")
    for row in np.flatnonzero(headway == 0)[:1]:
        raise sheet.error(row, "headway_secs is 0, but must be 1 or more.")
    for row in np.flatnonzero(end < start)[:1]:
        raise sheet.error(
            row, "end_time is before start_time. After midnight, times go on from 24:00:00."
        )
    counts = -((start - end).astype(np.intp) // headway)
    for row in np.flatnonzero(counts.cumsum() > MOST_CALLS // 2)[:1]:
        raise sheet.error(row, f"the rows up to here make over {MOST_CALLS // 2:,} runs.")
    if loose := len(np.unique(trip[sheet.choices("exact_times", 1) == 0])):
        tally.notes.append(f"{loose:,} trips have only a headway, and are taken to keep it exactly")

    period, nth = runs_of(counts)
    single = np.setdiff1d(np.arange(len(trips.trip)), trip)
    tally.drop("its frequencies give no run", len(np.setdiff1d(trip, trip[period])))
    own_start = trips.calls.departs[trips.first_call[single]]
    return np.r_[single, trip[period]], np.r_[own_start, start[period] + nth * headway[period]]
