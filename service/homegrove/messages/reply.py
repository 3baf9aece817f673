"""A reply. Later releases add fields, so a reader must pass over those it does not know."""

from typing import Any, Literal

import msgspec

from homegrove.errors import CodedError
from homegrove.messages.request import Box, Cell, Mode
from homegrove.messages.values import Position

LISTS_KINDS = "`GET /v1/city`"
"""Where errors send a reader for the kinds. The command line puts its own command there."""
_LONGEST_MESSAGE = 1000

Outcome = Literal["applied", "repeat", "superseded"]
"""An update was stored; or just that was stored already; or it lost to a newer one."""


class SearchError(CodedError):
    """A request got no results; docs/errors.md lists the codes."""


class _Sparse(msgspec.Struct, omit_defaults=True):
    """Fields that do not apply are left out."""


class Nearest(_Sparse):
    """The facility with the shortest walk, where a tree leads to another."""

    name: str
    walk_m: float
    walk_min: float


class Leg(_Sparse, kw_only=True):
    """A walk or a ride of a journey by public transport. Times are HH:MM:SS."""

    by: Literal["walk", "transit"]
    start: str = msgspec.field(name="from")
    end: str = msgspec.field(name="to")
    departs: str
    arrives: str
    minutes: float
    walk_m: float | None = None
    line: str | None = None
    mode: str | None = None
    headsign: str | None = None
    stops: list[str] | None = None
    """Every stop of a ride, its first and last included."""


class Facility(_Sparse, kw_only=True):
    """What meets a need, and the way to it. `walk_m` and `walk_min` are the part on foot."""

    need: str
    name: str
    lat: float
    lon: float
    walk_m: float
    walk_min: float
    minutes: float | None = None
    """Door to door."""
    by: Mode | None = None
    kind: str | None = None
    chance: float | None = None
    nearest: Nearest | None = None
    arrive_by: str | None = None
    """The deadline in the window that `legs` are for."""
    legs: list[Leg] | None = None


class Quiet(_Sparse, kw_only=True):
    """The road noise at the result's centre, and the traffic on its streets."""

    traffic: float
    noise_db: float | None = None
    quieter_than_percent: int
    basis: Literal["measured", "estimated"]


class Home(_Sparse, kw_only=True):
    """One of the city's homes, or a listing."""

    id: str | int
    address: str
    attributes: dict[str, Cell]
    matched: str | None = None
    """What a listing's address was taken for, if it had no position."""


class Coverage(_Sparse):
    """The probability that at least one of a need's facilities has a place."""

    need: str
    probability: float


class Result(_Sparse, kw_only=True):
    """A tree, or a walk whose stops are its `facilities` in order."""

    cost: float
    lower_bound: float
    optimal: bool
    algorithm: str
    label: str
    centre: Position
    length_m: float
    quiet: Quiet
    facilities: list[Facility]
    home: Home | None = None
    better_than_percent: int | None = None
    walk_m: float | None = None
    walk_min: float | None = None
    coverage: list[Coverage] | None = None
    geojson: dict[str, Any] | None = None
    junctions: list[str] | None = None
    segments: list[tuple[str, str]] | None = None
    segment_ids: list[str] | None = None


class Heat(_Sparse, kw_only=True):
    """The least cost in each cell, row by row from the north-west; null where there is none."""

    box: Box
    rows: int
    columns: int
    costs: list[float | None]


class Unplaced(_Sparse):
    """A listing that was not ranked."""

    id: str | int
    reason: str
    candidates: list[str] | None = None


class Matched(_Sparse):
    """An address as it was given, and the place that it was taken for."""

    address: str
    label: str
    lat: float
    lon: float


class Loosening(_Sparse, kw_only=True):
    """A limit that keeps everything out, and the nearest value that would let something in."""

    limit: str
    """The field of the request."""
    need: str | None = None
    need_index: int | None = None
    """Whose `max_min` it is: its label, and its place in the request, from 0."""
    attribute: str | None = None
    """Which entry of `filter` it is."""
    value: Any
    """What to put there; null means to leave the limit out."""
    message: str


class Hint(Loosening, kw_only=True):
    """What to loosen when nothing passes."""

    also: list[Loosening] | None = None
    """Further limits to loosen, where no one alone will do."""


class Failure(_Sparse):
    """Why there are no results."""

    code: str
    message: str
    candidates: list[str] | None = None


class Reply(_Sparse, kw_only=True):
    """The answer to the request of the same `id`, computed on one state of the traffic."""

    id: str | int | None
    status: Literal["ok", "error"]
    city: str | None = None
    traffic_version: int | None = None
    listings_version: int | None = None
    results: list[Result] | None = None
    scores: Literal["exact", "approximate"] | None = None
    matching: int | None = None
    hint: Hint | None = None
    heat: Heat | None = None
    unplaced: list[Unplaced] | None = None
    matched: list[Matched] | None = None
    error: Failure | None = None
    outcome: Outcome | None = None
    """What became of a traffic update, a listing or a watch that was not refused."""

    @classmethod
    def failed(cls, request_id: str | int | None, error: CodedError) -> "Reply":
        """The reply that carries an error. It is small, whatever input the error quotes."""
        failure = Failure(error.code, error.message[:_LONGEST_MESSAGE], error.candidates or None)
        return cls(id=request_id, status="error", error=failure)

    def checked(self) -> "Reply":
        """The reply, unless it carries an error: then raise that as a `SearchError`."""
        if self.error:
            raise SearchError(self.error.code, self.error.message, self.error.candidates or ())
        return self
