# The whole service on one machine, with a synthetic rule book. docs/how-to/deployment.md has the steps.
# The broker has no replica and no authentication, so every port stays on loopback.
name: czca

x-lasting: &lasting
  restart: unless-stopped
  logging: {driver: local}  # it rotates, unlike the default

x-czca: &czca
  build:
    context: .
    dockerfile: deploy/Dockerfile
  init: true
  read_only: true
  tmpfs: [/tmp]
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]

x-broker: &broker
  CZCA_BROKER: kafka:19092

x-after-topics: &after-topics
  topics: {condition: service_completed_successfully}

# The image has no curl. This prints why the service is not ready.
x-ask: &ask |
  import http.client, sys
  connection = http.client.HTTPConnection(sys.argv[1])
  connection.request("GET", "/ready")
  answer = connection.getresponse()
  print(answer.read().decode())
  sys.exit(answer.status != 200)

x-checks: &checks
  interval: 10s
  timeout: 5s
  start_period: 120s

x-worker: &worker
  <<: [*czca, *lasting]
  command: [serve, --rule-book, /etc/czca/rule-book.toml]
  volumes:
    - ./services/czca/examples/hansa.toml:/etc/czca/rule-book.toml:ro
  depends_on: *after-topics
  healthcheck:
    <<: *checks
    test: [CMD, python, -c, *ask, "127.0.0.1:9464"]
  stop_grace_period: 15s

x-metrics: &metrics
  <<: *broker
  CZCA_METRICS_HOST: 0.0.0.0
  CZCA_METRICS_PORT: "9464"

services:
  kafka:
    <<: *lasting
    image: apache/kafka:4.4.0
    ports: ["127.0.0.1:9092:9092"]
    environment:
      CLUSTER_ID: Y3pjYS1vbmUtbWFjaGluZQ
      KAFKA_NODE_ID: 1
      KAFKA_PROCESS_ROLES: broker,controller
      KAFKA_LISTENERS: HOST://0.0.0.0:9092,WORKERS://0.0.0.0:19092,CONTROLLER://127.0.0.1:9093
      KAFKA_ADVERTISED_LISTENERS: HOST://127.0.0.1:9092,WORKERS://kafka:19092
      KAFKA_LISTENER_SECURITY_PROTOCOL_MAP: HOST:PLAINTEXT,WORKERS:PLAINTEXT,CONTROLLER:PLAINTEXT
      KAFKA_INTER_BROKER_LISTENER_NAME: WORKERS
      KAFKA_CONTROLLER_LISTENER_NAMES: CONTROLLER
      KAFKA_CONTROLLER_QUORUM_VOTERS: 1@127.0.0.1:9093
      KAFKA_LOG_DIRS: /var/lib/kafka/data
      KAFKA_AUTO_CREATE_TOPICS_ENABLE: "false"
      KAFKA_OFFSETS_TOPIC_REPLICATION_FACTOR: 1
      KAFKA_TRANSACTION_STATE_LOG_REPLICATION_FACTOR: 1
      KAFKA_TRANSACTION_STATE_LOG_MIN_ISR: 1
    volumes:
      - kafka-data:/var/lib/kafka/data
    healthcheck:
      <<: *checks
      # Kafka opens its port only when it can serve, and its own tools would start a JVM each time.
      test: [CMD, bash, -c, ": </dev/tcp/127.0.0.1/9092"]
    stop_grace_period: 60s

  topics:
    <<: *czca
    command: [topics, --create]
    environment: *broker
    depends_on:
      kafka: {condition: service_healthy}

  # A worker's id is its identity in the consumer groups, so it must outlast the container.
  worker-1:
    <<: *worker
    environment:
      <<: *metrics
      CZCA_WORKER_ID: worker-1
  worker-2:
    <<: *worker
    environment:
      <<: *metrics
      CZCA_WORKER_ID: worker-2

  dashboard:
    <<: [*czca, *lasting]
    command: [dashboard, --host, 0.0.0.0, --port, "8050"]
    ports: ["127.0.0.1:8050:8050"]
    environment:
      <<: *broker
      CZCA_DASHBOARD_TOKEN_FILE: /run/secrets/dashboard-token
    secrets: [dashboard-token]
    depends_on: *after-topics
    healthcheck:
      <<: *checks
      test: [CMD, python, -c, *ask, "127.0.0.1:8050"]

  # Give an ECP or EDX endpoint the inbox and outbox folders of its volume.
  gateway:
    <<: [*czca, *lasting]
    command: [gateway, /var/lib/czca/gateway, --codes, /etc/czca/codes.toml]
    environment: *metrics
    volumes:
      - gateway-data:/var/lib/czca/gateway
      - ./deploy/codes.toml:/etc/czca/codes.toml:ro
    depends_on: *after-topics
    healthcheck:
      <<: *checks
      test: [CMD, python, -c, *ask, "127.0.0.1:9464"]

  # Compose has no timer. It is healthy while its last run has succeeded, and not long ago.
  archive:
    <<: [*czca, *lasting]
    entrypoint:
      - sh
      - -c
      - |
        while true; do
          if czca archive --out "$$1"; then touch "$$2"; sleep 300; else rm -f "$$2"; sleep 10; fi
        done
      - archive
    command: [/var/lib/czca/archive, /tmp/archived]
    environment: *broker
    volumes:
      - archive-data:/var/lib/czca/archive
    depends_on: *after-topics
    healthcheck:
      <<: *checks
      test: [CMD, sh, -c, 'find "$$0" -mmin -20 | grep .', /tmp/archived]

  prometheus:
    <<: *lasting
    image: prom/prometheus:v3.5.0
    command:
      - --config.file=/etc/prometheus/compose.yml
      - --storage.tsdb.path=/prometheus
      - --storage.tsdb.retention.time=45d
      - --web.listen-address=0.0.0.0:9090
    ports: ["127.0.0.1:9090:9090"]
    volumes:
      - ./deploy/prometheus:/etc/prometheus:ro
      - prometheus-data:/prometheus
    healthcheck:
      <<: *checks
      test: [CMD, wget, -q, -Y, "off", -O, /dev/null, "http://127.0.0.1:9090/-/ready"]

  grafana:
    <<: *lasting
    image: grafana/grafana:12.3.1
    ports: ["127.0.0.1:3000:3000"]
    environment:
      GF_SECURITY_ADMIN_PASSWORD__FILE: /run/secrets/grafana-password
      GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH: /etc/grafana/dashboards/czca.json
      GF_ANALYTICS_REPORTING_ENABLED: "false"
      GF_ANALYTICS_CHECK_FOR_UPDATES: "false"
    secrets: [grafana-password]
    volumes:
      - ./deploy/grafana/provisioning/datasources:/etc/grafana/provisioning/datasources:ro
      - ./deploy/grafana/provisioning/dashboards:/etc/grafana/provisioning/dashboards:ro
      - ./deploy/grafana/dashboards:/etc/grafana/dashboards:ro
      - grafana-data:/var/lib/grafana
    depends_on:
      prometheus: {condition: service_healthy}
    healthcheck:
      <<: *checks
      test: [CMD, wget, -q, -Y, "off", -O, /dev/null, "http://127.0.0.1:3000/api/health"]

secrets:
  dashboard-token: {file: ./deploy/secrets/dashboard-token}
  grafana-password: {file: ./deploy/secrets/grafana-password}

volumes:
  kafka-data:
  gateway-data:
  archive-data:
  prometheus-data:
  grafana-data:
