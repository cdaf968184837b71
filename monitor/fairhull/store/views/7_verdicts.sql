-- What is said of each ship, and the fleet's totals.

-- What is said of each ship, and which figures are withheld. Every reader takes it from here; docs/results.md has the
-- rules. Tones, most pressing first: urgent, check, watch, good, unknown.
CREATE OR REPLACE VIEW fleet_verdicts AS
WITH listed AS MATERIALIZED (
    SELECT f.ship, f.name, f.type, f.currency, f.hull_degraded_pct, f.first_seen_at, f.last_seen_at, f.recomputing,
        f.behind, f.is_outdated, (f.alert_limits ->> 'silence_hours')::float * interval '1 hour' AS silence,
        f.left_fleet, f.left_fleet IS NOT NULL AS has_left,
        (SELECT max(day) FROM daily WHERE daily.ship = f.ship) AS day,
        (SELECT bit_or(fields) FROM shapes WHERE shapes.ship = f.ship AND stream = 'onboard') AS onboard_fields,
        ARRAY(SELECT DISTINCT kind FROM alerts a WHERE a.ship = f.ship AND cleared_at IS NULL ORDER BY 1) AS alerts
    FROM fleet f
), facts AS MATERIALIZED (
    SELECT f.*, o.open_alerts, newest.fleet_seen_at,
        ARRAY(SELECT kind FROM unnest(o.open_alerts) kind WHERE kind NOT IN ('hull_degraded', 'low_gm', 'long_idle')) AS sensor_alerts,
        -- Both go by the fleet's newest data: in recorded history every ship has long been silent. Thirty days lets
        -- a ship whose data is loaded once a month stay in the totals.
        coalesce(last_seen_at < fleet_seen_at - greatest(silence, interval '30 days'), false) AS is_stale,
        c.state IN ('silent', 'silent with others') OR c.state = 'history' AND now() - fleet_seen_at < silence AS is_silent,
        c.clock_ahead_h,
        CASE
            WHEN d.excess_power_pct IS NULL THEN CASE
                WHEN last_seen_at IS NULL THEN 'no data'
                WHEN onboard_fields IS NULL THEN 'AIS only'
                WHEN onboard_fields & b'110100000000'::int = 0 THEN 'no power data'  -- fuel, torque and power
                WHEN recomputing AND f.day IS NULL THEN 'recalculating'
                ELSE 'not enough data'
            END
            WHEN 'hull_degraded' = ANY(alerts) THEN 'degraded'
            WHEN d.excess_power_low_pct > 0 AND d.excess_power_pct > hull_degraded_pct THEN 'fouled'
            WHEN d.excess_power_low_pct > 0 THEN 'some fouling'
            WHEN d.excess_power_pct > hull_degraded_pct THEN 'may be fouled'
            WHEN r.reference = 'start of data' THEN 'no change'
            -- An interval that reaches twice the limit does not show that it is clean.
            WHEN d.excess_power_high_pct > 2 * hull_degraded_pct THEN 'cannot tell'
            ELSE 'no fouling found'
        END AS finding,
        r.reference, coalesce(d.change_since, d.reference_day) AS change_since,
        coalesce(d.excess_power_low_pct > 0, false) AS is_fouled
    FROM listed f
    JOIN (SELECT ship, state, clock_ahead_h FROM ship_contact) c USING (ship)
    LEFT JOIN daily d USING (ship, day),
    (SELECT max(least(last_seen_at, now())) AS fleet_seen_at FROM listed WHERE last_seen_at IS NOT NULL) newest,
    LATERAL (SELECT CASE WHEN has_left THEN '{}' ELSE alerts END AS open_alerts) o,
    LATERAL (SELECT CASE WHEN d.reference_day IS NOT NULL THEN coalesce(d.reference, 'start of data') END AS reference) r
)
SELECT
    f.ship, f.name, f.type, f.currency, f.hull_degraded_pct, f.first_seen_at, f.last_seen_at, f.recomputing, f.behind,
    row_number() OVER (
        ORDER BY has_left, array_position('{urgent,check,watch,good,unknown}', t.tone), is_stale,
            d.excess_power_pct DESC NULLS LAST, f.ship
    )::integer AS rank,
    t.tone,  -- of the ship, with its alerts and its silence
    h.hull_tone, f.finding,
    CASE finding WHEN 'degraded' THEN 'Hull degraded' ELSE upper(left(finding, 1)) || substr(finding, 2) END AS verdict,
    CASE
        WHEN finding = 'no data' THEN 'Nothing has been received from this ship yet.'
        WHEN finding = 'AIS only' THEN
            'Only AIS is received, so the hull cannot be judged. That needs shaft power or fuel data from the ship.'
        WHEN finding = 'no power data' THEN 'The data has no shaft power, torque or fuel, so the hull cannot be judged.'
        WHEN finding = 'recalculating' THEN 'The figures are being recalculated.'
        WHEN finding = 'not enough data' THEN format(
            'Not enough data yet to judge the hull. That needs 14 days of steady sailing, and the ship has %s so far.',
            coalesce(d.days_used, 0)
        )
        WHEN is_fouled THEN format(
            'Needs %s %% more power than %s (95 %% interval %s to %s %%)%s.', w.pct, w.baseline, w.low, w.high, w.caveat
        )
        WHEN finding IN ('degraded', 'may be fouled') THEN format(
            'May need %s %% more power than %s, but that is not proven (95 %% interval %s to %s %%)%s.',
            w.pct, w.baseline, w.low, w.high, w.caveat
        )
        WHEN finding = 'no change' THEN format(
            'No change since %s%s. Any rise in power since then is very likely less than %s %%.', w.since, w.caveat, w.high
        )
        WHEN finding = 'cannot tell' THEN format('No fouling is proven, but it could add as much as %s %% to the power.', w.high)
        ELSE format('No fouling can be measured. If there is any, it very likely adds less than %s %% to the power.', w.high)
    END AS sentence,
    f.reference, d.reference_day, f.change_since,
    CASE
        WHEN f.reference = 'sea trial' THEN f.reference
        -- It replaced an earlier reference on a day without a dry dock, so a cleaning moved it.
        WHEN (SELECT reference_day FROM daily e WHERE e.ship = f.ship AND e.day < d.reference_day ORDER BY e.day DESC LIMIT 1)
            IS NOT NULL AND NOT EXISTS (
                SELECT FROM logged_events e
                WHERE e.ship = f.ship AND kind = 'dry_dock' AND (e.time AT TIME ZONE 'UTC')::date = d.reference_day
            ) THEN 'cleaning, ' || to_char(d.reference_day, 'FMDD Mon YYYY')
        WHEN f.reference = 'start of data' THEN f.reference || ', ' || w.since
        ELSE f.reference || ', ' || to_char(d.reference_day, 'FMDD Mon YYYY')
    END AS reference_words,
    n.cautions, nullif(array_to_string(n.cautions, '; '), '') AS trust,  -- what to bear in mind beside the verdict
    f.open_alerts, f.sensor_alerts, f.is_fouled, f.is_silent, f.is_stale, f.left_fleet, f.has_left,
    NOT (is_stale OR has_left) AS in_totals,
    f.fleet_seen_at, f.day, coalesce(d.status, 'not enough data yet') AS status, d.measured_on, d.days_used, d.power_source,
    d.excess_power_pct, d.excess_power_low_pct, d.excess_power_high_pct,
    d.speed_loss_pct, d.speed_loss_low_pct, d.speed_loss_high_pct,
    d.trend_pct_per_month, d.trend_low_pct_per_month, d.trend_high_pct_per_month,
    m.extra_fuel_t_per_day, m.extra_fuel_low_t_per_day, m.extra_fuel_high_t_per_day,
    m.extra_co2_t_per_day, m.extra_co2_low_t_per_day, m.extra_co2_high_t_per_day,
    m.extra_cost_per_day, m.extra_cost_low_per_day, m.extra_cost_high_per_day,
    m.payback_days, m.payback_low_days, m.payback_high_days,
    p.advice, p.clean_from, p.clean_until,  -- null for a ship that has left
    CASE p.advice
        WHEN 'clean later' THEN
            'clean ' || to_char(p.clean_from, 'FMDD Mon YYYY') || ' to ' || to_char(p.clean_until, 'FMDD Mon YYYY')
        WHEN 'no case' THEN 'no case for cleaning'
        ELSE p.advice
    END AS advice_words,
    -- What fouling has cost, if the sum's lower end is above zero or the ship is surely fouled now.
    y.fouling_cost_this_year, y.fouling_cost_low_this_year, y.fouling_cost_high_this_year,
    c.fouling_cost_since_cleaning, c.fouling_cost_low_since_cleaning, c.fouling_cost_high_since_cleaning,
    f.is_outdated
