"""A ship's lines: estimated from its particulars, transformed from a parent's, or faired."""
