"""The ways in which talking to a broker fails."""

from homegrove.errors import HomegroveError


class BrokerError(HomegroveError):
    """The broker cannot be reached, or refuses."""


class SearchTimeoutError(HomegroveError, TimeoutError):
    """No reply came in time."""


class MissedMatchesError(HomegroveError):
    """Matches may have left their topic unread. Reading on gives those that are still there."""


class SettingError(HomegroveError):
    """A setting is wrong; trying again will not help."""
