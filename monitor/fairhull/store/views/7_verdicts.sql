-- What is said of each ship, and the fleet's totals.

-- Each ship's stored verdict beside its figures. verdict.py decides all words, and which figures are withheld. This view
-- adds what goes by the clock: whether the ship is silent, stale or gone. Tones, most pressing first: urgent, check,
-- watch, good, unknown.
CREATE OR REPLACE VIEW fleet_verdicts AS
WITH listed AS MATERIALIZED (
    SELECT f.ship, f.name, f.type, f.currency, f.hull_degraded_pct, f.first_seen_at, f.last_seen_at, f.recomputing,
        f.behind, f.is_outdated, (f.alert_limits ->> 'silence_hours')::float * interval '1 hour' AS silence,
        f.left_fleet, f.left_fleet IS NOT NULL AS has_left,
        ARRAY(
            SELECT DISTINCT kind FROM alerts a WHERE a.ship = f.ship AND cleared_at IS NULL AND f.left_fleet IS NULL ORDER BY 1
        ) AS open_alerts,
        CASE
            WHEN v.ship IS NOT NULL AND v.day IS NOT DISTINCT FROM (SELECT max(day) FROM daily WHERE daily.ship = f.ship)
                THEN v
            -- Its first data is still being worked on, or its days were removed to be made again.
            WHEN f.last_seen_at IS NOT NULL THEN json_populate_record(NULL::verdicts, {{recalculating}})
            ELSE json_populate_record(NULL::verdicts, {{no_data}})
        END AS said
    FROM fleet f LEFT JOIN verdicts v USING (ship)
), timed AS MATERIALIZED (
    SELECT f.*, newest.fleet_seen_at,
        -- Both go by the fleet's newest data: in recorded history every ship has long been silent. Thirty days lets
        -- a ship whose data is loaded once a month stay in the totals.
        coalesce(last_seen_at < fleet_seen_at - greatest(silence, interval '30 days'), false) AS is_stale,
        c.state IN ('silent', 'silent with others') OR c.state = 'history' AND now() - fleet_seen_at < silence AS is_silent,
        c.clock_ahead_h
    FROM listed f JOIN (SELECT ship, state, clock_ahead_h FROM ship_contact) c USING (ship),
    (SELECT max(least(last_seen_at, now())) AS fleet_seen_at FROM listed WHERE last_seen_at IS NOT NULL) newest
)
SELECT
    f.ship, f.name, f.type, f.currency, f.hull_degraded_pct, f.first_seen_at, f.last_seen_at, f.recomputing, f.behind,
    row_number() OVER (
        ORDER BY has_left, array_position('{urgent,check,watch,good,unknown}', t.tone), is_stale,
            d.excess_power_pct DESC NULLS LAST, f.ship
    )::integer AS rank,
    t.tone,  -- of the ship, with its alerts and its silence
    h.hull_tone, v.finding, v.verdict, v.sentence, v.reference, d.reference_day, v.change_since, v.reference_words,
    n.cautions, nullif(array_to_string(n.cautions, '; '), '') AS trust,  -- what to bear in mind beside the verdict
    f.open_alerts, coalesce(present.sensor_alerts, '{}') AS sensor_alerts,
    v.is_fouled, f.is_silent, f.is_stale, f.left_fleet, f.has_left, NOT (is_stale OR has_left) AS in_totals,
    f.fleet_seen_at, v.day, coalesce(d.status, 'not enough data yet') AS status, d.measured_on, d.days_used, d.power_source,
    d.excess_power_pct, d.excess_power_low_pct, d.excess_power_high_pct,
    d.speed_loss_pct, d.speed_loss_low_pct, d.speed_loss_high_pct,
    d.trend_pct_per_month, d.trend_low_pct_per_month, d.trend_high_pct_per_month,
    m.extra_fuel_t_per_day, m.extra_fuel_low_t_per_day, m.extra_fuel_high_t_per_day,
    m.extra_co2_t_per_day, m.extra_co2_low_t_per_day, m.extra_co2_high_t_per_day,
    m.extra_cost_per_day, m.extra_cost_low_per_day, m.extra_cost_high_per_day,
    m.payback_days, m.payback_low_days, m.payback_high_days,
    p.advice, p.clean_from, p.clean_until, present.advice_words,  -- null for a ship that has left
    y.fouling_cost_this_year, y.fouling_cost_low_this_year, y.fouling_cost_high_this_year,
    c.fouling_cost_since_cleaning, c.fouling_cost_low_since_cleaning, c.fouling_cost_high_since_cleaning,
    f.is_outdated,
    v.reference_note, v.basis_sentence, coalesce(present.alert_cautions, '{}') AS alert_cautions, present.cost_sentence,
    present.advice_title, present.advice_sentence, present.advice_note, present.saving_words, present.long_plan_sentence,
    v.heading, v.awaits_measurement, v.range_note, v.shows_payback
