"""Times the whole pipeline (physics, condition, storage) on real Kafka and TimescaleDB.

`python -m benchmarks.pipeline [PART...]`, with parts from: worker, replay, years, history, storage, fleet, prices,
uploads.
"""

import os
import platform
import sys
import tempfile
from pathlib import Path

from benchmarks.pipeline import history, large_fleet, prices, replay, storage, uploads, worker, years

PARTS = {
    "worker": worker.run,
    "replay": replay.run,
    "years": years.run,
    "history": history.run,
    "storage": storage.run,
    "fleet": large_fleet.run,
    "prices": prices.run,
    "uploads": uploads.run,
}

print(f"{platform.machine()}, {os.cpu_count()} cores shared with the services, Python {platform.python_version()}")
for name in sys.argv[1:] or PARTS:
    print(f"\n{name}")
    with tempfile.TemporaryDirectory() as scratch:
        PARTS[name](Path(scratch))
