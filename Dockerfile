FROM node:24-trixie-slim AS build
# better-sqlite3 compiles itself where it finds no prebuilt binary.
RUN apt-get update && apt-get install -y --no-install-recommends g++ make python3
WORKDIR /build
COPY package.json package-lock.json .npmrc tsconfig.json LICENSE ./
COPY scripts scripts
COPY src src
RUN npm ci && npm prune --omit=dev --ignore-scripts

FROM node:24-trixie-slim
RUN apt-get update && apt-get install -y --no-install-recommends rsync tini && rm -rf /var/lib/apt/lists/*
WORKDIR /opt/pathlet
COPY --from=build /build/package.json /build/LICENSE ./
COPY --from=build /build/node_modules node_modules
COPY --from=build /build/dist dist
COPY schemas schemas
COPY fixtures/demo.toml fixtures/
RUN ln -s /opt/pathlet/dist/cli/main.js /usr/local/bin/pathlet && install -d -o node -g node /var/lib/pathlet

# Only the ports that `docker run` publishes can be reached from outside.
ENV PATHLET_DATA_DIR=/var/lib/pathlet
ENV PATHLET_RTR=0.0.0.0:3323
ENV PATHLET_RTR_FC=0.0.0.0:3324
ENV PATHLET_HTTP=0.0.0.0:8323
# Without these, glibc keeps some tens of megabytes that have been freed.
ENV MALLOC_ARENA_MAX=2 MALLOC_MMAP_THRESHOLD_=262144
# The user node, by number, so that Kubernetes can tell that it is not root.
USER 1000:1000
VOLUME /var/lib/pathlet
EXPOSE 3323 3324 8323
# The first fetch of the global RPKI takes minutes.
HEALTHCHECK --start-period=30m CMD ["node", "-e", "fetch('http://127.0.0.1:' + (process.env.PATHLET_HTTP || ':8323').split(':').pop() + '/readyz').then((answer) => process.exit(answer.ok ? 0 : 1))"]
# tini reaps what a killed rsync leaves behind.
ENTRYPOINT ["tini", "--", "pathlet"]
CMD ["serve"]
