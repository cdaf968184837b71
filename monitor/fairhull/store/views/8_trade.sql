-- Stops, the EU's carbon schemes, and charter parties. All figures are estimates.

-- A stop needs an answer if something about it is unknown, and a voyage that it could end may count in the EU.
CREATE OR REPLACE VIEW ship_stops AS
SELECT s.*, question IS NOT NULL AND EXISTS (
    SELECT FROM carbon_voyages c
    WHERE c.ship = s.ship AND since BETWEEN arrived_at - interval '1 year' AND left_at AND until >= arrived_at
        AND (eu_share_high_pct > 0 OR fueleu_share_high_pct > 0)
) AS needs_answer
FROM stops s;

-- One row for each ship and year. A figure is null where unknown ports or grades leave only its range.
CREATE OR REPLACE VIEW ship_carbon AS SELECT * FROM carbon_years;

-- The voyages and port stays that add up to it. One that passes New Year has a row in each year.
CREATE OR REPLACE VIEW ship_carbon_voyages AS
SELECT
    ship, year, since, until, kind, from_port, to_port,
    eu_allowances_t, eu_allowances_low_t, eu_allowances_high_t, eu_allowances_clean_t, eu_cost,
    fueleu_energy_gj, fueleu_balance_t, fueleu_balance_low_t, fueleu_balance_high_t, fueleu_balance_clean_t,
    eu_share_low_pct, eu_share_high_pct, fueleu_share_low_pct, fueleu_share_high_pct,
    distance_nm, fuel_t, co2_t, route, provisional,
    least(percent_of(hours, extract(epoch FROM until - since)::double precision / 3600), 100) AS coverage_pct
FROM carbon_voyages;

-- Each year's fuel. Where `stated` is false, the readings name no grade and the fleet file's is taken.
CREATE OR REPLACE VIEW ship_carbon_fuels AS
SELECT
    ship, year, consumer, grade, round(sum(fuel_t::numeric), 3)::double precision AS fuel_t, stated,
    lcv_mj_kg, co2_t_per_t, wtt_g_mj
FROM carbon_fuels GROUP BY ship, year, consumer, grade, stated, lcv_mj_kg, co2_t_per_t, wtt_g_mj;

-- One row for each passage under a charter with warranties.
CREATE OR REPLACE VIEW ship_charter AS
SELECT p.*, origin.port AS from_port, origin.port_name AS from_name,
    destination.port AS to_port, destination.port_name AS to_name
FROM charter_passages p
LEFT JOIN LATERAL (
    SELECT port, port_name FROM stops
    WHERE ship = p.ship AND arrived_at <= departed_at + interval '1 day' AND arrived_at < last_seen_at
        AND left_at >= departed_at - interval '2 days'
    ORDER BY abs(extract(epoch FROM left_at - departed_at)), arrived_at LIMIT 1
) origin ON true
LEFT JOIN LATERAL (
    SELECT port, port_name FROM stops
    WHERE ship = p.ship AND left_at > departed_at
        AND arrived_at BETWEEN last_seen_at - interval '1 day' AND last_seen_at + interval '2 days'
    ORDER BY abs(extract(epoch FROM arrived_at - last_seen_at)), arrived_at LIMIT 1
) destination ON true;

CREATE OR REPLACE VIEW ship_charter_periods AS SELECT * FROM charter_periods;
