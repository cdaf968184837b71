-- Sums of legs: days, passages and years.

-- What each ship did in each UTC day. A report is shared among the days of its period, so a row may grow when later
-- reports come. Sums are over `hours`; the rest of the day is missing, not zero. Fuel is the main engines', and CO2
-- the whole ship's. Money is in the ship's currency, carbon included, at the price of its day.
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
    thousandths(thousandths(sum(fouling_fuel_t * coalesce(fuel_co2_ratio, 1))) * max(co2_per_fuel)) AS fouling_co2_t,
    round(thousandths(sum(fouling_fuel_t * price_per_t))) AS fouling_cost,
    round(thousandths(sum(fouling_fuel_low_t * price_per_t))) AS fouling_cost_low,
    round(thousandths(sum(fouling_fuel_high_t * price_per_t))) AS fouling_cost_high,
    thousandths(sum(fouling_hours)) AS fouling_hours,
    -- The fuel that an excess power of 100 % would have cost: fouling_fuel_t = this * excess_power_pct / 100.
    thousandths(sum(fuel_per_excess_t)) AS fuel_per_excess_t,
    thousandths(sum(hours * (NOT sailing)::int)) AS idle_hours,
    thousandths(sum(CASE WHEN sailing THEN 0 ELSE warm_hours END)) AS warm_idle_hours,
    thousandths(sum(hours * sailing::int)) < {{idle_share}} * thousandths(sum(hours)) AS idle,
    thousandths(sum(warm_hours)) > thousandths(sum(temperature_hours)) / 2 AS warm,  -- null without a water temperature
    proven(thousandths(sum(fouling_fuel_t)), thousandths(sum(fouling_fuel_low_t))) AS proven_fouling_fuel_t,
    is_proven(thousandths(sum(fouling_fuel_low_t))) AS fouling_is_proven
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
    fuel_cost, calm_cost, wind_cost, wave_cost, fouling_cost, fouling_cost_low, fouling_cost_high,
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
    proven(fouling_cost, fouling_fuel_low_t) AS proven_fouling_cost,
    is_proven(fouling_fuel_low_t) AS fouling_is_proven
FROM (
    SELECT
        ship, departed_at, max(until) AS last_at,
        round(thousandths(sum(fuel_t * price_per_t))) AS fuel_cost,
        round(thousandths(sum(calm_fuel_t * price_per_t))) AS calm_cost,
        round(thousandths(sum(wind_fuel_t * price_per_t))) AS wind_cost,
        round(thousandths(sum(wave_fuel_t * price_per_t))) AS wave_cost,
        round(thousandths(sum(fouling_fuel_t * price_per_t))) AS fouling_cost,
        round(thousandths(sum(fouling_fuel_low_t * price_per_t))) AS fouling_cost_low,
        round(thousandths(sum(fouling_fuel_high_t * price_per_t))) AS fouling_cost_high,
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
-- but a detected one does not. "Since cleaning" runs from `counted_since`: the cleaning, or the start of its data.
-- `costed_..._pct` is the share of that time for which the cost of fouling is known.
CREATE OR REPLACE VIEW ship_upkeep AS
SELECT u.*, day - cleaned_on AS days_since_cleaning, day - docked_on AS days_since_docking,
    extract(year FROM day)::integer AS year, description -> 'costs' ->> 'currency' AS currency
FROM upkeep u JOIN ships USING (ship);
