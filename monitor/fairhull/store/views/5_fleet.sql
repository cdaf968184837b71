-- The ships, and the latest of each.

-- Clocks differ by a few minutes. A reading that is dated later than this is from a wrong clock, and is not the latest.
CREATE OR REPLACE FUNCTION latest_present() RETURNS timestamptz LANGUAGE sql STABLE PARALLEL SAFE
AS $$ SELECT now() + interval '10 minutes' $$;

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
    (
        SELECT CASE
            WHEN max(last_at) > latest_present()
                THEN coalesce((SELECT max(until) FROM deliveries WHERE deliveries.ship = ships.ship), now())
            ELSE max(last_at)
        END
        FROM shapes WHERE shapes.ship = ships.ship AND stream <> 'weather'
    ) AS last_seen_at,
    EXISTS (SELECT FROM pending WHERE pending.ship = ships.ship AND stage <> 'blocks') AS recomputing,
    -- Work has waited so long that most likely no worker or replay is doing it.
    EXISTS (SELECT FROM pending WHERE pending.ship = ships.ship AND marked_at < now() - interval '2 minutes') AS behind,
    -- Null until that day has come. A ship that has left belongs in no ranking, total, alert list or metric.
    CASE WHEN (description ->> 'left_fleet')::date <= (now() AT TIME ZONE 'UTC')::date
        THEN (description ->> 'left_fleet')::date END AS left_fleet,
    description ->> 'sister_of' AS sister_of,
    methods_version < {{methods_version}} AS is_outdated,  -- an earlier release calculated its figures
    -- Its data is coming in now, whatever its times are. That is noted once a minute.
    EXISTS (SELECT FROM deliveries d WHERE d.ship = ships.ship AND until > now() - interval '90 seconds') AS is_arriving,
    description ->> 'owner' AS owner,
    (
        SELECT min((price ->> 'from')::date) FROM jsonb_array_elements(description -> 'prices') price
        WHERE price ->> 'fuel_price_per_t' IS NOT NULL
    ) AS fuel_priced_from  -- before this day, the price in `costs` holds
FROM ships;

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
    thousandths(d.extra_fuel_t_per_day) AS extra_fuel_t_per_day, d.extra_co2_t_per_day,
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
LEFT JOIN LATERAL (
    SELECT * FROM rounded_samples r WHERE r.ship = f.ship AND time <= latest_present() ORDER BY time DESC LIMIT 1
) s ON true
LEFT JOIN daily d ON d.ship = f.ship AND d.day = (SELECT max(day) FROM daily WHERE daily.ship = f.ship)
LEFT JOIN LATERAL (
    SELECT * FROM stability WHERE stability.ship = f.ship AND gm_m IS NOT NULL AND time <= latest_present()
    ORDER BY time DESC LIMIT 1
) g ON true,
LATERAL (
    SELECT expected_power_kw(
        d, s.model_power_kw, s.wind_power_kw, s.wave_power_kw, s.stw_kn, (s.draught_fore_m + s.draught_aft_m) / 2
    ) AS power_kw
) e;
