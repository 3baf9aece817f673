"""The root of every error that Homegrove raises on purpose."""


class HomegroveError(Exception):
    """A failure whose message names its cause and is fit to show to a person."""
