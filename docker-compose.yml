# InfluxDB, a provisioned Grafana and the service. docs/deployment.md has the steps.
name: rigdaq

x-influxdb: &influxdb
  RIGDAQ_INFLUXDB_URL: http://influxdb:8086
  RIGDAQ_INFLUXDB_DATABASE: rigs
  RIGDAQ_INFLUXDB_TOKEN: ${RIGDAQ_INFLUXDB_TOKEN:?copy .env.example to .env and fill it in}

services:
  influxdb:
    image: influxdb:2.9
    restart: unless-stopped
    environment:
      DOCKER_INFLUXDB_INIT_MODE: setup
      DOCKER_INFLUXDB_INIT_ORG: lab
      DOCKER_INFLUXDB_INIT_BUCKET: rigs
      DOCKER_INFLUXDB_INIT_USERNAME: admin
      DOCKER_INFLUXDB_INIT_PASSWORD: ${INFLUXDB_PASSWORD:?copy .env.example to .env and fill it in}
      DOCKER_INFLUXDB_INIT_ADMIN_TOKEN: ${RIGDAQ_INFLUXDB_TOKEN:?copy .env.example to .env and fill it in}
    ports:
      - 127.0.0.1:8086:8086
    volumes:
      - influxdb-data:/var/lib/influxdb2
      - influxdb-config:/etc/influxdb2
    healthcheck:
      test: [CMD, influx, ping]
      interval: 10s
      start_period: 30s

  # Writes Grafana's provisioning from the lab file, and exits.
  dashboards:
    build: .
    environment: *influxdb
    command: [dashboards, lab.toml, --out, /provisioning]
    volumes:
      - ./lab:/lab:ro
      - provisioning:/provisioning

  grafana:
    image: grafana/grafana:13.2.4
    restart: unless-stopped
    depends_on:
      influxdb:
        condition: service_healthy
      dashboards:
        condition: service_completed_successfully
    environment:
      GF_SECURITY_ADMIN_PASSWORD: ${GRAFANA_PASSWORD:?copy .env.example to .env and fill it in}
      GF_PATHS_PROVISIONING: /provisioning
      GF_DASHBOARDS_MIN_REFRESH_INTERVAL: 1s
      GF_ANALYTICS_REPORTING_ENABLED: "false"
      GF_ANALYTICS_CHECK_FOR_UPDATES: "false"
      RIGDAQ_INFLUXDB_TOKEN: ${RIGDAQ_INFLUXDB_TOKEN:?copy .env.example to .env and fill it in}
    ports:
      - 127.0.0.1:3000:3000
    volumes:
      - grafana-data:/var/lib/grafana
      - provisioning:/provisioning:ro
    healthcheck:
      test: [CMD, wget, -q, --spider, "http://127.0.0.1:3000/api/health"]
      interval: 10s
      start_period: 30s

  # It does not wait for InfluxDB: recording must go on without it.
  rigdaq:
    build: .
    environment:
      <<: *influxdb
      # The container's own loopback cannot be reached from outside it.
      RIGDAQ_LISTEN: 0.0.0.0:8750
      RIGDAQ_CONSOLE_SECRET: ${RIGDAQ_CONSOLE_SECRET:?copy .env.example to .env and fill it in}
    ports:
      - 127.0.0.1:8750:8750
    restart: unless-stopped
    stop_grace_period: 60s
    volumes:
      - ./lab:/lab
    # Serial ports, under the names that the lab file gives them:
    # devices:
    #   - /dev/ttyUSB0:/dev/ttyUSB0
    healthcheck:
      test: [CMD, rigdaq, status, lab.toml]
      interval: 30s
      start_period: 30s

volumes:
  influxdb-data:
  influxdb-config:
  grafana-data:
  provisioning:
