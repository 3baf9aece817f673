"""The HTTP gateway and the map page."""
