"""Requests, replies, and the engine that turns one into the other, with no I/O."""

from homegrove.search.engine import Engine
from homegrove.search.reply import Reply, Result, SearchError
from homegrove.search.request import Box, Listing, Need, Place, Range, Region, Request

__all__ = [
    "Box",
    "Engine",
    "Listing",
    "Need",
    "Place",
    "Range",
    "Region",
    "Reply",
    "Request",
    "Result",
    "SearchError",
]
