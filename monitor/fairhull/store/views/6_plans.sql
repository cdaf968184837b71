-- When to clean, and what each ship burns today.

-- When to clean: one row for each ship that is in the fleet, as of its last day of data. See docs/methods/decisions.md.
CREATE OR REPLACE VIEW ship_plans AS
SELECT
    f.ship,
    coalesce(p.advice, {{cannot_tell}}) AS advice,  -- or clean now, clean later, wait for the dock, no case
    p.clean_from, p.clean_until,  -- the window for the next cleaning; null unless one is advised
    -- Of the advised cleanings against none, up to the dry dock and after their cost; null unless one is advised.
    p.saving, p.saving_low, p.saving_high, f.currency,
    p.day,  -- its last day of data
    p.best_day,
    p.cleanings,  -- how many the saving counts on, the next one included
    p.saving_if_now,  -- the same saving if the first is done on `day`; negative is a loss
    p.dry_dock_on, p.dry_dock_assumed,
    p.share_removed,  -- of the fouling, by one cleaning: 0 to 1
    p.regrowth,  -- growth after a cleaning over growth before it
    p.cleanings_measured,  -- its own cleanings behind those two; with 0 they are the settings
    coalesce(p.reason, CASE WHEN is_outdated THEN {{plan_outdated}} ELSE {{no_plan_yet}} END) AS reason,
    p.assumptions,  -- whole sentences, like the reason
    -- The next cleaning alone against none, after its cost, up to `next_saving_until`; null unless one is advised.
    p.next_saving, p.next_saving_low, p.next_saving_high,
    coalesce(p.next_step, CASE WHEN is_outdated THEN {{plan_outdated}} ELSE {{wait_for_data}} END) AS next_step,
    p.next_saving_until,
    p.inspection_worth,  -- what an inspection is expected to save; null unless one is advised
    p.lasting_excess_pct,  -- old paint and steel, which no cleaning removes
    p.cleanings_per_year  -- the most that the plan allows
FROM fleet f LEFT JOIN plans p USING (ship)
WHERE f.left_fleet IS NULL;

-- Excess power from its last day of data to its dry dock, if it is not cleaned. No rows if that is unknown.
CREATE OR REPLACE VIEW ship_forecasts AS
SELECT
    ship, r.day, r.day::timestamp AT TIME ZONE 'UTC' AS time, excess_power_pct, excess_power_low_pct, excess_power_high_pct,
    planned_excess_power_pct  -- with the advised cleanings; null if there are none
FROM plans, json_to_recordset(forecast_days) AS r(
    day date, excess_power_pct float, excess_power_low_pct float, excess_power_high_pct float,
    planned_excess_power_pct float
);

-- Speed through water, power and main engine fuel on its last day of data. No rows if they are unknown.
CREATE OR REPLACE VIEW ship_promises AS
SELECT
    ship, day,
    CASE WHEN in_ballast THEN 'ballast' ELSE 'laden' END AS loading,
    CASE WHEN is_windy THEN 'Beaufort 4' ELSE 'calm' END AS weather,  -- wind and waves from ahead
    draught_m, speed_kn, power_kw, power_low_kw, power_high_kw, fuel_t_per_day, fuel_low_t_per_day, fuel_high_t_per_day,
    clean_power_kw, clean_fuel_t_per_day,  -- at its `reference`
    sailed,  -- false where it has not sailed near this speed and draught: mark those
    coalesce(beyond_engine, false) AS beyond_engine  -- the power is above the stated rating: do not offer those
FROM plans, json_to_recordset(speed_fuel_table) AS r(
    in_ballast boolean, is_windy boolean, draught_m float, speed_kn float,
    power_kw float, power_low_kw float, power_high_kw float,
    fuel_t_per_day float, fuel_low_t_per_day float, fuel_high_t_per_day float,
    clean_power_kw float, clean_fuel_t_per_day float, sailed boolean, beyond_engine boolean
);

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
    SELECT ship, family, day, r.*
    FROM members JOIN plans USING (ship), json_to_recordset(sister_points) AS r(
        draught_m float, speed_kn float, power_kw float, power_low_kw float, power_high_kw float, fuel_t_per_day float,
        clean_power_kw float, clean_fuel_t_per_day float, sailed boolean, days_sailed float
    )
    WHERE ships > 1
), common AS (
    SELECT DISTINCT ON (family) family, speed_kn, draught_m FROM points GROUP BY family, speed_kn, draught_m
    ORDER BY family, count(*) DESC, count(*) FILTER (WHERE sailed) DESC, min(days_sailed) DESC, draught_m DESC, speed_kn DESC
)
SELECT
    m.family,  -- the id of the ship to which the others refer
    m.ship, m.name, p.day, c.speed_kn, c.draught_m,
    power_kw, power_low_kw, power_high_kw, fuel_t_per_day, clean_power_kw, clean_fuel_t_per_day,
    -- Over the sister that needs least; null without a second figure. Meters differ by some per cent.
    CASE WHEN count(p.ship) OVER sisters > 1
        THEN round((100 * (power_kw / min(power_kw) OVER sisters - 1))::numeric, 1)::float
    END AS over_best_pct,
    p.sailed,
    is_proven(power_low_kw - min(power_high_kw) OVER sisters) AS surely_worse  -- its interval is above a sister ship's
FROM members m
LEFT JOIN common c USING (family)
LEFT JOIN points p ON (p.ship, p.speed_kn, p.draught_m) = (m.ship, c.speed_kn, c.draught_m)
WHERE m.ships > 1
WINDOW sisters AS (PARTITION BY m.family);
