"""Puts python3-saml under samlspec: one JSON line in, one out. See ../README.md.

It is set up as the library's README advises, and adds no check of its own.
"""

import json
import sys
from datetime import datetime
from typing import Any
from urllib.parse import urlsplit

from onelogin.saml2.auth import OneLogin_Saml2_Auth
from onelogin.saml2.errors import OneLogin_Saml2_Error, OneLogin_Saml2_ValidationError
from onelogin.saml2.idp_metadata_parser import OneLogin_Saml2_IdPMetadataParser
from onelogin.saml2.settings import OneLogin_Saml2_Settings
from onelogin.saml2.utils import OneLogin_Saml2_Utils
from onelogin.saml2.xmlparser import DTDForbidden, EntitiesForbidden

Json = dict[str, Any]
# The library raises these on purpose. Any other exception is a crash.
REFUSALS = (OneLogin_Saml2_Error, OneLogin_Saml2_ValidationError, DTDForbidden, EntitiesForbidden)


class Harness:
    def __init__(self) -> None:
        self.config: Json = {}
        self.request_ids: dict[str, str] = {}
        self.processed_ids: set[str] = set()

    def setup(self, line: Json) -> Json:
        sp, parser = line["sp"], OneLogin_Saml2_IdPMetadataParser
        ours = {
            "strict": True,
            "sp": {
                "entityId": sp["entity_id"],
                "assertionConsumerService": {"url": sp["acs_url"]},
                "privateKey": sp["key"],
                "x509cert": sp["certificate"],
            },
            "security": {"authnRequestsSigned": True, "rejectDeprecatedAlgorithm": True},
        }
        self.config = parser.merge_settings(parser.parse(line["idp"]["metadata"]), ours)
        # The library lists an encryption key only when it demands encryption, yet always decrypts.
        security = {**self.config["security"], "wantAssertionsEncrypted": True}
        published = OneLogin_Saml2_Settings({**self.config, "security": security})
        return {"protocol": 1, "metadata": published.get_sp_metadata().decode()}

    def login(self, line: Json) -> Json:
        auth = OneLogin_Saml2_Auth({}, self.config)
        url = auth.login(return_to="/")
        self.request_ids[line["browser"]] = auth.get_last_request_id()
        return {"url": url}

    def remember(self, line: Json) -> Json:
        self.request_ids[line["browser"]] = line["request_id"]
        return {}

    def consume(self, line: Json) -> Json:
        url = urlsplit(line["url"])
        request = {
            "https": "on" if url.scheme == "https" else "off",
            "http_host": url.netloc,
            "script_name": url.path,
            "post_data": {"SAMLResponse": line["saml_response"]},
        }
        auth = OneLogin_Saml2_Auth(request, self.config)
        try:
            auth.process_response(request_id=self.request_ids.get(line["browser"]))
        except REFUSALS as refusal:
            return {"refused": str(refusal)}
        if auth.get_errors() or not auth.is_authenticated():
            return {"refused": auth.get_last_error_reason() or "Not authenticated"}
        # The README's "Avoiding Replay attacks" leaves this to the application.
        ids = {auth.get_last_message_id(), auth.get_last_assertion_id()}
        if ids & self.processed_ids:
            return {"refused": "Already processed"}
        self.processed_ids |= ids
        self.request_ids.pop(line["browser"], None)
        attributes = {name: list(map(str, own)) for name, own in auth.get_attributes().items()}
        return {"user": auth.get_nameid() or "", "attributes": attributes}

    def answer(self, line: Json) -> Json:
        # All of the library's checks read the time from this function.
        now = int(datetime.fromisoformat(line["now"]).timestamp())
        OneLogin_Saml2_Utils.now = staticmethod(lambda: now)
        operations = (self.setup, self.login, self.remember, self.consume)
        try:
            return {own.__name__: own for own in operations}[line["op"]](line)
        except Exception as crash:
            return {"crashed": repr(crash)}


if __name__ == "__main__":
    harness = Harness()
    for line in map(json.loads, sys.stdin.buffer):
        print(json.dumps({"id": line["id"], **harness.answer(line)}), flush=True)
