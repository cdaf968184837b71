-- What people entered, and what was refused.

-- Of an event's entries, the last one counts. One that names no sensor is about all of them, and so is a withdrawal
-- that names no zone.
CREATE OR REPLACE VIEW logged_events AS
SELECT ship, time, kind, nullif(sensor, '') COLLATE "default" AS sensor, nullif(cost, '-infinity') AS cost,
    nullif(note, '') COLLATE "default" AS note, nullif(zone, '') COLLATE "default" AS zone, until, coating, port,
    CASE WHEN kind = 'port_call' THEN coalesce(cargo, true) END AS cargo, fouling_rating, cover_pct, imo_rating,
    -- Made of what identifies the event, so that it is the same in whichever order the entries came.
    left(md5(concat_ws(' ', kind, sensor, zone, encode(timestamptz_send(time), 'hex'), ship)), 12)
        COLLATE "default" AS event_id
FROM event_entries e
WHERE NOT withdrawn AND NOT EXISTS (
    SELECT FROM event_entries later
    WHERE (later.ship, later.time, later.kind) = (e.ship, e.time, e.kind)
        AND (later.sensor = e.sensor OR '' IN (later.sensor, e.sensor))
        AND (later.zone = e.zone OR later.zone = '' AND later.withdrawn)
        AND (later.entered_at, later.withdrawn, later.sensor, later.cost, later.note, later.digest)
            > (e.entered_at, e.withdrawn, e.sensor, e.cost, e.note, e.digest)
);

CREATE OR REPLACE VIEW reject_log AS
SELECT source, position, reason, raw, cause, partial, rejected_at FROM rejects;

-- A load is unfinished while it runs, and for good if it was stopped. The counts are of readings, events and roll records.
CREATE OR REPLACE VIEW load_log AS
SELECT id, file, loaded_at, author,
    CASE WHEN undone_at IS NOT NULL THEN 'undone' WHEN is_complete THEN 'complete' ELSE 'unfinished' END AS state,
    new, repeated, changed, outdated, refused, undone_at, undone_by, warning, sha256, nullif(options, '') AS options,
    columns_file
FROM loads;

-- Changes to accounts are only for admins, who see them on the page.
CREATE OR REPLACE VIEW change_log AS
SELECT id, changed_at, author, action, what, ship, nullif(item, '') AS item, before #>> '{}' AS before,
    after #>> '{}' AS after, file
FROM changes
WHERE what NOT IN ('account', 'password', 'token');
