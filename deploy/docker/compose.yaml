# Put GRAFANA_PASSWORD=… in the file .env beside this one, and run: docker compose up --detach
# In a fleet, also set PROMETHEUS_CONFIG to vessel.yml or vessel-low-rate.yml.
# Every port is published on 127.0.0.1 only.
name: seafix

x-service: &service
  restart: unless-stopped
  logging:
    driver: local

services:
  seafix:
    <<: *service
    build:
      context: ../..
      dockerfile: deploy/docker/Dockerfile
    environment:
      SEAFIX_CONFIG: /etc/seafix/seafix.toml
    volumes:
      - ./seafix.toml:/etc/seafix/seafix.toml:ro
      - seafix:/var/lib/seafix
      # `devices:` would lose a receiver that is plugged in again. The rules below admit only USB serial ports.
      - /dev:/host-dev:ro
    device_cgroup_rules:
      - c 166:* rw # ttyACM
      - c 188:* rw # ttyUSB
    read_only: true
    cap_drop: [ALL]
    security_opt: ["no-new-privileges:true"]
    ports: ["127.0.0.1:8080:8080", "127.0.0.1:10110:10110"]

  mosquitto:
    <<: *service
    image: eclipse-mosquitto:2
    volumes:
      - ./mosquitto.conf:/mosquitto/config/mosquitto.conf:ro
      - mosquitto:/mosquitto/data
    ports: ["127.0.0.1:1883:1883"]

  prometheus:
    <<: *service
    image: prom/prometheus:v2.53.0
    command:
      - --config.file=/etc/prometheus/${PROMETHEUS_CONFIG:-prometheus.yml}
      - --storage.tsdb.path=/prometheus
      - --storage.tsdb.retention.time=90d
      - --storage.tsdb.retention.size=2GB
    volumes:
      - ../prometheus:/etc/prometheus:ro
      - prometheus:/prometheus
    ports: ["127.0.0.1:9090:9090"]

  grafana:
    <<: *service
    image: grafana/grafana:11.1.0
    environment:
      GF_SECURITY_ADMIN_PASSWORD: ${GRAFANA_PASSWORD:?set GRAFANA_PASSWORD}
      GF_ANALYTICS_REPORTING_ENABLED: "false"
      GF_ANALYTICS_CHECK_FOR_UPDATES: "false"
    volumes:
      - ../grafana/provisioning:/etc/grafana/provisioning:ro
      - ../grafana/dashboards:/etc/grafana/dashboards:ro
      - grafana:/var/lib/grafana
    ports: ["127.0.0.1:3000:3000"]

volumes:
  seafix:
  mosquitto:
  prometheus:
  grafana:
