"""Rows as streets."""

import cmath
import hashlib
import math
from collections import Counter, defaultdict
from collections.abc import Callable
from functools import cache, partial, reduce
from itertools import chain, combinations, pairwise

import msgspec
import numpy as np
import shapely

from homegrove.city.model import FeatureKind
from homegrove_ingest.assembly.plane import Floats
from homegrove_ingest.errors import IngestError
from homegrove_ingest.meridian import refuse_antimeridian
from homegrove_ingest.osm.cycling import bicycle_bits
from homegrove_ingest.osm.streets import tagged_street
from homegrove_ingest.osm.thoroughfares import end_shortcuts, vertices
from homegrove_ingest.recipe.patterns import matcher
from homegrove_ingest.recipe.rows import Rows
from homegrove_ingest.recipe.schema import StreetClass, StreetSource
from homegrove_ingest.recipe.street_tags import street_tags
from homegrove_ingest.report import Tally
from homegrove_ingest.survey import (
    MOST_LEVELS,
    UNWALKABLE,
    Feature,
    Street,
    turned_round,
    vertex_id,
)

_Tip = tuple[float, ...]
_ASTRAY_DEGREES = 0.001
"""About 100 m."""
_STRAIGHT_ON = math.radians(150)
_FEATURES: dict[str, FeatureKind] = {"river": "river", "shore": "coast", "railway": "railway"}


def read_streets(rows: Rows, source: StreetSource) -> tuple[list[Street], list[Feature]]:
    """The streets among the rows, and the rivers, shores and railways.

    Streets join by `from` and `to`, or else at shared vertices.
    """
    ids, names = rows.ids(source.id), rows.texts(source.name, "name")
    labels = rows.texts(source.road_class, "highway")
    starts, ends = rows.ids(source.start), rows.ids(source.end)
    is_osm = not source.classes and any(labels)
    if not any(labels):
        rows.tally.notes.append("it gives no road class, so every street counts as local")
    classify = _classifier(source)
    levels = _levels(rows, source)
    tags = street_tags(rows, source, is_osm=is_osm)
    drawn: dict[object, list[Street]] = defaultdict(list)
    features: list[Feature] = []
    for row, shape in rows.located():
        road_class = None if is_osm else classify(labels[row])
        if road_class in ("river", "shore", "railway"):
            features += _feature(rows.tally, _FEATURES[road_class], names[row], shape, levels[row])
            continue
        parts = _parts(shape)
        if not parts:
            rows.tally.drop("not a line")
            continue
        drawing = min(b"".join(p[::step].tobytes() for p in parts[::step]) for step in (1, -1))
        key = ids[row] or hashlib.sha256(drawing).hexdigest()[:12]
        if source.start:
            nodes = [starts[row], *[""] * (sum(map(len, parts)) - 2), ends[row]]
        else:
            nodes = [vertex_id(lon, lat) for part in parts for lon, lat in part.tolist()]
        found: list[Street] = []
        if is_osm:
            given = {"highway": labels[row].lower(), "name": names[row]} | tags[row]
            found = [
                msgspec.structs.replace(street, level=levels[row] or street.level)
                for street in tagged_street(rows.tally, key, given, parts, nodes)
            ]
        elif road_class is None:
            rows.tally.drop(f"{labels[row][:40]!r} is not among `classes`")
        elif road_class == "ignore":
            rows.tally.drop("not a street")
        else:
            is_for_motors = road_class in UNWALKABLE
            kind = {"highway": "motorway_link" if is_for_motors else "road"}
            street = Street(
                tally=rows.tally,
                id=key,
                name=names[row],
                road_class=road_class,
                walkable=not is_for_motors and "foot" not in tags[row],
                parts=parts,
                nodes=nodes,
                level=levels[row],
                bicycle=bicycle_bits(kind | tags[row]),
            )
            found = [street]
        identity = drawing, labels[row], levels[row], *sorted((starts[row], ends[row]))
        for street in found:
            drawn[identity, street.walkable].append(street)
    streets = [reduce(partial(_merged, source), repeats) for repeats in drawn.values()]
    if not streets and not features:
        common = ", ".join(repr(label) for label, _ in Counter(labels).most_common(8))
        raise IngestError(
            f"{rows.table.source} holds no streets. They must be lines, of a class that "
            f"`classes` lists or else of OpenStreetMap's; its classes are {common}."
        )
    refuse_antimeridian(streets)
    joined = (
        _fit_to_junctions(streets, rows, source) if source.start else _keep_levels_apart(streets)
    )
    return end_shortcuts(joined), features


def _merged(source: StreetSource, first: Street, again: Street) -> Street:
    """One street for two rows, which may each give one of its directions."""
    again.tally.drop("repeated")
    if source.one_way_along == "from-to" and first.nodes[0] != first.nodes[-1]:
        is_turned = first.nodes[0] != again.nodes[0]
    else:
        is_turned = not np.array_equal(first.parts[0], again.parts[0])
    bicycle = turned_round(again.bicycle) if is_turned else again.bicycle
    return msgspec.structs.replace(first, bicycle=first.bicycle & bicycle)


def _levels(rows: Rows, source: StreetSource) -> list[int]:
    """Each row's level. A bridge is always above the ground, and a tunnel under it."""
    levels = [0] * len(rows.table)
    if source.level:
        texts = rows.table.texts(source.level)
        for row, number in enumerate(rows.table.numbers(source.level)):
            level = number or 0
            text = texts[row]
            if (number is None and text) or level % 1 or abs(level) > MOST_LEVELS:
                raise IngestError(
                    f"{rows.table.source}: column {source.level!r} holds {text[:40]!r}, "
                    "but a level is a small whole number, 0 on the ground. For words or codes, "
                    "use `bridge` and `tunnel`."
                )
            levels[row] = int(level)
    for filters, side in ((source.bridge, 1), (source.tunnel, -1)):
        for column, patterns in filters.items():
            matches = matcher(patterns)
            for row, text in enumerate(rows.table.texts(column)):
                if matches(text):
                    levels[row] = side * max(side * levels[row], 1)
    return levels


