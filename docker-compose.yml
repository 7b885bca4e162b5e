# A cluster on one machine; docs/cluster.md explains it.
#
#   export POSTGRES_PASSWORD=... REDIS_PASSWORD=...   (letters and digits: they go into URLs)
#   docker compose up --detach --scale worker=4
#   docker compose run --rm cli submit examples/ --wait
name: stackmst

x-stackmst: &stackmst
  build: .
  init: true
  environment:
    STACKMST_DATABASE_URL: postgresql://stackmst:${POSTGRES_PASSWORD:?set POSTGRES_PASSWORD}@postgres:5432/stackmst
    STACKMST_BROKER_URL: redis://:${REDIS_PASSWORD:?set REDIS_PASSWORD}@redis:6379/0
    STACKMST_LEASE_SECONDS: ${STACKMST_LEASE_SECONDS:-30}
    STACKMST_STALL_SECONDS: ${STACKMST_STALL_SECONDS:-5}
    STACKMST_OWNER: ${STACKMST_OWNER:-}
  depends_on:
    migrate:
      condition: service_completed_successfully
    redis:
      condition: service_healthy

services:
  postgres:
    image: postgres:18
    user: postgres
    restart: unless-stopped
    command: ["postgres", "--max_connections=300"]
    environment:
      POSTGRES_USER: stackmst
      POSTGRES_DB: stackmst
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?set POSTGRES_PASSWORD}
    ports:
      - 127.0.0.1:${POSTGRES_PORT:-55432}:5432
    volumes:
      - postgres:/var/lib/postgresql
    healthcheck:
      # Over TCP, because the server that sets up a new volume answers on its socket only.
      test: ["CMD", "pg_isready", "--host=127.0.0.1", "--username=stackmst"]
      interval: 2s
      retries: 30

  redis:
    image: redis:8
    user: redis
    restart: unless-stopped
    # The password goes in on standard input, to stay out of the list of processes.
    command:
      - sh
      - -c
      - |
        exec redis-server - <<END
        appendonly yes
        requirepass "$$REDISCLI_AUTH"
        END
    environment:
      REDISCLI_AUTH: ${REDIS_PASSWORD:?set REDIS_PASSWORD}
    ports:
      - 127.0.0.1:${REDIS_PORT:-56379}:6379
    volumes:
      - redis:/data
    healthcheck:
      test: ["CMD-SHELL", "redis-cli ping | grep -q PONG"]
      interval: 2s
      retries: 30

  migrate:
    <<: *stackmst
    command: ["db", "upgrade"]
    depends_on:
      postgres:
        condition: service_healthy

  worker:
    <<: *stackmst
    # One slot in each container, so that --scale is the number of cores in use.
    command:
      - worker
      - --concurrency=${WORKER_SLOTS:-1}
      - --log-format=json
      - --http=${WORKER_HTTP_HOST:-127.0.0.1}:9750
    restart: unless-stopped
    stop_grace_period: 20s
    healthcheck:
      # The image has no curl.
      test:
        - CMD
        - python
        - -ISc
        - |
          from http.client import HTTPConnection
          worker = HTTPConnection("127.0.0.1:9750")
          worker.request("GET", "/health")
          answer = worker.getresponse()
          raise SystemExit(0 if answer.status == 200 else answer.read().decode())
      interval: 5s
      timeout: 3s
      start_period: 30s

  cli:
    <<: *stackmst
    profiles: [cli]
    command: ["status"]
    working_dir: /data
    volumes:
      - ${STACKMST_DATA:-.}:/data:ro

volumes:
  postgres:
  redis:
