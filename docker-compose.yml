# Runs the server from this checkout on localhost:8000, with a Kafka broker on localhost:9094. Data is in named volumes.
#   DVID_ADMIN_TOKEN=choose-one docker compose up
services:
  labelvault:
    image: node:20-slim
    working_dir: /app
    command: ["sh", "-c", "npm run setup && exec node dist/dvid.js serve /etc/labelvault.toml"]
    environment:
      # Within its container the server listens beyond loopback, so making a repo needs the token.
      DVID_ADMIN_TOKEN: ${DVID_ADMIN_TOKEN:?set DVID_ADMIN_TOKEN to a secret of your choice}
    configs:
      - source: labelvault
        target: /etc/labelvault.toml
    ports:
      - "127.0.0.1:8000:8000"
    volumes:
      - .:/app
      - modules:/app/node_modules
      - dist:/app/dist
      - data:/data
    stop_grace_period: 2m
    restart: unless-stopped

  kafka:
    # neuclease cannot read from Kafka 4. For it, use apache/kafka:3.9.2.
    image: apache/kafka:4.4.0
    environment:
      KAFKA_NODE_ID: 1
      KAFKA_PROCESS_ROLES: broker,controller
      KAFKA_LISTENERS: INSIDE://:9092,CONTROLLER://:9093,OUTSIDE://:9094
      KAFKA_ADVERTISED_LISTENERS: INSIDE://kafka:9092,OUTSIDE://localhost:9094
      KAFKA_LISTENER_SECURITY_PROTOCOL_MAP: INSIDE:PLAINTEXT,CONTROLLER:PLAINTEXT,OUTSIDE:PLAINTEXT
      KAFKA_INTER_BROKER_LISTENER_NAME: INSIDE
      KAFKA_CONTROLLER_LISTENER_NAMES: CONTROLLER
      KAFKA_CONTROLLER_QUORUM_VOTERS: 1@localhost:9093
      KAFKA_OFFSETS_TOPIC_REPLICATION_FACTOR: 1
      KAFKA_OFFSETS_TOPIC_NUM_PARTITIONS: 1
      KAFKA_TRANSACTION_STATE_LOG_REPLICATION_FACTOR: 1
      KAFKA_TRANSACTION_STATE_LOG_MIN_ISR: 1
      KAFKA_GROUP_INITIAL_REBALANCE_DELAY_MS: 0
      KAFKA_LOG_RETENTION_MS: -1
      KAFKA_LOG_DIRS: /var/lib/kafka/data
    ports:
      - "127.0.0.1:9094:9094"
    volumes:
      - topics:/var/lib/kafka/data
    restart: unless-stopped

configs:
  labelvault:
    content: |
      [server]
      httpAddress = ":8000"
      host = "labelvault"

      [store.main]
      engine = "leveldb"
      path = "/data"

      [kafka]
      servers = ["kafka:9092"]

volumes:
  data:
  dist:
  modules:
  topics:
