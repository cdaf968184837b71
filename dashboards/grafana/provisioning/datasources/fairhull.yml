apiVersion: 1

datasources:
  - name: Fairhull
    uid: fairhull-database
    type: grafana-postgresql-datasource
    url: database:5432
    user: fairhull_reader
    isDefault: true
    jsonData:
      database: fairhull
      sslmode: disable  # inside Compose's own network
      postgresVersion: 1700
      maxOpenConns: 10
      timeInterval: 5s  # or live data is never shown finer than a minute
    secureJsonData:
      password: $__file{/run/secrets/reader_password}

  - name: Fairhull metrics
    uid: fairhull-prometheus
    type: prometheus
    access: proxy
    url: http://prometheus:9090
    jsonData:
      timeInterval: 15s
