# spid-sp-test, for scripts/compare-spid.
FROM debian:bookworm-slim

RUN apt-get update \
 && apt-get install -y --no-install-recommends ca-certificates openssl python3 python3-venv xmlsec1 \
 && rm -rf /var/lib/apt/lists/*

COPY requirements.txt ./
RUN python3 -m venv /venv && /venv/bin/pip install --no-cache-dir -r requirements.txt
ENV PATH=/venv/bin:$PATH
