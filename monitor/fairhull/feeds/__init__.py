"""Readers that turn files and live sources into batches of inputs.

A file is opened by `fairhull.tabular`, known by its content in `files.py`, and read by `tables/`, `marine/` or
`weather/`. A socket or a broker is read by `live/`, which hands its lines to `marine/` too. `streamed/` reads JSON
messages, for `live/` and for the worker. Each reader ends in `intake`, which checks the values and makes the `Batch`.
`replay.py` plays many files as one stream; `inspection.py` only describes one.
"""
