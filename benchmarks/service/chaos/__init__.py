"""Brokers, workers and gateways under kills and operators' changes, while users carry on."""
