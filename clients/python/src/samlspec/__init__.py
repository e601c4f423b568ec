"""A mock SAML identity provider for your tests. Under pytest, use the fixture `saml_idp`."""

from ._api import SamlspecError
from ._idp import Idp, Message, SamlResponse, connect_idp, start_idp

__all__ = ["Idp", "Message", "SamlResponse", "SamlspecError", "connect_idp", "start_idp"]
