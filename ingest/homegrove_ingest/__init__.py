"""Open data in, a city file out. The interface is the `homegrove-ingest` command."""
