"""A mock IdP, as a test uses it."""

from __future__ import annotations

import os
from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from datetime import datetime
from typing import Any, Literal, TypedDict
from urllib.parse import urlencode

from ._api import Api, SamlspecError
from ._process import Server


@dataclass(frozen=True)
class SamlResponse:
    """What a browser would post to the app."""

    acs_url: str
    form: dict[str, str]
    """`SAMLResponse`, and `RelayState` if there is one."""


class Message(TypedDict):
    """A message that the IdP received. /api/openapi.json describes the keys."""

    number: int
    time: str
    kind: str
    xml: str
    plaintext: str
    raw: str | None
    binding: str | None
    id: str | None
    issuer: str | None
    destination: str | None
    in_response_to: str | None
    relay_state: str | None
    name_id: str | None
    status: list[str]
    signed: bool
    """Whether it has a signature, sound or not."""
    protection: Literal["trusted", "valid", "unchecked", "unsigned", "broken", "wrapped"]
    """`trusted` if its signature verifies with the app's registered key."""
    acs_url: str | None
    force_authn: bool | None
    is_passive: bool | None
    name_id_format: str | None
    refusal: str | None
    findings: list[dict[str, Any]]


class Idp:
    """A mock IdP. It comes from a fixture, `start_idp`, `connect_idp` or `new_tenant`."""

    def __init__(self, api: Api, release: Callable[[], object] | None = None) -> None:
        info = api.call("GET", "info")
        if not isinstance(info, dict) or info.get("role") != "idp":
            raise SamlspecError(f"{api.url} is not a samlspec IdP")
        self._api, self._release = api, release
        self.url: str = api.url
        """Its overview page, with the control API below it."""
        self.entity_id: str = info["entity_id"]
        self.metadata_url: str = info["metadata_url"]
        self.sso_url: str = info["single_sign_on"][0]["location"]
        self.certificate: str = info["certificate"]
        """The signing certificate, in PEM."""

    def metadata(self) -> str:
        """Return its metadata, as XML."""
        return self._api.fetch("GET", "metadata")

    def add_sp(
        self,
        *,
        metadata: str | None = None,
        xml: str | bytes | None = None,
        entity_id: str | None = None,
        acs: str | None = None,
        **settings: object,
    ) -> None:
        """Register an app by its metadata's URL, by that XML, or by its entity ID and ACS URL."""
        xml = xml.decode("utf-8-sig") if isinstance(xml, bytes) else xml
        named = _given(metadata=metadata, xml=xml, entity_id=entity_id, acs=acs)
        self._api.call("POST", "partners", {**named, **settings})

    def add_user(
        self,
        name: str,
        *,
        email: str | None = None,
        password: str | None = None,
        attributes: Mapping[str, str | Sequence[str]] | None = None,
    ) -> None:
        """Add a user. By default the email is NAME@example.org, and the password is the name."""
        user = _given(name=name, email=email, password=password, attributes=dict(attributes or {}))
        self._api.call("POST", "users", user)

    def next_login(self, user: str, *, defect: str | None = None) -> None:
        """Have the next login in a browser skip the login page, and be this user's."""
        try:
            self._api.call("PUT", "next-defect", {"id": defect})
            self._api.call("PUT", "next-login", {"user": user})
        except SamlspecError:
            self._api.call("PUT", "next-defect", {"id": None})
            raise

    def response_to(self, request: str, user: str, *, defect: str | None = None) -> SamlResponse:
        """Answer the app's request: the URL that it redirects to, or the body that it posts."""
        # The server would make an unsolicited response, and the app's refusal would prove nothing.
        if not request:
            raise SamlspecError("the request is empty: did the app start a login?")
        return self._respond(request=request, user=user, defect=defect)

    def unsolicited_response(
        self, sp: str, user: str, *, defect: str | None = None, relay_state: str | None = None
    ) -> SamlResponse:
        """Make the response of a login that starts at the IdP, for the app with this entity ID."""
        return self._respond(sp=sp, user=user, defect=defect, relay_state=relay_state)

    def received(self) -> list[Message]:
        """Return what apps have sent to it, oldest first."""
        return [own for own in self._api.call("GET", "messages") if own["direction"] == "received"]

    def advance_clock(self, seconds: float) -> None:
        """Move its clock, or with a negative number move it back. The app's clock stays."""
        self._api.call("PUT", "clock", {"advance_seconds": seconds})

    def set_clock(self, now: datetime, *, frozen: bool = False) -> None:
        """Set its clock. A time with no zone is local."""
        self._api.call("PUT", "clock", {"now": now.astimezone().isoformat(), "frozen": frozen})

    def reset(self, *, keep: Sequence[Literal["partners", "users"]] = ()) -> None:
        """Undo all since its start, except for what `keep` names. Its keys and URLs stay."""
        self._api.call("POST", "reset", {"keep": keep})

    def new_tenant(self, settings: Mapping[str, object] | None = None) -> Idp:
        """Make another IdP on the same server. The settings are the keys of an `[idp]` table."""
        # A container does not know the port at which it is reached.
        wanted = {"base_url": self.url, "settings": dict(settings or {})}
        made = self._api.call("POST", "tenants", wanted)
        own = f"tenants?{urlencode({'name': made['name']})}"
        return Idp(Api(made["url"], self._api.token), lambda: self._api.call("DELETE", own))

    def close(self) -> None:
        """Stop the server that `start_idp` started, or drop the tenant that `new_tenant` made."""
        release, self._release = self._release, None
        if release:
            release()

    def __enter__(self) -> Idp:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __repr__(self) -> str:
        return f"<samlspec.Idp {self.url}>"

    def _respond(self, **wanted: str | None) -> SamlResponse:
        made = self._api.call("POST", "responses", _given(**wanted))
        form = {"SAMLResponse": made["saml_response"]}
        if made.get("relay_state") is not None:
            form["RelayState"] = made["relay_state"]
        return SamlResponse(made["acs_url"], form)


def start_idp(arguments: Sequence[str | os.PathLike[str]] = ()) -> Idp:
    """Start a server on a free loopback port, with more arguments for `samlspec serve idp`."""
    server = Server(arguments)
    with ExitStack() as on_failure:
        on_failure.callback(server.stop)
        idp = Idp(Api(server.url, server.token), server.stop)
        on_failure.pop_all()
    return idp


def connect_idp(url: str, *, token: str | None = None) -> Idp:
    """Use a `samlspec serve idp` that is already running."""
    return Idp(Api(url.rstrip("/") + "/", token))


def _given(**fields: object) -> dict[str, object]:
    return {name: value for name, value in fields.items() if value is not None}
