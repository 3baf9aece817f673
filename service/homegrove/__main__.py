"""`python -m homegrove` is the `homegrove` command."""

from homegrove.cli.main import main

main()
