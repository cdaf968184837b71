-- What each day's figure rests on, and events that share one step. docs/hull-condition.md explains the columns.
-- From here on `daily.state` is empty on most days: only some keep a checkpoint.

ALTER TABLE daily
    ADD reference text,
    ADD measured_on date,
    ADD block_hours double precision,
    ADD change_since date,
    ADD change_pct double precision,
    ADD change_low_pct double precision,
    ADD change_high_pct double precision,
    ADD fuel_meter_error_pct double precision,
    ADD fuel_meter_error_low_pct double precision,
    ADD fuel_meter_error_high_pct double precision;

ALTER TABLE event_effects ADD together_with text;  -- the kinds of the other work of that stay, separated by spaces

ALTER TABLE blocks ADD stale_samples integer;  -- of a frozen logger, in turn with those of a live one
