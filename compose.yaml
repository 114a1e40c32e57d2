# A whole stack on one machine: `docker compose up --build`. Kafka is on localhost:9092, and Grafana on localhost:3000.
x-exdate: &exdate
  build: .
  read_only: true
  restart: on-failure
  environment:
    EXDATE_BOOTSTRAP_SERVERS: kafka:19092
    EXDATE_REGISTRY_URL: http://registry:8081
    EXDATE_INSTANCE_ID: "0"

services:
  kafka:
    image: apache/kafka:4.1.0
    ports: ["127.0.0.1:9092:9092"]
    environment:
      KAFKA_NODE_ID: 1
      KAFKA_PROCESS_ROLES: broker,controller
      KAFKA_CONTROLLER_QUORUM_VOTERS: 1@kafka:9093
      KAFKA_CONTROLLER_LISTENER_NAMES: CONTROLLER
      KAFKA_INTER_BROKER_LISTENER_NAME: INSIDE
      KAFKA_LISTENERS: INSIDE://:19092,OUTSIDE://:9092,CONTROLLER://:9093
      KAFKA_ADVERTISED_LISTENERS: INSIDE://kafka:19092,OUTSIDE://localhost:9092
      KAFKA_LISTENER_SECURITY_PROTOCOL_MAP: INSIDE:PLAINTEXT,OUTSIDE:PLAINTEXT,CONTROLLER:PLAINTEXT
      KAFKA_OFFSETS_TOPIC_REPLICATION_FACTOR: 1
      KAFKA_TRANSACTION_STATE_LOG_REPLICATION_FACTOR: 1
      KAFKA_TRANSACTION_STATE_LOG_MIN_ISR: 1
      KAFKA_AUTO_CREATE_TOPICS_ENABLE: "false"
    healthcheck:
      test: [CMD, /opt/kafka/bin/kafka-topics.sh, --bootstrap-server, "kafka:19092", --list]
      interval: 5s
      timeout: 20s
      retries: 20

  registry:
    image: confluentinc/cp-schema-registry:8.0.0
    depends_on: {kafka: {condition: service_healthy}}
    ports: ["127.0.0.1:8081:8081"]
    environment:
      SCHEMA_REGISTRY_HOST_NAME: registry
      SCHEMA_REGISTRY_KAFKASTORE_BOOTSTRAP_SERVERS: kafka:19092
    healthcheck:
      test: [CMD, bash, -c, "echo > /dev/tcp/registry/8081"]
      interval: 5s
      retries: 30

  topics:
    <<: *exdate
    command: [topics, create]
    depends_on: {kafka: {condition: service_healthy}}

  schemas:
    <<: *exdate
    command: [topics, register-schemas]
    depends_on: {registry: {condition: service_healthy}}

  exdate:
    <<: *exdate
    command: [run]
    ports: ["127.0.0.1:9464:9464"]
    depends_on:
      topics: {condition: service_completed_successfully}
      schemas: {condition: service_completed_successfully}

  prometheus:
    image: prom/prometheus:v3.5.0
    ports: ["127.0.0.1:9090:9090"]
    volumes: ["./helm/files/alerts.yaml:/etc/prometheus/alerts.yaml:ro"]
    configs: [{source: prometheus, target: /etc/prometheus/prometheus.yml}]

  grafana:
    image: grafana/grafana:12.1.0
    ports: ["127.0.0.1:3000:3000"]
    environment: {GF_AUTH_ANONYMOUS_ENABLED: "true"}
    volumes: ["./helm/files/dashboard.json:/etc/dashboards/exdate.json:ro"]
    configs:
      - {source: datasources, target: /etc/grafana/provisioning/datasources/exdate.yaml}
      - {source: dashboards, target: /etc/grafana/provisioning/dashboards/exdate.yaml}

configs:
  prometheus:
    content: |
      global: {scrape_interval: 15s, evaluation_interval: 15s}
      rule_files: [alerts.yaml]
      scrape_configs:
        - {job_name: exdate, static_configs: [{targets: ["exdate:9464"]}]}
  datasources:
    content: |
      apiVersion: 1
      datasources:
        - {name: Prometheus, type: prometheus, url: "http://prometheus:9090", isDefault: true}
  dashboards:
    content: |
      apiVersion: 1
      providers:
        - {name: exdate, options: {path: /etc/dashboards}}
