-- Samples and blocks beside the power that was expected, and stability.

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
    e.power_kw * excess_as_sailed(CASE e.power_kw WHEN 0 THEN 0 ELSE b.fouling_share END, d.excess_power_pct)
        AS fouling_power_kw,
    s.fuel_power_kw,
    s.model_fuel_t_per_day * c.ratio AS expected_fuel_t_per_day,
    s.model_co2_t_per_day * c.ratio AS expected_co2_t_per_day,
    s.model_rpm, s.shaft_rpm, s.shaft_torque_knm, s.fuel_t_per_day,
    s.lat, s.lon, s.cog_deg, s.heading_deg, s.log_speed_kn, s.rudder_deg, s.water_depth_m,
    s.draught_fore_m, s.draught_aft_m, m.draught_m,
    s.wind_rel_speed_ms, s.wind_rel_dir_deg, s.true_wind_speed_ms, s.true_wind_from_deg,
    s.wind_speed_ms, s.wind_from_deg, s.wave_height_m, s.wave_period_s, s.wave_from_deg,
    s.current_speed_kn, s.current_to_deg, s.water_temp_c,
    s.period_h, s.co2_t_per_day, s.shaft_generator_kw, s.off_passage_h, s.cargo_co2_t_per_day
FROM rounded_samples s
JOIN ships p USING (ship)
LEFT JOIN blocks b ON b.ship = s.ship AND b.time = date_bin({{block_s}} * interval '1 second', s.time, 'epoch')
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
    e.power_kw * excess_as_sailed(b.fouling_share, d.excess_power_pct) AS fouling_power_kw,
    b.period_h, b.co2_t_per_day, b.shaft_generator_kw, b.stale_samples, b.off_passage_h, b.cargo_co2_t_per_day
FROM blocks b
LEFT JOIN daily d ON d.ship = b.ship AND d.day = (b.time AT TIME ZONE 'UTC')::date,
LATERAL (
    SELECT expected_power_kw(d, b.model_power_kw, b.wind_power_kw, b.wave_power_kw, b.stw_kn, b.draught_m) AS power_kw
) e;

CREATE OR REPLACE VIEW ship_stability AS
SELECT time, ship, period_s, gm_m, gm_low_m, gm_high_m, reason FROM stability;
