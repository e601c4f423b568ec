#!/usr/bin/env bash
# At the first start, edits the defect that DEFECT names into the sources, and makes the key.
set -euo pipefail

add_defect() {
  local name file edit found=
  while IFS=$'\t' read -r name file edit _; do
    [[ $name == "$1" ]] || continue
    found=yes
    sed --regexp-extended --null-data --in-place=.before "$edit" "$file"
    if cmp --silent "$file" "$file.before"; then
      echo "The defect $1 changes nothing in $file" >&2
      exit 2
    fi
  done <defects.tsv
  if [[ -z $found ]]; then
    echo "defects.tsv has no defect $1" >&2
    exit 2
  fi
}

if [[ ! -f sp.crt ]]; then
  [[ -z ${DEFECT:-} ]] || add_defect "$DEFECT"
  openssl genrsa -out sp.key 2048
  openssl req -x509 -new -config certificate.cnf -days 365 -key sp.key -out sp.crt
fi
exec node app.js
