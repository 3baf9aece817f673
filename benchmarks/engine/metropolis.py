"""What a search costs as the city grows: generated cities of scale 1 and 10, and the real Toronto.

It takes a seed.
"""

import sys
from collections.abc import Callable
from pathlib import Path
from statistics import median

import numpy as np

from benchmarks.engine.searches import ask
from benchmarks.harness.measure import Subject, generated_city, heading, real_toronto, report

_QUERIES = 40
_SLOW_QUERIES = 10
_Maker = Callable[[], dict[str, object]]


def questions(subject: Subject, rng: np.random.Generator) -> tuple[dict[str, _Maker], ...]:
    """Those about one part of the city, and those about all of it."""
    homes, box = subject.city.homes, subject.engine.atlas.box
    middle = np.array([box.south + box.north, box.west + box.east]) / 2
    # Near the middle, so that the edge of a small city does not cut a question short.
    central = np.argsort(np.abs(np.c_[homes.lat, homes.lon] - middle).max(axis=1))[:1500]

    def place() -> dict[str, float]:
        at, (north, east) = rng.choice(central), rng.uniform(-0.0005, 0.0005, 2)
        return {"lat": homes.lat[at] + north, "lon": homes.lon[at] + east}

    def some(count: int = 4, **fields: object) -> dict[str, object]:
        return {"needs": subject.draw(rng, count), **fields}

    def spots(count: int, needs: int) -> dict[str, object]:
        return some(needs, kind="homes", listings=[place() | {"id": n} for n in range(count)])

    def near(**fields: object) -> dict[str, object]:
        return some(within={"near": place(), "radius_m": 2000}, **fields)

    def unseen() -> dict[str, float]:
        return {"lambda": rng.random()}

    local = {
        "one spot": lambda: spots(1, 4),
        "one spot, 8 needs": lambda: spots(1, 8),
        "five listings": lambda: spots(5, 4),
        "an errand there and back, 3 needs": lambda: some(3, kind="errands", **{"from": place()}),
        "five areas within 2 km": lambda: near(limit=5),
        "20 homes within 2 km": lambda: near(kind="homes", limit=20),
        "20 homes by trips within 2 km": lambda: near(kind="homes", limit=20, rank_by="trips"),
        "heat within 2 km": lambda: near(kind="heat"),
        "heat within 2 km, on its own grid": lambda: near(kind="heat", grid="within"),
        "heat by trips within 2 km": lambda: near(kind="heat", rank_by="trips"),
    }
    unsure = {"kind": "childcare", "chance": 0.5}
    everywhere = {
        "five areas": lambda: some(limit=5),
        "five areas at a new lambda": lambda: some(limit=5, **unseen()),
        "20 homes at a new lambda": lambda: some(kind="homes", limit=20, **unseen()),
        "the whole heat map": lambda: some(kind="heat"),
        "the whole heat map by trips": lambda: some(kind="heat", rank_by="trips"),
        "confidence, with 3 more needs": lambda: {
            "needs": [unsure, *subject.draw(rng, 3)],
            "confidence": 0.9,
        },
    }
    return local, everywhere


def measure(title: str, path: Path, seed: int) -> dict[str, float]:
    """The seconds of each local question."""
    subject = Subject(path)
    count, tree_s = len(subject.city.junctions.ids), subject.tree_s
    heading(f"{title}: {count:,} junctions; a SciPy tree takes {1000 * tree_s:.1f} ms")
    # The first move of the slider to either side builds each kind's tree at that end.
    for kind in subject.kinds:
        for lam in (0.1, 0.9):
            ask(subject, needs=[kind], **{"lambda": lam})
    local, everywhere = questions(subject, np.random.default_rng(seed))
    seconds = {}
    for what, make in (local | everywhere).items():
        queries = _SLOW_QUERIES if "whole" in what else _QUERIES
        answers = [ask(subject, **make()) for _ in range(queries)]
        solved = [(taken, reply) for taken, reply in answers if reply["status"] == "ok"]
        seconds[what] = median(taken for taken, _ in solved)
        inexact = sum(reply.get("scores") == "approximate" for _, reply in solved)
        figure = f"{seconds[what] / tree_s:.2f} SciPy trees  ({1000 * seconds[what]:.1f} ms)"
        notes = {"approximate": inexact, "with no answer": len(answers) - len(solved)}
        report(what, "; ".join([figure, *(f"{n} {note}" for note, n in notes.items() if n)]))
    return {what: seconds[what] for what in local}


def main() -> None:
    seed = int(sys.argv[1]) if sys.argv[1:] else 0
    measure("Toronto", real_toronto(), seed)
    small, large = (measure(f"Scale {scale}", generated_city(scale), seed) for scale in (1, 10))
    heading("Scale 10 against scale 1")
    for what, taken in large.items():
        report(what, f"{taken / small[what]:.2f} x")


if __name__ == "__main__":
    main()