FROM facts f
LEFT JOIN daily d USING (ship, day)
LEFT JOIN ship_proven_costs m ON (m.ship, m.day) = (f.ship, f.day) AND NOT has_left
LEFT JOIN ship_plans p ON p.ship = f.ship
LEFT JOIN ship_upkeep y ON y.ship = f.ship AND (is_fouled OR y.fouling_cost_low_this_year > 0)
LEFT JOIN ship_upkeep c ON c.ship = f.ship AND (is_fouled OR c.fouling_cost_low_since_cleaning > 0),
LATERAL (
    SELECT CASE
        WHEN has_left THEN 'unknown'
        WHEN finding = 'degraded' THEN 'urgent'
        WHEN finding = 'fouled' THEN 'watch'
        WHEN finding IN ('some fouling', 'no fouling found') AND f.reference <> 'start of data' AND NOT is_stale THEN 'good'
        ELSE 'unknown'
    END AS hull_tone
) h,
LATERAL (
    SELECT CASE
        WHEN open_alerts && '{hull_degraded,low_gm}' THEN 'urgent'
        WHEN open_alerts <> '{}' OR is_silent THEN 'check'
        ELSE hull_tone
    END AS tone
) t,
LATERAL (
    SELECT round(d.excess_power_pct::numeric, 1) AS pct, round(d.excess_power_low_pct::numeric, 1) AS low,
        round(d.excess_power_high_pct::numeric, 1) AS high, since,
        CASE f.reference WHEN 'start of data' THEN 'on ' || since ELSE 'with a clean hull' END AS baseline,
        CASE f.reference WHEN 'start of data' THEN '. The hull''s state on that day is unknown' END AS caveat
    FROM to_char(f.change_since, 'FMDD Mon YYYY') since
) w,
LATERAL (
    SELECT array_remove(ARRAY[
        CASE
            WHEN has_left THEN 'left the fleet on ' || to_char(left_fleet, 'FMDD Mon YYYY')
            WHEN is_stale OR is_silent THEN 'no data since ' || to_char(last_seen_at AT TIME ZONE 'UTC', 'FMDD Mon YYYY')
                || CASE WHEN is_stale THEN ', so not in the totals' ELSE '' END
        END,
        'some data is dated ' || round(clock_ahead_h::numeric, 1) || ' h in the future',
        'sensor alert: ' || nullif(replace(array_to_string(sensor_alerts, ', '), '_', ' '), ''),
        CASE WHEN d.status = 'carried forward' THEN
            concat('carried forward', ' from ' || to_char(d.measured_on, 'FMDD Mon YYYY'))
        END,
        CASE WHEN d.power_source = 'fuel' THEN 'power from fuel' END,
        CASE WHEN recomputing AND finding <> 'recalculating' THEN 'being updated' END,
        CASE WHEN is_outdated AND NOT has_left THEN 'figures of an earlier release: run fairhull recompute' END
    ], NULL) AS cautions
) n;

