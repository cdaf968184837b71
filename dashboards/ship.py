"""Ship, live: measured against expected power, the conditions that explain it, and its voyages."""

from collections.abc import Mapping

from grafana_foundation_sdk.builders import stat, timeseries
from grafana_foundation_sdk.models.dashboard import Dashboard

from dashboards import voyages
from dashboards.board import IN_VIEW, THIS_SHIP, Collapsed, Content, ship_board
from dashboards.fields import (
    AGE,
    BLUE,
    DASHED,
    GREEN,
    GREY,
    KILOWATT,
    KNOT,
    METRE,
    ORANGE,
    PERCENT,
    PURPLE,
    RED,
    SKY,
    TONED,
    TONNES_A_DAY,
    band,
    colour,
    number,
    right_axis,
)
from dashboards.panels import Sql, chart, figures, stacked
from dashboards.phrases import VERDICT

# Short ranges read the samples, unless those have been pruned. Long ones read the 10-minute blocks.
SHORT_RANGE = "$__timeTo()::timestamptz - $__timeFrom()::timestamptz <= interval '3 days'"
READS_SAMPLES = f"{SHORT_RANGE} AND EXISTS (SELECT FROM ship_samples WHERE {IN_VIEW})"
# At rest the model's power is zero. Those moments count too, or the parts would add up to more than the whole.
CALIBRATION = "CASE WHEN model_power_kw = 0 THEN 1 ELSE expected_power_kw / model_power_kw END"
ELSEWHEN = 'No data in this period. "Latest readings", at the top, goes to the ship\'s data.'
POWER = "coalesce(measured_power_kw, fuel_power_kw)"
DEVIATION = f"100 * ({POWER} / nullif(expected_power_kw, 0) - 1)"


def build() -> Dashboard:
    content: Content = [
        *(latest(), power(), deviation(), split()),
        "Conditions",
        *(panel.span(8) for panel in (speeds(), shaft(), fuel(), wind(), sea(), draught())),
        "Voyages",
        *(voyages.passages(), voyages.track()),
        Collapsed("Stability, for ships that send roll records", stability().span(24)),
    ]
    page = ship_board("fairhull-ship", "Ship, live", "The power and fuel that one ship uses, and should use.", content)
    return page.time("now-24h", "now").refresh("10s").build()


def means(columns: Mapping[str, str]) -> Sql:
    """The mean of each expression over the time that one point of the chart stands for.

    An empty row breaks the line where the step to the next point is three times the ship's usual one, and three times
    the steps around it. So noon reports are joined, and an outage of a data log is not. With no value, no rows.
    """
    averages = ", ".join(f'avg({expression}) AS "{name}"' for name, expression in columns.items())
    select = f"SELECT date_bin($__interval_ms * interval '1 millisecond', time, 'epoch') AS time, {averages}"
    names = ", ".join(f'"{name}"' for name in columns)
    return Sql(f"""
        WITH bins AS (
            {select}
            FROM ship_samples WHERE {IN_VIEW} AND {SHORT_RANGE} GROUP BY 1
            UNION ALL
            {select}
            FROM ship_blocks WHERE {IN_VIEW} AND NOT ({READS_SAMPLES}) GROUP BY 1
        ), points AS (
            SELECT * FROM bins WHERE num_nonnulls({names}) > 0
        ), steps AS (
            SELECT time, lead(time) OVER line - time AS step,
                least(time - lag(time) OVER line, lead(time, 2) OVER line - lead(time) OVER line) AS nearby
            FROM points WINDOW line AS (ORDER BY time)
        )
        SELECT * FROM points
        UNION ALL
        SELECT time + step / 2{", NULL" * len(columns)} FROM steps
        WHERE step > 3 * greatest(nearby, (SELECT percentile_disc(0.5) WITHIN GROUP (ORDER BY step) FROM steps))
        ORDER BY 1""")


def separate_means(columns: Mapping[str, str]) -> list[Sql]:
    """For readings that a ship may lack: a query without rows leaves nothing in the legend."""
    return [means({name: expression}) for name, expression in columns.items()]


def latest() -> stat.Panel:
    query = Sql(f"""
        SELECT sample_at AS "Seen", stw_kn AS "Speed", {POWER} AS "Power",
            expected_power_kw AS "Expected", CASE WHEN stw_kn >= 5 THEN {DEVIATION} END AS "Over expected",
            {VERDICT} AS "Hull"
        FROM fleet_status JOIN fleet_verdicts USING (ship) WHERE {THIS_SHIP}""")
    styles = {
        "Seen": AGE,
        "Speed": number(KNOT),
        **dict.fromkeys(("Power", "Expected"), number(KILOWATT, 0)),
        "Over expected": number(PERCENT),
        "Hull": TONED,
    }
    description = "One sample is noisy, so judge the hull by its verdict. Unmeasured power is derived from fuel."
    return figures("Latest sample", description, query, styles=styles)


