# As it stands, alerts show on Alertmanager's own page and are sent nowhere.
# To be told, take the "#> " off the lines below and put in your addresses.

route:
  # Money is being lost, but over weeks: one message for each ship, and a weekly reminder.
  receiver: superintendent
  group_by: [ship]
  group_wait: 5m
  group_interval: 1h
  repeat_interval: 168h  # Alertmanager's --data.retention must be longer
  routes:
    - matchers: ['severity="page"']
      receiver: on-call
      group_by: [alertname, ship]
      group_wait: 30s
      group_interval: 5m
      repeat_interval: 4h

inhibit_rules:
  # While the pipeline is down or behind, silence is not the ships' fault.
  - source_matchers: ['alertname=~"NoWorker|DatabaseDown|ConsumerLag|PartitionWithoutLeader"']
    target_matchers: ['alertname=~"ShipSilent|SeveralShipsSilent"']
  - source_matchers: ['alertname="NoWorker"']
    target_matchers: ['alertname="WorkerDown"']

receivers:
  - name: superintendent
    #> email_configs:
    #>   - to: superintendent@example.org
    #>     from: fairhull@example.org
    #>     smarthost: mail.example.org:587
    #>     auth_username: fairhull
    #>     auth_password_file: /run/secrets/smtp_password
    #>     send_resolved: true
    #> webhook_configs:
    #>   - url: https://tickets.example.org/fairhull
    #>     send_resolved: true

  - name: on-call
    #> webhook_configs:
    #>   - url: https://pager.example.org/fairhull
    #>     send_resolved: true
