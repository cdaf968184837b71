# Fairhull on one machine. Run `make secrets` first; docs/running/deploy.md has the rest.
# The z on a mount lets containers read it where SELinux is enforced.
name: fairhull

x-service: &service
  restart: unless-stopped
  security_opt: ["no-new-privileges:true"]
  logging:
    driver: local  # rotates by itself

x-fairhull: &fairhull
  <<: *service
  build: .
  init: true
  cap_drop: [ALL]

x-settings: &settings
  FAIRHULL_DATABASE: postgresql://fairhull@database:5432/fairhull
  FAIRHULL_DATABASE_PASSWORD_FILE: /run/secrets/worker_password
  FAIRHULL_PAGE_URL: ${PAGE_URL:-http://127.0.0.1:8080/}

x-health: &health
  interval: 10s
  timeout: 10s
  retries: 6
  start_period: 60s

services:
  kafka:
    <<: *service
    image: apache/kafka:4.3.1
    environment:
      KAFKA_NODE_ID: "1"
      KAFKA_PROCESS_ROLES: broker,controller
      KAFKA_CONTROLLER_QUORUM_VOTERS: 1@kafka:9093
      KAFKA_LISTENERS: INTERNAL://0.0.0.0:19092,HOST://0.0.0.0:9092,CONTROLLER://kafka:9093
      KAFKA_ADVERTISED_LISTENERS: INTERNAL://kafka:19092,HOST://127.0.0.1:9092
      KAFKA_LISTENER_SECURITY_PROTOCOL_MAP: INTERNAL:PLAINTEXT,HOST:PLAINTEXT,CONTROLLER:PLAINTEXT
      KAFKA_CONTROLLER_LISTENER_NAMES: CONTROLLER
      KAFKA_INTER_BROKER_LISTENER_NAME: INTERNAL
      KAFKA_LOG_DIRS: /var/lib/kafka/data
      KAFKA_LOG_RETENTION_HOURS: "336"
      KAFKA_OFFSETS_RETENTION_MINUTES: "525600"  # a year: without its offsets, a group cannot tell what it missed
      KAFKA_AUTO_CREATE_TOPICS_ENABLE: "false"  # a topic made by a stray producer would have one partition
      KAFKA_OFFSETS_TOPIC_REPLICATION_FACTOR: "1"
      KAFKA_TRANSACTION_STATE_LOG_REPLICATION_FACTOR: "1"
      KAFKA_TRANSACTION_STATE_LOG_MIN_ISR: "1"
    ports: ["127.0.0.1:9092:9092"]
    volumes: ["kafka:/var/lib/kafka/data"]
    healthcheck:
      <<: *health
      test: [CMD, bash, -c, ": < /dev/tcp/127.0.0.1/19092"]

  database:
    <<: *service
    image: timescale/timescaledb:2.30.1-pg17
    command: [postgres, -c, jit=off, -c, timescaledb.telemetry_level=off]
    environment:
      POSTGRES_PASSWORD_FILE: /run/secrets/postgres_password
    secrets: [postgres_password, worker_password, reader_password]
    shm_size: 512m
    ports: ["127.0.0.1:5432:5432"]
    volumes:
      - database:/var/lib/postgresql/data
      - ./dashboards/database/roles.sql:/docker-entrypoint-initdb.d/100_roles.sql:ro,z
    healthcheck:
      <<: *health
      # Over TCP, because the server that runs the first-start scripts listens on its socket alone.
      test: [CMD, pg_isready, --host=127.0.0.1, --port=5432, --username=postgres]

  page:
    <<: *fairhull
    command: [serve, --host, 0.0.0.0, --port, "8080"]
    environment: *settings
    secrets: [worker_password]
    ports: ["127.0.0.1:8080:8080"]
    depends_on:
      database: {condition: service_healthy}
    healthcheck:
      <<: *health
      test: [CMD, python, -c, "import urllib.request as web; web.urlopen('http://127.0.0.1:8080/healthz', timeout=5)"]

  worker:
    <<: *fairhull
    command: [worker, --host, 0.0.0.0, --port, "8000"]
    environment:
      <<: *settings
      FAIRHULL_KAFKA: kafka:19092
      FAIRHULL_FLEET: ${FLEET_FILE-/fleet/fleet.toml}
    secrets: [worker_password]
    # A folder and not the file, so that workers see a fleet file that an editor has replaced.
    volumes: ["${FLEET_DIR:-demo-fleet}:/fleet:ro,z"]
    deploy:
      replicas: ${WORKERS:-2}
    stop_grace_period: 60s
    depends_on:
      kafka: {condition: service_healthy}
      database: {condition: service_healthy}
      simulator: {condition: service_healthy, required: false}
    healthcheck:
      <<: *health
      test: [CMD, python, -c, "import urllib.request as web; web.urlopen('http://127.0.0.1:8000/healthz', timeout=5)"]

  simulator:
    <<: *fairhull
    profiles: [demo]
    command: [simulate, /fleet, --kafka, "kafka:19092", --ships, "6", --days, "365"]
    volumes: ["demo-fleet:/fleet"]
    depends_on:
      kafka: {condition: service_healthy}
    healthcheck:
      <<: *health
      test: [CMD, test, -f, /fleet/fleet.toml]

  prometheus:
    <<: *service
    image: prom/prometheus:v3.13.1
    command:
      - --config.file=/etc/prometheus/prometheus.yml
      - --storage.tsdb.path=/prometheus
      - --storage.tsdb.retention.time=30d
      - --web.listen-address=0.0.0.0:9090
      - --web.external-url=http://127.0.0.1:9090
    ports: ["127.0.0.1:9090:9090"]
    volumes:
      - prometheus:/prometheus
      - ./dashboards/prometheus:/etc/prometheus:ro,z
    healthcheck:
      <<: *health
      test: [CMD, wget, -q, --spider, "http://127.0.0.1:9090/-/ready"]

  alertmanager:
    <<: *service
    image: prom/alertmanager:v0.34.1
    command:
      - --config.file=/etc/alertmanager/alertmanager.yml
      - --storage.path=/alertmanager
      - --data.retention=360h  # by default it forgets after five days what it has sent, and sends it again
      - --web.listen-address=0.0.0.0:9093
      - --web.external-url=http://127.0.0.1:9093
      - --cluster.listen-address=
    secrets: [smtp_password]
    ports: ["127.0.0.1:9093:9093"]
    volumes:
      - alertmanager:/alertmanager
      - ./dashboards/alertmanager:/etc/alertmanager:ro,z
    healthcheck:
      <<: *health
      test: [CMD, wget, -q, --spider, "http://127.0.0.1:9093/-/ready"]

  grafana:
    <<: *service
    image: grafana/grafana:13.2.3
    environment:
      GF_SECURITY_ADMIN_PASSWORD__FILE: /run/secrets/grafana_password
      GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH: /etc/grafana/dashboards/fleet.json
      GF_ANALYTICS_REPORTING_ENABLED: "false"
      GF_PLUGINS_PREINSTALL_AUTO_UPDATE: "false"  # or the image's data sources are replaced at each start
    secrets: [grafana_password, reader_password]
    ports: ["127.0.0.1:3000:3000"]
    volumes:
      - grafana:/var/lib/grafana
      - ./dashboards/grafana/provisioning/datasources:/etc/grafana/provisioning/datasources:ro,z
      - ./dashboards/grafana/provisioning/dashboards:/etc/grafana/provisioning/dashboards:ro,z
      - ./dashboards/grafana/json:/etc/grafana/dashboards:ro,z
    depends_on:
      database: {condition: service_healthy}
    healthcheck:
      <<: *health
      test: [CMD, wget, -q, -O, /dev/null, "http://127.0.0.1:3000/api/health"]

secrets:
  postgres_password: {file: .secrets/postgres_password}
  worker_password: {file: .secrets/worker_password}
  reader_password: {file: .secrets/reader_password}
  grafana_password: {file: .secrets/grafana_password}
  smtp_password: {file: .secrets/smtp_password}

volumes:
  kafka:
  database:
  prometheus:
  alertmanager:
  grafana:
  demo-fleet:
