global:
  scrape_interval: 15s
  evaluation_interval: 15s

rule_files: [rules.yml]

scrape_configs:
  - job_name: fairhull
    # Compose answers this name with the address of every worker, however many there are.
    dns_sd_configs:
      - {names: [worker], type: A, port: 8000, refresh_interval: 15s}

  - job_name: fairhull-feed
    static_configs:
      - targets: []  # HOST:PORT of each `fairhull feed --host ... --port ...`

alerting:
  alertmanagers:
    - static_configs:
        - targets: ["alertmanager:9093"]
