"""Brings each recipient up to date with the alerts.

A notice is due when an alert's state differs from the recipient's last notice, so no recalculation can replay an event.
It is sent first and recorded second, so a crash may repeat a notice but loses none.
"""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from typing import NamedTuple

from fairhull.notices import silence
from fairhull.notices.recipients import DeliveryError, DeliveryTimeoutError, Recipient
from fairhull.notices.wording import Notice, Occasion, compose, present_figures
from fairhull.store.database import Database
from fairhull.store.pending import HISTORY
from fairhull_core.fouling.alerts import FOLLOWS_JUMP

# For so long, in the ship's data, an alert that a recalculation took away or gave back is still the same alert.
# Estimates cross their limits slowly; what is observed directly is news again the next day. Both are judgement.
_SAME_ESTIMATE = timedelta(days=30)
_SAME_OBSERVATION = timedelta(days=1)
_OBSERVED = {"low_gm", "power_jump", "sensor_frozen", "sensor_silent", silence.KIND}
_LEASE_MARGIN_S = 60
_FAILURES_PER_ROUND = 3  # more than one, since a service may refuse just one notice; few, since it is most likely down


class AlertKey(NamedTuple):
    """What a notice is about. An alert's times are no part of it, since a recalculation may move them."""

    ship: str
    kind: str
    sensor: str


class LastNotice(NamedTuple):
    """What a recipient was last sent about an alert, and up to which time in the data that is known to hold."""

    raised_at: datetime
    cleared_at: datetime | None
    true_until: datetime


class AlertState(NamedTuple):
    key: AlertKey
    last: LastNotice | None
    raised_at: datetime | None
    """Of the alert that is open."""
    cleared_at: datetime | None
    """Of the last alert that has cleared."""
    message: str | None
    """Of the open alert, or else of that one."""
    data_until: datetime
    is_changing: bool
    """History is being loaded or recalculated, so the alerts are not yet those of its end."""
    is_clearing_final: bool
    """False while more data of the same day can still undo it, or while another alert carries it on."""
    by_clock: silence.Silence | None = None


# What is due.


def notice_due(now: AlertState) -> LastNotice | None:
    """What the recipient should be sent: a raising, a clearing, or nothing."""
    last = now.last
    if now.raised_at:
        return LastNotice(now.raised_at, None, now.data_until) if last is None or _is_another_alert(now, last) else None
    # An alert that only vanished has not cleared, and an earlier alert's clearing is not its own.
    if last and not last.cleared_at and now.cleared_at and now.cleared_at > last.raised_at and now.is_clearing_final:
        return LastNotice(last.raised_at, now.cleared_at, now.data_until)
    return None


def is_still_true(now: AlertState) -> bool:
    """Whether the alert that was sent is still open, on newer data."""
    last = now.last
    if not last or last.cleared_at or not now.raised_at or now.is_changing or _is_another_alert(now, last):
        return False
    return now.data_until > last.true_until + timedelta(hours=1) or now.raised_at > last.true_until


def _is_another_alert(now: AlertState, last: LastNotice) -> bool:
    assert now.raised_at
    same_until = last.true_until + (_SAME_OBSERVATION if now.key.kind in _OBSERVED else _SAME_ESTIMATE)
    if last.cleared_at:
        # If a recalculation has undone the clearing and it does not come back, the recipient must learn of that.
        return now.raised_at > last.cleared_at or now.data_until > same_until
    has_cleared_since = now.cleared_at is not None and now.cleared_at > last.raised_at
    return now.raised_at > (last.true_until if has_cleared_since else same_until)


# Sending it.


@dataclass
class Round:
    sent: list[Notice] = field(default_factory=list)
    failures: list[str] = field(default_factory=list)
    waiting_ships: set[str] = field(default_factory=set)
    """Those with a notice due, whose history is still changing."""
    is_taken: bool = False
    """Another process is sending to this recipient."""


class Sender:
    """Of one recipient's notices."""

    def __init__(self, database: Database, recipient: Recipient, quiet_s: float) -> None:
        self.recipient = recipient
        self._database, self._quiet_s = database, quiet_s
        self._unrecorded: tuple[AlertKey, LastNotice] | None = None
        self._refusals: dict[AlertKey, int] = {}

    def deliver(self, outcome: Round, is_stopping: Callable[[], bool] = lambda: False) -> None:
        """Fills in `outcome` as it goes, since the database may fail midway."""
        with _turn(self._database, self.recipient.key, self.recipient.timeout_s + _LEASE_MARGIN_S) as renew:
            if renew is None:
                outcome.is_taken = True
                return
            self._record()
            states = alert_states(self._database, self.recipient.key, self._quiet_s)
            outcome.waiting_ships = {now.key.ship for now in states if now.is_changing and notice_due(now)}
            if still_true := list(filter(is_still_true, states)):
                _confirm(self._database, self.recipient.key, still_true)
            for key, sent, notice in _due(self._database, states, self._refusals, self.recipient.page_url):
                if is_stopping() or len(outcome.failures) == _FAILURES_PER_ROUND:
                    break
                renew()
                try:
                    self.recipient.send(notice)
                except DeliveryError as error:
                    outcome.failures.append(str(error))
                    self._refusals[key] = self._refusals.get(key, 0) + 1
                    if isinstance(error, DeliveryTimeoutError):
                        break
                else:
                    outcome.sent.append(notice)
                    self._refusals.pop(key, None)
                    self._unrecorded = key, sent
                    self._record()

    def _record(self) -> None:
        """If the database went away just after a delivery, this comes first in the next round."""
        if self._unrecorded:
            record_notice(self._database, self.recipient.key, *self._unrecorded)
            self._unrecorded = None


def preview(database: Database, recipient_key: str, page_url: str | None = None) -> list[Notice]:
    """What is due for this recipient. Nothing is recorded."""
    return [notice for _, _, notice in _due(database, alert_states(database, recipient_key, 0), {}, page_url)]


def _due(
    database: Database, states: list[AlertState], refusals: Mapping[AlertKey, int], page_url: str | None
) -> list[tuple[AlertKey, LastNotice, Notice]]:
    due = [(now, sent) for now in states if not now.is_changing and (sent := notice_due(now))]
    due.sort(key=lambda one: (refusals.get(one[0].key, 0), one[0].key.kind not in ("low_gm", "power_jump")))
    figures = present_figures(database, [now.key.ship for now, _ in due]) if due else {}

    def notice(now: AlertState, sent: LastNotice) -> Notice:
        if now.by_clock:
            return silence.compose(now.by_clock)
        return compose(_occasion(now, sent), figures[now.key.ship], page_url)

    return [(now.key, sent, notice(now, sent)) for now, sent in due]


def _occasion(now: AlertState, sent: LastNotice) -> Occasion:
    return Occasion(now.key.kind, now.key.sensor, now.message, sent.raised_at, sent.cleared_at, now.data_until)


# What the database holds.

# One statement, so that the alerts and the marks are of the same moment.
_STATES = f"""
    WITH known AS NOT MATERIALIZED (
        SELECT *, CASE WHEN kind IN ('sensor_frozen', 'sensor_silent') THEN subject ELSE '' END AS sensor FROM alerts
        WHERE evidence ->> '{FOLLOWS_JUMP}' IS NULL
    )
    SELECT ship, kind, sensor, n.raised_at, n.cleared_at, n.true_until, o.raised_at, c.cleared_at,
        coalesce(o.message, c.message),
        greatest(f.last_seen_at, (SELECT max(time) FROM stability WHERE ship = f.ship), o.raised_at, c.cleared_at,
                 n.raised_at),
        -- A low GM of today is urgent, and rests on the last few roll records alone.
        NOT coalesce(kind = 'low_gm' AND o.raised_at > now() - {HISTORY}, false) AND (
            coalesce(s.history_changed_at > now() - make_interval(secs => %(quiet_s)s), false)
            OR EXISTS (SELECT FROM pending WHERE ship = f.ship AND (stage <> 'blocks' OR since < now() - {HISTORY}))
        ),
        coalesce(kind IN ('low_gm', 'power_jump') OR c.cleared_at < now() - interval '1 day'
                 OR c.cleared_at::date < (SELECT max(day) FROM daily WHERE ship = f.ship), false)
            -- A jump that goes on under another name was not told again, and has not cleared either.
            AND NOT (kind = 'power_jump' AND EXISTS (
                SELECT FROM alerts a WHERE a.ship = f.ship AND a.cleared_at IS NULL AND a.raised_at >= n.raised_at
                    AND a.evidence ->> '{FOLLOWS_JUMP}' IS NOT NULL
            ))
    FROM (SELECT * FROM known WHERE cleared_at IS NULL) o
    FULL JOIN (SELECT * FROM notices WHERE recipient = %(recipient)s AND kind <> '{silence.KIND}') n
        USING (ship, kind, sensor)
    JOIN fleet f USING (ship) JOIN ships s USING (ship)
    LEFT JOIN LATERAL (
        SELECT cleared_at, message FROM known k
        WHERE (k.ship, k.kind, k.sensor) = (n.ship, n.kind, n.sensor) AND cleared_at IS NOT NULL
        ORDER BY cleared_at DESC LIMIT 1
    ) c ON true
    WHERE f.left_fleet IS NULL AND (o.raised_at IS NOT NULL OR n.cleared_at IS NULL)
    ORDER BY ship, kind, sensor"""
_LAST_NOTICES = "SELECT ship, raised_at, cleared_at, true_until FROM notices WHERE recipient = %s AND kind = %s"
_ONE_NOTICE = "(recipient, ship, kind, sensor) = (%s, %s, %s, %s)"


def alert_states(database: Database, recipient: str, quiet_s: float) -> list[AlertState]:
    """Each alert that is open, or that this recipient takes for open. Ships that left the fleet have none."""
    with database.transaction() as connection:
        rows = connection.execute(_STATES, {"recipient": recipient, "quiet_s": quiet_s}).fetchall()
        told = connection.execute(_LAST_NOTICES, [recipient, silence.KIND]).fetchall()
    states = [AlertState(AlertKey(*row[:3]), LastNotice(*row[3:6]) if row[3] else None, *row[6:]) for row in rows]
    last = {ship: LastNotice(*notice) for ship, *notice in told}
    for one in silence.silences(database, quiet_s):
        if moment := one.raised_at or one.cleared_at:
            key = AlertKey(one.ship, silence.KIND, "")
            states.append(
                AlertState(
                    key, last.get(one.ship), one.raised_at, one.cleared_at, None, moment, one.is_changing, True, one
                )
            )
    return states


def record_notice(database: Database, recipient: str, key: AlertKey, sent: LastNotice) -> None:
    with database.transaction() as connection:
        connection.execute(f"DELETE FROM notices WHERE {_ONE_NOTICE}", [recipient, *key])
        connection.execute("INSERT INTO notices VALUES (%s, %s, %s, %s, %s, %s, %s)", [recipient, *key, *sent])


def _confirm(database: Database, recipient: str, still_true: list[AlertState]) -> None:
    with database.transaction() as connection, connection.cursor() as cursor:
        rows = [[one.data_until, recipient, *one.key] for one in still_true]
        cursor.executemany(f"UPDATE notices SET true_until = %s WHERE {_ONE_NOTICE}", rows)


def may_record(database: Database) -> bool:
    """Whoever sent without recording would send the same again and again."""
    (row,) = database.query(
        """SELECT bool_and(has_table_privilege('notices', privilege))
               AND NOT current_setting('transaction_read_only')::bool AS allowed
           FROM unnest('{SELECT,INSERT,UPDATE,DELETE}'::text[]) privilege"""
    )
    return bool(row["allowed"])


@contextmanager
def _turn(database: Database, recipient: str, lease_s: float) -> Iterator[Callable[[], object] | None]:
    """The sole right to send to a recipient, or None if another process has it.

    It locks no table, so a slow mail server holds up nothing else. A frozen process loses the right after `lease_s`;
    the function given renews it, and raises if it is lost.
    """
    with database.transaction() as connection:
        connection.execute("SELECT set_config('idle_in_transaction_session_timeout', %s, true)", [f"{lease_s:.0f}s"])
        taken = connection.execute("SELECT pg_try_advisory_xact_lock(hashtextextended(%s, 0))", [recipient]).fetchall()
        yield (lambda: connection.execute("SELECT")) if taken[0][0] else None