-- What fouling costs the fleet now: one row for each currency, since nothing is converted. The ends are sums of the
-- ships' ends, as if all erred the same way. A currency with no surely fouled ship has nulls, not zeros.
CREATE OR REPLACE VIEW fleet_totals AS
SELECT currency, count(*)::integer AS ships, (count(*) FILTER (WHERE is_fouled))::integer AS fouled_ships,
    sum(extra_fuel_t_per_day) AS extra_fuel_t_per_day, sum(extra_co2_t_per_day) AS extra_co2_t_per_day,
    sum(extra_cost_per_day) AS extra_cost_per_day, sum(extra_cost_low_per_day) AS extra_cost_low_per_day,
    sum(extra_cost_high_per_day) AS extra_cost_high_per_day
FROM fleet_verdicts WHERE in_totals GROUP BY currency;

-- What fouling has cost the same ships, where it is proven: one row for each currency and year of last data.
CREATE OR REPLACE VIEW fleet_upkeep AS
SELECT
    v.currency, u.year, count(*) AS ships, count(v.fouling_cost_this_year) AS ships_costed,
    thousandths(sum(fouling_fuel_this_year_t) FILTER (WHERE v.fouling_cost_this_year > 0)) AS fouling_fuel_this_year_t,
    thousandths(sum(fouling_co2_this_year_t) FILTER (WHERE v.fouling_cost_this_year > 0)) AS fouling_co2_this_year_t,
    sum(v.fouling_cost_this_year) AS fouling_cost_this_year,
    sum(v.fouling_cost_low_this_year) AS fouling_cost_low_this_year,
    sum(v.fouling_cost_high_this_year) AS fouling_cost_high_this_year,
    thousandths(sum(fouling_fuel_since_cleaning_t) FILTER (WHERE v.fouling_cost_since_cleaning > 0))
        AS fouling_fuel_since_cleaning_t,
    thousandths(sum(fouling_co2_since_cleaning_t) FILTER (WHERE v.fouling_cost_since_cleaning > 0))
        AS fouling_co2_since_cleaning_t,
    sum(v.fouling_cost_since_cleaning) AS fouling_cost_since_cleaning,
    sum(v.fouling_cost_low_since_cleaning) AS fouling_cost_low_since_cleaning,
    sum(v.fouling_cost_high_since_cleaning) AS fouling_cost_high_since_cleaning
FROM ship_upkeep u JOIN fleet_verdicts v USING (ship)
WHERE in_totals GROUP BY v.currency, u.year;
