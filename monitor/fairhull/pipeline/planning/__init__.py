"""Puts each ship's days through the core's decisions: when to clean, what work saved, and what she can promise."""
