import runpy
from pathlib import Path

import pytest
from flask import Flask
from flask.testing import FlaskClient
from samlspec import Idp


@pytest.fixture
def client(saml_idp: Idp, tmp_path: Path, monkeypatch: pytest.MonkeyPatch) -> FlaskClient:
    """Configure the app to trust this test's IdP, and register the app there."""
    (tmp_path / "idp.xml").write_text(saml_idp.metadata())
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("IDP_METADATA", "idp.xml")
    monkeypatch.setenv("BASE_URL", "http://app.test")
    app: Flask = runpy.run_path(str(Path(__file__).with_name("app.py")))["app"]
    app.config["SERVER_NAME"] = "app.test"
    client = app.test_client()
    saml_idp.add_sp(xml=client.get("/metadata").text)
    return client
