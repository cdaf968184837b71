"""The pages that change things, one module a topic. Each lists its `ROUTES`, and web/server.py lists the modules."""
