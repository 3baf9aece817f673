"""The error that stops an ingest job."""

from homegrove.errors import HomegroveError


class IngestError(HomegroveError):
    """A source cannot be read, or cannot be read in only one way."""
