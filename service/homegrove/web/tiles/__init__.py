"""The city as vector tiles."""
