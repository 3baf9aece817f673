"""Writing a Mapbox Vector Tile, version 2.1: a protocol buffer of layers of features."""

from collections.abc import Iterable, Iterator, Mapping
from enum import IntEnum
from itertools import pairwise
from typing import NamedTuple

TILE_TYPE = "application/vnd.mapbox-vector-tile"
EXTENT = 4096
"""A tile's side. Its points are whole numbers, from the north-west corner."""
_MOVE, _DRAW, _CLOSE = 1, 2, 7

Line = list[tuple[int, int]]
Properties = tuple[tuple[str, str | int], ...]


class Shape(IntEnum):
    """As the format numbers them."""

    POINT = 1
    LINE = 2
    AREA = 3


class Feature(NamedTuple):
    """A point is a line of one point. An area's rings do not repeat their first."""

    shape: Shape
    lines: list[Line]
    properties: Properties


def encode_tile(layers: Mapping[str, list[Feature]]) -> bytes:
    """Layers that are empty are left out."""
    return b"".join(_field(3, _layer(name, some)) for name, some in layers.items() if some)


def _layer(name: str, features: list[Feature]) -> bytes:
    keys: dict[str, int] = {}
    values: dict[str | int, int] = {}
    fields = [_field(15, 2), _field(1, name.encode()), _field(5, EXTENT)]
    for feature in features:
        tags = []
        for key, value in feature.properties:
            tags += [keys.setdefault(key, len(keys)), values.setdefault(value, len(values))]
        drawing = _field(3, feature.shape) + _field(4, _varints(_commands(feature)))
        fields.append(_field(2, (_field(2, _varints(tags)) if tags else b"") + drawing))
    fields += [_field(3, key.encode()) for key in keys]
    for value in values:
        typed = _field(1, value.encode()) if isinstance(value, str) else _field(6, _zigzag(value))
        fields.append(_field(4, typed))
    return b"".join(fields)


def _commands(feature: Feature) -> Iterator[int]:
    pen = 0, 0
    for line in feature.lines:
        for at, ((last_x, last_y), (x, y)) in enumerate(pairwise([pen, *line])):
            if at < 2:
                yield _DRAW | (len(line) - 1) << 3 if at else _MOVE | 1 << 3
            yield _zigzag(x - last_x)
            yield _zigzag(y - last_y)
        pen = line[-1]
        if feature.shape is Shape.AREA:
            yield _CLOSE | 1 << 3


def _field(number: int, content: bytes | int) -> bytes:
    if isinstance(content, int):
        return _varints([number << 3, content])
    return _varints([number << 3 | 2, len(content)]) + content


def _varints(numbers: Iterable[int]) -> bytes:
    encoded = bytearray()
    for number in numbers:
        rest = number
        while rest > 127:
            encoded.append(rest & 127 | 128)
            rest >>= 7
        encoded.append(rest)
    return bytes(encoded)


def _zigzag(number: int) -> int:
    return number << 1 ^ number >> 63
