# From the top of the checkout: docker build -f docker/samlspec/Dockerfile -t samlspec .
# The folder may instead be an unpacked Linux archive of scripts/package. Then nothing is compiled,
# and `--build-arg BUILDER=debian:bookworm-slim` saves fetching Rust.
ARG BUILDER=rust:1.95-bookworm
FROM ${BUILDER} AS build
WORKDIR /source
COPY . .
RUN if [ -f samlspec ]; then install samlspec /usr/local/bin/; else cargo install --locked --path . --root /usr/local; fi

FROM debian:bookworm-slim
RUN apt-get update \
 && apt-get install -y --no-install-recommends ca-certificates \
 && rm -rf /var/lib/apt/lists/* \
 && useradd --uid 1000 --create-home --home-dir /work samlspec
COPY --from=build /usr/local/bin/samlspec /usr/local/bin/
COPY LICENSE-* /usr/local/share/doc/samlspec/
ENV SSL_CERT_FILE=/etc/ssl/certs/ca-certificates.crt
USER 1000
WORKDIR /work
ENTRYPOINT ["samlspec"]
CMD ["--help"]
