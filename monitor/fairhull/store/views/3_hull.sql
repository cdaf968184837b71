-- The hull's daily figures, the effects of events, and alerts.

-- Every column of `daily`, with the day's start as a time for charts in the place of the estimator's checkpoint.
DO $$ BEGIN
    EXECUTE format('CREATE OR REPLACE VIEW ship_days AS SELECT day, ship, %s FROM daily', (
        SELECT string_agg(
            CASE
                WHEN attname = 'state' THEN 'day::timestamp AT TIME ZONE ''UTC'' AS time'
                WHEN starts_with(attname, 'extra_fuel') THEN format('thousandths(%1$I) AS %1$I', attname)
                -- In a fixed place, so that columns which `daily` gets later still go last.
                WHEN attname = 'inspection_high_pct'
                    THEN 'inspection_high_pct, is_proven(excess_power_low_pct) AS fouling_is_proven'
                ELSE quote_ident(attname)
            END,
            ', ' ORDER BY attnum
        )
        FROM pg_attribute WHERE attrelid = 'daily'::regclass AND attnum > 0 AND attname NOT IN ('day', 'ship')
    ));
END $$;

CREATE OR REPLACE VIEW ship_alerts AS
SELECT ship, kind, raised_at, cleared_at, subject, message, evidence FROM alerts;

-- A logged event shows at once, and gets its effect when the ship has sailed. Of work in one stay, the largest has it.
CREATE OR REPLACE VIEW ship_events AS
SELECT time, ship, kind, source, f.effect_pct, f.effect_low_pct, f.effect_high_pct, f.final_on,
    e.sensor, e.cost, e.note, f.together_with,
    -- Against not doing the work, up to `saved_until`, before its cost. Only the row with the effect has them.
    s.saved_fuel_t, s.saved_co2_t, s.saved_money, s.saved_money_low, s.saved_money_high, s.saved_until,
    s.stay_cost,  -- the logged costs of all work of that stay; null if none was logged
    s.broke_even_on,  -- when `saved_money` reached `stay_cost`; null if it has not
    e.zone, e.until, e.coating, e.port, e.cargo, e.fouling_rating, e.cover_pct, e.imo_rating, e.event_id
FROM (
    SELECT ship, time, kind, 'logged' AS source, sensor, cost, note, zone, until, coating, port, cargo, fouling_rating,
        cover_pct, imo_rating, event_id
    FROM logged_events
    UNION ALL
    SELECT ship, time, kind, source, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL
    FROM event_effects WHERE source = 'detected'
) e
LEFT JOIN event_effects f USING (ship, time, kind, source)
LEFT JOIN event_savings s USING (ship, time, kind, source);

-- What fouling cost on each day, but only where the excess is proven: the rest may be noise.
CREATE OR REPLACE VIEW ship_proven_costs AS
SELECT ship, day, time,
    extra_fuel_t_per_day, extra_fuel_low_t_per_day, extra_fuel_high_t_per_day,
    extra_co2_t_per_day, extra_co2_low_t_per_day, extra_co2_high_t_per_day,
    extra_cost_per_day, extra_cost_low_per_day, extra_cost_high_per_day,
    payback_days, payback_low_days, payback_high_days
FROM ship_days WHERE is_proven(excess_power_low_pct);

-- The days on which the speed log's drift is known.
CREATE OR REPLACE VIEW ship_speed_log_drift AS
SELECT ship, day, time, speed_log_error_pct, speed_log_error_low_pct, speed_log_error_high_pct
FROM ship_days
WHERE speed_log_error_pct IS NOT NULL AND {{is_drift_known}};
