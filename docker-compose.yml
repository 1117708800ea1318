# See docs/operations/deployment.md. Copy .env.example to .env, fill it in, and run: docker compose up -d --build
name: holdfast

x-logging: &logging
  driver: local

x-holdfast: &holdfast
  build: .
  init: true
  read_only: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  logging: *logging
  # A process gives up its drain after 35 seconds.
  stop_grace_period: 45s

x-prepared: &prepared
  migrate: { condition: service_completed_successfully }
  temporal-namespace: { condition: service_completed_successfully }

x-check-timing: &check-timing
  interval: 10s
  timeout: 8s
  retries: 3
  start_period: 60s

# Each process gets only the settings that are listed for it. One with no value here is taken from .env, if it is there.
x-database-settings: &database-settings
  DATABASE_URL: postgresql://holdfast:${HOLDFAST_DB_PASSWORD:?set it in .env}@postgres:5432/holdfast
  DATABASE_POOL_SIZE:
  DATABASE_SCHEMA:
  DATABASE_POOLER:
  LOG_LEVEL:

x-shared-settings: &shared-settings
  <<: *database-settings
  TEMPORAL_ADDRESS: temporal:7233
  TEMPORAL_NAMESPACE: default
  TEMPORAL_TASK_QUEUE:
  TON_NETWORK:
  TONCENTER_URL:
  TONCENTER_API_KEY:
  TONCENTER_REQUESTS_PER_SECOND:
  COMMISSION_FLAT:
  PAYOUT_TAX_PERCENT:
  MIN_STAKE:
  MIN_WITHDRAWAL:
  MAX_PAYMENT:

services:
  postgres: &postgres
    image: &postgres-image postgres:18
    restart: unless-stopped
    logging: *logging
    # Each Holdfast process opens DATABASE_POOL_SIZE connections and one more.
    command: [postgres, -c, max_connections=400]
    shm_size: 256mb
    stop_grace_period: 60s
    environment:
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?set it in .env}
      HOLDFAST_DB_PASSWORD: ${HOLDFAST_DB_PASSWORD:?set it in .env}
    volumes:
      - postgres-data:/var/lib/postgresql
      - ./deploy/postgres-init.sql:/docker-entrypoint-initdb.d/holdfast.sql:ro
    healthcheck:
      <<: *check-timing
      # Over TCP, which the temporary server of the first start does not open.
      test: [CMD, pg_isready, --host=127.0.0.1, --username=postgres]

  # Temporal is the witness of what a restored backup has forgotten, so no backup of `postgres` may contain it.
  temporal-postgres:
    <<: *postgres
    # Temporal opens up to 160 connections.
    command: [postgres, -c, max_connections=200]
    environment:
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?set it in .env}
      TEMPORAL_DB_PASSWORD: ${TEMPORAL_DB_PASSWORD:?set it in .env}
    volumes:
      - temporal-postgres-data:/var/lib/postgresql
      - ./deploy/temporal-postgres-init.sql:/docker-entrypoint-initdb.d/temporal.sql:ro

  temporal-move:
    image: *postgres-image
    depends_on:
      postgres: { condition: service_healthy }
      temporal-postgres: { condition: service_healthy }
    entrypoint: [sh, /deploy/temporal-move.sh]
    environment:
      OLD_HOST: postgres
      NEW_HOST: temporal-postgres
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?set it in .env}
      TEMPORAL_DB_PASSWORD: ${TEMPORAL_DB_PASSWORD:?set it in .env}
    volumes:
      - ./deploy/temporal-move.sh:/deploy/temporal-move.sh:ro

  temporal-schema:
    image: &temporal-tools temporalio/admin-tools:1.32.2
    depends_on:
      temporal-postgres: { condition: service_healthy }
      temporal-move: { condition: service_completed_successfully }
    entrypoint: [sh, /deploy/temporal-schema.sh]
    environment:
      SQL_HOST: temporal-postgres
      SQL_PORT: "5432"
      SQL_PASSWORD: ${TEMPORAL_DB_PASSWORD:?set it in .env}
    volumes:
      - ./deploy/temporal-schema.sh:/deploy/temporal-schema.sh:ro

  temporal:
    image: temporalio/server:1.32.2
    restart: unless-stopped
    logging: *logging
    depends_on:
      temporal-schema: { condition: service_completed_successfully }
    environment:
      DB: postgres12
      DB_PORT: "5432"
      POSTGRES_SEEDS: temporal-postgres
      POSTGRES_USER: temporal
      POSTGRES_PWD: ${TEMPORAL_DB_PASSWORD:?set it in .env}
      BIND_ON_IP: 0.0.0.0
      DYNAMIC_CONFIG_FILE_PATH: /deploy/temporal-config.yml
      # This can never be changed once Temporal has started.
      NUM_HISTORY_SHARDS: "128"
    volumes:
      - ./deploy/temporal-config.yml:/deploy/temporal-config.yml:ro
    # Whoever reaches this port can move money.
    ports: ["127.0.0.1:7233:7233"]
    healthcheck:
      <<: *check-timing
      test: [CMD, nc, -z, 127.0.0.1, "7233"]

  temporal-namespace:
    image: *temporal-tools
    depends_on:
      temporal: { condition: service_healthy }
    entrypoint: [sh, /deploy/temporal-namespace.sh]
    environment:
      TEMPORAL_ADDRESS: temporal:7233
      TEMPORAL_NAMESPACE: default
      RETENTION_DAYS: ${TEMPORAL_RETENTION_DAYS:-90}
    volumes:
      - ./deploy/temporal-namespace.sh:/deploy/temporal-namespace.sh:ro

  temporal-ui:
    image: temporalio/ui:2.56.4
    restart: unless-stopped
    logging: *logging
    depends_on:
      temporal: { condition: service_healthy }
    environment:
      TEMPORAL_ADDRESS: temporal:7233
      # It has no sign-in, and what it does is not audited.
      TEMPORAL_DISABLE_WRITE_ACTIONS: "true"
    ports: ["127.0.0.1:8233:8080"]

  migrate:
    <<: *holdfast
    command: [migrate]
    depends_on:
      postgres: { condition: service_healthy }
    environment: *database-settings

  worker:
    <<: *holdfast
    command: [worker]
    restart: unless-stopped
    depends_on: *prepared
    deploy:
      replicas: ${WORKER_COUNT:-2}
    healthcheck:
      <<: *check-timing
      test: [CMD, node, deploy/ready.js, WORKER_HEALTH_PORT]
    environment:
      <<: *shared-settings
      WORKER_HEALTH_PORT: "8081"
      WORKER_METRICS_HOST: 0.0.0.0
      WORKER_METRICS_PORT: "9464"
      TON_MNEMONIC:
      TON_PREVIOUS_MNEMONICS:
      TON_POLL_MILLISECONDS:
      TON_ROUND_SECONDS:
      TON_SHARD_LAG_SECONDS:
      TON_MESSAGE_LIFETIME_SECONDS:
      TON_FLAT_FEE_NANO:
      USDT_ENABLED:
      USDT_MASTER:
      APPROVAL_ABOVE_TON:
      APPROVAL_ABOVE_USDT:
      APPROVAL_ABOVE_UGX:
      DAILY_LIMIT_TON:
      DAILY_LIMIT_USDT:
      DAILY_LIMIT_UGX:
      COMMISSION_BPS:
      DEAL_MIN_PRICE_NANO:
      DEAL_SMALL_UP_TO_NANO:
      DEAL_MEDIUM_UP_TO_NANO:
      DEAL_SMALL_CONFIRMATIONS:
      DEAL_MEDIUM_CONFIRMATIONS:
      DEAL_LARGE_CONFIRMATIONS:
      DEAL_PAYMENT_SECONDS:
      DEAL_DELIVERY_SECONDS:
      DEAL_VERIFICATION_SECONDS:
      DEAL_DISPUTE_SECONDS:
      DEAL_REVIEW_REMINDER_SECONDS:
      DEAL_ADDRESS_REMINDER_DAYS:
      USDT_MIN_PRICE:
      USDT_SMALL_UP_TO:
      USDT_MEDIUM_UP_TO:
      USDT_FLAT_FEE:
      USDT_TRANSFER_GAS_NANO:
      USDT_GAS_TOP_UP_NANO:
      USDT_GAS_RESERVE_NANO:
      MOMO_URL:
      MOMO_COLLECTION_API_USER:
      MOMO_COLLECTION_API_KEY:
      MOMO_COLLECTION_SUBSCRIPTION_KEY:
      MOMO_DISBURSEMENT_API_USER:
      MOMO_DISBURSEMENT_API_KEY:
      MOMO_DISBURSEMENT_SUBSCRIPTION_KEY:
      MOMO_PREFIXES:
      MOMO_TARGET_ENVIRONMENT:
      MOMO_CALLBACK_URL:
      MOMO_STATUS_REQUESTS_PER_SECOND:
      AIRTEL_URL:
      AIRTEL_CLIENT_ID:
      AIRTEL_CLIENT_SECRET:
      AIRTEL_ENCRYPTED_PIN:
      AIRTEL_ENVIRONMENT:
      AIRTEL_PREFIXES:
      AIRTEL_SIGN_REQUESTS:
      AIRTEL_EXPIRED_IS_FINAL:
      AIRTEL_STATUS_REQUESTS_PER_SECOND:
      STAKE_PAYMENT_SECONDS:
      QUEUE_EXPIRY_SECONDS:
      SESSION_START_SECONDS:
      SESSION_RESULT_SECONDS:
      PAYMENT_NOT_FOUND_SECONDS:
      PAYMENT_REVIEW_SECONDS:
      FLOAT_RESERVE:
      FLOAT_CHECK_SECONDS:
      WEBHOOK_URL:
      WEBHOOK_SECRET:
      WEBHOOK_TIMEOUT_SECONDS:

  api:
    <<: *holdfast
    command: [serve]
    restart: unless-stopped
    depends_on:
      <<: *prepared
      # So that it is stopped first: its requests in flight need a worker.
      worker: { condition: service_started }
    ports: ["${API_PUBLISH:-127.0.0.1:8080}:8080"]
    healthcheck:
      <<: *check-timing
      test: [CMD, node, deploy/ready.js, HTTP_PORT]
    environment:
      <<: *shared-settings
      HTTP_HOST: 0.0.0.0
      HTTP_PORT: "8080"
      API_TOKEN: ${API_TOKEN:?set it in .env}
      ADMIN_TOKEN:
      METRICS_TOKEN:
      TRUST_PROXY:
      HTTP_TLS_CERT_PATH:
      HTTP_TLS_KEY_PATH:
      TEMPORAL_UI_URL: ${TEMPORAL_UI_URL:-http://localhost:8233}
      PUBLIC_URL:
      PLAY_LINK_SECRET:
      PLAY_LINK_SECONDS:
      GAME_URL:

volumes:
  postgres-data:
  temporal-postgres-data:
