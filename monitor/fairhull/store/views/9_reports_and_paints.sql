-- Issued reports, coatings and retrofits. See docs/methods/decisions.md.

CREATE OR REPLACE VIEW report_log AS
SELECT month, nullif(owner, '') AS owner, version, issued_at, author, remark,
    version < max(version) OVER (PARTITION BY month, owner) AS replaced,
    encode(sha256(convert_to(document, 'UTF8')), 'hex') AS sha256  -- of the file
FROM issued_reports;

-- One row for each docking cycle and month out of dock. What cleanings removed is added back. Null is not measured.
CREATE OR REPLACE VIEW ship_cycles AS
SELECT ship, docked_on, coating, month::integer,
    thousandths(100 * mean) AS excess_power_pct,
    thousandths(100 * (mean - {{z_95}} * sd)) AS excess_power_low_pct,
    thousandths(100 * (mean + {{z_95}} * sd)) AS excess_power_high_pct,
    cleanings  -- of the whole cycle
FROM docking_cycles LEFT JOIN LATERAL (
    SELECT month, (figure ->> 0)::float AS mean, (figure ->> 1)::float AS sd
    FROM jsonb_array_elements(months) WITH ORDINALITY AS m(figure, month)
) m ON true;

-- The same for each coating's mean ship. Too few ships give no interval.
CREATE OR REPLACE VIEW fleet_coating_months AS SELECT * FROM coating_months;

-- Each pair of coatings. `advantage_pct` is by how many points the first one's mean excess over `months` is lower.
CREATE OR REPLACE VIEW fleet_coatings AS SELECT * FROM coating_pairs;

CREATE OR REPLACE VIEW ship_retrofits AS
SELECT ship, time, note, result,
    gain_pct, gain_low_pct, gain_high_pct,  -- of the power; negative is a loss
    final_on, in_dry_dock,
    saved_fuel_t, saved_co2_t, saved_money, saved_money_low, saved_money_high, currency, saved_until, stay_cost,
    broke_even_on
FROM (
    SELECT ship, r.* FROM plans, json_to_recordset(retrofits) AS r(
        time timestamptz, result text, gain_pct float, gain_low_pct float, gain_high_pct float, in_dry_dock boolean
    )
) r
JOIN (SELECT * FROM ship_events WHERE kind = 'retrofit') e USING (ship, time)
JOIN (SELECT ship, currency FROM fleet) f USING (ship);
