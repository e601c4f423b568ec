"""The fixtures. pytest loads them once the wheel is installed."""

from __future__ import annotations

from collections.abc import Iterator

import pytest

from ._idp import Idp, start_idp


@pytest.fixture(scope="session")
def _samlspec_server() -> Iterator[Idp]:
    """Under xdist each worker has its own."""
    with start_idp() as idp:
        yield idp


@pytest.fixture
def saml_idp(_samlspec_server: Idp) -> Iterator[Idp]:
    """A mock IdP for this test alone."""
    with _samlspec_server.new_tenant() as idp:
        yield idp


@pytest.fixture(scope="session")
def shared_saml_idp(_samlspec_server: Idp) -> Idp:
    """One mock IdP for the session. Before each test it is reset, but keeps the registered apps."""
    return _samlspec_server


@pytest.fixture(autouse=True)
def _samlspec_reset(request: pytest.FixtureRequest) -> None:
    """Apart from `shared_saml_idp`, so that it also resets one that a conftest.py overrides."""
    if "shared_saml_idp" in request.fixturenames:
        request.getfixturevalue("shared_saml_idp").reset(keep=["partners"])
