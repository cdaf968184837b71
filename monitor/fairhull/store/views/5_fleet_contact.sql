-- Whether each ship still sends. It is read from the clock, so nothing here is stored. docs/reference/settings.md has the rules.
-- The numbers are judgement.

-- How often a ship is heard, and so how long it may be silent.
CREATE VIEW private_rhythms AS
SELECT
    f.ship, f.last_seen_at, f.left_fleet, d.arrived_at, d.pauses_from, d.pauses_until, u.usual, k.is_watched,
    (SELECT max(last_at) FROM shapes WHERE shapes.ship = f.ship AND stream <> 'weather') AS newest_at,
    -- Until deliveries have been watched for a while, only the data's own times can tell when it stopped.
    CASE WHEN k.is_watched THEN d.arrived_at ELSE least(f.last_seen_at, d.arrived_at) END AS heard_at,
    coalesce(k.is_watched AND u.usual IS NOT NULL, false) AS is_known,
    nullif((f.alert_limits ->> 'silence_hours')::float, 72) * interval '1 hour' AS own_limit,  -- 72 is the default
    CASE WHEN u.usual IS NOT NULL THEN greatest(
        interval '6 hours',
        2.5 * u.usual,  -- two reports are missing, and one late report is not enough
        -- In the first two weeks, a pause has had no chance to come a second time.
        CASE WHEN d.arrived_at < d.first_at + interval '14 days' THEN least(2.5 * coalesce(d.pauses[1], '0'), '72 hours') END,
        -- Data that arrives late comes by hand or in batches.
        CASE WHEN k.is_watched THEN 2.5 * least(d.arrived_at - f.last_seen_at, interval '1 day') END
    ) END AS suited_limit
FROM fleet f,
LATERAL (
    SELECT min(since) AS first_at, max(until) AS arrived_at,
        array_agg(pause ORDER BY pause DESC) FILTER (WHERE is_recent) AS pauses,
        array_agg(since - pause) FILTER (WHERE is_recent) AS pauses_from,
        array_agg(since) FILTER (WHERE is_recent) AS pauses_until
    FROM (
        SELECT *, since > newest - greatest(interval '30 days', 4 * pause) AND pause IS NOT NULL AS is_recent
        FROM (
            SELECT since, until, since - lag(until) OVER (ORDER BY since) AS pause, max(until) OVER () AS newest
            FROM deliveries WHERE deliveries.ship = f.ship
        ) spells
    ) spells
) d,
LATERAL (
    SELECT array_agg(gap ORDER BY gap DESC) FILTER (WHERE gap IS NOT NULL) AS gaps
    FROM (
        SELECT time - lag(time) OVER (ORDER BY time) AS gap
        FROM (
            SELECT time FROM blocks WHERE blocks.ship = f.ship AND time <= latest_present() ORDER BY time DESC LIMIT 40
        ) latest
    ) latest
) b,
LATERAL (SELECT d.arrived_at > d.first_at + interval '1 hour' AS is_watched) k,
-- The second longest, between readings or between their arrivals: what happened once is not usual.
LATERAL (SELECT greatest(b.gaps[2], d.pauses[2]) AS usual) u;

CREATE OR REPLACE VIEW ship_contact AS
WITH rhythms AS MATERIALIZED (
    SELECT * FROM private_rhythms
), limited AS MATERIALIZED (
    SELECT r.*, l.silence,
        coalesce(1.25 * usual + interval '2 hours', l.silence) AS late_after,
        CASE WHEN is_watched IS NOT true THEN 'loaded once' WHEN usual < interval '6 hours' THEN 'live' ELSE 'daily' END
            AS peers,
        CASE
            WHEN left_fleet IS NOT NULL THEN 'left'
            WHEN last_seen_at IS NULL THEN 'never'
            WHEN coalesce(arrived_at, now()) - last_seen_at > greatest(l.silence, interval '7 days') THEN 'history'
        END AS unwatched
    FROM rhythms r, (SELECT max(last_seen_at) AS fleet_seen_at FROM rhythms) newest,
    LATERAL (
        SELECT coalesce(own_limit, CASE
            -- One load does not show how often the next will come, unless other ships' data goes on for longer.
            WHEN is_known OR fleet_seen_at > heard_at + suited_limit THEN suited_limit
            ELSE greatest(suited_limit, interval '72 hours')
        END) AS silence
    ) l
), stops AS (
    -- Each ship that is late now, or else its last unusual pause.
    SELECT ship, peers, heard_at AS stopped_at, NULL::timestamptz AS resumed_at
    FROM limited WHERE unwatched IS NULL AND now() > heard_at + least(late_after, silence)
    UNION ALL
    SELECT ship, peers, max(paused_at), max(resumed_at)
    FROM limited, unnest(pauses_from, pauses_until) pause(paused_at, resumed_at)
    WHERE unwatched IS NULL AND now() <= heard_at + least(late_after, silence)
        AND resumed_at > paused_at + least(late_after, silence)
    GROUP BY ship, peers
), together AS (
    -- One cause stops daily reports up to a day apart. It may reach only the live ships, or only those of one file.
    SELECT ship, resumed_at IS NULL AS is_late, count(*) OVER near AS stopped,
        count(*) OVER near - count(resumed_at) OVER near AS still_stopped, max(resumed_at) OVER near AS resumed_at
    FROM stops
    WINDOW near AS (PARTITION BY peers ORDER BY stopped_at RANGE BETWEEN '26 hours' PRECEDING AND '26 hours' FOLLOWING)
)
SELECT
    ship,
    coalesce(unwatched, CASE
        WHEN now() <= heard_at + silence THEN 'reporting' WHEN s.with_others THEN 'silent with others' ELSE 'silent'
    END) AS state,
    last_seen_at,
    CASE WHEN last_seen_at IS NOT NULL THEN heard_at END AS heard_at,
    round(extract(epoch FROM usual) / 3600, 2)::float AS usual_interval_h,
    round(extract(epoch FROM silence) / 3600, 2)::float AS limit_h,
    CASE WHEN unwatched IS NULL THEN heard_at + silence END AS silent_from,
    s.with_others AS stopped_with_others,
    CASE WHEN newest_at > latest_present() THEN round(extract(epoch FROM newest_at - now()) / 3600, 2)::float END
        AS clock_ahead_h
FROM limited LEFT JOIN together t USING (ship)
LEFT JOIN (
    SELECT peers, greatest(2, least(3, count(*)), count(*) / 4.0) AS many
    FROM limited WHERE unwatched IS NULL GROUP BY peers
) enough USING (peers),
LATERAL (
    -- When the others are back, a ship has its whole limit again before the fault is its own.
    SELECT coalesce(is_late AND (still_stopped >= many OR stopped >= many AND now() < t.resumed_at + silence), false)
        AS with_others
) s;
