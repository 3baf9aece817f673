"""What the service's benchmarks share: the cities, the baseline, and how a figure is printed."""

import statistics
import time
from collections.abc import Callable, Iterable
from functools import cache
from pathlib import Path
from subprocess import DEVNULL, run
from sys import executable
from tempfile import TemporaryDirectory

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from benchmarks.harness.data import TORONTO_RECIPE, data_folder
from benchmarks.harness.synthetic import write_synthetic_city
from homegrove.city import load_city
from homegrove.search import Engine
from homegrove.search.needs.catalogue import Catalogue
from homegrove.search.rehearsal import rehearse
from homegrove.steiner.graphs.graph import Graph
from homegrove.steiner.trees.problem import Problem

_SCRATCH = TemporaryDirectory(prefix="homegrove-bench-")
SCRATCH = Path(_SCRATCH.name)


def ingest(name: str, *arguments: object) -> Path:
    city = SCRATCH / f"{name}.city"
    command = [executable, "-m", "homegrove_ingest"]
    run([*command, *map(str, arguments), "-o", str(city)], check=True, stdout=DEVNULL)
    return city


@cache
def paper_toronto() -> Path:
    return ingest("paper", "sun2021", data_folder() / "toronto-sun2021" / "toronto.zip")


@cache
def real_toronto() -> Path:
    return ingest("toronto", "build", TORONTO_RECIPE)


@cache
def generated_city(scale: int) -> Path:
    return ingest(f"scale-{scale}", "build", write_synthetic_city(SCRATCH / str(scale), scale))


class Subject:
    """A warm engine, with SciPy's view of the same graph."""

    def __init__(self, path: Path) -> None:
        rehearse()
        self.engine = Engine(load_city(path))
        self.engine.warm()
        self.city, self.graph = self.engine.live.city, self.engine.live.graph.regulated(0.33)
        self.kinds = sorted(set(self.city.facilities.kind))
        catalogue = Catalogue(self.engine.live)
        self.groups = {kind: catalogue.of_kinds(kind) for kind in self.kinds}
        streets, doors = len(self.city.junctions.ids), self.engine.live.doors.junction
        self.matrix = arc_matrix(self.graph)[:streets, :streets]
        """Of the streets alone, without the dead ends that lead to doors."""
        at_street = np.r_[np.arange(streets), doors]
        self.junctions = {kind: np.unique(at_street[g.members]) for kind, g in self.groups.items()}
        self._scipy_s: dict[str, float] = {}

    def draw(self, rng: np.random.Generator, count: int, *, by_size: bool = False) -> list[str]:
        """Kinds, uniformly or in proportion to their size, as in Sun et al. (2021)."""
        sizes = np.array([len(group.members) if by_size else 1 for group in self.groups.values()])
        return list(map(str, rng.choice(self.kinds, count, replace=False, p=sizes / sizes.sum())))

    def problem(self, needs: Iterable[str], lam: float = 0.33) -> Problem:
        return self.engine.cache.problem([self.groups[need] for need in needs], lam)

    def scipy_s(self, kind: str) -> float:
        """The time of SciPy's tree for one kind, on a matrix that is already built."""
        if kind not in self._scipy_s:
            members = self.junctions[kind]
            self._scipy_s[kind] = seconds(
                lambda: dijkstra(self.matrix, indices=members, min_only=True)
            )
        return self._scipy_s[kind]

    @property
    def tree_s(self) -> float:
        """The time of one SciPy tree: the median over the kinds."""
        return statistics.median(map(self.scipy_s, self.kinds))

    def baseline_s(self, needs: Iterable[str]) -> float:
        """SciPy's trees for each group but the smallest."""
        by_size = sorted(needs, key=lambda need: len(self.groups[need].members))
        return sum(map(self.scipy_s, by_size[1:]))


def arc_matrix(graph: Graph) -> csr_array:
    """An arc costs its edge and the vertex that it enters."""
    costs = graph.edge_share * graph.edge_weight[graph.arc_edge]
    costs += graph.vertex_share * graph.vertex_weight[graph.arc_head]
    return csr_array(
        (costs, graph.arc_head, graph.first_arc), shape=(len(graph.vertex_weight),) * 2
    )


def seconds(work: Callable[[], object], repeats: int = 3) -> float:
    """The median time of some runs."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return statistics.median(times)


def heading(title: str) -> None:
    print(f"\n{title}", flush=True)


def report(what: str, figure: str) -> None:
    print(f"  {what:<50}{figure}", flush=True)


def speedup(what: str, ours_s: float, theirs_s: float) -> None:
    """Report how many times faster ours is."""
    report(
        what, f"{theirs_s / ours_s:,.1f} x  ({1000 * ours_s:,.3f} ms, {1000 * theirs_s:,.1f} ms)"
    )


def in_trees(what: str, ours_s: float, subject: Subject) -> None:
    """Report a time as a number of SciPy trees."""
    report(what, f"{ours_s / subject.tree_s:,.2f} SciPy trees  ({1000 * ours_s:,.2f} ms)")
