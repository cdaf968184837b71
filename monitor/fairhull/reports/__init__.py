"""Tables and drawings that commands print or write."""