def power() -> timeseries.Panel:
    queries = separate_means(
        {"Measured": "measured_power_kw", "From fuel": "fuel_power_kw", "Expected": "expected_power_kw"}
    )
    styles = {"Measured": colour(RED), "From fuel": colour(ORANGE), "Expected": colour(BLUE) | DASHED}
    description = (
        "Expected is what this ship would need with a clean hull at this speed, draught and weather. "
        "Power from fuel is shown only where no power is measured."
    )
    panel = chart("Shaft power", description, KILOWATT, *queries, styles=styles)
    return panel.no_value(ELSEWHEN).decimals(0).axis_soft_min(0).span(24).height(10)


def deviation() -> timeseries.Panel:
    query = means(
        {"Over expected": f"CASE WHEN stw_kn < 5 THEN NULL WHEN {DEVIATION} > 100 THEN 100 ELSE {DEVIATION} END"}
    )
    description = "Left out below 5 knots, where a small power makes the ratio meaningless. It is cut off at 100 %."
    panel = chart("Power over expected", description, PERCENT, query, styles={"Over expected": colour(RED)})
    return panel.no_value("No power readings under way in this period").axis_centered_zero(True)


def split() -> timeseries.Panel:
    # Grafana stacks a series that starts below zero by itself, so no part may be negative. A missing one is 0.
    parts = {
        "Calm water": "(calm_power_kw + least(wind_power_kw, 0) + least(wave_power_kw, 0))",
        "Wind": "greatest(wind_power_kw, 0)",
        "Waves": "greatest(wave_power_kw, 0)",
    }
    columns = {name: f"{part} * {CALIBRATION}" for name, part in parts.items()}
    query = means(columns | {"Fouling": "CASE WHEN model_power_kw = 0 THEN 0 ELSE fouling_power_kw END"})
    styles = {"Calm water": colour(BLUE), "Wind": colour(GREEN), "Waves": colour(SKY), "Fouling": colour(RED)}
    description = (
        "The first three add up to the expected power. What a following wind or sea saves is subtracted from calm "
        "water. Fouling is the day's estimate, even if it is not proven."
    )
    return stacked(chart("Where the power goes", description, KILOWATT, query, styles=styles).decimals(0))


def speeds() -> timeseries.Panel:
    query = means({"Through water": "stw_kn", "Over ground": "sog_kn"})
    styles = {"Through water": colour(BLUE), "Over ground": colour(GREY)}
    return chart("Speed", "The two differ by the current, and by the speed log's error.", KNOT, query, styles=styles)


def shaft() -> timeseries.Panel:
    query = means({"Shaft speed": "shaft_rpm"})
    return chart("Shaft speed", "As measured.", "rotrpm", query, styles={"Shaft speed": colour(BLUE)})


def fuel() -> timeseries.Panel:
    query = means({"Fuel": "fuel_t_per_day"})
    return chart("Fuel", "Main engine fuel, as measured.", TONNES_A_DAY, query, styles={"Fuel": colour(ORANGE)})


def wind() -> timeseries.Panel:
    queries = separate_means(
        {"True, from the weather": "wind_speed_ms", "Relative, from the anemometer": "wind_rel_speed_ms"}
    )
    styles = {"True, from the weather": colour(GREEN), "Relative, from the anemometer": colour(GREY)}
    return chart("Wind", "True wind is at 10 m above the sea.", "velocityms", *queries, styles=styles).axis_soft_min(0)


def sea() -> timeseries.Panel:
    queries = separate_means({"Wave height": "wave_height_m", "Water temperature": "water_temp_c"})
    styles = {"Wave height": colour(SKY), "Water temperature": colour(PURPLE) | right_axis("celsius")}
    panel = chart("Sea", "Significant wave height. Warm water speeds up fouling.", METRE, *queries, styles=styles)
    return panel.no_value("No weather data in this period").axis_soft_min(0)


def draught() -> timeseries.Panel:
    query = means({"Fore": "draught_fore_m", "Aft": "draught_aft_m"})
    styles = {"Fore": colour(SKY), "Aft": colour(BLUE)}
    return chart(
        "Draught", "Where none is known, the design draught is assumed.", METRE, query, styles=styles
    ).axis_soft_min(0)


def stability() -> timeseries.Panel:
    query = Sql(f"""
        SELECT date_bin($__interval_ms * interval '1 millisecond', time, 'epoch') AS time,
            avg(gm_m) AS "GM", min(gm_low_m) AS "GM, low", max(gm_high_m) AS "GM, high",
            max((alert_limits ->> 'min_gm_m')::float) AS "Alert limit"
        FROM ship_stability JOIN fleet USING (ship) WHERE {IN_VIEW} AND gm_m IS NOT NULL GROUP BY 1 ORDER BY 1""")
    styles = {**band("GM", BLUE), "Alert limit": colour(RED) | DASHED}
    description = "From the roll period, with its 95 % interval. It is advisory. Use the loading computer."
    return chart("Metacentric height", description, METRE, query, styles=styles).no_value(
        "No roll records in this period"
    )
