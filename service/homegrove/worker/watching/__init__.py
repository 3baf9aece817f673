"""Telling this worker's share of the watches what happens."""
