# Hubline and Prometheus, both reachable from this machine only:
#
#   export HUBLINE_TOKEN=$(openssl rand -hex 24)
#   docker compose -f docker/compose.yaml up --detach
name: hubline

services:
  hubline:
    build:
      context: ..
      dockerfile: docker/Dockerfile
    environment:
      HUBLINE_TOKEN_FILE: /run/secrets/tokens
      HUBLINE_METRICS: "0.0.0.0:9411"
      HUBLINE_LOG_FORMAT: json
    secrets: [tokens]
    ports: ["127.0.0.1:7411:7411"]
    volumes: ["data:/data"]
    cap_drop: [ALL]
    security_opt: ["no-new-privileges:true"]
    # As process 1, the server could not be stopped while it recovers.
    init: true
    # A clean stop writes a checkpoint. Cutting it short loses nothing, but slows the next start.
    stop_grace_period: 2m
    restart: unless-stopped

  prometheus:
    image: prom/prometheus:v3.5.0
    ports: ["127.0.0.1:9090:9090"]
    volumes:
      - ./prometheus.yml:/etc/prometheus/prometheus.yml:ro
      - metrics:/prometheus
    restart: unless-stopped

secrets:
  tokens:
    environment: HUBLINE_TOKEN

volumes:
  data:
  metrics:
