"""The table of commands."""

import logging

from homegrove.program import program, run

_SUMMARIES = {
    "demo": "Start a broker, a worker and the map page on this machine, until Ctrl-C.",
    "search": "Find the best place for some needs.",
    "watch": "Print the live listings that come to fit some needs, as they come.",
    "kinds": "List the kinds of facility in a city, and their aliases.",
    "batch": "Answer JSON Lines from standard input, a reply for each request, with no broker.",
    "feed": "Send a file of traffic counts, or of listings, to the workers.",
    "worker": "Answer requests from Kafka, and serve /metrics, /healthz and /readyz.",
    "gateway": (
        "Serve searches over HTTP, and the map page. HOMEGROVE_TRAFFIC_TOKEN allows publishing."
    ),
    "share": "Serve a city file over HTTP, to servers that have its URL as their --city.",
    "solve": "Solve a Steiner tree benchmark file.",
    "spanner": "Export a small street network that keeps good walks past some needs.",
    "compile": "Compile the kernels now, so that the first search or start does not have to.",
}
COMMANDS = {
    name: (f"homegrove.cli.commands.{name}:command", summary)
    for name, summary in _SUMMARIES.items()
}
app = program("homegrove", "Find a quiet place to live, near what you need.", COMMANDS)


def main() -> None:
    """Run `homegrove`."""
    # Its failures come back as exceptions, which say more than its retries do.
    logging.getLogger("kafka").setLevel(logging.CRITICAL)
    run(app)
