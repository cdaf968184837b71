-- What readers see. The page, Grafana, the report, the metrics and the exports all read these views and no table.
--
-- This file is run after every migration, so a change to it needs a new migration, if only an empty one. PostgreSQL
-- replaces a view only if its old columns keep their places: add new ones at the end.

-- Of an event's entries, the last one counts. One that names no sensor is about all of them.
CREATE OR REPLACE VIEW logged_events AS
SELECT ship, time, kind, nullif(sensor, '') COLLATE "default" AS sensor, nullif(cost, '-infinity') AS cost,
    nullif(note, '') COLLATE "default" AS note
FROM event_entries e
WHERE NOT withdrawn AND NOT EXISTS (
    SELECT FROM event_entries later
    WHERE (later.ship, later.time, later.kind) = (e.ship, e.time, e.kind)
        AND (later.sensor = e.sensor OR '' IN (later.sensor, e.sensor))
        AND (later.entered_at, later.withdrawn, later.sensor, later.cost, later.note)
            > (e.entered_at, e.withdrawn, e.sensor, e.cost, e.note)
);

-- Every column of `samples`. The model's results are stored as binary fractions, and are thousandths again here.
DO $$ BEGIN
    EXECUTE format('CREATE OR REPLACE VIEW rounded_samples AS SELECT %s FROM samples', (
        SELECT string_agg(
            format(CASE WHEN is_result THEN 'round(%1$I * 1000) / 1000 AS %1$I' ELSE '%I' END, attname),
            ', ' ORDER BY attnum
        )
        FROM pg_attribute, LATERAL (
            SELECT attname ~ '^(stw_kn|(fuel|calm|wind|wave)_power_kw|model_(?!revision).*|true_wind_.*)$' AS is_result
        ) kind
        WHERE attrelid = 'samples'::regclass AND attnum > 0 AND NOT attisdropped
    ));
END $$;

CREATE OR REPLACE VIEW ship_samples AS
SELECT
    s.time, s.ship, s.stw_kn, s.sog_kn,
    s.shaft_power_kw AS measured_power_kw,
    s.model_power_kw,
    e.power_kw AS expected_power_kw,
    100 * (s.shaft_power_kw / nullif(e.power_kw, 0) - 1) AS deviation_pct,
    CASE WHEN s.model_revision = p.model_revision THEN s.flags ELSE s.flags || ' old_particulars' END AS flags,
    s.calm_power_kw, s.wind_power_kw, s.wave_power_kw,
    s.calm_power_kw * c.ratio * d.excess_power_pct / 100 AS fouling_power_kw,
    s.fuel_power_kw,
    s.model_fuel_t_per_day * c.ratio AS expected_fuel_t_per_day,
    s.model_co2_t_per_day * c.ratio AS expected_co2_t_per_day,
    s.model_rpm, s.shaft_rpm, s.shaft_torque_knm, s.fuel_t_per_day,
    s.lat, s.lon, s.cog_deg, s.heading_deg, s.log_speed_kn, s.rudder_deg, s.water_depth_m,
    s.draught_fore_m, s.draught_aft_m, m.draught_m,
    s.wind_rel_speed_ms, s.wind_rel_dir_deg, s.true_wind_speed_ms, s.true_wind_from_deg,
    s.wind_speed_ms, s.wind_from_deg, s.wave_height_m, s.wave_period_s, s.wave_from_deg,
    s.current_speed_kn, s.current_to_deg, s.water_temp_c,
    s.period_h, s.co2_t_per_day, s.shaft_generator_kw
FROM rounded_samples s
JOIN ships p USING (ship)
LEFT JOIN daily d ON d.ship = s.ship AND d.day = (s.time AT TIME ZONE 'UTC')::date,
LATERAL (SELECT (s.draught_fore_m + s.draught_aft_m) / 2 AS draught_m) m,
LATERAL (
    SELECT expected_power_kw(d, s.model_power_kw, s.wind_power_kw, s.wave_power_kw, s.stw_kn, m.draught_m) AS power_kw
) e,
LATERAL (SELECT coalesce(e.power_kw / nullif(s.model_power_kw, 0), 1) AS ratio) c;

-- The rollup for long time ranges, and the record of what the hull figures used.
CREATE OR REPLACE VIEW ship_blocks AS
SELECT
    b.ship, b.time, b.samples, b.outliers, b.lat, b.lon, b.sog_kn, b.cog_deg, b.heading_deg, b.log_speed_kn,
    b.rudder_deg, b.water_depth_m, b.shaft_power_kw, b.shaft_rpm, b.shaft_torque_knm, b.fuel_t_per_day,
    b.draught_fore_m, b.draught_aft_m, b.wind_rel_speed_ms, b.wind_rel_dir_deg, b.wind_speed_ms, b.wind_from_deg,
    b.wave_height_m, b.wave_period_s, b.wave_from_deg, b.current_speed_kn, b.current_to_deg, b.water_temp_c,
    b.log_speed_sd_kn, b.sog_sd_kn, b.heading_sd_deg, b.rudder_sd_deg, b.shaft_power_sd_kw, b.shaft_rpm_sd,
    b.wind_rel_speed_sd_ms, b.stw_kn, b.draught_m, b.measured_power_kw, b.fuel_power_kw, b.model_power_kw,
    b.calm_power_kw, b.wind_power_kw, b.wave_power_kw, b.verdict,
    e.power_kw AS expected_power_kw,
    100 * (b.measured_power_kw / nullif(e.power_kw, 0) - 1) AS deviation_pct,
    b.calm_power_kw * e.power_kw / nullif(b.model_power_kw, 0) * d.excess_power_pct / 100 AS fouling_power_kw,
    b.period_h, b.co2_t_per_day, b.shaft_generator_kw, b.stale_samples
FROM blocks b
LEFT JOIN daily d ON d.ship = b.ship AND d.day = (b.time AT TIME ZONE 'UTC')::date,
LATERAL (
    SELECT expected_power_kw(d, b.model_power_kw, b.wind_power_kw, b.wave_power_kw, b.stw_kn, b.draught_m) AS power_kw
) e;

