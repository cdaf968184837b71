"""Puts blocks through the hull estimator of the core, and its results into rows."""
