"""Which watches a change concerns, and what to tell them; with no I/O."""
