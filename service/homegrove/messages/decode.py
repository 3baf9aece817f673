"""From bytes to a checked request, or to an error that names the cause."""

import codecs
import re
from contextlib import suppress
from typing import get_args

import msgspec

from homegrove.messages.loose import UNREADABLE, read_loosely, whole, with_moments
from homegrove.messages.reply import SearchError
from homegrove.messages.request import (
    LAMBDA_RANGE,
    MOST_BYTES,
    MOST_DEPTH,
    MOST_NEEDS,
    Algorithm,
    DayName,
    HeatGrid,
    HomeSource,
    Id,
    Kind,
    Mode,
    RankBy,
    Request,
)
from homegrove.messages.spelling import did_you_mean, plain

_DECODER = msgspec.json.Decoder(Request)
_FIELDS = [field.encode_name for field in msgspec.structs.fields(Request)]
_LEADING_ID = re.compile(rb'\s*\{\s*"id"\s*:\s*"([ !#-\[\]-~]{1,200})"')
_CHOICES = {
    "by": Mode,
    "day": DayName,
    "kind": Kind,
    "rank_by": RankBy,
    "source": HomeSource,
    "grid": HeatGrid,
}
_AMOUNTS = {
    "weight": ("invalid_weight", "a number of trips a week, from 0 to a million"),
    "max_min": ("invalid_limit", "a number of minutes, from 0 to 100,000"),
    "max_noise_db": ("invalid_limit", "a number of decibels, above 0 and at most 200"),
    "max_walk_m": ("invalid_field", "a number of metres, above 0 and at most 10 million"),
}
_NOT_FINITE = re.compile(
    rf'"({"|".join(_AMOUNTS)})"\s*:\s*(-?(?:NaN|Infinity|[\d.]+[eE]\+?\d{{3,}}))'.encode()
)
_ALGORITHMS = {re.sub("[ _-]", "", name): name for name in get_args(Algorithm)}


def decode_request(raw: bytes) -> Request:
    """Parse a request, or raise `SearchError`."""
    if len(raw) > MOST_BYTES:
        problem = f"A request has at most {MOST_BYTES} bytes, not {len(raw)}."
        raise SearchError("request_too_large", problem)
    try:
        request = _DECODER.decode(raw)
    except UNREADABLE:
        request = _decode_loosely(raw)
    if not request.needs:
        raise SearchError("no_needs", 'Name at least one need, such as "needs": ["library"].')
    if len(request.needs) > MOST_NEEDS:
        problem = f"A request has at most {MOST_NEEDS} needs, not {len(request.needs)}."
        raise SearchError("too_many_needs", problem)
    return request


def salvage_id(raw: bytes) -> str | int | None:
    """The id of a request that may be wrong in any other way."""
    raw = raw.removeprefix(codecs.BOM_UTF8)
    with suppress(*UNREADABLE):
        for key, value in msgspec.json.decode(raw, type=dict[str, msgspec.Raw]).items():
            if plain(key) == "id":
                found: str | int = msgspec.convert(whole(msgspec.json.decode(value)), Id)
                return found
    leading = _LEADING_ID.match(raw)
    return leading[1].decode() if leading else None


def _decode_loosely(raw: bytes) -> Request:
    try:
        fields = read_loosely(raw)
    except RecursionError:
        problem = f"A request nests at most {MOST_DEPTH} levels deep."
        raise SearchError("too_deeply_nested", problem) from None
    except UNREADABLE as error:
        if endless := _NOT_FINITE.search(raw):
            raise _bad_amount(endless[1].decode(), f", not {endless[2][:20].decode()}") from None
        raise SearchError("invalid_json", f"The request is not JSON in UTF-8: {error}.") from None
    if not isinstance(fields, dict):
        raise SearchError("invalid_json", "A request is a JSON object.")
    needs = fields.get("needs")
    for holder, names in (
        (fields, ("kind", "include", "algorithm", "rank_by", "source", "grid")),
        (fields.get("travel"), ("day",)),
        *((need, ("by",)) for need in (needs if isinstance(needs, list) else ())),
    ):
        if isinstance(holder, dict):
            holder.update({name: plain(holder[name]) for name in names if name in holder})
    if isinstance(algorithm := fields.get("algorithm"), str):
        fields["algorithm"] = _ALGORITHMS.get(re.sub("[ _-]", "", algorithm), algorithm)
    try:
        return msgspec.convert(with_moments(fields, "deadline"), Request)
    except msgspec.ValidationError as error:
        raise _diagnosis(str(error), fields) from None


def _diagnosis(complaint: str, fields: dict[str, object]) -> SearchError:
    if unknown := re.match(
        r"Object contains unknown field `(.*?)`( - at .*)?$", complaint, re.DOTALL
    ):
        hint = "" if unknown[2] else did_you_mean(unknown[1], _FIELDS)
        return SearchError("unknown_field", f"No field {unknown[1]!r}{unknown[2] or ''}.{hint}")
    if complaint.endswith("`$.lambda`"):
        return SearchError("invalid_lambda", f"{LAMBDA_RANGE}, not {fields['lambda']!r}.")
    if complaint.endswith("`$.algorithm`"):
        asked, known = str(fields["algorithm"]), _ALGORITHMS.values()
        hint = did_you_mean(asked, known) or f" Choose from {', '.join(known)}."
        return SearchError("unknown_algorithm", f"No algorithm {asked!r}.{hint}")
    if (amount := re.search(r"`\$(\.needs\[\d+\])?\.(\w+)`$", complaint)) and amount[2] in _AMOUNTS:
        return _bad_amount(amount[2], f"; see `${amount[1]}`" if amount[1] else "")
    if (word := re.search(r"enum value .*\.(\w+)`$", complaint)) and word[1] in _CHOICES:
        complaint += f". Choose from {', '.join(get_args(_CHOICES[word[1]]))}"
    return SearchError("invalid_field", f"{complaint}.")


def _bad_amount(field: str, ending: str) -> SearchError:
    code, meaning = _AMOUNTS[field]
    return SearchError(code, f"`{field}` is {meaning}{ending}.")
