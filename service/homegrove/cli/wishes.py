"""The options that describe a wanted home, which `search` and `watch` both take."""

import json
import math
from collections.abc import Mapping
from typing import Annotated, Any

import typer
from typer import Option

from homegrove.cli.needs import parse_need, parse_place
from homegrove.cli.where import parse_where
from homegrove.errors import HomegroveError
from homegrove.messages.decode import decode_request
from homegrove.messages.reply import LISTS_KINDS, SearchError
from homegrove.messages.request import RankBy, Request, Travel

Lambda = Annotated[float, Option("--lambda", help="0 quiet, 1 close.")]
Ranking = Annotated[RankBy | None, Option(help="How to rank homes. Default: tree.")]
Where = Annotated[list[str] | None, Option(help="Such as 'rent<=2600' or 'type=a,b'.")]
MaxWalk = Annotated[float | None, Option(help="The longest walk to any need.")]
MaxNoise = Annotated[float | None, Option(help="The most road noise.")]
Near = Annotated[str | None, Option(help="Look only around this place.")]
Radius = Annotated[float | None, Option(help="How far around it. Default: 2000.")]
Start = Annotated[str | None, Option("--from", help="Walk errands from a place.")]
End = Annotated[str | None, Option("--to", help="End the errands at a place.")]
Confidence = Annotated[float | None, Option(help="How sure of a place, 0 to 1.")]
Day = Annotated[str | None, Option(help="weekday (default), saturday or sunday.")]
ArriveBy = Annotated[str | None, Option(help="By transit. Default: 09:00.")]
Window = Annotated[float | None, Option(help="Before that. Default: 30.")]
Transfer = Annotated[float | None, Option(help="Slack at a change. Default: 60.")]
WalkSpeed = Annotated[float | None, Option(help="Default: 4.8.")]
BikeSpeed = Annotated[float | None, Option(help="Default: 15.")]


def wishes_in(given: Mapping[str, Any]) -> dict[str, Any]:
    """The fields of a request, from a command's parameters by name."""
    near, radius_m, lam = given["near"], given["radius_m"], given["lam"]
    if radius_m is not None and not near:
        raise typer.BadParameter("--radius-m needs --near PLACE.")
    as_they_are = "rank_by", "max_walk_m", "max_noise_db", "confidence"
    return {name: given[name] for name in as_they_are} | {
        "needs": [parse_need(need) for need in given["needs"]],
        "lambda": lam if math.isfinite(lam) else str(lam),
        "filter": parse_where(given["where"] or []),
        "within": near
        and {"near": parse_place(near), "radius_m": 2000 if radius_m is None else radius_m},
        "from": given["start"] and parse_place(given["start"]),
        "to": given["end"] and parse_place(given["end"]),
        "travel": {name: given[name] for name in Travel.__struct_fields__},
        "include": None if given["as_json"] else [],
    }


def in_own_words(error: SearchError) -> HomegroveError:
    """A search's error, with a command or a flag in place of a route or a field."""
    message = error.message.replace(LISTS_KINDS, "`homegrove kinds`")
    return HomegroveError(message.replace('"rank_by": "trips"', "--rank-by trips"))


def as_request(fields: Mapping[str, object]) -> Request:
    """Check the fields. `json` keeps a NaN, which msgspec would write as null, or "not given"."""
    return decode_request(json.dumps(fields, separators=(",", ":")).encode())
