"""Each method of `Idp`, against python3-saml. `client` is the fixture of examples/pytest."""

import base64
import html
import json
import re
from datetime import datetime, timedelta, timezone
from urllib.request import ProxyHandler, build_opener

import pytest
from flask.testing import FlaskClient
from samlspec import Idp, Message, SamlResponse, SamlspecError, connect_idp

SP, ACS = "http://app.test/metadata", "http://app.test/acs"
DIRECT = build_opener(ProxyHandler({}))


def post(client: FlaskClient, response: SamlResponse) -> str:
    return client.post(response.acs_url, data=response.form, follow_redirects=True).text


def log_in(idp: Idp, client: FlaskClient, user: str, defect: str | None = None) -> str:
    return post(client, idp.response_to(client.get("/login").location, user, defect=defect))


def xml_of(response: SamlResponse) -> str:
    return base64.b64decode(response.form["SAMLResponse"]).decode()


def test_a_new_user_logs_in_with_attributes(saml_idp: Idp, client: FlaskClient) -> None:
    saml_idp.add_user("zoë", email="z@corp.test", attributes={"groups": ("R&D", "日本")})
    page = log_in(saml_idp, client, "zoë")
    assert "z@corp.test" in page and "R&amp;D" in page and "日本" in page


def test_a_defect_is_for_one_response(saml_idp: Idp, client: FlaskClient) -> None:
    assert "No Signature found" in log_in(saml_idp, client, "bob", "sp/signature/missing")
    assert "bob@example.org" in log_in(saml_idp, client, "bob")


def test_a_login_can_start_at_the_idp(saml_idp: Idp, client: FlaskClient) -> None:
    page = post(client, saml_idp.unsolicited_response(SP, "bob", relay_state="/private/a"))
    assert "<h1>/private/a</h1>" in page and "bob@example.org" in page
    expired = saml_idp.unsolicited_response(SP, "bob", defect="sp/conditions/expired")
    assert list(expired.form) == ["SAMLResponse"] and "expired" in post(client, expired)


def test_received_has_only_what_the_app_sent(saml_idp: Idp, client: FlaskClient) -> None:
    saml_idp.response_to(client.get("/private/b").location, "alice")
    [sent] = saml_idp.received()
    assert Message.__required_keys__ <= sent.keys()
    with DIRECT.open(f"{saml_idp.url}api/openapi.json") as answer:
        described = json.load(answer)["components"]["schemas"]["Message"]["properties"]
    assert described.keys() - Message.__required_keys__ == {"direction", "user", "defect"}
    assert (sent["kind"], sent["issuer"], sent["acs_url"]) == ("AuthnRequest", SP, ACS)
    assert (sent["relay_state"], sent["destination"]) == ("/private/b", saml_idp.sso_url)


def test_the_app_notices_a_moved_clock(saml_idp: Idp, client: FlaskClient) -> None:
    saml_idp.advance_clock(-3600)
    assert "expired" in log_in(saml_idp, client, "alice")
    saml_idp.advance_clock(3600)
    assert "alice@example.org" in log_in(saml_idp, client, "alice")


def test_the_clock_can_be_set_and_frozen(saml_idp: Idp) -> None:
    saml_idp.add_sp(entity_id=SP, acs=ACS)
    saml_idp.set_clock(datetime(2031, 5, 6, 9, tzinfo=timezone(timedelta(hours=2))), frozen=True)
    assert 'IssueInstant="2031-05-06T07:00:00' in xml_of(saml_idp.unsolicited_response(SP, "bob"))


def test_settings_reach_the_server(saml_idp: Idp, shared_saml_idp: Idp) -> None:
    saml_idp.add_sp(entity_id=SP, acs=ACS, name_id_format="transient")
    assert "nameid-format:transient" in xml_of(saml_idp.unsolicited_response(SP, "bob"))
    with shared_saml_idp.new_tenant({"entity_id": "urn:acme"}) as tenant:
        assert tenant.entity_id == "urn:acme"


def test_reset_undoes_all_but_what_it_keeps(saml_idp: Idp, client: FlaskClient) -> None:
    saml_idp.add_user("carol", attributes={"groups": "staff"})
    saml_idp.advance_clock(-3600)
    log_in(saml_idp, client, "carol")
    saml_idp.reset(keep=["partners", "users"])
    assert saml_idp.received() == []
    assert "carol@example.org" in log_in(saml_idp, client, "carol")
    saml_idp.reset()
    with pytest.raises(SamlspecError, match="no user"):
        log_in(saml_idp, client, "carol")
    with pytest.raises(SamlspecError, match=SP):
        log_in(saml_idp, client, "alice")


def test_the_next_login_needs_no_page(saml_idp: Idp, client: FlaskClient) -> None:
    def visit() -> str:
        with DIRECT.open(client.get("/login").location) as page:
            found = re.search(r'name="SAMLResponse" value="([^"]*)"', page.read().decode())
        assert found
        return post(client, SamlResponse(ACS, {"SAMLResponse": html.unescape(found[1])}))

    saml_idp.next_login("bob", defect="sp/conditions/expired")
    assert "expired" in visit()
    saml_idp.next_login("alice")
    with pytest.raises(SamlspecError, match="nobody"):
        saml_idp.next_login("nobody", defect="sp/conditions/expired")
    assert "alice@example.org" in visit()


def test_errors_have_the_servers_words(saml_idp: Idp) -> None:
    saml_idp.add_sp(entity_id=SP, acs=ACS)
    with pytest.raises(SamlspecError, match='there is no user "nobody"') as refusal:
        saml_idp.unsolicited_response(SP, "nobody")
    assert refusal.value.status == 400
    with pytest.raises(SamlspecError, match="sp/no-such"):
        saml_idp.next_login("bob", defect="sp/no-such")
    with pytest.raises(SamlspecError, match="sing"):
        saml_idp.add_sp(entity_id=SP, acs=ACS, sing="both")
    with pytest.raises(SamlspecError, match="did the app start a login"):
        saml_idp.response_to("", "bob")


def test_a_wrong_url_or_token_is_named(saml_idp: Idp) -> None:
    for url in ["127.0.0.1", "http://[::1/", "http://127.0.0.1:x/", f"{saml_idp.url}é/"]:
        with pytest.raises(SamlspecError, match=re.escape(url)):
            connect_idp(url)
    with pytest.raises(SamlspecError, match="line break") as refusal:
        connect_idp(saml_idp.url, token="sesame\n")
    assert "sesame" not in str(refusal.value)


def test_metadata_may_be_bytes(saml_idp: Idp, client: FlaskClient) -> None:
    saml_idp.reset()
    saml_idp.add_sp(xml=client.get("/metadata").text.encode("utf-8-sig"))
    assert "bob@example.org" in log_in(saml_idp, client, "bob")


def test_a_closed_tenant_is_gone(shared_saml_idp: Idp) -> None:
    with shared_saml_idp.new_tenant() as tenant:
        connect_idp(tenant.url.rstrip("/")).close()
        assert tenant.entity_id in tenant.metadata()
    tenant.close()
    with pytest.raises(SamlspecError) as refusal:
        tenant.metadata()
    assert refusal.value.status == 404
