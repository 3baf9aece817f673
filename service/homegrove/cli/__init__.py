"""The `homegrove` command."""
