"""Homegrove on Kafka: the worker, and the client that programs call it with."""

from homegrove.city.updates import Position, TrafficUpdate
from homegrove.stream.client import Client, SearchTimeoutError
from homegrove.stream.connection import BrokerError, Security

__all__ = ["BrokerError", "Client", "Position", "SearchTimeoutError", "Security", "TrafficUpdate"]
