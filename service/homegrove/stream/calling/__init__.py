"""The parts of the blocking client."""