-- Every column of `daily`, with the day's start as a time for charts in the place of the estimator's checkpoint.
DO $$ BEGIN
    EXECUTE format('CREATE OR REPLACE VIEW ship_days AS SELECT day, ship, %s FROM daily', (
        SELECT string_agg(
            CASE attname WHEN 'state' THEN 'day::timestamp AT TIME ZONE ''UTC'' AS time' ELSE quote_ident(attname) END,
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
    s.broke_even_on  -- when `saved_money` reached `stay_cost`; null if it has not
FROM (
    SELECT ship, time, kind, 'logged' AS source, sensor, cost, note FROM logged_events
    UNION ALL
    SELECT ship, time, kind, source, NULL, NULL, NULL FROM event_effects WHERE source = 'detected'
) e
LEFT JOIN event_effects f USING (ship, time, kind, source)
LEFT JOIN event_savings s USING (ship, time, kind, source);

CREATE OR REPLACE VIEW ship_stability AS
SELECT time, ship, period_s, gm_m, gm_low_m, gm_high_m, reason FROM stability;

CREATE OR REPLACE VIEW reject_log AS
SELECT source, position, reason, raw, cause, partial, rejected_at FROM rejects;

-- The estimate if its whole interval lies above zero. Otherwise it may be noise, and is withheld.
CREATE OR REPLACE FUNCTION proven(estimate double precision, low double precision) RETURNS double precision
LANGUAGE sql IMMUTABLE PARALLEL SAFE AS $$ SELECT CASE WHEN low > 0 THEN estimate END $$;

-- What each ship did in each UTC day. A report is shared among the days of its period, so a row may grow when later
-- reports come. Sums are over `hours`; the rest of the day is missing, not zero. Fuel is the main engines', and CO2
-- the whole ship's. Money is in the ship's currency, carbon included.
CREATE OR REPLACE VIEW ship_day_totals AS
SELECT
    ship, day, day::timestamp AT TIME ZONE 'UTC' AS time,
    thousandths(sum(hours)) AS hours,
    thousandths(sum(hours * sailing::int)) AS sailing_hours,
    thousandths(sum(distance_nm)) AS distance_nm,
    thousandths(sum(fuel_t)) AS fuel_t,
    fuel_source(sum(fuel_t), sum(fuel_from_power_t), sum(fuel_from_model_t)) AS fuel_source,
    thousandths(sum(co2_t)) AS co2_t,
    -- What fouling cost as the ship sailed, over `fouling_hours`. Null while the hull's figure is unknown.
    thousandths(sum(fouling_fuel_t)) AS fouling_fuel_t,
    thousandths(sum(fouling_fuel_low_t)) AS fouling_fuel_low_t,
    thousandths(sum(fouling_fuel_high_t)) AS fouling_fuel_high_t,
    thousandths(thousandths(sum(fouling_fuel_t)) * max(co2_per_fuel)) AS fouling_co2_t,
    round(thousandths(sum(fouling_fuel_t)) * max(price_per_t)) AS fouling_cost,
    round(thousandths(sum(fouling_fuel_low_t)) * max(price_per_t)) AS fouling_cost_low,
    round(thousandths(sum(fouling_fuel_high_t)) * max(price_per_t)) AS fouling_cost_high,
    thousandths(sum(fouling_hours)) AS fouling_hours,
    -- The fuel that an excess power of 100 % would have cost: fouling_fuel_t = this * excess_power_pct / 100.
    thousandths(sum(fuel_per_excess_t)) AS fuel_per_excess_t,
    thousandths(sum(hours * (NOT sailing)::int)) AS idle_hours,
    thousandths(sum(CASE WHEN sailing THEN 0 ELSE warm_hours END)) AS warm_idle_hours,
    thousandths(sum(hours * sailing::int)) < 0.2 * thousandths(sum(hours)) AS idle,  -- under way for less than a fifth
    thousandths(sum(warm_hours)) > thousandths(sum(temperature_hours)) / 2 AS warm,  -- null without a water temperature
    proven(thousandths(sum(fouling_fuel_t)), thousandths(sum(fouling_fuel_low_t))) AS proven_fouling_fuel_t
FROM legs GROUP BY ship, day;

-- One row for each passage between two stops. calm + wind + wave + fouling = expected, and
-- expected + unexplained + unsplit = fuel_t. `arrived_at` is null while the ship is under way.
CREATE OR REPLACE VIEW ship_voyages AS
SELECT
    ship, departed_at, CASE WHEN NOT is_open THEN last_at END AS arrived_at, distance_nm,
    thousandths(elapsed_hours) AS hours,
    thousandths(distance_nm / nullif(distance_hours, 0)) AS mean_speed_kn,
    fuel_t, fuel_source(fuel_t, from_power_t, from_model_t) AS fuel_source, co2_t,
    expected_fuel_t, calm_fuel_t, wind_fuel_t, wave_fuel_t, fouling_fuel_t, fouling_fuel_low_t, fouling_fuel_high_t,
    -- An estimate from the model cannot differ from the model.
    CASE WHEN from_model_t < fuel_t THEN thousandths(fuel_t - unsplit_fuel_t - expected_fuel_t) END AS unexplained_fuel_t,
    unsplit_fuel_t,
    round(fuel_t * price_per_t) AS fuel_cost, round(calm_fuel_t * price_per_t) AS calm_cost,
    round(wind_fuel_t * price_per_t) AS wind_cost, round(wave_fuel_t * price_per_t) AS wave_cost,
    round(fouling_fuel_t * price_per_t) AS fouling_cost, round(fouling_fuel_low_t * price_per_t) AS fouling_cost_low,
    round(fouling_fuel_high_t * price_per_t) AS fouling_cost_high,
    (SELECT description -> 'costs' ->> 'currency' FROM ships WHERE ships.ship = p.ship) AS currency,
    good_weather_hours,
    thousandths(good_weather_nm / nullif(good_weather_hours, 0)) AS good_weather_speed_kn,
    thousandths(24 * good_weather_fuel_t / nullif(good_weather_hours, 0)) AS good_weather_fuel_t_per_day,
    moderate_sea_hours,
    thousandths(moderate_sea_nm / nullif(moderate_sea_hours, 0)) AS moderate_sea_speed_kn,
    thousandths(24 * moderate_sea_fuel_t / nullif(moderate_sea_hours, 0)) AS moderate_sea_fuel_t_per_day,
    CASE WHEN is_open THEN 'under way' WHEN saw_departure AND saw_arrival THEN 'complete'
        WHEN saw_departure THEN 'arrival not seen' WHEN saw_arrival THEN 'departure not seen'
        ELSE 'ends not seen' END AS status,
    least(percent_of(covered_hours + stopped_hours, elapsed_hours), 100) AS coverage_pct,
    percent_of(from_power_t + from_model_t, fuel_t) AS estimated_fuel_pct,
    percent_of(weather_hours, sailing_hours) AS weather_known_pct,
    percent_of(fouling_hours, sailing_hours) AS fouling_known_pct,
    sailing_hours, draught_m, from_lat, from_lon, to_lat, to_lon, last_at AS last_seen_at,
    -- The page and Grafana show these two, and not the estimates above.
    proven(fouling_fuel_t, fouling_fuel_low_t) AS proven_fouling_fuel_t,
    proven(round(fouling_fuel_t * price_per_t), fouling_fuel_low_t) AS proven_fouling_cost
FROM (
    SELECT
        ship, departed_at, max(until) AS last_at, max(price_per_t) AS price_per_t,
        extract(epoch FROM max(until) - departed_at)::double precision / 3600 AS elapsed_hours,
        bool_or(is_turn AND since = departed_at) AS saw_departure,
        thousandths(sum(hours)) AS sailing_hours, thousandths(sum(stopped_hours)) AS stopped_hours,
        thousandths(sum(least(distance_hours, fuel_hours))) AS covered_hours,
        thousandths(sum(distance_nm)) AS distance_nm, thousandths(sum(distance_hours)) AS distance_hours,
        thousandths(sum(fuel_t)) AS fuel_t, thousandths(sum(co2_t)) AS co2_t,
        thousandths(sum(fuel_from_power_t)) AS from_power_t, thousandths(sum(fuel_from_model_t)) AS from_model_t,
        thousandths(sum(calm_fuel_t + coalesce(wind_fuel_t, 0) + coalesce(wave_fuel_t, 0) + coalesce(fouling_fuel_t, 0)))
            AS expected_fuel_t,
        thousandths(sum(calm_fuel_t)) AS calm_fuel_t, thousandths(sum(wind_fuel_t)) AS wind_fuel_t,
        thousandths(sum(wave_fuel_t)) AS wave_fuel_t, thousandths(sum(fouling_fuel_t)) AS fouling_fuel_t,
        thousandths(sum(fouling_fuel_low_t)) AS fouling_fuel_low_t,
        thousandths(sum(fouling_fuel_high_t)) AS fouling_fuel_high_t,
        thousandths(sum(unsplit_fuel_t)) AS unsplit_fuel_t,
        sum(weather_hours) AS weather_hours, sum(fouling_hours) AS fouling_hours,
        thousandths(thousandths(sum(draught_m_hours)) / nullif(thousandths(sum(draught_hours)), 0)) AS draught_m,
        thousandths(sum(good_weather_hours)) AS good_weather_hours, thousandths(sum(good_weather_nm)) AS good_weather_nm,
        thousandths(sum(good_weather_fuel_t)) AS good_weather_fuel_t,
        thousandths(sum(moderate_sea_hours)) AS moderate_sea_hours, thousandths(sum(moderate_sea_nm)) AS moderate_sea_nm,
        thousandths(sum(moderate_sea_fuel_t)) AS moderate_sea_fuel_t,
        (array_agg(from_lat ORDER BY since))[1] AS from_lat, (array_agg(from_lon ORDER BY since))[1] AS from_lon,
        (array_agg(to_lat ORDER BY since DESC))[1] AS to_lat, (array_agg(to_lon ORDER BY since DESC))[1] AS to_lon
    FROM legs WHERE sailing GROUP BY ship, departed_at
) p
LEFT JOIN LATERAL (
    SELECT is_turn, since FROM legs
    WHERE legs.ship = p.ship AND day >= (last_at AT TIME ZONE 'UTC')::date AND since >= last_at ORDER BY day, since LIMIT 1
) next_leg ON true,
LATERAL (SELECT next_leg.since IS NULL AS is_open, coalesce(next_leg.is_turn, false) AS saw_arrival) ending
-- Anything shorter is a shift of berth, or a jump of the position.
WHERE coalesce(distance_nm, 'infinity') >= (
    SELECT coalesce((description -> 'voyages' ->> 'shortest_passage_nm')::double precision, 0) FROM ships WHERE ships.ship = p.ship
);

-- One row for each ship and calendar year, in grams of CO2 per tonne of capacity and mile. `limit_a` to `limit_d` are
-- the highest values that get each letter. Only the ship's last year has an outlook. `note` says in words why a rating
-- is missing and what was assumed.
CREATE OR REPLACE VIEW ship_cii AS SELECT * FROM cii_years;

-- One row for each ship with data, as of its last `day`, whose year is "this year". A dry dock counts as a cleaning,
-- and so does a detected one. "Since cleaning" runs from `counted_since`: the cleaning, or the start of its data.
-- `costed_..._pct` is the share of that time for which the cost of fouling is known.
CREATE OR REPLACE VIEW ship_upkeep AS
SELECT u.*, day - cleaned_on AS days_since_cleaning, day - docked_on AS days_since_docking,
    extract(year FROM day)::integer AS year, description -> 'costs' ->> 'currency' AS currency
FROM upkeep u JOIN ships USING (ship);

-- One row for each ship, cheap enough for a drop-down list.
CREATE OR REPLACE VIEW fleet AS
SELECT
    ship,
    coalesce(description ->> 'name', ship) AS name,
    description ->> 'type' AS type,
    (description ->> 'service_speed_kn')::double precision AS service_speed_kn,
    (description ->> 'design_draught_m')::double precision AS design_draught_m,
    description -> 'costs' ->> 'currency' AS currency,
    description -> 'costs' AS costs,
    description -> 'alerts' AS alert_limits,
    (description -> 'alerts' ->> 'hull_degraded_pct')::double precision AS hull_degraded_pct,
    (SELECT min(day)::timestamp AT TIME ZONE 'UTC' FROM daily WHERE daily.ship = ships.ship) AS first_seen_at,
    (SELECT max(last_at) FROM shapes WHERE shapes.ship = ships.ship AND stream <> 'weather') AS last_seen_at,
    EXISTS (SELECT FROM pending WHERE pending.ship = ships.ship AND stage <> 'blocks') AS recomputing,
    -- Work has waited so long that most likely no worker or replay is doing it.
    EXISTS (SELECT FROM pending WHERE pending.ship = ships.ship AND marked_at < now() - interval '2 minutes') AS behind,
    -- Null until that day has come. A ship that has left belongs in no ranking, total, alert list or metric.
    CASE WHEN (description ->> 'left_fleet')::date <= (now() AT TIME ZONE 'UTC')::date
        THEN (description ->> 'left_fleet')::date END AS left_fleet,
    description ->> 'sister_of' AS sister_of,
    methods_version < 2 AS is_outdated  -- an earlier release calculated its figures; a test ties this to METHODS_VERSION
FROM ships;

-- When to clean: one row for each ship that is in the fleet, as of its last day of data. See docs/decisions.md.
CREATE OR REPLACE VIEW ship_plans AS
SELECT
    f.ship,
    coalesce(p.advice, 'cannot tell') AS advice,  -- or clean now, clean later, wait for the dock, no case
    p.clean_from, p.clean_until,  -- the window for the next cleaning; null unless one is advised
    -- Of the advised cleanings against none, up to the dry dock and after their cost; null unless one is advised.
    p.saving, p.saving_low, p.saving_high, f.currency,
    p.day,  -- its last day of data
    p.best_day,
    p.cleanings,  -- how many the saving counts on, the next one included
    p.saving_if_now,  -- the same saving if the first is done on `day`; negative is a loss
    p.dry_dock_on, p.dry_dock_assumed,
    p.share_removed,  -- of the excess power, by one cleaning: 0 to 1
    p.regrowth,  -- growth after a cleaning over growth before it
    p.cleanings_measured,  -- its own cleanings behind those two; with 0 they are the settings
    coalesce(
        p.reason, CASE WHEN is_outdated THEN 'The figures must be recalculated first.' END, 'There is not enough data yet.'
    ) AS reason,
    p.assumptions  -- whole sentences, like the reason
FROM fleet f LEFT JOIN plans p USING (ship)
WHERE f.left_fleet IS NULL;

-- Excess power from its last day of data to its dry dock, if it is not cleaned. No rows if that is unknown.
CREATE OR REPLACE VIEW ship_forecasts AS
SELECT
    ship, day + (r ->> 0)::integer AS day, (day + (r ->> 0)::integer)::timestamp AT TIME ZONE 'UTC' AS time,
    (r ->> 1)::float AS excess_power_pct, (r ->> 2)::float AS excess_power_low_pct,
    (r ->> 3)::float AS excess_power_high_pct,
    (r ->> 4)::float AS planned_excess_power_pct  -- with the advised cleanings; null if there are none
FROM plans, json_array_elements(forecast) r;

-- Speed through water, power and main engine fuel on its last day of data. No rows if they are unknown.
CREATE OR REPLACE VIEW ship_promises AS
SELECT
    ship, day,
    CASE r ->> 0 WHEN '0' THEN 'laden' ELSE 'ballast' END AS loading,
    CASE r ->> 1 WHEN '0' THEN 'calm' ELSE 'Beaufort 4' END AS weather,  -- wind and waves from ahead
    (r ->> 2)::float AS draught_m, (r ->> 3)::float AS speed_kn,
    (r ->> 4)::float AS power_kw, (r ->> 5)::float AS power_low_kw, (r ->> 6)::float AS power_high_kw,
    (r ->> 7)::float AS fuel_t_per_day, (r ->> 8)::float AS fuel_low_t_per_day,
    (r ->> 9)::float AS fuel_high_t_per_day,
    (r ->> 10)::float AS clean_power_kw, (r ->> 11)::float AS clean_fuel_t_per_day,  -- at its `reference`
    (r ->> 12)::boolean AS sailed  -- false where it has not sailed near this speed and draught: mark those
FROM plans, json_array_elements(promises) r;

-- Ships linked by `sister_of`, today, in calm water, at the speed and draught at which most of them have sailed.
CREATE OR REPLACE VIEW fleet_sisters AS
WITH RECURSIVE line(ship, family) AS (
    SELECT ship, ship FROM fleet WHERE sister_of IS NULL
    UNION ALL
    SELECT f.ship, line.family FROM fleet f JOIN line ON f.sister_of = line.ship
), members AS (
    SELECT ship, name, family, count(*) OVER (PARTITION BY family) AS ships
    FROM line JOIN fleet USING (ship) WHERE left_fleet IS NULL
), points AS (
    SELECT ship, family, day, (r ->> 0)::float AS draught_m, (r ->> 1)::float AS speed_kn, r,
        (r ->> 8)::boolean AS sailed, (r ->> 9)::integer AS days
    FROM members JOIN plans USING (ship), json_array_elements(calm_points) r WHERE ships > 1
), common AS (
    SELECT DISTINCT ON (family) family, speed_kn, draught_m FROM points GROUP BY family, speed_kn, draught_m
    ORDER BY family, count(*) DESC, count(*) FILTER (WHERE sailed) DESC, min(days) DESC, draught_m DESC, speed_kn DESC
)
SELECT
    m.family,  -- the id of the ship to which the others refer
    m.ship, m.name, p.day, c.speed_kn, c.draught_m,
    (r ->> 2)::float AS power_kw, (r ->> 3)::float AS power_low_kw, (r ->> 4)::float AS power_high_kw,
    (r ->> 5)::float AS fuel_t_per_day, (r ->> 6)::float AS clean_power_kw, (r ->> 7)::float AS clean_fuel_t_per_day,
    -- Over the sister that needs least; null without a second figure. Meters differ by some per cent.
    CASE WHEN count(r) OVER sisters > 1
        THEN round((100 * ((r ->> 2)::float / min((r ->> 2)::float) OVER sisters - 1))::numeric, 1)::float
    END AS over_best_pct,
    p.sailed,
    (r ->> 3)::float > min((r ->> 4)::float) OVER sisters AS surely_worse  -- its interval is above a sister ship's
FROM members m
LEFT JOIN common c USING (family)
LEFT JOIN points p ON (p.ship, p.speed_kn, p.draught_m) = (m.ship, c.speed_kn, c.draught_m)
WHERE m.ships > 1
WINDOW sisters AS (PARTITION BY m.family);

-- Each ship as it is now: its latest sample, its latest day, its open alerts and its last known GM.
CREATE OR REPLACE VIEW fleet_status AS
SELECT
    f.ship, f.name, f.type, f.service_speed_kn, f.design_draught_m, f.currency, f.costs, f.alert_limits,
    f.hull_degraded_pct, f.first_seen_at, f.last_seen_at, f.recomputing, f.behind,
    s.time AS sample_at, s.lat, s.lon, s.stw_kn, s.sog_kn, s.heading_deg,
    s.shaft_power_kw AS measured_power_kw, s.fuel_power_kw, s.model_power_kw,
    e.power_kw AS expected_power_kw,
    100 * (s.shaft_power_kw / nullif(e.power_kw, 0) - 1) AS deviation_pct,
    s.flags,
    d.day, coalesce(d.status, 'not enough data yet') AS status, d.days_used, d.reference_day, d.power_source,
    d.excess_power_pct, d.excess_power_low_pct, d.excess_power_high_pct,
    d.trend_pct_per_month, d.speed_loss_pct, d.roughness_um, d.fouling_class,
    d.extra_fuel_t_per_day, d.extra_co2_t_per_day,
    d.extra_cost_per_day, d.extra_cost_low_per_day, d.extra_cost_high_per_day,
    d.payback_days, d.payback_low_days, d.payback_high_days,
    d.speed_log_error_pct, d.torque_excess_pct,
    ARRAY(
        SELECT DISTINCT kind FROM alerts a WHERE a.ship = f.ship AND cleared_at IS NULL AND f.left_fleet IS NULL ORDER BY 1
    ) AS open_alerts,
    g.time AS gm_at, g.gm_m, g.gm_low_m, g.gm_high_m,
    -- Figures of the first release name no reference, until they are recalculated.
    CASE WHEN d.reference_day IS NOT NULL THEN coalesce(d.reference, 'start of data') END AS reference,
    d.measured_on, d.block_hours, coalesce(d.change_since, d.reference_day) AS change_since,
    d.change_pct, d.change_low_pct, d.change_high_pct, d.fuel_meter_error_pct, f.left_fleet
FROM fleet f
LEFT JOIN LATERAL (SELECT * FROM rounded_samples r WHERE r.ship = f.ship ORDER BY time DESC LIMIT 1) s ON true
LEFT JOIN daily d ON d.ship = f.ship AND d.day = (SELECT max(day) FROM daily WHERE daily.ship = f.ship)
LEFT JOIN LATERAL (
    SELECT * FROM stability WHERE stability.ship = f.ship AND gm_m IS NOT NULL ORDER BY time DESC LIMIT 1
) g ON true,
LATERAL (
    SELECT expected_power_kw(
        d, s.model_power_kw, s.wind_power_kw, s.wave_power_kw, s.stw_kn, (s.draught_fore_m + s.draught_aft_m) / 2
    ) AS power_kw
) e;

-- What fouling cost on each day, but only where the whole interval of the excess lies above zero: the rest may be noise.
CREATE OR REPLACE VIEW ship_proven_costs AS
SELECT ship, day, time,
    extra_fuel_t_per_day, extra_fuel_low_t_per_day, extra_fuel_high_t_per_day,
    extra_co2_t_per_day, extra_co2_low_t_per_day, extra_co2_high_t_per_day,
    extra_cost_per_day, extra_cost_low_per_day, extra_cost_high_per_day,
    payback_days, payback_low_days, payback_high_days
FROM ship_days WHERE excess_power_low_pct > 0;

-- The days on which the speed log's drift is known. The estimator starts from no drift and expects a slow one, so its
-- first figures are zero with a narrow interval, whatever the speed log does. Sixty days is a judgement.
CREATE OR REPLACE VIEW ship_speed_log_drift AS
SELECT ship, day, time, speed_log_error_pct, speed_log_error_low_pct, speed_log_error_high_pct
FROM ship_days
WHERE speed_log_error_pct IS NOT NULL AND (days_used >= 60 OR speed_log_error_low_pct > 0 OR speed_log_error_high_pct < 0);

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
        coalesce(NOT has_left AND now() - fleet_seen_at < silence AND silence < now() - last_seen_at, false) AS is_silent,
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
