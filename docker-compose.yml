# Builds the server's image, and runs it on localhost:8000, with a Kafka broker on localhost:9094. Data is in named volumes.
#   DVID_ADMIN_TOKEN=choose-one docker compose up --build
# The profile "cluster" has another dataset, on localhost:8080: two servers behind a proxy, with PostgreSQL, S3 and that broker.
# It is for trying out, and its stores' passwords are no secret. See docs/cluster.md.
#   DVID_ADMIN_TOKEN=choose-one docker compose --profile cluster up proxy
x-server: &server
  profiles: [cluster]
  build: .
  environment:
    DVID_ADMIN_TOKEN: ${DVID_ADMIN_TOKEN:?set DVID_ADMIN_TOKEN to a secret of your choice}
    PGPASSWORD: labelvault
    AWS_ACCESS_KEY_ID: labelvault
    AWS_SECRET_ACCESS_KEY: labelvault
  configs:
    - source: cluster
      target: /etc/labelvault.toml
  depends_on:
    bucket: { condition: service_completed_successfully }
    postgres: { condition: service_healthy }
    kafka: { condition: service_started }
  stop_grace_period: 2m
  restart: unless-stopped

services:
  labelvault:
    build: .
    environment:
      # Within its container the server listens beyond loopback, so making a repo needs the token.
      DVID_ADMIN_TOKEN: ${DVID_ADMIN_TOKEN:?set DVID_ADMIN_TOKEN to a secret of your choice}
    configs:
      - source: labelvault
        target: /etc/labelvault.toml
    ports:
      - "127.0.0.1:8000:8000"
    volumes:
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

  server1: *server
  server2: *server

  proxy:
    profiles: [cluster]
    image: haproxy:3.2-alpine
    configs:
      - source: proxy
        target: /usr/local/etc/haproxy/haproxy.cfg
    ports:
      - "127.0.0.1:8080:8080"
    depends_on: [server1, server2]
    restart: unless-stopped

  postgres:
    profiles: [cluster]
    image: postgres:15
    environment:
      POSTGRES_USER: labelvault
      POSTGRES_PASSWORD: labelvault
    healthcheck:
      # Over TCP, because the image first runs a server on its socket alone, to set it up.
      test: ["CMD", "pg_isready", "-h", "127.0.0.1", "-U", "labelvault"]
      interval: 2s
      retries: 60
    ports:
      - "127.0.0.1:8354:5432"
    volumes:
      - rows:/var/lib/postgresql/data
    restart: unless-stopped

  s3:
    profiles: [cluster]
    image: chrislusf/seaweedfs:4.18
    entrypoint: ["weed", "server"]
    command:
      - -dir=/data
      # Only the S3 port asks for keys, so the others stay within the container.
      - -ip=127.0.0.1
      - -ip.bind=127.0.0.1
      - -master.peers=none
      - -master.telemetry=false
      - -master.volumeSizeLimitMB=1024
      - -volume.max=0
      - -filer.maxMB=1
      - -s3
      - -s3.ip.bind=0.0.0.0
      - -s3.port=8333
      - -s3.port.iceberg=0
      - -s3.config=/etc/s3.json
    configs:
      - source: s3
        target: /etc/s3.json
    ports:
      - "127.0.0.1:8333:8333"
    volumes:
      - packs:/data
    restart: unless-stopped

  bucket:
    profiles: [cluster]
    image: curlimages/curl:8.11.1
    entrypoint: ["sh", "-c"]
    command:
      - |
        ask() { curl -sf -o /dev/null --aws-sigv4 aws:amz:us-east-1:s3 -u labelvault:labelvault -H 'x-amz-content-sha256: UNSIGNED-PAYLOAD' "$$@" http://s3:8333/packs; }
        for second in $$(seq 120); do ask -I || ask -X PUT && exit; sleep 1; done
        echo "S3 did not make the bucket" >&2; exit 1
    depends_on: [s3]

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

  cluster:
    content: |
      [server]
      httpAddress = ":8000"
      host = "cluster"

      [store.main]
      engine = "postgres"
      url = "postgres://labelvault@postgres:5432/labelvault"

      [store.packs]
      engine = "s3"
      url = "http://s3:8333/packs"

      [kafka]
      servers = ["kafka:9092"]

  # HAProxy streams bodies of any length both ways, and passes on that of a GET.
  proxy:
    content: |
      global
        maxconn 500
        # A URL can list labels, and have up to 1 MiB.
        tune.bufsize 1114112

      resolvers docker
        parse-resolv-conf

      defaults
        mode http
        timeout connect 2s
        timeout client 1h
        timeout server 1h
        # Only a request that reached no server is sent to another.
        retry-on conn-failure
        option redispatch 1

      listen labelvault
        bind :8080
        balance roundrobin
        http-request set-header X-Forwarded-For %[src]
        http-request return status 503 content-type text/plain string "no server is ready" hdr Retry-After 1 if { nbsrv eq 0 }
        option httpchk GET /readyz
        timeout check 5s
        default-server check inter 1s fall 2 rise 1 resolvers docker init-addr none
        server server1 server1:8000
        server server2 server2:8000

  s3:
    content: |
      {"identities": [{"name": "labelvault", "credentials": [{"accessKey": "labelvault", "secretKey": "labelvault"}], "actions": ["Admin"]}]}

volumes:
  data:
  packs:
  rows:
  topics:
