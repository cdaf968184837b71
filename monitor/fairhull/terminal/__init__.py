"""How a command speaks, prints, writes files and stops."""
