FROM rust:1.95-bookworm

RUN apt-get update \
 && apt-get install -y --no-install-recommends faketime libclang-dev libltdl-dev libxmlsec1-dev \
 && rm -rf /var/lib/apt/lists/*

WORKDIR /app
COPY Cargo.toml Cargo.lock sp.rs ./
# The compiled dependencies stay, for harness/samael.
RUN cargo build --locked --example sp && mv target/debug/examples/sp .

EXPOSE 8080
CMD openssl req -x509 -newkey rsa:2048 -nodes -days 365 -subj /CN=samael -keyout sp.key -out sp.crt 2>/dev/null \
 && exec ./sp
