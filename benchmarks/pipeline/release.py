"""The last release as a yardstick: its source from this repository's history, run on the same libraries."""

import compileall
import os
import subprocess

from benchmarks.pipeline.common import report
from tests.support.paths import ROOT

COMMIT = "44a561a"  # version 0.2.0
LEAST_SPEED = 0.9


def release_environment(scratch):
    """The variables with which `python -P -m` runs that version's commands and benchmarks."""
    folder = scratch / "release"
    folder.mkdir()
    archive = subprocess.check_output(["git", "archive", COMMIT], cwd=ROOT)
    subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
    compileall.compile_dir(folder, quiet=1)  # or its first run would pay for that
    return {"PYTHONPATH": os.pathsep.join(str(folder / part) for part in ("", "core", "simulators", "monitor"))}


def report_against_release(speed):
    report("  against version 0.2.0", f"{speed:.2f} times", f"at least {LEAST_SPEED}", speed >= LEAST_SPEED)
