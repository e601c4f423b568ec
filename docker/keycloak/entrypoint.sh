#!/usr/bin/env bash
# Starts Keycloak and sets up the realm "samlspec" through the admin REST API.
# The image has no curl, and kcadm.sh starts a JVM for each call, so bash speaks HTTP itself.
set -euo pipefail
shopt -s inherit_errexit

: "${BASE_URL:?must be the public URL of this container}"
here=$(dirname "${BASH_SOURCE[0]}")
realm=/admin/realms/samlspec
password=$(</opt/keycloak/data/admin-password)
token=

# Usage: request METHOD PATH CONTENT_TYPE BODY. Prints the body of a 2xx answer, or else fails.
request() {
  # Content-Length counts bytes.
  local LC_ALL=C socket answer
  exec {socket}<>/dev/tcp/127.0.0.1/8080 || return
  {
    # HTTP/1.0, so that the answer is not chunked.
    printf '%s\r\n' "$1 $2 HTTP/1.0" "Host: 127.0.0.1:8080" ${token:+"Authorization: Bearer $token"} \
      "Content-Type: $3" "Content-Length: ${#4}" ""
    printf %s "$4"
  } >&"$socket"
  answer=$(cat <&"$socket")
  exec {socket}>&-
  if [[ $answer != HTTP/1.?\ 2* ]]; then
    echo "$1 $2 failed: $answer" >&2
    return 1
  fi
  [[ $answer != *$'\r\n\r\n'* ]] || printf %s "${answer#*$'\r\n\r\n'}"
}

sign_in() {
  local answer
  token=
  answer=$(request POST /realms/master/protocol/openid-connect/token application/x-www-form-urlencoded \
    "grant_type=password&client_id=admin-cli&username=admin&password=$password") || return
  [[ $answer =~ \"access_token\":\"([^\"]+)\" ]] && token=${BASH_REMATCH[1]}
}

import_client() {
  local name id client settings
  name=$(basename "$1" .xml)
  id=$(</proc/sys/kernel/random/uuid)
  settings="\"saml_idp_initiated_sso_url_name\": \"$name\", \"saml.allow.ecp.flow\": \"true\""
  # The converter keeps only the last signing key. From a metadata URL, Keycloak takes them all.
  settings+=", \"saml.useMetadataDescriptorUrl\": \"true\""
  settings+=", \"saml.metadataDescriptorUrl\": \"http://127.0.0.1:8080/welcome-content/$name.xml\""
  settings+=${SIGNATURE_ALGORITHM:+", \"saml.signature.algorithm\": \"$SIGNATURE_ALGORITHM\""}
  settings+=${NAME_ID_FORMAT:+", \"saml_force_name_id_format\": \"true\", \"saml_name_id_format\": \"$NAME_ID_FORMAT\""}
  # The clients that MGF1P_CLIENTS names cannot take the default, the RSA-OAEP of XML Encryption 1.1.
  if [[ " ${MGF1P_CLIENTS:-} " == *" $name "* ]]; then
    settings+=', "saml.encryption.keyAlgorithm": "http://www.w3.org/2001/04/xmlenc#rsa-oaep-mgf1p"'
    settings+=', "saml.encryption.digestMethod": "http://www.w3.org/2000/09/xmldsig#sha1"'
  fi

  client=$(request POST "$realm/client-description-converter" application/xml "$(<"$1")")
  request POST "$realm/clients" application/json "{\"id\": \"$id\", ${client#\{}"
  request PUT "$realm/clients/$id" application/json "{\"attributes\": {$settings}}"
  request POST "$realm/clients/$id/protocol-mappers/add-models" application/json "$(<"$here/mappers.json")"
}

import_provider() {
  local name config
  name=$(basename "$1" .xml)
  config=$(request POST "$realm/identity-provider/import-config" application/json \
    "{\"providerId\": \"saml\", \"fromUrl\": \"http://127.0.0.1:8080/welcome-content/$name.xml\"}")
  # Without these it signs no logout message, and publishes no key for encryption.
  config="${config%\}}, \"wantAuthnRequestsSigned\": \"true\", \"wantAssertionsEncrypted\": \"true\"}"
  request POST "$realm/identity-provider/instances" application/json \
    "{\"alias\": \"$name\", \"providerId\": \"saml\", \"config\": $config}"
}

# Keycloak serves the metadata to itself, as the static files of a welcome theme.
theme=/opt/keycloak/themes/metadata/welcome
mkdir -p "$theme/resources"
echo parent=keycloak >"$theme/theme.properties"
cp /config/metadata/*.xml "$theme/resources/"

/opt/keycloak/bin/kc.sh start --optimized --hostname "${BASE_URL%/}" --spi-theme--welcome-theme=metadata "$@" &
server=$!
trap 'kill "$server"' INT TERM

until request GET /realms/master text/plain "" &>/dev/null; do
  kill -0 "$server"
  sleep 0.5
done

# An admin token lasts one minute, which a busy machine can spend on one step.
sign_in
request PUT /admin/realms/master application/json '{"accessTokenLifespan": 1800}'
sign_in
# Keycloak fills in such a placeholder only when it imports a realm at start-up.
definition=$(<"$here/realm.json")
request POST /admin/realms application/json "${definition//\$\{TOTP_PERIOD\}/${TOTP_PERIOD:-30}}"
for file in /config/metadata/*.xml; do
  if [[ $(<"$file") == *IDPSSODescriptor* ]]; then import_provider "$file"; else import_client "$file"; fi
done
# The descriptor is there before the clients are, so /welcome-content/ready.txt is the signal.
echo "The realm samlspec is ready" | tee "$theme/resources/ready.txt"

wait "$server"
