"""The roll period on real records, and on simulated seas that are hard for it.

Run from the root: python -m benchmarks.validate_roll [FOLDER OF THE VALIDATION DATA]
"""

import sys
from collections import Counter
from contextlib import suppress
from itertools import product
from pathlib import Path

import numpy as np
import polars as pl

from fairhull_core.stability.roll_period import CannotTellError, natural_period
from tests.support.rolling import at_sea


def period_or_none(roll_deg, interval_s):
    with suppress(CannotTellError):
        return natural_period(roll_deg, interval_s)
    return None


def kvlcc2(folder):
    periods = []
    for path in sorted(folder.glob("model_test_2*.csv.gz")):
        run = pl.read_csv(path)
        time_s = run["time"].to_numpy() * 68**0.5
        roll_deg = np.interp(np.arange(0, time_s[-1], 0.1), time_s, np.degrees(run["phi"].to_numpy()))
        periods.append(natural_period(roll_deg, 0.1).period_s)
    print("KVLCC2, 21.0 s:", *(f"{period:.2f}" for period in periods))
    print(f"  calibrated on one run, GM on another is out by at most {(max(periods) / min(periods)) ** 2 - 1:.2%}")


def gunnerus(folder):
    for path in sorted(folder.glob("*.csv.gz")):
        roll_deg = pl.read_csv(path, columns=["roll"])["roll"].to_numpy()
        found = [period_or_none(window, 1.0) for window in roll_deg[:7200].reshape(8, 900)]
        print("Gunnerus, by quarter hour:", *(f"{period.period_s:.2f}" if period else "-" for period in found))


def simulated():
    print("Simulated beam seas of 6 to 16 s, 15 minutes, damping 2 to 8 %; the 95 % interval against the truth")
    rng = np.random.default_rng(0)
    for (sea, peakedness), periods_s in product(
        {"wind sea": 1, "JONSWAP": 3.3, "swell": 7}.items(), [(6, 10), (14, 20, 28)]
    ):
        tally = Counter(dict.fromkeys(("no answer", "right", "GM too high", "GM too low"), 0))
        for period_s, wave_period_s, _ in product(periods_s, (6, 8, 10, 13, 16), range(20)):
            record = at_sea(period_s, wave_period_s, rng.uniform(0.02, 0.08), peakedness, seed=rng.integers(2**32))
            found = period_or_none(record, 0.5)
            error = np.log(found.period_s / period_s) / found.relative_error if found else 0
            verdict = "right" if abs(error) < 1.96 else "GM too low" if error > 0 else "GM too high"
            tally[verdict if found else "no answer"] += 1
        shares = ", ".join(f"{verdict} {count / tally.total():.1%}" for verdict, count in tally.items())
        print(f"  {sea}, roll period {periods_s[0]} to {periods_s[-1]} s: {shares}")


if __name__ == "__main__":
    data = Path(sys.argv[1] if len(sys.argv) > 1 else "../shared") / "data/roll"
    if data.is_dir():
        kvlcc2(data / "kvlcc2-roll-decay")
        gunnerus(data / "gunnerus-at-sea")
    else:
        print(f"{data} is absent, so the real records are left out", file=sys.stderr)
    simulated()
