"""Watches over HTTP: saving and deleting one, and following its matches."""
