"""Runs a dashboard's panel on a database."""

from datetime import UTC, datetime, timedelta

from dashboards.queries import expand_sql, sql_queries

QUERIES = {query.title: query.text for query in sql_queries()}


def ask_panel(database, title, ship="", until=None, days=365, letter="A"):
    until = until or datetime.now(UTC)
    sql = QUERIES.get(title) or QUERIES[f"{title} ({letter})"]
    return database.query(expand_sql(sql, ship=ship, since=until - timedelta(days=days), until=until))
