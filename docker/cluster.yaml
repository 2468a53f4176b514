# Three nodes of a cluster, reachable from this machine only. They survive the loss of one container, though
# not that of this machine:
#
#   export HUBLINE_TOKEN=$(openssl rand -hex 24) HUBLINE_CLUSTER_KEY=$(openssl rand -hex 32)
#   docker compose -f docker/cluster.yaml up --detach
#   hubline cluster status --server 127.0.0.1:7421,127.0.0.1:7422,127.0.0.1:7423
name: hubline-cluster

x-node: &node
  build:
    context: ..
    dockerfile: docker/Dockerfile
  environment:
    HUBLINE_CLUSTER: a=a:7411,b=b:7411,c=c:7411
    HUBLINE_CLUSTER_KEY_FILE: /run/secrets/key
    HUBLINE_TOKEN_FILE: /run/secrets/tokens
    HUBLINE_LOG_FORMAT: json
  secrets: [key, tokens]
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  # As process 1, the server could not be stopped while it recovers.
  init: true
  restart: unless-stopped

services:
  a:
    <<: *node
    command: [serve, --node, a, --advertise, "127.0.0.1:7421"]
    ports: ["127.0.0.1:7421:7411"]
    volumes: ["a:/data"]
  b:
    <<: *node
    command: [serve, --node, b, --advertise, "127.0.0.1:7422"]
    ports: ["127.0.0.1:7422:7411"]
    volumes: ["b:/data"]
  c:
    <<: *node
    command: [serve, --node, c, --advertise, "127.0.0.1:7423"]
    ports: ["127.0.0.1:7423:7411"]
    volumes: ["c:/data"]

secrets:
  key:
    environment: HUBLINE_CLUSTER_KEY
  tokens:
    environment: HUBLINE_TOKEN

volumes:
  a:
  b:
  c:
