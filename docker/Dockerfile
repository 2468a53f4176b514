# From the top of the repository: docker build -f docker/Dockerfile -t hubline .

# The first needs Rust and a C compiler; the second, a C library that is no older than the first's.
ARG BUILD_IMAGE=rust:1.95-bookworm
ARG RUNTIME_IMAGE=debian:bookworm-slim

FROM ${BUILD_IMAGE} AS build
WORKDIR /src
COPY . .
RUN --mount=type=cache,id=hubline-crates,target=/usr/local/cargo/registry,sharing=locked \
    --mount=type=cache,id=hubline-target,target=/src/target,sharing=locked \
    cargo build --release --locked --package hubline \
    && mkdir -p /out/data \
    && cp target/release/hubline /out/

FROM ${RUNTIME_IMAGE}
LABEL org.opencontainers.image.title="Hubline" \
      org.opencontainers.image.description="A transactional in-memory graph database" \
      org.opencontainers.image.licenses="Apache-2.0"
COPY --from=build /out/hubline /usr/local/bin/hubline
# For the binary as a client, with --tls.
COPY --from=build /etc/ssl/certs/ca-certificates.crt /etc/ssl/certs/
COPY LICENSE /usr/share/doc/hubline/
# A new volume takes its owner from this directory.
COPY --from=build --chown=10001:10001 /out/data /data
VOLUME /data

# A number, so that Kubernetes can tell that it is not root.
USER 10001:10001
ENV HUBLINE_LISTEN=0.0.0.0:7411 HUBLINE_DATA_DIR=/data
EXPOSE 7411
# The server listens only once it has recovered its data.
HEALTHCHECK --interval=10s --timeout=10s --start-period=10m CMD ["hubline", "health"]
ENTRYPOINT ["hubline"]
CMD ["serve"]
