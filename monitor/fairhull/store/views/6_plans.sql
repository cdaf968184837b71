-- When to clean, and what each ship burns today.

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
