"""Road-network property search. See docs/python.md for the public names."""
