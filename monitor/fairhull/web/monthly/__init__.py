"""The monthly report: `ships.py` reads each ship's month, and `document.py` makes the report of them."""
