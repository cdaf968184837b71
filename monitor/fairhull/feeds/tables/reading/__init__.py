"""From cells to readings and events. `rows.py` calls the others, each for one kind of cell."""
