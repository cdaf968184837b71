"""How Fairhull's own processes set up Python. A program that only imports the library is left as it is."""

import atexit
import gc
import os


def tune() -> None:
    """Call this before numpy is imported."""
    # Our matrices are small, and OpenBLAS's idle threads would spin on the cores that the database needs.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Searching the libraries' objects for cycles took 0.1 s of each command's start, and 0.3 s of its end.
    gc.set_threshold(10_000)
    atexit.register(gc.freeze)
