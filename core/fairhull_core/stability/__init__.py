"""GM from the roll period."""
