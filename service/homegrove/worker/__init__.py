"""The Faust worker: it answers requests, keeps the live state, and tells the watches."""
