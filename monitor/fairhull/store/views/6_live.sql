-- What each ship is doing. It goes by the ship's own latest data, so a replay looks as the voyage did.

CREATE OR REPLACE VIEW fleet_live AS
SELECT
    f.ship, f.name, f.last_seen_at,
    s.state,
    CASE
        WHEN 'power_jump' = ANY(a.open_alerts) THEN 'urgent'
        WHEN s.state IN ({{live_under_way}}, {{live_stopped}}) THEN 'good'
        ELSE 'unknown'
    END AS tone,
    f.is_arriving, f.is_arriving AND NOT age.is_recent AS is_replayed,
    place.time AS position_at, place.lat, place.lon, coalesce(place.heading_deg, place.cog_deg) AS heading_deg,
    latest.sog_kn, latest.stw_kn,
    -- Means of the last hour with power, or of the last report. Only its steady part counts, if it has one.
    metered.time AS power_at, metered.period_h, hour.power_kw, hour.is_from_fuel, hour.expected_power_kw, d.deviation_pct,
    usual.usual_deviation_low_pct, usual.usual_deviation_high_pct,
    CASE
        WHEN coalesce(latest.verdict = {{not_under_way}}, true) THEN NULL
        WHEN hour.power_kw IS NULL THEN {{power_unmetered}}
        WHEN d.deviation_pct IS NULL AND metered.verdict = {{heavy_weather}} THEN {{power_heavy_weather}}
        WHEN d.deviation_pct IS NULL THEN {{power_unfit}}
        WHEN usual.usual_deviation_low_pct IS NULL THEN {{power_learning}}
        WHEN d.deviation_pct > usual.usual_deviation_high_pct THEN {{power_above}}
        WHEN d.deviation_pct < usual.usual_deviation_low_pct THEN {{power_below}}
        ELSE {{power_usual}}
    END AS power_finding,
    weather.wind_speed_ms, weather.wave_height_m,
    a.open_alerts, c.state AS contact,
    row_number() OVER (ORDER BY NOT 'power_jump' = ANY(a.open_alerts), f.name, f.ship)::integer AS rank
FROM fleet f JOIN ship_contact c USING (ship)
CROSS JOIN LATERAL (
    SELECT ARRAY(SELECT DISTINCT kind FROM alerts WHERE ship = f.ship AND cleared_at IS NULL ORDER BY 1) AS open_alerts
    OFFSET 0
) a
CROSS JOIN LATERAL (
    SELECT coalesce(
            f.last_seen_at > now() - greatest({{recent_hours}}, {{recent_intervals}} * c.usual_interval_h) * interval '1 hour',
            false
        ) AS is_recent,
        (SELECT max(time) FROM blocks WHERE ship = f.ship AND time <= latest_present()) AS block_at
    OFFSET 0
) age
LEFT JOIN LATERAL (
    SELECT time, verdict, sog_kn, stw_kn FROM blocks
    WHERE ship = f.ship AND time <= age.block_at AND time > age.block_at - interval '1 hour'
        AND coalesce(sog_kn, stw_kn, measured_power_kw, fuel_power_kw) IS NOT NULL
    ORDER BY time DESC LIMIT 1
) latest ON true
LEFT JOIN LATERAL (
    SELECT time, lat, lon, heading_deg, cog_deg FROM blocks
    WHERE ship = f.ship AND lat IS NOT NULL AND lon IS NOT NULL AND time <= (
        -- So that a ship which sends no positions is not searched for one.
        SELECT least(max(last_at), age.block_at) FROM shapes
        WHERE ship = f.ship AND stream <> 'weather' AND fields & {{position_bit}} <> 0 HAVING count(*) > 0
    )
    ORDER BY time DESC LIMIT 1
) place ON true
LEFT JOIN LATERAL (
    SELECT time, verdict, CASE WHEN period_h > 1 THEN period_h END AS period_h FROM blocks
    WHERE ship = f.ship AND coalesce(measured_power_kw, fuel_power_kw) IS NOT NULL
        AND time <= age.block_at AND time > age.block_at - {{power_lasts_hours}} * interval '1 hour'
    ORDER BY time DESC LIMIT 1
) metered ON true
LEFT JOIN LATERAL (
    SELECT coalesce(verdict = ANY({{comparable}}), false) AS is_steady, bool_and(measured_power_kw IS NULL) AS is_from_fuel,
        round(avg(coalesce(measured_power_kw, fuel_power_kw))) AS power_kw, round(avg(expected_power_kw)) AS expected_power_kw
    FROM ship_blocks
    WHERE ship = f.ship AND time <= metered.time AND time > metered.time - interval '1 hour'
        AND coalesce(measured_power_kw, fuel_power_kw) IS NOT NULL
    GROUP BY 1 ORDER BY 1 DESC LIMIT 1
) hour ON true
LEFT JOIN LATERAL (
    -- Of the last hour, or else of the last report.
    SELECT round(avg(true_wind_speed_ms)::numeric, 1)::float AS wind_speed_ms,
        round(avg(wave_height_m)::numeric, 1)::float AS wave_height_m
    FROM blocks
    WHERE ship = f.ship AND coalesce(true_wind_speed_ms, wave_height_m) IS NOT NULL AND time <= age.block_at
        AND time >= least(age.block_at - interval '50 minutes', CASE WHEN metered.period_h > 1 THEN metered.time END)
    GROUP BY time > age.block_at - interval '1 hour' ORDER BY max(time) DESC LIMIT 1
) weather ON true
LEFT JOIN daily usual ON usual.ship = f.ship AND usual.day = (metered.time AT TIME ZONE 'UTC')::date
CROSS JOIN LATERAL (
    SELECT CASE WHEN hour.is_steady AND latest.verdict <> {{not_under_way}}
        THEN thousandths(100 * (hour.power_kw / nullif(hour.expected_power_kw, 0) - 1))
    END AS deviation_pct
) d
CROSS JOIN LATERAL (
    SELECT CASE
        WHEN f.last_seen_at IS NULL THEN {{live_no_data}}
        WHEN NOT (age.is_recent OR f.is_arriving) THEN {{live_old}}
        WHEN latest.verdict IS NULL THEN {{live_no_speed}}
        WHEN latest.verdict = {{not_under_way}} THEN {{live_stopped}}
        ELSE {{live_under_way}}
    END AS state
) s
WHERE f.left_fleet IS NULL;
