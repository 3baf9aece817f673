"""Getting a file, and reading it into a table whatever its format."""
