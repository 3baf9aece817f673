"""OpenStreetMap, in the forms that people have it."""
