# promtool test rules rules_test.yml
rule_files: [rules.yml]
evaluation_interval: 1m

tests:
  - name: a lasting hull alert fires and resolves; one that a replay passes through does not
    interval: 1m
    input_series:
      - {series: 'fairhull_ship_silence_limit_seconds{ship="fouled"}', values: 7200x30}
      - {series: 'fairhull_ship_alert_open{ship="fouled", kind="hull_degraded", subject="hull"}', values: 1x19 stale}
      - {series: 'fairhull_ship_excess_power_low_ratio{ship="fouled"}', values: 0.12x30}
      - {series: 'fairhull_ship_silence_limit_seconds{ship="replayed"}', values: 7200x30}
      - {series: 'fairhull_ship_alert_open{ship="replayed", kind="hull_degraded", subject="hull"}', values: 1x3 stale}
    alert_rule_test:
      - {eval_time: 4m, alertname: HullDegraded, exp_alerts: []}
      - eval_time: 6m
        alertname: HullDegraded
        exp_alerts:
          - exp_labels: {ship: fouled, kind: hull_degraded, subject: hull, severity: ticket}
            exp_annotations:
              summary: fouled needs at least 12% more power than with a clean hull.
              runbook_url: docs/running/runbook.md#hulldegraded
      - {eval_time: 20m, alertname: HullDegraded, exp_alerts: []}

  - name: an alert neither lapses while a ship has no owner nor doubles while it has two
    interval: 1m
    input_series:
      - {series: 'fairhull_ship_silence_limit_seconds{ship="a\"; --", instance="old"}', values: 7200x9 stale _x29 7200x5 stale}
      - {series: 'fairhull_ship_silence_limit_seconds{ship="a\"; --", instance="new"}', values: _x40 7200x20}
      - series: 'fairhull_ship_alert_open{ship="a\"; --", kind="hull_degraded", subject="hull", instance="old"}'
        values: 1x9 stale _x29 1x5 stale
      - series: 'fairhull_ship_alert_open{ship="a\"; --", kind="hull_degraded", subject="hull", instance="new"}'
        values: _x40 1x20
      - {series: 'fairhull_ship_excess_power_low_ratio{ship="a\"; --", instance="new"}', values: _x40 0.08x20}
    alert_rule_test:
      - eval_time: 39m
        alertname: HullDegraded
        exp_alerts:
          - exp_labels: {ship: 'a"; --', kind: hull_degraded, subject: hull, severity: ticket}
            exp_annotations:
              summary: a"; -- needs more power than with a clean hull.
              runbook_url: docs/running/runbook.md#hulldegraded
      - eval_time: 41m
        alertname: HullDegraded
        exp_alerts:
          - exp_labels: {ship: 'a"; --', kind: hull_degraded, subject: hull, severity: ticket}
            exp_annotations:
              summary: a"; -- needs at least 8% more power than with a clean hull.
              runbook_url: docs/running/runbook.md#hulldegraded

  - name: an alert outlasts a recomputation, but not for ever
    interval: 1m
    input_series:
      - {series: 'fairhull_ship_silence_limit_seconds{ship="a"}', values: 7200x30}
      - {series: 'fairhull_ship_recomputing{ship="a"}', values: 0x9 1x20}
      - {series: 'fairhull_ship_alert_open{ship="a", kind="hull_degraded", subject="hull"}', values: 1x9 stale}
    promql_expr_test:
      - {eval_time: 20m, expr: 'count(ALERTS{ship="a"})', exp_samples: [{labels: "{}", value: 1}]}
      - {eval_time: 26m, expr: 'count(ALERTS{ship="a"})', exp_samples: []}

  - name: a ship that has left the fleet is forgotten after a day
    interval: 1m
    input_series:
      - {series: 'fairhull_ship_silence_limit_seconds{ship="sold"}', values: 7200x9 stale}
      - {series: 'fairhull_ship_alert_open{ship="sold", kind="hull_degraded", subject="hull"}', values: 1x9 stale}
    promql_expr_test:
      - {eval_time: 23h, expr: 'count(ALERTS{ship="sold"})', exp_samples: [{labels: "{}", value: 1}]}
      - {eval_time: 25h, expr: 'count(ALERTS{ship="sold"})', exp_samples: []}

  - name: a long idle spell is a ticket until the ship sails, and no sensor fault
    interval: 1m
    input_series:
      - {series: 'fairhull_ship_alert_open{ship="a", kind="long_idle", subject="hull"}', values: 1x9 stale}
      - {series: 'fairhull_ship_silence_limit_seconds{ship="a"}', values: 259200x20}
    alert_rule_test:
      - {eval_time: 4m, alertname: LongIdle, exp_alerts: []}
      - {eval_time: 6m, alertname: SensorFault, exp_alerts: []}
      - eval_time: 6m
        alertname: LongIdle
        exp_alerts:
          - exp_labels: {ship: a, kind: long_idle, subject: hull, severity: ticket}
            exp_annotations:
              summary: a has been idle for a long time, and its hull may be fouling.
              runbook_url: docs/running/runbook.md#longidle
      - {eval_time: 12m, alertname: LongIdle, exp_alerts: []}
      - {eval_time: 12m, alertname: PowerJump, exp_alerts: []}

  - name: each kind of fault goes to its own rule
    interval: 1m
    input_series:
      - series: 'fairhull_ship_alert_open{ship="a", kind="propeller_or_torque_meter", subject="torque"}'
        values: 1x9
      - {series: 'fairhull_ship_alert_open{ship="b", kind="speed_log_drift", subject="speed_log"}', values: 1x9}
      - {series: 'fairhull_ship_alert_open{ship="c", kind="low_gm", subject="stability"}', values: 1x9}
      - {series: 'fairhull_ship_gm_meters{ship="c"}', values: 0.314x9}
      - {series: 'fairhull_ship_alert_open{ship="d", kind="unexplained_change", subject="rise"}', values: 1x9}
      - {series: 'fairhull_ship_alert_open{ship="e", kind="unexplained_change", subject="rise"}', values: 1x9}
      - {series: 'fairhull_ship_alert_open{ship="e", kind="power_jump", subject="propeller"}', values: 1x9}
    alert_rule_test:
      - {eval_time: 4m, alertname: UnexplainedChange, exp_alerts: []}
      - eval_time: 1m
        alertname: PowerJump
        exp_alerts:
          - exp_labels: {ship: e, kind: power_jump, subject: propeller, severity: page}
            exp_annotations:
              summary: The power of e has jumped (propeller).
              runbook_url: docs/running/runbook.md#powerjump
      - eval_time: 6m
        alertname: UnexplainedChange
        exp_alerts:
          - exp_labels: {ship: d, kind: unexplained_change, subject: rise, severity: ticket}
            exp_annotations:
              summary: The power of d has changed in a way that fouling does not explain.
              runbook_url: docs/running/runbook.md#unexplainedchange
      - {eval_time: 0m, alertname: LowGM, exp_alerts: []}
      - {eval_time: 4m, alertname: PropellerOrTorqueMeter, exp_alerts: []}
      - {eval_time: 4m, alertname: SensorFault, exp_alerts: []}
      - {eval_time: 6m, alertname: HullDegraded, exp_alerts: []}
      - eval_time: 2m
        alertname: LowGM
        exp_alerts:
          - exp_labels: {ship: c, kind: low_gm, subject: stability, severity: page}
            exp_annotations:
              summary: c rolls as if its GM were 0.31 m, below the limit. Check it on the loading computer.
              runbook_url: docs/running/runbook.md#lowgm
      - eval_time: 6m
        alertname: PropellerOrTorqueMeter
        exp_alerts:
          - exp_labels: {ship: a, kind: propeller_or_torque_meter, subject: torque, severity: ticket}
            exp_annotations:
              summary: a has a rough propeller or a drifting torque meter.
              runbook_url: docs/running/runbook.md#propellerortorquemeter
      - eval_time: 6m
        alertname: SensorFault
        exp_alerts:
          - exp_labels: {ship: b, kind: speed_log_drift, subject: speed_log, severity: ticket}
            exp_annotations:
              summary: "b has a faulty sensor: speed_log_drift (speed_log)."
              runbook_url: docs/running/runbook.md#sensorfault

  - name: a silent ship has its own alert, which outlasts its worker, and old history has none
    interval: 1m
    input_series:
      - {series: 'fairhull_ship_last_seen_timestamp_seconds{ship="quiet"}', values: 0x90 stale}
      - {series: 'fairhull_ship_silence_limit_seconds{ship="quiet"}', values: 3600x90 stale}
      - {series: 'fairhull_ship_alert_open{ship="quiet", kind="ship_silent", subject="ship"}', values: _x60 1x30 stale}
      - {series: 'fairhull_ship_last_seen_timestamp_seconds{ship="history"}', values: 0x90}
      - {series: 'fairhull_ship_silence_limit_seconds{ship="history"}', values: 3600x90}
    alert_rule_test:
      - {eval_time: 70m, alertname: ShipSilent, exp_alerts: []}
      - {eval_time: 80m, alertname: SeveralShipsSilent, exp_alerts: []}
      - eval_time: 80m
        alertname: ShipSilent
        exp_alerts:
          - exp_labels: {ship: quiet, severity: ticket}
            exp_annotations:
              summary: quiet has sent nothing for 1h 20m 0s.
              runbook_url: docs/running/runbook.md#shipsilent
      - eval_time: 200m
        alertname: ShipSilent
        exp_alerts:
          - exp_labels: {ship: quiet, severity: ticket}
            exp_annotations:
              summary: quiet has sent nothing for 3h 20m 0s.
              runbook_url: docs/running/runbook.md#shipsilent

  - name: ships that stopped together make one alert
    interval: 1m
    input_series:
      - {series: 'fairhull_ship_last_seen_timestamp_seconds{ship="a"}', values: 0x30}
      - {series: 'fairhull_ship_alert_open{ship="a", kind="ship_silent", subject="several_ships"}', values: 1x30}
      - {series: 'fairhull_ship_alert_open{ship="b", kind="ship_silent", subject="several_ships"}', values: _x5 1x25}
    alert_rule_test:
      - {eval_time: 20m, alertname: ShipSilent, exp_alerts: []}
      - eval_time: 20m
        alertname: SeveralShipsSilent
        exp_alerts:
          - exp_labels: {severity: ticket}
            exp_annotations:
              summary: Several ships stopped sending at about the same time. So far, 2 are past their limits.
              runbook_url: docs/running/runbook.md#severalshipssilent

  - name: a clock that stays ahead is told, but not one reading that is a little early
    interval: 1m
    input_series:
      - {series: 'fairhull_ship_clock_ahead_seconds{ship="local-time"}', values: 28800x30}
      - {series: 'fairhull_ship_clock_ahead_seconds{ship="early"}', values: 1200-60x9 stale}
    alert_rule_test:
      - {eval_time: 10m, alertname: ClockAhead, exp_alerts: []}
      - eval_time: 20m
        alertname: ClockAhead
        exp_alerts:
          - exp_labels: {ship: local-time, severity: ticket}
            exp_annotations:
              summary: local-time has data that is dated 8h 0m 0s in the future.
              runbook_url: docs/running/runbook.md#clockahead

  - name: one worker down is a ticket; none left, even in service discovery, is a page
    interval: 1m
    input_series:
      - {series: 'up{job="fairhull", instance="one"}', values: 0x9 stale}
      - {series: 'up{job="fairhull", instance="two"}', values: 1x9 stale}
    alert_rule_test:
      - {eval_time: 4m, alertname: WorkerDown, exp_alerts: []}
      - {eval_time: 12m, alertname: NoWorker, exp_alerts: []}
      - eval_time: 6m
        alertname: WorkerDown
        exp_alerts:
          - exp_labels: {job: fairhull, instance: one, severity: ticket}
            exp_annotations:
              summary: The worker at one does not answer.
              runbook_url: docs/running/runbook.md#workerdown
      - eval_time: 14m
        alertname: NoWorker
        exp_alerts:
          - exp_labels: {severity: page}
            exp_annotations:
              summary: No worker is running. Readings are waiting in Kafka.
              runbook_url: docs/running/runbook.md#noworker

  - name: the database is down when no worker reaches it
    interval: 1m
    input_series:
      - {series: 'fairhull_database_up{instance="one"}', values: 0x20}
      - {series: 'fairhull_database_up{instance="two"}', values: 1x9 0x10}
    alert_rule_test:
      - {eval_time: 10m, alertname: DatabaseDown, exp_alerts: []}
      - eval_time: 14m
        alertname: DatabaseDown
        exp_alerts:
          - exp_labels: {severity: page}
            exp_annotations:
              summary: No worker can reach the database. Readings are waiting in Kafka.
              runbook_url: docs/running/runbook.md#databasedown

  - name: a backlog that drains is quiet
    interval: 1m
    input_series:
      - {series: 'fairhull_consumer_lag_messages{topic="onboard", partition="0"}', values: 0x9 900000-10000x60}
    promql_expr_test:
      - eval_time: 70m
        expr: count_over_time(ALERTS{alertname="ConsumerLag", alertstate="firing"}[70m])
        exp_samples: []

  - name: a backlog that grows is a page, and a partition with two owners counts once
    interval: 1m
    input_series:
      - {series: 'fairhull_consumer_lag_messages{topic="onboard", partition="0", instance="old"}', values: 0+1000x20}
      - {series: 'fairhull_consumer_lag_messages{topic="onboard", partition="0", instance="new"}', values: 0+1000x20}
    alert_rule_test:
      - {eval_time: 10m, alertname: ConsumerLag, exp_alerts: []}
      - eval_time: 20m
        alertname: ConsumerLag
        exp_alerts:
          - exp_labels: {severity: page}
            exp_annotations:
              summary: 20k messages are waiting in Kafka, and the workers are not catching up.
              runbook_url: docs/running/runbook.md#consumerlag

  - name: a steady share of rejects is a ticket; a few among many readings are not
    interval: 1m
    input_series:
      - {series: fairhull_readings_total, values: 0+1000x70}
      - {series: 'fairhull_rejects_total{reason="unknown_ship"}', values: 0+50x70}
      - {series: 'fairhull_rejects_total{reason="malformed"}', values: 0+2x70}
    alert_rule_test:
      - {eval_time: 9m, alertname: InputRejected, exp_alerts: []}
      - eval_time: 70m
        alertname: InputRejected
        exp_alerts:
          - exp_labels: {reason: unknown_ship, severity: ticket}
            exp_annotations:
              summary: More than 1 % of the last hour's input was rejected as unknown_ship.
              runbook_url: docs/running/runbook.md#inputrejected

  - name: a loss that was found before the first scrape stands for a day, though its worker is restarted
    interval: 5m
    input_series:
      - {series: 'fairhull_loss_timestamp_seconds{reason="deleted_unread"}', values: _ _ 590x3 0x300}
      - {series: 'fairhull_loss_timestamp_seconds{reason="offsets_expired"}', values: 0x11 3590x300}
      - {series: 'fairhull_loss_timestamp_seconds{reason="truncated"}', values: 0x310}
    alert_rule_test:
      - {eval_time: 9m, alertname: MessagesLost, exp_alerts: []}
      - {eval_time: 55m, alertname: OffsetsExpired, exp_alerts: []}
      - eval_time: 23h
        alertname: MessagesLost
        exp_alerts:
          - exp_labels: {reason: deleted_unread, severity: ticket}
            exp_annotations:
              summary: Kafka lost messages that may not have been stored (deleted_unread). Send them again.
              runbook_url: docs/running/runbook.md#messageslost
      - eval_time: 65m
        alertname: OffsetsExpired
        exp_alerts:
          - exp_labels: {severity: ticket}
            exp_annotations:
              summary: Kafka has lost the offsets of the workers, and has deleted messages that may be unread.
              runbook_url: docs/running/runbook.md#offsetsexpired
      - {eval_time: 25h, alertname: MessagesLost, exp_alerts: []}
      - {eval_time: 25h10m, alertname: OffsetsExpired, exp_alerts: []}

  - name: a change of leader passes; a partition that stays without one does not
    interval: 1m
    input_series:
      - {series: 'fairhull_leaderless_partitions{topic="fairhull.onboard", instance="a"}', values: 0 2 0x7 1x10}
      - {series: 'fairhull_leaderless_partitions{topic="fairhull.onboard", instance="b"}', values: 0x9 3x10}
    alert_rule_test:
      - {eval_time: 4m, alertname: PartitionWithoutLeader, exp_alerts: []}
      - eval_time: 14m
        alertname: PartitionWithoutLeader
        exp_alerts:
          - exp_labels: {severity: page}
            exp_annotations:
              summary: 4 partitions have no leader that answers. Their ships' messages are blocked.
              runbook_url: docs/running/runbook.md#partitionwithoutleader

  - name: a topic's fault is told once, however many workers see it
    interval: 1m
    input_series:
      - {series: 'fairhull_topic_fault{topic="fairhull.ais", fault="compacted", instance="a"}', values: 0x4 1x20}
      - {series: 'fairhull_topic_fault{topic="fairhull.ais", fault="compacted", instance="b"}', values: 0x4 1x20}
      - {series: 'fairhull_topic_fault{topic="fairhull.ais", fault="one_replica", instance="a"}', values: 1x24}
      - {series: 'fairhull_topic_fault{topic="fairhull.roll", fault="one_replica", instance="a"}', values: 1x24}
      - {series: 'fairhull_topic_fault{topic="fairhull.roll", fault="refused", instance="a"}', values: 1x4 0x20}
    alert_rule_test:
      - {eval_time: 4m, alertname: TopicCompacted, exp_alerts: []}
      - {eval_time: 9m, alertname: TopicFault, exp_alerts: []}
      - eval_time: 7m
        alertname: TopicCompacted
        exp_alerts:
          - exp_labels: {topic: fairhull.ais, severity: page}
            exp_annotations:
              summary: fairhull.ais is compacted, so Kafka deletes all but each ship's last message.
              runbook_url: docs/running/runbook.md#topiccompacted
      - eval_time: 20m
        alertname: TopicFault
        exp_alerts:
          - exp_labels: {fault: one_replica, severity: ticket}
            exp_annotations:
              summary: A topic needs Kafka's administrator (one_replica).
              runbook_url: docs/running/runbook.md#topicfault

  - name: a feed that loses a source and then dies is one alert, and is no worker
    interval: 1m
    input_series:
      - {series: 'up{job="fairhull-feed", instance="ship"}', values: 1x14 0x10}
      - {series: 'fairhull_feed_connected{job="fairhull-feed", instance="ship", source="a"}', values: 1 0 1x7 0x4 stale}
      - {series: 'fairhull_feed_connected{job="fairhull-feed", instance="ship", source="b"}', values: 1x14 stale}
    alert_rule_test:
      - {eval_time: 9m, alertname: FeedDown, exp_alerts: []}
      - {eval_time: 22m, alertname: WorkerDown, exp_alerts: []}
      - eval_time: 16m
        alertname: FeedDown
        exp_alerts:
          - exp_labels: {job: fairhull-feed, instance: ship, severity: ticket}
            exp_annotations:
              summary: The feed at ship does not answer, or has lost a source.
              runbook_url: docs/running/runbook.md#feeddown

  - name: a spool fills up and then drops; another's disk is full; a few sentences without a time are usual
    interval: 1m
    input_series:
      - {series: 'fairhull_feed_spool_used_ratio{instance="a", file="inputs"}', values: 0.5+0.02x25 1x20}
      - {series: 'fairhull_feed_spool_writable{instance="a", file="inputs"}', values: 1x45}
      - {series: 'fairhull_feed_spool_writable{instance="b", file="inputs"}', values: 1x14 0x30}
      - {series: 'fairhull_feed_dropped_total{instance="a", reason="spool_full"}', values: 0x25 4+4x20}
      - {series: 'fairhull_feed_skipped_total{instance="b", reason="sentences with no known time"}', values: 0 30x29 5000x15}
    alert_rule_test:
      - {eval_time: 18m, alertname: SpoolFull, exp_alerts: []}
      - {eval_time: 25m, alertname: FeedDropsInput, exp_alerts: []}
      - eval_time: 24m
        alertname: SpoolFull
        exp_alerts:
          - exp_labels: {instance: a, severity: ticket}
            exp_annotations:
              summary: The spool of the feed at a is nearly full, or its disk refuses writes.
              runbook_url: docs/running/runbook.md#spoolfull
          - exp_labels: {instance: b, severity: ticket}
            exp_annotations:
              summary: The spool of the feed at b is nearly full, or its disk refuses writes.
              runbook_url: docs/running/runbook.md#spoolfull
      - eval_time: 35m
        alertname: FeedDropsInput
        exp_alerts:
          - exp_labels: {instance: a, reason: spool_full, severity: ticket}
            exp_annotations:
              summary: The feed at a has dropped input (spool_full).
              runbook_url: docs/running/runbook.md#feeddropsinput
          - exp_labels: {instance: b, reason: sentences with no known time, severity: ticket}
            exp_annotations:
              summary: The feed at b has dropped input (sentences with no known time).
              runbook_url: docs/running/runbook.md#feeddropsinput

  - name: notices that keep failing fire until they get through, and a short outage does not
    interval: 1m
    input_series:
      - {series: 'fairhull_notice_failures_total{recipient="URL 1 (Slack)"}', values: 0 4x4 5x4 6x4 7x4 8x4 9x30}
      - {series: 'fairhull_notice_failures_total{recipient="URL 2 (JSON)"}', values: 0 2 3 4x50}
    alert_rule_test:
      - {eval_time: 19m, alertname: NoticesFailing, exp_alerts: []}
      - eval_time: 22m
        alertname: NoticesFailing
        exp_alerts:
          - exp_labels: {recipient: URL 1 (Slack), severity: ticket}
            exp_annotations:
              summary: Notices to URL 1 (Slack) are not being delivered.
              runbook_url: docs/running/runbook.md#noticesfailing
      - {eval_time: 40m, alertname: NoticesFailing, exp_alerts: []}

  - name: a refusal stands between two attempts, and ends after the last
    interval: 5m
    input_series:
      - {series: 'fairhull_feed_refusals_total{instance="ship", stream="weather"}', values: 0 0 1 2 3 4x10}
    alert_rule_test:
      - eval_time: 24m
        alertname: FeedRefused
        exp_alerts:
          - exp_labels: {instance: ship, stream: weather, severity: ticket}
            exp_annotations:
              summary: Kafka refuses the weather messages of the feed at ship.
              runbook_url: docs/running/runbook.md#feedrefused
      - {eval_time: 45m, alertname: FeedRefused, exp_alerts: []}
