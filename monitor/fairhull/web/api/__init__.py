"""The read-only HTTP API: every export as JSON, CSV or xlsx."""
