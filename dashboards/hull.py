"""Hull condition: the verdict and the advice first, then the forecast, the money and the evidence."""

from grafana_foundation_sdk.builders import common, stat, table, timeseries
from grafana_foundation_sdk.models.common import GraphDrawStyle, ScaleDistribution
from grafana_foundation_sdk.models.dashboard import Dashboard, VariableHide

from dashboards import evidence
from dashboards import fields as style
from dashboards.alerts import TITLE
from dashboards.board import FORECAST_MONTHS, IN_VIEW, THIS_SHIP, Content, choice, marks, ship_board
from dashboards.fields import BLUE, DASHED, DAYS, GREEN, PERCENT, WRAPPED, band, colour, number, width
from dashboards.panels import Sql, daily_chart, figures, listing, stacked
from dashboards.phrases import VERDICT, money
from fairhull_core.decisions.cleaning_plan import NEVER_DAYS

NOT_PROVEN = "Fouling is unknown or not proven"


def build() -> Dashboard:
    content: Content = [
        headline(),
        verdict(),
        trend(),
        "What fouling costs",
        upkeep(),
        *costs(),
        "The evidence",
        evidence.speed_and_power(),
        idleness(),
        evidence.roughness(),
        evidence.iso_performance(),
        evidence.iso_indicators(),
    ]
    window = f"""
        SELECT clean_from::timestamp AT TIME ZONE 'UTC' AS time,
            (clean_until + 1)::timestamp AT TIME ZONE 'UTC' AS timeend, reason AS text
        FROM ship_plans WHERE {THIS_SHIP} AND clean_from IS NOT NULL"""
    page = ship_board("fairhull-hull", "Hull condition", "One ship, compared with its clean state.", content)
    page.with_variable(evidence.loading()).annotation(marks("When to clean", GREEN, window))
    currency = choice("currency", "Currency", f"SELECT coalesce(min(currency), '-') FROM fleet WHERE {THIS_SHIP}")
    page.with_variable(currency.hide(VariableHide.HIDE_VARIABLE))
    return page.time("now-1y", f"now+{FORECAST_MONTHS}M").refresh("5m").build()


def headline() -> stat.Panel:
    query = Sql(f"""
        SELECT {VERDICT} AS "Verdict", excess_power_pct AS "Excess power", speed_loss_pct AS "Speed loss",
            {money("extra_cost_per_day")} AS "Extra cost a day",
            CASE WHEN shows_payback THEN ceil(payback_days) END AS "A cleaning pays back in"
        FROM fleet_verdicts WHERE {THIS_SHIP}""")
    styles = {
        "Verdict": style.TONED,
        **dict.fromkeys(("Excess power", "Speed loss"), number(PERCENT)),
        "Extra cost a day": {},
        "A cleaning pays back in": number(DAYS, 0),
    }
    description = "Money is shown only where the whole 95 % interval of the excess power is above zero."
    return figures("On the ship's last day of data", description, query, styles=styles)


def verdict() -> table.Panel:
    sql = f"""
        SELECT topic AS "Topic", words AS "Words"
        FROM fleet_verdicts,
        LATERAL (VALUES
            (1, 'Verdict', sentence),
            (2, 'Basis', basis_sentence),
            (3, 'Note', trust),
            (4, 'Open alerts', (SELECT string_agg({TITLE}, ', ') FROM unnest(open_alerts) kind)),
            (5, 'Cost', cost_sentence),
            (6, 'Advice', advice_sentence)
        ) lines (place, topic, words)
        WHERE {THIS_SHIP} AND words IS NOT NULL ORDER BY place"""
    styles = {"Topic": width(130) | colour(style.GREY) | style.COLOURED_TEXT, "Words": WRAPPED}
    description = 'Prices are those of the last day of data. "Plan and forms", at the top, has the whole plan.'
    return listing("Verdict and advice", description, sql, styles, if_empty="No ship").show_header(False).height(8)


