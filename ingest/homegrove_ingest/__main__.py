"""The `homegrove-ingest` command, which is installed even where its libraries are not."""

import sys


def main() -> None:
    """Run the command, or say which extra it lacks."""
    try:
        from homegrove_ingest import cli  # noqa: PLC0415
    except ModuleNotFoundError as error:
        advice = 'in the checkout, pip install ".[ingest]"'
        sys.exit(f"Error: Ingest needs its extra, as {error.name} is missing: {advice}")
    cli.main()


if __name__ == "__main__":
    main()
