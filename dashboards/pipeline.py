"""Pipeline: whether the workers keep up, whether anything was lost, and whether notices get out."""

from grafana_foundation_sdk.builders import stat, table, timeseries
from grafana_foundation_sdk.models.dashboard import Dashboard

from dashboards.board import Content, board
from dashboards.fields import AGE, GREEN, GREY, ORANGE, RED, WRAPPED, number, steps, width
from dashboards.panels import PromQL, chart, figures, listing

PER_SECOND = "suffix:/s"
NO_FEED = "Prometheus scrapes no feed"
_WORKERS = 'sum(up{job="fairhull"}) or vector(0)'  # with no worker in DNS there is no series at all
_LAG = "max by (topic, partition) (fairhull_consumer_lag_messages)"


def build() -> Dashboard:
    content: Content = [
        health(),
        "Workers",
        *(panel.min(0).span(8) for panel in workers()),
        "Kafka",
        *(panel.min(0).decimals(0).span(8) for panel in kafka()),
        "Live feeds",
        *(panel.no_value(NO_FEED).min(0).span(8) for panel in feeds()),
        "Notices",
        *(panel.no_value("No notices are set up").min(0).decimals(0) for panel in notices()),
        "Input that was not used",
        rejects(),
    ]
    page = board("fairhull-pipeline", "Pipeline", "Shows administrators whether Fairhull is keeping up.", content)
    return page.time("now-6h", "now").build()


def health() -> stat.Panel:
    def zero_is_good(name: str) -> dict[str, object]:
        return steps(GREY, {0: GREEN, 1: name}) | number("short", 0)

    def zero_is_bad() -> dict[str, object]:
        return steps(GREY, {0: RED, 1: GREEN}) | number("none", 0)

    lost = "sum(max by (reason) (max_over_time(fairhull_loss_timestamp_seconds[1d])) > bool time() - 86400)"
    tiles = {
        "Workers answering": (_WORKERS, zero_is_bad()),
        "Workers with a database": ("sum(fairhull_database_up) or vector(0)", zero_is_bad()),
        "Messages waiting": (f"sum({_LAG})", steps("text", {1000: ORANGE}) | number("locale", 0)),
        "Kinds of loss in a day": (lost, zero_is_good(RED)),
        "Ships being recalculated": ("sum(fairhull_ship_recomputing)", steps("text", {}) | number("none", 0)),
    }
    queries = (PromQL(expression, name, instant=True) for name, (expression, _) in tiles.items())
    description = "As Prometheus sees it now. The last three are missing while no worker answers."
    return figures("Now", description, *queries, styles={name: style for name, (_, style) in tiles.items()})


def _rate(counter: str, legend: str, by: str = "") -> PromQL:
    return PromQL(f"sum by ({by}) (rate({counter}[$__rate_interval]))", legend)


def _last_hour(counter: str, legend: str, by: str = "") -> PromQL:
    return PromQL(f"sum by ({by}) (increase({counter}[1h]))", legend)


def workers() -> list[timeseries.Panel]:
    def quantiles(histogram: str) -> list[PromQL]:
        buckets = f"sum by (le) (rate({histogram}_bucket[$__rate_interval]))"
        return [PromQL(f"histogram_quantile({share}, {buckets})", f"{share:.0%} within") for share in (0.5, 0.99)]

    flow = _rate("fairhull_messages_total", "Messages"), _rate("fairhull_readings_total", "Readings")
    lag = PromQL(f"sum by (topic) ({_LAG})", "{{topic}}")
    refused = _rate("fairhull_rejects_total", "{{reason}}", by="reason")
    known = PromQL('count(up{job="fairhull"}) or vector(0)', "Known")
    return [
        chart("Input received", "By all workers. A message may hold many readings.", PER_SECOND, *flow),
        chart("Messages waiting", "In Kafka. A backlog should get smaller.", "short", lag),
        chart("Rejected", "Input that could not be used, by cause.", PER_SECOND, refused),
        chart("Delay", "From publishing a message to storing it.", "s", *quantiles("fairhull_delay_seconds")),
        chart("Time for a batch", "If it is long, check the database.", "s", *quantiles("fairhull_batch_seconds")),
        chart("Workers", "As Prometheus sees them.", "none", PromQL(_WORKERS, "Answering"), known).decimals(0),
    ]


def kafka() -> list[timeseries.Panel]:
    deleted = PromQL("sum(fairhull_deleted_messages_total)", "Deleted unread")
    leaderless = PromQL("sum(fairhull_leaderless_partitions)", "Partitions")
    faults = PromQL("sum by (fault) (max by (topic, fault) (fairhull_topic_fault))", "{{fault}}")
    return [
        chart("Messages lost", "Deleted before they were read, since the workers started.", "short", deleted),
        chart("Partitions without a leader", "Their ships' messages are blocked.", "none", leaderless),
        chart("Topics with a fault", "The runbook explains each.", "none", faults).no_value("None reported"),
    ]


def feeds() -> list[timeseries.Panel]:
    connected = PromQL("min by (source) (fairhull_feed_connected)", "{{source}}")
    lines = _rate("fairhull_feed_lines_total", "{{source}}", by="source")
    waiting = PromQL("sum by (instance) (fairhull_feed_buffered)", "{{instance}}")
    spool = PromQL("max by (instance, file) (fairhull_feed_spool_used_ratio)", "{{instance}} {{file}}")
    dropped = _last_hour("fairhull_feed_dropped_total", "{{reason}}", by="reason")
    refused = _last_hour("fairhull_feed_refusals_total", "{{stream}}", by="stream")
    return [
        chart("Sources connected", "1 while a source is connected.", "none", connected).decimals(0),
        chart("Lines received", "Lines or messages, by source.", PER_SECOND, lines),
        chart("Inputs waiting", "In the feed, to be sent.", "short", waiting),
        chart("Spool used", "As a share of its limit. A full spool drops input.", "percentunit", spool).max(1),
        chart("Dropped in an hour", "Input that is lost, by cause.", "short", dropped),
        chart("Refused in an hour", "Times that Kafka refused the feed's messages.", "short", refused),
    ]


def notices() -> list[timeseries.Panel]:
    sent = _last_hour("fairhull_notices_sent_total", "{{recipient}}", by="recipient")
    failed = _last_hour("fairhull_notice_failures_total", "{{recipient}}", by="recipient")
    return [
        chart("Notices sent in an hour", "By recipient.", "none", sent),
        chart("Failed deliveries in an hour", "Each is tried again.", "none", failed),
    ]


def rejects() -> table.Panel:
    sql = """
        SELECT rejected_at AS "When", source AS "Source", position AS "Position", reason AS "Reason",
            left(raw, 500) AS "Text"
        FROM reject_log ORDER BY rejected_at DESC LIMIT 100"""
    styles = {
        "When": AGE | width(140),
        "Source": width(220),
        "Position": number("none", 0) | width(90),
        "Reason": WRAPPED,
        "Text": {"custom.inspect": True},
    }
    description = "The time range does not apply. `fairhull export rejects` gives all of them in full."
    return listing("Latest rejects", description, sql, styles, if_empty="Nothing has been rejected")
