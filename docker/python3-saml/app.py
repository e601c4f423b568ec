"""A service provider on python3-saml, set up as the library's README advises.

It adds no check of its own to the SAML messages, so that a verdict on it is a
verdict on the library. Quoted names are sections of that README.
"""

import logging
import os
import secrets
import subprocess
import sys
import threading
from dataclasses import dataclass
from html import escape
from pathlib import Path
from typing import Any

import waitress
from flask import Flask, Response, request
from onelogin.saml2.auth import OneLogin_Saml2_Auth
from onelogin.saml2.errors import OneLogin_Saml2_Error, OneLogin_Saml2_ValidationError
from onelogin.saml2.idp_metadata_parser import OneLogin_Saml2_IdPMetadataParser
from onelogin.saml2.settings import OneLogin_Saml2_Settings
from onelogin.saml2.xmlparser import DTDForbidden, EntitiesForbidden

BASE_URL = os.environ["BASE_URL"].rstrip("/")
HTTPS = BASE_URL.startswith("https:")
IDP_METADATA = Path(os.environ.get("IDP_METADATA", "/config/idp-metadata.xml"))
# Cookies ignore the port, so each peer on one host needs a name of its own.
COOKIE = "python3_saml_session"
HOME = "/whoami"


@dataclass(frozen=True)
class User:
    """What the IdP asserted: all that is shown, and all that a LogoutRequest needs."""

    name_id: str
    name_id_format: str | None
    name_qualifier: str | None
    sp_name_qualifier: str | None
    session_index: str | None
    attributes: dict[str, list[object]]


@dataclass
class Session:
    """One browser's state."""

    user: User | None = None
    authn_request_id: str | None = None
    logout_request_id: str | None = None


class RefusedError(Exception):
    """A SAML message was turned down, for the reason given."""


def key_pair() -> tuple[str, str]:
    """Return our RSA key and its self-signed certificate in PEM, which outlive a restart."""
    key, certificate = Path("sp.key"), Path("sp.crt")
    if not certificate.exists():
        command = "openssl req -x509 -newkey rsa:2048 -nodes -days 365 -subj /CN=python3-saml"
        subprocess.run(
            [*command.split(), "-keyout", key, "-out", certificate], check=True, capture_output=True
        )
    return key.read_text(), certificate.read_text()


def load_settings() -> dict[str, Any]:
    """Combine the IdP's metadata with our side; whatever is not named keeps its default."""
    key, certificate = key_pair()
    ours = {
        "strict": True,
        "sp": {
            "entityId": f"{BASE_URL}/metadata",
            "assertionConsumerService": {"url": f"{BASE_URL}/acs"},
            "singleLogoutService": {"url": f"{BASE_URL}/slo"},
            "privateKey": key,
            "x509cert": certificate,
        },
        "security": {
            "authnRequestsSigned": True,
            "logoutRequestSigned": True,
            "logoutResponseSigned": True,
            # Off by default, but on in the README's advanced_settings.json.
            "rejectDeprecatedAlgorithm": True,
        },
    }
    parser = OneLogin_Saml2_IdPMetadataParser
    # Ours go last, or WantAuthnRequestsSigned="false" would switch signing off.
    merged: dict[str, Any] = parser.merge_settings(parser.parse(IDP_METADATA.read_bytes()), ours)
    return merged


CONFIG = load_settings()
SETTINGS = OneLogin_Saml2_Settings(CONFIG)
# The library publishes an encryption key only when it demands encryption, though it
# always decrypts. These settings serve the metadata alone.
PUBLISHED_SETTINGS = OneLogin_Saml2_Settings(
    {**CONFIG, "security": {**CONFIG["security"], "wantAssertionsEncrypted": True}}
)

app = Flask(__name__)
log = logging.getLogger("sp")
sessions: dict[str, Session] = {}
# Never pruned: the container lives for one test run.
processed_ids: set[str] = set()
processed_ids_lock = threading.Lock()


@app.get("/metadata")
def metadata() -> Response:
    document = PUBLISHED_SETTINGS.get_sp_metadata()
    if errors := PUBLISHED_SETTINGS.validate_metadata(document):
        return text(", ".join(errors), 500)
    return Response(document, mimetype="application/samlmetadata+xml")


@app.get("/login")
def login() -> Response:
    return start_login(request.args.get("next"))


@app.get("/private/", defaults={"page": ""})
@app.get("/private/<path:page>")
def private(page: str) -> Response:
    user = current_session().user
    if user is None:
        # The undecoded target, so that the deep link comes back as it was written.
        return start_login(request.environ["REQUEST_URI"])
    return Response(f"<h1>/private/{escape(page)}</h1>\n{describe(user)}")


@app.get("/whoami")
def whoami() -> Response:
    user = current_session().user
    return text("Not signed in", 401) if user is None else Response(describe(user))


