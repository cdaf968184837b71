"""Days at sea beside the clean hull's curve, for the page and for Grafana.

The curve is that of the ship's speed and fuel table: the power model with the ship's calibration. A point lies above it
by the same ratio as measured power lay above expected power, which frees it of weather and draught.
"""


def curve(of_ship: str, loading: str) -> str:
    """SQL for `draught_m`, `speed_kn` and `power_kw`, at whole knots. The arguments are SQL too."""
    return f"""SELECT draught_m, speed_kn, clean_power_kw AS power_kw FROM ship_promises
        WHERE {of_ship} AND weather = 'calm' AND loading = {loading} AND speed_kn > 0 AND clean_power_kw > 0
        ORDER BY speed_kn"""


def points(of_ship: str, loading: str, blocks: str, groups: str) -> str:
    """SQL for the `time`, `speed_kn` and `power_kw` of each group of the ship's used blocks that meet a condition."""
    return f"""WITH curve AS MATERIALIZED ({curve(of_ship, loading)}), sailed AS (
            SELECT min(time) AS time, avg(stw_kn) AS stw_kn, count(log_speed_kn)::float / count(*) AS logged_share,
                avg(coalesce(measured_power_kw, fuel_power_kw)) / avg(expected_power_kw) AS ratio
            FROM ship_blocks WHERE {of_ship} AND {blocks} AND verdict = 'used' AND expected_power_kw > 0 AND stw_kn > 0
            GROUP BY {groups}
        )
        SELECT sailed.time, true_kn AS speed_kn, ratio * clean_kw AS power_kw
        FROM sailed
        JOIN ship_days ON {of_ship} AND day = (sailed.time AT TIME ZONE 'UTC')::date AND calibration_level IS NOT NULL,
        -- Expected power allows for the speed log's drift already.
        LATERAL (SELECT stw_kn / (1 + coalesce(speed_log_error_pct * logged_share, 0) / 100) AS true_kn) speed,
        LATERAL (
            SELECT exp(regr_intercept(y, x) + regr_slope(y, x) * ln(true_kn)) AS clean_kw
            FROM (SELECT ln(speed_kn) AS x, ln(power_kw) AS y FROM curve ORDER BY abs(speed_kn - true_kn) LIMIT 2) near
        ) between_knots
        WHERE clean_kw IS NOT NULL ORDER BY sailed.time"""
