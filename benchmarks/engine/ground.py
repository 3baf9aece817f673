"""Joining positions to the streets, and noise, on the real Toronto. It takes a seed."""

import sys
from datetime import UTC, datetime
from statistics import median

import numpy as np

from benchmarks.harness.measure import Subject, heading, in_trees, real_toronto, report, seconds
from homegrove.city.ground.noise import DOOR_M, SETBACK_M, Listeners
from homegrove.messages.request import Listing
from homegrove.messages.traffic import Observation
from homegrove.search.candidates.brought import Listings
from homegrove.search.needs.places import Finder


def main() -> None:
    rng = np.random.default_rng(int(sys.argv[1]) if sys.argv[1:] else 0)
    subject = Subject(real_toronto())
    live, junctions = subject.engine.live, subject.city.junctions
    near = rng.integers(len(junctions.ids), size=5000)
    lat, lon = (
        axis[near] + rng.normal(0, 5e-4, len(near)) for axis in (junctions.lat, junctions.lon)
    )
    positions = zip(lat.tolist(), lon.tolist(), strict=True)
    listings, finder = [Listing(at, *place) for at, place in enumerate(positions)], Finder(live)

    heading("5,000 listings, each some 60 m from a random junction")
    in_trees("joining them", seconds(lambda: Listings(live, finder, listings), 9), subject)
    in_trees("the noise at their doors", seconds(lambda: live.noise.at(lat, lon, DOOR_M)), subject)

    heading(f"The noise at all {len(junctions.ids):,} junctions")
    made = []
    afresh_s = seconds(
        lambda: made.append(Listeners(live.noise, junctions.lat, junctions.lon, SETBACK_M))
    )
    in_trees("worked out afresh", afresh_s, subject)
    times = []
    for junction in near[:200].tolist():
        seen = Observation(
            junction=junctions.ids[junction], count=9e3, observed_at=datetime.now(UTC)
        )
        live.apply([seen])
        times.append(seconds(made[0].decibels, 1))
    in_trees("kept up after one count", median(times), subject)
    low, middle, high = np.percentile(
        live.ingested_noise.at(subject.city.homes.lat, subject.city.homes.lon, DOOR_M),
        [5, 50, 95],
    )
    report("the homes' noise: 5%, median, 95%", f"{low:.0f}, {middle:.0f} and {high:.0f} dB")


if __name__ == "__main__":
    main()