def _feature(
    tally: Tally, kind: FeatureKind, name: str, shape: shapely.Geometry, level: int
) -> list[Feature]:
    """A river that is drawn as an area is water, and of other areas the outline counts."""
    if level:
        tally.drop("not on the ground, and so in nobody's way")
    elif not shapely.length(shape):
        tally.drop("not a line")
    elif shapely.area(shape) and kind == "river":
        return [Feature(kind="water", name=name, shape=shape)]
    else:
        lines = _parts(shapely.boundary(shape) if shapely.area(shape) else shape)
        return [Feature(kind=kind, name=name, shape=shapely.LineString(line)) for line in lines]
    return []


def _keep_levels_apart(streets: list[Street]) -> list[Street]:
    """Where each level passes through a shared vertex, give each a vertex of its own."""
    off_ground = {node for street in streets if street.level for node in street.nodes}
    arms: dict[str, dict[int, list[complex]]] = defaultdict(lambda: defaultdict(list))
    passing: set[tuple[str, int]] = set()
    for street in streets:
        for part in [] if off_ground.isdisjoint(street.nodes) else vertices(street):
            passing.update((node, street.level) for node, _, _ in part[1:-1])
            for here, there in chain(pairwise(part), pairwise(reversed(part))):
                east = (there[1] - here[1]) * math.cos(math.radians(here[2]))
                arms[here[0]][street.level].append(complex(east, there[2] - here[2]))

    def goes_on(node: str, level: int) -> bool:
        """Some maps cut lines wherever they cross. A bridge then goes on in a straight line."""
        return (node, level) in passing or any(
            not level or abs(cmath.phase(first * second.conjugate())) > _STRAIGHT_ON
            for first, second in combinations(arms[node][level], 2)
        )

    apart = {
        node
        for node, levels in arms.items()
        if len(levels) > 1 and all(goes_on(node, level) for level in levels)
    }
    return [
        msgspec.structs.replace(s, nodes=[f"{n}@{s.level}" if n in apart else n for n in s.nodes])
        if s.level
        else s
        for s in streets
    ]


def _classifier(source: StreetSource) -> Callable[[str], StreetClass | None]:
    matchers = {name: matcher(patterns) for name, patterns in source.classes.items()}

    @cache
    def classify(label: str) -> StreetClass | None:
        for name, matches in matchers.items():
            if matches(label):
                return name
        return None if matchers else "local"

    return classify


def _parts(shape: shapely.Geometry) -> list[Floats]:
    """A line's stretches, without repeated vertices."""
    if isinstance(shape, shapely.MultiLineString):
        merged = shapely.line_merge(shape, directed=True)
        lines = list(shapely.get_parts(merged if isinstance(merged, shapely.LineString) else shape))
    else:
        lines = [shape] if isinstance(shape, shapely.LineString) else []
    parts = [shapely.get_coordinates(line) for line in lines]
    return [
        part if len(part) == 2 else shapely.get_coordinates(shapely.remove_repeated_points(line))
        for part, line in zip(parts, lines, strict=True)
        if len(part)
    ]


def _fit_to_junctions(streets: list[Street], rows: Rows, source: StreetSource) -> list[Street]:
    """Turn round the lines drawn from `to` to `from`, and drop those that reach neither.

    A junction lies where most of its streets have an end.
    """
    tips = [(tuple(s.parts[0][0].tolist()), tuple(s.parts[-1][-1].tolist())) for s in streets]
    seen_at = defaultdict(list)
    for street, (first, last) in zip(streets, tips, strict=True):
        seen_at[street.nodes[0]].append((first, last))
        seen_at[street.nodes[-1]].append((last, first))

    def consensus(pairs: list[tuple[_Tip, _Tip]]) -> _Tip | None:
        candidates = [pair[0] for pair in pairs[:16]] + [pair[1] for pair in pairs[:16]]
        return max(candidates, key=candidates.count) if len(pairs) > 1 else None

    position = {node: consensus(pairs) for node, pairs in seen_at.items() if node}

    def miss(node: str, tip: _Tip) -> float:
        return math.dist(position.get(node) or tip, tip)

    fitted = []
    for street, (first, last) in zip(streets, tips, strict=True):
        start, end = street.nodes[0], street.nodes[-1]
        forward = max(miss(start, first), miss(end, last))
        backward = max(miss(start, last), miss(end, first))
        if min(forward, backward) > _ASTRAY_DEGREES:
            rows.tally.drop("drawn far from its junctions")
        elif backward < forward:
            fitted.append(_turned(street, rows, source))
        else:
            fitted.append(street)
    return fitted


def _turned(street: Street, rows: Rows, source: StreetSource) -> Street:
    """A street that was drawn from `to` to `from`, drawn the other way."""
    bicycle = street.bicycle if source.one_way_along == "from-to" else turned_round(street.bicycle)
    if bicycle != street.bicycle and source.is_directed and not source.one_way_along:
        advice = rows.table.conventions.advice("one_way_along", "line", "from-to")
        raise IngestError(
            f"{rows.table.source}: the one-way street {street.id[:40]} is drawn from `to` to "
            f"`from`, so it may run either way. {advice}"
        )
    parts = [np.flipud(part) for part in reversed(street.parts)]
    return msgspec.structs.replace(street, parts=parts, bicycle=bicycle)
