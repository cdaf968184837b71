"""A ship's lines: estimated from her particulars, transformed from a parent's, or faired."""
