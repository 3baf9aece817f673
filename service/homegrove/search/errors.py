"""Errors that several steps of a search raise alike."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager

from homegrove.city.model import City
from homegrove.errors import CodedError
from homegrove.messages.decode import salvage_id
from homegrove.messages.reply import SearchError
from homegrove.search.meter import NotQuickError

_log = logging.getLogger(__name__)


@contextmanager
def as_search_errors(raw: bytes = b"") -> Iterator[None]:
    """Log any fault of ours, and raise a `SearchError` for it: no message may end a worker."""
    try:
        yield
    except (CodedError, NotQuickError):
        raise
    except Exception:  # noqa: BLE001
        _log.exception("A request failed", extra={"request_id": salvage_id(raw)})
        problem = "The search failed; the server's log says why."
        raise SearchError("internal_error", problem) from None


def outdated_city(city: City, lack: str) -> SearchError:
    """For a city file that lacks what a request asks about."""
    advice = "Build the city again, from OpenStreetMap or a recipe."
    return SearchError("outdated_city", f"The file of {city.name} {lack}. {advice}")
