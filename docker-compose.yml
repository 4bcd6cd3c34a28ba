# iowatch on one machine. Copy .env.example to .env first; docs/deployment.md has the rest.

x-service: &service
  restart: unless-stopped
  logging:
    driver: local

x-iowatch: &iowatch
  <<: *service
  build:
    context: .
    dockerfile: deploy/Dockerfile
  read_only: true
  tmpfs: [/tmp]
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  # Longer than a stopping worker waits for its last checkpoint.
  stop_grace_period: 30s

x-check: &check
  interval: 10s
  timeout: 10s
  retries: 6
  start_period: 3m

x-plant: &plant
  type: bind
  source: ${PLANT_DIR:?copy .env.example to .env}
  target: /plant
  read_only: true

services:
  kafka:
    <<: *service
    # The release that the tests run.
    image: apache/kafka:4.1.2
    environment:
      KAFKA_NODE_ID: "1"
      KAFKA_PROCESS_ROLES: broker,controller
      KAFKA_CONTROLLER_QUORUM_VOTERS: 1@localhost:29093
      KAFKA_CONTROLLER_LISTENER_NAMES: CONTROLLER
      KAFKA_INTER_BROKER_LISTENER_NAME: SERVICES
      KAFKA_LISTENERS: SERVICES://:19092,HOST://:9092,CONTROLLER://localhost:29093
      KAFKA_ADVERTISED_LISTENERS: SERVICES://kafka:19092,HOST://127.0.0.1:9092
      KAFKA_LISTENER_SECURITY_PROTOCOL_MAP: SERVICES:PLAINTEXT,HOST:PLAINTEXT,CONTROLLER:PLAINTEXT
      KAFKA_LOG_DIRS: /var/lib/kafka/data
      # A topic that Kafka made by itself would expire its messages.
      KAFKA_AUTO_CREATE_TOPICS_ENABLE: "false"
      KAFKA_OFFSETS_TOPIC_REPLICATION_FACTOR: "1"
      KAFKA_TRANSACTION_STATE_LOG_REPLICATION_FACTOR: "1"
      KAFKA_TRANSACTION_STATE_LOG_MIN_ISR: "1"
      KAFKA_GROUP_INITIAL_REBALANCE_DELAY_MS: "0"
      # With no replica, only a flush keeps an acknowledged write through a power cut.
      KAFKA_LOG_FLUSH_INTERVAL_MESSAGES: "1"
    ports: ["127.0.0.1:9092:9092"]
    volumes: ["kafka:/var/lib/kafka/data"]
    stop_grace_period: 1m
    healthcheck:
      <<: *check
      test: [CMD, /opt/kafka/bin/kafka-topics.sh, --bootstrap-server, "kafka:19092", --list]
      interval: 20s
      timeout: 20s

  influxdb:
    <<: *service
    image: influxdb:2.7.12
    environment:
      # Only an empty volume is set up. With no retention given, the bucket keeps everything.
      DOCKER_INFLUXDB_INIT_MODE: setup
      DOCKER_INFLUXDB_INIT_ORG: iowatch
      DOCKER_INFLUXDB_INIT_BUCKET: iowatch
      DOCKER_INFLUXDB_INIT_USERNAME: admin
      DOCKER_INFLUXDB_INIT_PASSWORD: ${INFLUX_ADMIN_PASSWORD:?set it in .env}
      DOCKER_INFLUXDB_INIT_ADMIN_TOKEN: ${INFLUX_TOKEN:?set it in .env}
      READER_PASSWORD: ${INFLUX_READER_PASSWORD:?set it in .env}
      INFLUXD_REPORTING_DISABLED: "true"
    ports: ["127.0.0.1:8086:8086"]
    volumes:
      - influxdb:/var/lib/influxdb2
      - influxdb-config:/etc/influxdb2
      - ./deploy/influxdb:/docker-entrypoint-initdb.d:ro
    healthcheck:
      <<: *check
      # During set-up the server is on another port, so this passes only after it.
      test: [CMD, influx, ping, --host, "http://127.0.0.1:8086"]

  grafana:
    <<: *service
    image: grafana/grafana:12.2.1
    environment:
      GF_SECURITY_ADMIN_PASSWORD: ${GRAFANA_ADMIN_PASSWORD:?set it in .env}
      GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH: /etc/grafana/dashboards/plant.json
      GF_ANALYTICS_REPORTING_ENABLED: "false"
      GF_ANALYTICS_CHECK_FOR_UPDATES: "false"
      GF_PLUGINS_PREINSTALL_DISABLED: "true"
      PLANT_NAME: ${PLANT_NAME:?copy .env.example to .env}
      READER_PASSWORD: ${INFLUX_READER_PASSWORD:?set it in .env}
    ports: ["127.0.0.1:3000:3000"]
    volumes:
      - grafana:/var/lib/grafana
      - ./deploy/grafana/provisioning/datasources:/etc/grafana/provisioning/datasources:ro
      - ./deploy/grafana/provisioning/dashboards:/etc/grafana/provisioning/dashboards:ro
      - ./deploy/grafana/dashboards:/etc/grafana/dashboards:ro
    depends_on:
      influxdb: {condition: service_healthy}
    healthcheck:
      <<: *check
      test: [CMD, wget, -q, -O, /dev/null, "http://127.0.0.1:3000/api/health"]

  worker:
    <<: *iowatch
    command: [worker, /plant/plant.toml, --data, /data]
    environment:
      IOWATCH_KAFKA: kafka:19092
      IOWATCH_INFLUX_URL: http://influxdb:8086
      IOWATCH_INFLUX_ORG: iowatch
      IOWATCH_INFLUX_BUCKET: iowatch
      IOWATCH_INFLUX_TOKEN: ${INFLUX_TOKEN:?set it in .env}
      IOWATCH_HEALTH_HOST: 0.0.0.0
      IOWATCH_HEALTH_PORT: "8585"
    ports: ["127.0.0.1:8585:8585"]
    volumes: [*plant, "worker:/data"]
    depends_on:
      kafka: {condition: service_healthy}
      # Alerts must not wait for the store.
      influxdb: {condition: service_started}
    healthcheck:
      <<: *check
      test: [CMD, python, -c, "import urllib.request as r; r.urlopen('http://127.0.0.1:8585/readyz')"]

  console:
    <<: *iowatch
    command: [serve, /plant/plant.toml, --data, /data]
    environment:
      IOWATCH_KAFKA: kafka:19092
      IOWATCH_HOST: 0.0.0.0
      IOWATCH_PORT: "8584"
      IOWATCH_TOKEN: ${CONSOLE_TOKEN:?set it in .env}
    ports: ["127.0.0.1:8584:8584"]
    volumes: [*plant, "console:/data"]
    depends_on:
      kafka: {condition: service_healthy}
    healthcheck:
      <<: *check
      test: [CMD, python, -c, "import urllib.request as r; r.urlopen('http://127.0.0.1:8584/readyz')"]

  # Simulated records. It serves nothing, and exits if Kafka stops taking them.
  demo:
    <<: *iowatch
    profiles: [demo]
    command: [demo, --data, /data]
    environment:
      IOWATCH_KAFKA: kafka:19092
    volumes: ["demo:/data"]
    depends_on:
      kafka: {condition: service_healthy}

volumes:
  kafka:
  influxdb:
  influxdb-config:
  grafana:
  worker:
  console:
  demo:
