from flask.testing import FlaskClient
from samlspec import Idp


def test_login(saml_idp: Idp, client: FlaskClient) -> None:
    for defect, status in [("sp/conditions/expired", 403), (None, 303)]:
        request = client.get("/login").location
        response = saml_idp.response_to(request, "alice", defect=defect)
        assert client.post(response.acs_url, data=response.form).status_code == status
    assert "alice@example.org" in client.get("/whoami").text
    assert saml_idp.received()[0]["protection"] == "trusted"
