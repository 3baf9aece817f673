"""Traffic, listings and watches: from a topic of updates to a state on every worker."""
