# Evidence about a ship builds up over its voyages, so the pipeline weighs it, with the limits in the fleet file.
# The rules about ships pass its verdicts on. Their `for` lets an alert go by that a replay of history opens and closes.
groups:
  - name: ships
    rules:
      # One series, whichever worker owns the ship. So that nobody is told of a recovery that did not happen, it keeps
      # its last value while no worker reports on the ship (up to a day) or it is being recalculated (15 minutes).
      - record: ship:fairhull_alert_open
        expr: |
          max by (ship, kind, subject) (fairhull_ship_alert_open == 1)
          or (
            ship:fairhull_alert_open
            unless on (ship) fairhull_ship_silence_limit_seconds
            and on (ship) last_over_time(fairhull_ship_silence_limit_seconds[1d])
          )
          or (
            ship:fairhull_alert_open
            and on (ship) (fairhull_ship_recomputing == 1)
            and on (ship, kind, subject) last_over_time(fairhull_ship_alert_open[15m])
          )

      - alert: HullDegraded
        expr: ship:fairhull_alert_open{kind="hull_degraded"}
        for: 5m
        labels: {severity: ticket}
        annotations:
          summary: >-
            {{ $labels.ship }} needs
            {{- with printf "max(fairhull_ship_excess_power_low_ratio{ship=%q})" $labels.ship | query }}
            at least {{ . | first | value | humanizePercentage }}{{ end }} more power than with a clean hull.
          runbook_url: docs/running/runbook.md#hulldegraded

      - alert: PropellerOrTorqueMeter
        expr: ship:fairhull_alert_open{kind="propeller_or_torque_meter"}
        for: 5m
        labels: {severity: ticket}
        annotations:
          summary: "{{ $labels.ship }} has a rough propeller or a drifting torque meter."
          runbook_url: docs/running/runbook.md#propellerortorquemeter

      - alert: PowerJump
        expr: ship:fairhull_alert_open{kind="power_jump"}
        for: 0m
        labels: {severity: page}
        annotations:
          summary: "The power of {{ $labels.ship }} has jumped ({{ $labels.subject }})."
          runbook_url: docs/running/runbook.md#powerjump

      - alert: UnexplainedChange
        expr: >-
          ship:fairhull_alert_open{kind="unexplained_change"} unless on (ship) ship:fairhull_alert_open{kind="power_jump"}
        for: 5m
        labels: {severity: ticket}
        annotations:
          summary: "The power of {{ $labels.ship }} has changed in a way that fouling does not explain."
          runbook_url: docs/running/runbook.md#unexplainedchange

      - alert: SensorFault
        expr: ship:fairhull_alert_open{kind=~"speed_log_drift|fuel_meter|anemometer|torque_offset|sensor_frozen|sensor_silent"}
        for: 5m
        labels: {severity: ticket}
        annotations:
          summary: "{{ $labels.ship }} has a faulty sensor: {{ $labels.kind }} ({{ $labels.subject }})."
          runbook_url: docs/running/runbook.md#sensorfault

      - alert: LongIdle
        expr: ship:fairhull_alert_open{kind="long_idle"}
        for: 5m
        labels: {severity: ticket}
        annotations:
          summary: "{{ $labels.ship }} has been idle for a long time, and its hull may be fouling."
          runbook_url: docs/running/runbook.md#longidle

      - alert: LowGM
        expr: ship:fairhull_alert_open{kind="low_gm"}
        for: 1m
        labels: {severity: page}
        annotations:
          summary: >-
            {{ $labels.ship }} rolls as if its GM were
            {{- with printf "max(fairhull_ship_gm_meters{ship=%q})" $labels.ship | query }}
            {{ . | first | value | printf "%.2f" }} m,{{ end }} below the limit. Check it on the loading computer.
          runbook_url: docs/running/runbook.md#lowgm

      # These go by the clock. Fairhull tells a silent ship from old history, and from a feed that has stopped.
      - alert: ShipSilent
        expr: |
          time() - max by (ship) (last_over_time(fairhull_ship_last_seen_timestamp_seconds[1d]))
          and on (ship) ship:fairhull_alert_open{kind="ship_silent", subject="ship"}
        for: 15m
        labels: {severity: ticket}
        annotations:
          summary: "{{ $labels.ship }} has sent nothing for {{ $value | humanizeDuration }}."
          runbook_url: docs/running/runbook.md#shipsilent

      - alert: SeveralShipsSilent
        expr: count(ship:fairhull_alert_open{subject="several_ships"})
        for: 15m
        labels: {severity: ticket}
        annotations:
          summary: "Several ships stopped sending at about the same time. So far, {{ $value }} are past their limits."
          runbook_url: docs/running/runbook.md#severalshipssilent

      - alert: ClockAhead
        expr: max by (ship) (fairhull_ship_clock_ahead_seconds) > 0
        for: 15m
        labels: {severity: ticket}
        annotations:
          summary: "{{ $labels.ship }} has data that is dated {{ $value | humanizeDuration }} in the future."
          runbook_url: docs/running/runbook.md#clockahead

  - name: pipeline
    rules:
      - alert: NoWorker
        expr: absent(up{job="fairhull"} == 1)
        for: 3m
        labels: {severity: page}
        annotations:
          summary: No worker is running. Readings are waiting in Kafka.
          runbook_url: docs/running/runbook.md#noworker

      - alert: WorkerDown
        expr: up{job="fairhull"} == 0
        for: 5m
        labels: {severity: ticket}
        annotations:
          summary: "The worker at {{ $labels.instance }} does not answer."
          runbook_url: docs/running/runbook.md#workerdown

      - alert: DatabaseDown
        expr: max(max_over_time(fairhull_database_up[2m])) == 0
        for: 1m
        labels: {severity: page}
        annotations:
          summary: No worker can reach the database. Readings are waiting in Kafka.
          runbook_url: docs/running/runbook.md#databasedown

      # A backlog that is draining, as after a satellite outage, needs nobody.
      - record: fairhull:consumer_lag_messages
        expr: sum(max by (topic, partition) (fairhull_consumer_lag_messages))

      - alert: ConsumerLag
        expr: fairhull:consumer_lag_messages > 1000 and deriv(fairhull:consumer_lag_messages[10m]) >= 0
        for: 10m
        keep_firing_for: 5m
        labels: {severity: page}
        annotations:
          summary: "{{ $value | humanize }} messages are waiting in Kafka, and the workers are not catching up."
          runbook_url: docs/running/runbook.md#consumerlag

      - alert: InputRejected
        expr: |
          sum by (reason) (increase(fairhull_rejects_total[1h])) >= 10
          and
          sum by (reason) (increase(fairhull_rejects_total[1h]))
          > 0.01 * scalar(sum(increase(fairhull_readings_total[1h])) or vector(0))
        for: 10m
        labels: {severity: ticket}
        annotations:
          summary: "More than 1 % of the last hour's input was rejected as {{ $labels.reason }}."
          runbook_url: docs/running/runbook.md#inputrejected

      # Attempts are at most 5 minutes apart. Waiting longer than the window lets a short outage go by.
      - alert: NoticesFailing
        expr: sum by (recipient) (increase(fairhull_notice_failures_total[12m])) > 0
        for: 20m
        labels: {severity: ticket}
        annotations:
          summary: "Notices to {{ $labels.recipient }} are not being delivered."
          runbook_url: docs/running/runbook.md#noticesfailing

  - name: kafka
    rules:
      # A loss is one moment. These two stay open for a day after it, also if the worker that found it has gone.
      - alert: MessagesLost
        expr: |
          max by (reason) (max_over_time(fairhull_loss_timestamp_seconds{reason!="offsets_expired"}[1d]) > 0)
          > time() - 86400
        for: 1m
        labels: {severity: ticket}
        annotations:
          summary: "Kafka lost messages that may not have been stored ({{ $labels.reason }}). Send them again."
          runbook_url: docs/running/runbook.md#messageslost

      - alert: OffsetsExpired
        expr: max(max_over_time(fairhull_loss_timestamp_seconds{reason="offsets_expired"}[1d]) > 0) > time() - 86400
        for: 1m
        labels: {severity: ticket}
        annotations:
          summary: Kafka has lost the offsets of the workers, and has deleted messages that may be unread.
          runbook_url: docs/running/runbook.md#offsetsexpired

      - alert: PartitionWithoutLeader
        expr: sum(fairhull_leaderless_partitions) > 0
        for: 3m
        labels: {severity: page}
        annotations:
          summary: "{{ $value }} partitions have no leader that answers. Their ships' messages are blocked."
          runbook_url: docs/running/runbook.md#partitionwithoutleader

      - alert: TopicCompacted
        expr: max by (topic) (fairhull_topic_fault{fault="compacted"}) == 1
        for: 1m
        labels: {severity: page}
        annotations:
          summary: "{{ $labels.topic }} is compacted, so Kafka deletes all but each ship's last message."
          runbook_url: docs/running/runbook.md#topiccompacted

      - alert: TopicFault
        expr: max by (fault) (fairhull_topic_fault{fault!="compacted"}) == 1
        for: 10m
        labels: {severity: ticket}
        annotations:
          summary: "A topic needs Kafka's administrator ({{ $labels.fault }})."
          runbook_url: docs/running/runbook.md#topicfault

  - name: feeds
    rules:
      - alert: FeedDown
        expr: up{job="fairhull-feed"} == 0 or min by (job, instance) (fairhull_feed_connected) == 0
        for: 5m
        labels: {severity: ticket}
        annotations:
          summary: "The feed at {{ $labels.instance }} does not answer, or has lost a source."
          runbook_url: docs/running/runbook.md#feeddown

      # A few sentences are left without a time at every start.
      - alert: FeedDropsInput
        expr: |
          sum by (instance, reason) (
            increase(fairhull_feed_dropped_total[1h]) > 0
            or increase(fairhull_feed_skipped_total{reason="sentences with no known time"}[1h]) > 1000
          )
        for: 1m
        labels: {severity: ticket}
        annotations:
          summary: "The feed at {{ $labels.instance }} has dropped input ({{ $labels.reason }})."
          runbook_url: docs/running/runbook.md#feeddropsinput

      - alert: FeedRefused
        expr: sum by (instance, stream) (increase(fairhull_feed_refusals_total[15m])) > 0
        for: 1m
        labels: {severity: ticket}
        annotations:
          summary: "Kafka refuses the {{ $labels.stream }} messages of the feed at {{ $labels.instance }}."
          runbook_url: docs/running/runbook.md#feedrefused

      - alert: SpoolFull
        expr: count by (instance) (fairhull_feed_spool_used_ratio > 0.8 or fairhull_feed_spool_writable == 0)
        for: 5m
        labels: {severity: ticket}
        annotations:
          summary: "The spool of the feed at {{ $labels.instance }} is nearly full, or its disk refuses writes."
          runbook_url: docs/running/runbook.md#spoolfull