FROM timed f
CROSS JOIN LATERAL (SELECT (said).*) v
LEFT JOIN LATERAL (SELECT (said).* WHERE NOT has_left) present ON true
LEFT JOIN daily d ON (d.ship, d.day) = (f.ship, v.day)
LEFT JOIN ship_days m ON (m.ship, m.day) = (f.ship, v.day) AND v.is_fouled AND NOT has_left
LEFT JOIN ship_plans p ON p.ship = f.ship
LEFT JOIN upkeep y ON y.ship = f.ship AND v.shows_cost_this_year
LEFT JOIN upkeep c ON c.ship = f.ship AND v.shows_cost_since_cleaning,
LATERAL (SELECT CASE WHEN has_left OR is_stale AND v.hull_tone = 'good' THEN 'unknown' ELSE v.hull_tone END AS hull_tone) h,
LATERAL (
    SELECT CASE
        WHEN pressing && {{urgent_alerts}} THEN 'urgent'
        WHEN pressing <> '{}' OR is_silent THEN 'check'
        ELSE h.hull_tone
    END AS tone
    -- The hull's alert stays open until the work on it is measured, but asks for nothing more.
    FROM array_remove(open_alerts, CASE WHEN v.awaits_measurement THEN 'hull_degraded' END) pressing
) t,
LATERAL (
    SELECT array_remove(
        ARRAY[
            format(
                CASE WHEN has_left THEN {{left}} WHEN is_stale THEN {{stale}} WHEN is_silent THEN {{silent}} END,
                to_char(coalesce(left_fleet, last_seen_at AT TIME ZONE 'UTC'), 'FMDD Mon YYYY')
            ),
            CASE WHEN clock_ahead_h IS NOT NULL THEN format({{clock_ahead}}, round(clock_ahead_h::numeric, 1)) END
        ]
        || present.alert_cautions || v.cautions || ARRAY[
            CASE WHEN recomputing AND v.finding <> 'recalculating' THEN {{being_updated}} END,
            CASE WHEN is_outdated AND NOT has_left THEN {{outdated}} END
        ], NULL
    ) AS cautions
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

-- Each day as the page tells it: what the ship sailed and burnt, and its hull, with nothing unproven stated as a fact.
-- A year's `fouling_cost` adds up to the page's figure, and is withheld where the page withholds that.
CREATE OR REPLACE VIEW ship_daily_summary AS
SELECT
    day, ship, t.hours, t.distance_nm, t.fuel_t, t.fuel_source, t.co2_t,
    d.excess_power_pct, d.excess_power_low_pct, d.excess_power_high_pct, d.reference, d.status, d.fouling_is_proven,
    proven(d.extra_cost_per_day, d.excess_power_low_pct) AS extra_cost_per_day,
    proven(d.extra_cost_low_per_day, d.excess_power_low_pct) AS extra_cost_low_per_day,
    proven(d.extra_cost_high_per_day, d.excess_power_low_pct) AS extra_cost_high_per_day,
    CASE WHEN d.fouling_is_proven AND d.reference <> 'start of data' THEN d.fouling_class END AS fouling_class,
    CASE WHEN is_shown THEN t.fouling_fuel_t END AS fouling_fuel_t,
    CASE WHEN is_shown THEN t.fouling_cost END AS fouling_cost,
    CASE WHEN is_shown THEN t.fouling_cost_low END AS fouling_cost_low,
    t.fouling_cost_high,
    (SELECT currency FROM fleet WHERE fleet.ship = coalesce(t.ship, d.ship)) AS currency
FROM (
    SELECT t.*,
        is_proven(sum(fouling_cost_low) OVER (PARTITION BY t.ship, extract(year FROM t.day)))
            OR v.shows_cost_this_year AND extract(year FROM t.day) = extract(year FROM v.day) AS is_shown
    FROM ship_day_totals t LEFT JOIN verdicts v USING (ship)
) t
FULL JOIN ship_days d USING (ship, day);
