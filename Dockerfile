# docs/installing.md shows how to run it.
FROM node:20-slim AS build
WORKDIR /source
COPY . .
# The package's files, with the versions of its dependencies that the lock file names.
RUN npm pack --quiet \
  && tar -xzf labelvault-*.tgz \
  && cp package-lock.json package/ \
  && cd package \
  && chmod +x dist/dvid.js \
  && npm ci --omit=dev --ignore-scripts --no-audit --no-fund

FROM node:20-slim
COPY --from=build /source/package /opt/labelvault
RUN ln -s /opt/labelvault/dist/dvid.js /usr/local/bin/dvid \
  && ln -s /opt/labelvault/dist/dvid.js /usr/local/bin/labelvault \
  && printf '[server]\nhttpAddress = ":8000"\n\n[store.main]\nengine = "leveldb"\npath = "/data"\n' >/etc/labelvault.toml \
  && install -d -o 1000 -g 1000 /data
# The base image's user "node", by number, so that Kubernetes can tell that it is not root.
USER 1000:1000
WORKDIR /data
VOLUME /data
EXPOSE 8000
HEALTHCHECK --interval=30s --timeout=10s --start-period=30s \
  CMD ["node", "-e", "fetch('http://127.0.0.1:8000/readyz').then(({ ok }) => process.exit(ok ? 0 : 1))"]
ENTRYPOINT ["dvid"]
CMD ["serve", "/etc/labelvault.toml"]
