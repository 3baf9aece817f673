"""Random changes to a value or to its bytes."""

import random
import struct
from collections.abc import Callable

from homegrove.messages.decode import _ALGORITHMS, _FIELDS
from tests.town import KINDS, position

_ODD = [
    *(
        None,
        True,
        0,
        1,
        2,
        -1,
        2**31,
        2**63,
        2**64 - 1,
        0.5,
        1e-320,
        1e-17,
        1 - 1e-16,
        1e9,
        1e308,
        -1e308,
    ),
    *("", " ", "\x00", "é" * 199, "0001-01-01T00:00:00+23:59", "9999-12-31T23:59:59-23:59"),
    *([], {}, [[]], position(0, 0), {"lat": 90, "lon": 180}, {"min": 1}, {"storeys": {"max": 3}}),
    *(
        list(KINDS),
        "homes",
        "heat",
        "errands",
        "graph",
        "1-1",
        "0-0/0-1",
        *KINDS,
        *_ALGORITHMS.values(),
    ),
]
RNG = random.Random()


def mutated_value(value: object) -> object:
    """Replace, drop, repeat or add one part."""
    if isinstance(value, bytes):
        return mutated_bytes(value)
    if not isinstance(value, dict | list) or not value or RNG.random() < 0.05:
        return RNG.choice(_ODD)
    value, move = value.copy(), RNG.random()
    key = RNG.choice(list(value) if isinstance(value, dict) else range(len(value)))
    if move < 0.1:
        del value[key]
    elif move < 0.3 and isinstance(value, dict):
        value[RNG.choice(_FIELDS)] = RNG.choice(_ODD)
    elif move < 0.3:
        value.append(value[key])
    else:
        value[key] = mutated_value(value[key])
    return value


def mutated_bytes(data: bytes) -> bytes:
    at, number = (
        RNG.randrange(len(data) + 1),
        RNG.choice([0.0, -1.0, 1e-300, 1e12, 90.0, float("nan")]),
    )
    word = str(RNG.choice(_ODD)).encode()
    start = at - at % 8
    return RNG.choice(
        [
            data[:at] + RNG.randbytes(1) + data[at + 1 :],
            data[:at] + data[at + RNG.randrange(12) :],
            data[:at] + word + data[at + RNG.randrange(3) :],
            data[:start] + struct.pack("<d", number) + data[start + 8 :],
        ]
    )


def mutated(value: object, encode: Callable[[object], bytes]) -> bytes:
    for _ in range(RNG.randrange(1, 4)):
        value = mutated_value(value)
    return mutated_bytes(encode(value)) if RNG.random() < 0.2 else encode(value)


def mutated_table(text: str) -> bytes:
    """Changes to the cells of a CSV file, and now and then to its bytes."""

    def as_csv(rows: object) -> bytes:
        lines = (row for row in rows if isinstance(row, list)) if isinstance(rows, list) else ()
        return "\n".join(",".join(map(str, row)) for row in lines).encode()

    return mutated([line.split(",") for line in text.splitlines()], as_csv)
