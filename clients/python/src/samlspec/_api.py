"""Calls to the control API."""

from __future__ import annotations

import http.client
import json
from contextlib import closing
from dataclasses import dataclass, field
from typing import Any
from urllib.parse import urlsplit

TIMEOUT_SECONDS = 120


class SamlspecError(Exception):
    """The server refused a call, or could not be started or reached."""

    def __init__(self, message: str, status: int | None = None) -> None:
        super().__init__(message)
        self.status = status
        """The HTTP status of a refusal."""


@dataclass(frozen=True)
class Api:
    """One mock's routes. `url` ends in a slash."""

    url: str
    token: str | None = field(repr=False)

    def __post_init__(self) -> None:
        # http.client would refuse it too, but with the token in its message.
        if self.token and not (self.token.isascii() and self.token.isprintable()):
            raise SamlspecError("the token has a line break, or is not printable ASCII")

    def call(self, method: str, path: str, body: object = None) -> Any:  # noqa: ANN401
        text = self.fetch(method, f"api/{path}", body)
        try:
            return json.loads(text) if text else None
        except ValueError:
            raise SamlspecError(f"{self.url} is not samlspec: its answer is not JSON") from None

    def fetch(self, method: str, path: str, body: object = None) -> str:
        payload = None if body is None else json.dumps(body)
        headers = {"Authorization": f"Bearer {self.token}"} if self.token else {}
        try:
            with closing(self._connection()) as connection:
                connection.request(method, urlsplit(self.url).path + path, payload, headers)
                response = connection.getresponse()
                text = response.read().decode(errors="replace")
        except (OSError, ValueError, http.client.HTTPException) as cause:
            raise SamlspecError(f"cannot reach samlspec at {self.url}: {cause}") from cause
        if response.status < 300:
            return text
        try:
            words = str(json.loads(text)["error"])
        except (ValueError, KeyError, TypeError):
            words = f"{method} {self.url}{path} has the status {response.status}"
        raise SamlspecError(words, response.status)

    def _connection(self) -> http.client.HTTPConnection:
        """Unlike urllib, this ignores HTTP_PROXY and follows no redirect."""
        url = urlsplit(self.url)
        if url.scheme not in ("http", "https") or not url.hostname:
            raise SamlspecError(f"{self.url!r} is not an http or https URL")
        kind = http.client.HTTPSConnection if url.scheme == "https" else http.client.HTTPConnection
        return kind(url.netloc, timeout=TIMEOUT_SECONDS)