def trend() -> timeseries.Panel:
    past = Sql(f"""
        SELECT time, excess_power_pct AS "Excess power", excess_power_low_pct AS "Excess power, low",
            excess_power_high_pct AS "Excess power, high"
        FROM ship_days WHERE {IN_VIEW} AND excess_power_pct IS NOT NULL ORDER BY time""")
    ahead = f"FROM ship_forecasts WHERE {THIS_SHIP} AND time <= $__timeTo()::timestamptz + interval '31 days'"
    forecast = Sql(f"""
        SELECT time, excess_power_pct AS "Forecast", excess_power_low_pct AS "Forecast, low",
            excess_power_high_pct AS "Forecast, high"
        {ahead} ORDER BY time""")
    planned = Sql(f"""
        SELECT time, planned_excess_power_pct AS "If cleaned as advised"
        {ahead} AND planned_excess_power_pct IS NOT NULL ORDER BY time""")
    limit = Sql(f"""
        SELECT time, hull_degraded_pct AS "Alert limit"
        FROM fleet, unnest(ARRAY[$__timeFrom(), $__timeTo()]::timestamptz[]) time
        WHERE {THIS_SHIP} AND EXISTS (SELECT FROM ship_days WHERE {IN_VIEW} AND excess_power_pct IS NOT NULL)""")
    sparse = {
        **band("Forecast", style.PURPLE, opacity=15),
        "Forecast": colour(style.PURPLE) | DASHED,
        "If cleaned as advised": colour(GREEN) | DASHED,
        "Alert limit": colour(style.RED) | DASHED | {"custom.lineWidth": 1},
    }
    styles = {
        **band("Excess power", BLUE),
        **{name: one | {"custom.insertNulls": False} for name, one in sparse.items()},
    }
    description = (
        "At service speed and design draught in calm water. Each day uses only what was known by then. The alert is "
        "raised when the whole 95 % band is above the limit. The forecast assumes no cleaning. The green period "
        "is the advised time for a cleaning."
    )
    panel = daily_chart(
        "Excess power and forecast", description, PERCENT, past, planned, forecast, limit, styles=styles
    )
    return panel.no_value("No hull figure in this period").axis_soft_min(0).span(24).height(11)


def upkeep() -> stat.Panel:
    query = Sql(f"""
        SELECT {money("v.fouling_cost_this_year")} AS "Fouling this year",
            {money("v.fouling_cost_since_cleaning")} AS "Fouling since cleaning",
            days_since_cleaning AS "Since cleaning", days_since_docking AS "Since dry dock",
            recent.idle_days AS "Idle, of 90 days", recent.warm_days AS "Of that, in warm water"
        FROM fleet_verdicts v LEFT JOIN ship_upkeep u USING (ship, currency), LATERAL (
            SELECT sum(idle_hours * idle::int) / 24 AS idle_days,
                sum(warm_idle_hours * idle::int) FILTER (WHERE warm IS NOT NULL) / 24 AS warm_days
            FROM ship_day_totals WHERE {THIS_SHIP} AND day > u.day - 90
        ) recent
        WHERE {THIS_SHIP}""")
    styles = {
        "Fouling this year": {},
        "Fouling since cleaning": {},
        **dict.fromkeys(("Since cleaning", "Since dry dock"), number(DAYS, 0) | {"noValue": "none recorded"}),
        **dict.fromkeys(("Idle, of 90 days", "Of that, in warm water"), number(DAYS, 0)),
    }
    description = (
        "As of the ship's last day of data. Without a cleaning, the cost counts from the start of the data. "
        "It is shown only if the sum is proven, or if fouling is proven today."
    )
    return figures("So far", description, query, styles=styles)


def costs() -> list[timeseries.Panel]:
    def proven(name: str, description: str, unit: str, column: str, high: str = "") -> timeseries.Panel:
        description += " Only days with proven fouling are shown."
        return (
            evidence.estimate(name, description, unit, column, "ship_proven_costs", high).no_value(NOT_PROVEN).span(8)
        )

    fuel = "For each calendar day of the ship's recent sailing, with port stays included."
    cost = "The cost of the extra fuel and its carbon, at the prices of each day."
    payback = "Days until a cleaning on that day has paid for itself. A band that reaches 3,650 days means never."
    logarithmic = common.ScaleDistributionConfig().type(ScaleDistribution.LOG).log(10)
    or_never = f"coalesce(payback_high_days, {NEVER_DAYS})"
    return [
        proven("Extra fuel a day", fuel, style.TONNE, "extra_fuel{}_t_per_day").min(0),
        proven("Extra cost a day", cost, "locale", "extra_cost{}_per_day")
        .title("Extra cost a day, in ${currency}")
        .min(0),
        proven("Payback of a cleaning", payback, DAYS, "payback{}_days", or_never).scale_distribution(logarithmic),
    ]


def idleness() -> timeseries.Panel:
    query = Sql(f"""
        SELECT date_trunc('week', time, 'UTC') AS time, sum(sailing_hours) / 24 AS "Under way",
            sum(idle_hours - coalesce(warm_idle_hours, 0)) / 24 AS "At rest",
            sum(coalesce(warm_idle_hours, 0)) / 24 AS "At rest in warm water"
        FROM ship_day_totals WHERE {IN_VIEW} GROUP BY 1 ORDER BY 1""")
    styles = {"Under way": colour(BLUE), "At rest": colour(style.GREY), "At rest in warm water": colour(style.ORANGE)}
    description = "A hull fouls fastest at rest in warm water. Water of unknown temperature is not counted as warm."
    panel = daily_chart("Under way and at rest, by week", description, DAYS, query, styles=styles)
    return stacked(panel).insert_nulls(False).draw_style(GraphDrawStyle.BARS).max(7).decimals(0)