@app.post("/acs")
def acs() -> Response:
    auth = make_auth()
    auth.process_response(request_id=current_session().authn_request_id)
    refuse_errors(auth)
    if not auth.is_authenticated():
        raise RefusedError("Not authenticated")
    refuse_replay(auth.get_last_message_id(), auth.get_last_assertion_id())

    user = User(
        name_id=auth.get_nameid(),
        name_id_format=auth.get_nameid_format(),
        name_qualifier=auth.get_nameid_nq(),
        sp_name_qualifier=auth.get_nameid_spnq(),
        session_index=auth.get_session_index(),
        attributes=auth.get_attributes(),
    )
    landing = BASE_URL + local_path(request.form.get("RelayState"))
    return replace_session(Session(user=user), redirect(landing))


@app.get("/logout")
def logout() -> Response:
    session = current_session()
    user = session.user
    if user is None or SETTINGS.get_idp_slo_url() is None:
        end_session()
        return text("Signed out")
    auth = make_auth()
    url = auth.logout(
        return_to=HOME,
        name_id=user.name_id,
        session_index=user.session_index,
        nq=user.name_qualifier,
        name_id_format=user.name_id_format,
        spnq=user.sp_name_qualifier,
    )
    session.logout_request_id = auth.get_last_request_id()
    return redirect(url)


@app.get("/slo")
def slo() -> Response:
    # With no endpoint to answer to, the library would redirect to the RelayState.
    if SETTINGS.get_idp_slo_url() is None:
        raise RefusedError("The IdP's metadata has no SingleLogoutService")
    auth = make_auth()
    # The session is ended below, so that a replayed message cannot end it.
    url = auth.process_slo(keep_local_session=True, request_id=current_session().logout_request_id)
    refuse_errors(auth)
    refuse_replay(auth.get_last_message_id())
    end_session()
    return text("Signed out") if url is None else redirect(url)


@app.errorhandler(RefusedError)
@app.errorhandler(OneLogin_Saml2_Error)
@app.errorhandler(OneLogin_Saml2_ValidationError)
@app.errorhandler(DTDForbidden)
@app.errorhandler(EntitiesForbidden)
def refused(reason: Exception) -> Response:
    """Answer the exceptions raised on purpose. Any other is a crash, and stays a 500."""
    log.info("refused at %s: %s", request.path, reason)
    return text(str(reason), 403)


def make_auth() -> OneLogin_Saml2_Auth:
    """Hand the current request to the library, as in "The Request"."""
    request_data = {
        "https": "on" if HTTPS else "off",
        "http_host": request.host,
        "script_name": request.path,
        "get_data": request.args.copy(),
        "post_data": request.form.copy(),
        # The one way to check Redirect signatures that "works for all IdPs".
        "query_string": request.query_string.decode("latin-1"),
        "validate_signature_from_qs": True,
    }
    return OneLogin_Saml2_Auth(request_data, SETTINGS)


def start_login(deep_link: str | None) -> Response:
    auth = make_auth()
    url = auth.login(return_to=local_path(deep_link))
    session = Session(user=current_session().user, authn_request_id=auth.get_last_request_id())
    return replace_session(session, redirect(url))


def refuse_errors(auth: OneLogin_Saml2_Auth) -> None:
    if errors := auth.get_errors():
        raise RefusedError(auth.get_last_error_reason() or ", ".join(errors))


def refuse_replay(*ids: str) -> None:
    """Accept each ID once: "Avoiding Replay attacks" leaves that to the application."""
    with processed_ids_lock:
        if seen := processed_ids.intersection(ids):
            raise RefusedError(f"Already processed: {', '.join(sorted(seen))}")
        processed_ids.update(ids)


def local_path(target: str | None) -> str:
    """Keep a target only if it is a path on this site: "Avoiding Open Redirect attacks"."""
    if target and target[0] == "/" and target[1:2] not in ("/", "\\") and target.isprintable():
        return target
    return HOME


def current_session() -> Session:
    return sessions.get(request.cookies.get(COOKIE, ""), Session())


def end_session() -> None:
    sessions.pop(request.cookies.get(COOKIE, ""), None)


def replace_session(session: Session, response: Response) -> Response:
    """Store the session under a new cookie, so that one planted earlier is worthless."""
    end_session()
    token = secrets.token_urlsafe(32)
    sessions[token] = session
    # Not SameSite=Lax: the IdP's cross-site POST must bring the pending request's ID.
    response.set_cookie(
        COOKIE, token, httponly=True, secure=HTTPS, samesite="None" if HTTPS else None
    )
    return response


def describe(user: User) -> str:
    items = "".join(
        f'<li data-name="{escape(name)}">{escape(str(value))}</li>\n'
        for name, values in user.attributes.items()
        for value in values
    )
    return f"Signed in as <b>{escape(user.name_id)}</b>\n<ul>\n{items}</ul>\n"


def redirect(url: str) -> Response:
    return Response(status=303, headers={"Location": url})


def text(body: str, status: int = 200) -> Response:
    return Response(body, status, mimetype="text/plain")


if __name__ == "__main__":
    logging.basicConfig(stream=sys.stdout, level=logging.INFO, format="%(message)s")
    waitress.serve(app, host="0.0.0.0", port=8000, threads=8)
