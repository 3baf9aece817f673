"""Homegrove on Kafka: the topics, signing in, and the client that programs call workers with."""

from homegrove.messages.listing import ListingUpdate
from homegrove.messages.receipt import Receipt, Refusal
from homegrove.messages.traffic import TrafficUpdate
from homegrove.messages.values import Position
from homegrove.messages.watch import Match
from homegrove.stream.calling.matches import Matches
from homegrove.stream.client import Client
from homegrove.stream.errors import BrokerError, MissedMatchesError, SearchTimeoutError
from homegrove.stream.security import Security

__all__ = [
    "BrokerError",
    "Client",
    "ListingUpdate",
    "Match",
    "Matches",
    "MissedMatchesError",
    "Position",
    "Receipt",
    "Refusal",
    "SearchTimeoutError",
    "Security",
    "TrafficUpdate",
]
