"""From the hull's figures to what an operator decides."""
