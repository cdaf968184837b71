"""All that people can do to a database. Commands, workers and routes call these, and only print or show the outcome.

Each operation takes an author, checks its input, writes the history behind `export changes`, and returns an account.
Each is one transaction, except that a load stores a large file in several. None waits for results: it marks them, and
`background.py`, a worker or `Pipeline.complete` brings them up to date.

An edit may name the revision that its author had read. If there is a later one, it raises EditConflictError and changes
nothing. A value that is refused raises EntryError, which names its key.
"""
