"""Judges answers on the paper's Toronto from the authors' files, with none of our own reading."""

import json
import math
import zipfile
from types import SimpleNamespace

import networkx as nx

from tests.graphs import assert_valid


class Paper:
    def __init__(self, folder):
        self.queries = list(map(json.loads, (folder / "queries.jsonl").read_text().splitlines()))
        with zipfile.ZipFile(folder / "toronto.zip") as files:
            vertices, edges = (
                [line.split("_<and>_") for line in files.read(name).decode().splitlines()[1:]]
                for name in ("toronto_vertices_car.txt", "toronto_edges.txt")
            )
        self.graph, self.groups = nx.MultiGraph(), {}
        for row, weight in zip(vertices, _scaled(vertices, 1), strict=True):
            self.graph.add_node(row[0], w=weight)
            for kind in row[4:]:
                self.groups.setdefault(kind, []).append(row[0])
        for row, weight in zip(edges, _scaled(edges, 5), strict=True):
            self.graph.add_edge(row[3], row[4], weight=weight)

    @staticmethod
    def options(query, algorithm):
        return {"lam": query["lambda"], "algorithm": algorithm, "include": ("graph",)}

    def check(self, query, reply):
        """The reply's result, which must be a valid tree, priced right and within the guarantee."""
        (result,) = reply["results"]
        tree = SimpleNamespace(
            vertices=result["junctions"], edges=result["segments"], cost=result["cost"]
        )
        assert_valid(
            self.graph, [self.groups[kind] for kind in query["needs"]], query["lambda"], tree
        )
        if not math.isnan(best := query.get("optimum", math.nan)):
            assert result["lower_bound"] - 1e-9 <= best <= result["cost"] + 1e-9
            assert result["cost"] <= (len(query["needs"]) - 1) * best + 1e-9
        return result


def _scaled(rows, column):
    values = [float(row[column]) for row in rows]
    least, most = min(values), max(values)
    return [(value - least) / (most - least) for value in values]
