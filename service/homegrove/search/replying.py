"""From the bytes of a request to its reply, with every failure as an error that names the cause."""

from datetime import UTC, datetime

from homegrove.errors import CodedError
from homegrove.messages.decode import decode_request, salvage_id
from homegrove.messages.reply import Reply, SearchError
from homegrove.messages.request import Request
from homegrove.search.atlas import Atlas
from homegrove.search.errors import as_search_errors
from homegrove.search.meter import Meter
from homegrove.search.scores.confidence import too_uncertain
from homegrove.search.steps import Search
from homegrove.steiner.errors import (
    InfeasibleError,
    InvalidProblemError,
    OverBudgetError,
    UncertainError,
)


def reply_to(raw: bytes, atlas: Atlas, meter: Meter) -> tuple[Request | None, Reply]:
    """The request, if it could be read, and its reply. Raises only the meter's `NotQuickError`."""
    request = None
    try:
        with as_search_errors(raw):
            request = decode_request(raw)
            return request, _reply(request, atlas, meter)
    except CodedError as error:
        return request, Reply.failed(request.id if request else salvage_id(raw), error)


def _reply(request: Request, atlas: Atlas, meter: Meter) -> Reply:
    if request.deadline and request.deadline < datetime.now(UTC):
        raise SearchError("expired", f"The deadline, {request.deadline.isoformat()}, has passed.")
    search = Search.of(request, atlas, meter)
    city, version = atlas.live.city.label, atlas.traffic_version
    reply = Reply(id=request.id, status="ok", city=city, traffic_version=version, results=[])
    try:
        search.fill(reply)
    except UncertainError as error:
        raise too_uncertain(search.needs.groups, request.confidence or 1, error) from None
    except InfeasibleError:
        labels = ", ".join(group.label for group in search.trips.groups)
        problem = f"No connected area meets every need ({labels}); streets may be closed."
        raise SearchError("no_connected_area", problem) from None
    except OverBudgetError as error:
        advice = f"Ask for fewer needs, or for `auto`; `budget` goes up to {atlas.max_budget:g}."
        raise SearchError("over_budget", f"{error} {advice}") from None
    except InvalidProblemError as error:
        raise SearchError("unsupported", str(error)) from None
    reply.matched = list(search.places.matched.values()) or None
    return reply
