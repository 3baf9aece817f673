"""From a survey to a city: join the streets, estimate traffic, and attach the places."""
