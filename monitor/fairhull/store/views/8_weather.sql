-- Each report's own wind and waves, beside the stored weather of its period. weather_check.py has the rule.
-- A finding is null if the report has no such value, or the weather covers too little of its period.
CREATE OR REPLACE VIEW ship_weather_check AS
SELECT
    r.ship, r.time, r.period_h, r.lat, r.lon,
    r.wind_speed_ms AS reported_wind_ms,
    round(a.wind_ms::numeric, 2)::float AS archive_wind_ms,
    round(a.wind_low_ms::numeric, 2)::float AS archive_wind_low_ms,
    round(a.wind_high_ms::numeric, 2)::float AS archive_wind_high_ms,
    CASE WHEN r.wind_speed_ms IS NULL OR a.wind_hours < {{least_weather_cover}} * r.period_h THEN NULL
         WHEN {{wind_is_higher}} THEN {{weather_higher}}
         WHEN {{wind_is_lower}} THEN {{weather_lower}}
         WHEN least(r.wind_speed_ms, a.wind_ms) >= {{steady_wind_ms}} AND a.nearest_cosine < 0
             THEN {{weather_other_direction}}
         ELSE {{weather_agrees}} END AS wind_finding,
    r.wave_height_m AS reported_wave_m,
    round(a.wave_m::numeric, 2)::float AS archive_wave_m,
    round(a.wave_low_m::numeric, 2)::float AS archive_wave_low_m,
    round(a.wave_high_m::numeric, 2)::float AS archive_wave_high_m,
    CASE WHEN r.wave_height_m IS NULL OR a.wave_hours < {{least_weather_cover}} * r.period_h THEN NULL
         WHEN {{wave_is_higher}} THEN {{weather_higher}}
         WHEN {{wave_is_lower}} THEN {{weather_lower}}
         ELSE {{weather_agrees}} END AS wave_finding
FROM (
    -- Only ships that send reports and have weather, so that a data logger's rows are not searched.
    SELECT ship FROM shapes GROUP BY ship
    HAVING bool_or(stream = 'weather') AND bool_or(stream = 'onboard' AND fields & {{report_bit}} <> 0)
) s,
LATERAL (
    SELECT ship, time, max(period_h) AS period_h, max(lat) AS lat, max(lon) AS lon,
        max(wind_speed_ms) AS wind_speed_ms, max(wind_from_deg) AS wind_from_deg, max(wave_height_m) AS wave_height_m
    FROM readings WHERE readings.ship = s.ship AND stream = 'onboard' AND fields & {{report_bit}} <> 0
    GROUP BY ship, time
) r,
LATERAL (
    SELECT avg(wind_speed_ms) AS wind_ms, min(wind_speed_ms) AS wind_low_ms, max(wind_speed_ms) AS wind_high_ms,
        max(cosd(wind_from_deg - r.wind_from_deg)) AS nearest_cosine,
        count(DISTINCT date_bin('1 hour', time, 'epoch')) FILTER (WHERE wind_speed_ms IS NOT NULL) AS wind_hours,
        avg(wave_height_m) AS wave_m, min(wave_height_m) AS wave_low_m, max(wave_height_m) AS wave_high_m,
        count(DISTINCT date_bin('1 hour', time, 'epoch')) FILTER (WHERE wave_height_m IS NOT NULL) AS wave_hours
    FROM readings w
    WHERE w.ship = r.ship AND stream = 'weather' AND w.time <= r.time AND w.time > r.time - r.period_h * interval '1 hour'
) a
WHERE coalesce(r.wind_speed_ms + a.wind_ms, r.wave_height_m + a.wave_m) IS NOT NULL;
