"""Recipes: TOML files that name a city's sources and say what their columns mean."""
