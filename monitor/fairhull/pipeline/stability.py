"""From roll records to stored GM and low-GM alerts. Both are a function of the stored records and the ship alone."""

from collections.abc import Iterable, Mapping
from dataclasses import asdict
from datetime import datetime

import numpy as np

from fairhull.alert_kinds import alert_sentence
from fairhull.fleet import Ship
from fairhull.messages import EARLIEST_TIME, LATEST_TIME, RollRecord
from fairhull.pipeline import span_math
from fairhull.store import pending, stability
from fairhull.store.database import Connection
from fairhull.store.loads import Outcome
from fairhull.store.pending import Stage

ANSWERS_IN_A_ROW = 3
RECOVERED_SHARE = 1.1  # of the limit
_RECORDS_PER_STEP = 100  # about a second's work


def store_rolls(
    connection: Connection, records: Iterable[RollRecord], ships: Mapping[str, Ship], load: int
) -> list[Outcome]:
    """The ships must be locked. Alerts are recalculated from the earliest new record on, so only lateness costs."""
    changed_since: dict[str, datetime] = {}
    outcomes = []
    for record in records:
        outcome, stored = stability.add_record(connection, record, load)
        outcomes += [outcome] if outcome else []
        if stored:
            _assess(connection, ships[record.ship], stored)
            changed_since[record.ship] = min(stored.time, changed_since.get(record.ship, stored.time))
    for ship_id, since in changed_since.items():
        _redo_alerts(connection, ships[ship_id], since)
        pending.note_change(connection, ship_id, since)
    return outcomes


def mark_stability(connection: Connection, ship: str) -> None:
    """Has the ship's records without a finding assessed, and her low-GM alerts recalculated."""
    pending.mark(connection, Stage.ROLLS, span_math.one(ship, EARLIEST_TIME, LATEST_TIME))


def redo_stability(connection: Connection, ships: list[Ship]) -> None:
    """One bounded step of that work."""
    room, done = _RECORDS_PER_STEP, []
    for ship in ships:
        for record in stability.unassessed(connection, ship.id, room):
            _assess(connection, ship, record)
            room -= 1
        if not room:
            break
        _redo_alerts(connection, ship, EARLIEST_TIME)
        done.append(ship.id)
    pending.replace(connection, done, Stage.ROLLS, span_math.NO_SPANS)


def _assess(connection: Connection, ship: Ship, record: stability.StoredRoll) -> None:
    from fairhull.pipeline.metacentre import assess_roll  # slow to import, and most fleets send no roll

    finding = assess_roll(np.array(record.roll_deg), record.interval_s, ship, record.draught_m)
    stability.put_finding(connection, ship.id, record.time, asdict(finding))


def _redo_alerts(connection: Connection, ship: Ship, since: datetime) -> None:
    """Raised when whole intervals lie below the limit, and cleared when GM itself is well above it."""
    is_open = stability.rewind_alerts(connection, ship.id, since)
    limit_m = ship.alerts.min_gm_m
    if limit_m is None:
        return
    answers = stability.answers(connection, ship.id, since, earlier=ANSWERS_IN_A_ROW - 1)
    for end in range(ANSWERS_IN_A_ROW, len(answers) + 1):
        run, last = answers[end - ANSWERS_IN_A_ROW : end], answers[end - 1]
        if is_open and all(answer.gm_m >= RECOVERED_SHARE * limit_m for answer in run):
            stability.clear_alert(connection, ship.id, last.time)
            is_open = False
        elif not is_open and all(answer.gm_high_m < limit_m for answer in run):
            figures = {name: getattr(last, name) for name in last._fields if name != "time"}
            message = alert_sentence("low_gm", "hull", figures | {"min_gm_m": limit_m})
            evidence = {name: round(value, 3) for name, value in figures.items()}
            stability.raise_alert(connection, ship.id, last.time, message, evidence | {"min_gm_m": limit_m})
            is_open = True
