FROM debian:bookworm-slim

RUN apt-get update \
 && apt-get install -y --no-install-recommends ca-certificates nodejs npm openssl \
 && rm -rf /var/lib/apt/lists/*

WORKDIR /app
COPY package.json package-lock.json ./
RUN npm ci --omit=dev --ignore-scripts --no-audit --no-fund && npm cache clean --force
COPY app.js certificate.cnf defects.tsv start.sh ./

ENV NODE_ENV=production
EXPOSE 8000
CMD ["bash", "start.sh"]
