# Adds signing keys to docker-compose.yml, from whose folder the paths count.
x-worker: &worker
  environment: {CZCA_SIGNING_KEY_FILE: /run/secrets/worker-key}
  secrets: [worker-key]

services:
  worker-1: *worker
  worker-2: *worker
  gateway:
    environment: {CZCA_SIGNING_KEY_FILE: /run/secrets/gateway-key}
    secrets: [gateway-key]

secrets:
  worker-key: {file: ./deploy/secrets/worker.key}
  gateway-key: {file: ./deploy/secrets/gateway.key}
