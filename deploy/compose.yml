# The demo with Prometheus, Alertmanager and Grafana, published on this machine's loopback only:
#   RIGWATCH_TOKEN=choose-one docker compose -f deploy/compose.yml up --build
name: rigwatch

services:
  rigwatch:
    build:
      context: ..
      dockerfile: deploy/Dockerfile
    command: [demo, --listen, "0.0.0.0:9478"]
    environment:
      RIGWATCH_TOKEN: ${RIGWATCH_TOKEN:?choose a token for the status page}
    ports: ["127.0.0.1:9478:9478"]
    init: true
    read_only: true
    tmpfs: [/tmp]
    cap_drop: [ALL]
    security_opt: ["no-new-privileges:true"]

  prometheus:
    image: prom/prometheus:v3.5.0
    volumes: ["./prometheus:/etc/prometheus:ro"]
    ports: ["127.0.0.1:9090:9090"]

  alertmanager:
    image: prom/alertmanager:v0.28.1
    volumes: ["./alertmanager:/etc/alertmanager:ro"]
    ports: ["127.0.0.1:9093:9093"]

  grafana:
    image: grafana/grafana:12.2.0
    environment:
      GF_AUTH_ANONYMOUS_ENABLED: "true"
      GF_SECURITY_ADMIN_PASSWORD: ${RIGWATCH_TOKEN:?choose a token for the status page}
      GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH: /etc/grafana/dashboards/rigwatch/fleet.json
    volumes:
      - ./grafana/provisioning/datasources:/etc/grafana/provisioning/datasources:ro
      - ./grafana/provisioning/dashboards:/etc/grafana/provisioning/dashboards:ro
      - ./grafana/dashboards:/etc/grafana/dashboards/rigwatch:ro
    ports: ["127.0.0.1:3000:3000"]
