# Runs the server from this checkout on localhost:8000, with its data in a named volume:
#   DVID_ADMIN_TOKEN=choose-one docker compose up
services:
  labelvault:
    image: node:20-slim
    working_dir: /app
    command: ["sh", "-c", "npm run setup && exec node dist/cli/main.js serve /etc/labelvault.toml"]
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

configs:
  labelvault:
    content: |
      [server]
      httpAddress = ":8000"

      [store.main]
      engine = "leveldb"
      path = "/data"

volumes:
  data:
  dist:
  modules:
