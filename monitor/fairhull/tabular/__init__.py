"""Opens files and reads tables as people save them: encodings, archives, layout, numbers, times and units.

It knows nothing of ships. `source.py` opens a file, and `opening.py` makes a `Table` of text cells from it.
"""
