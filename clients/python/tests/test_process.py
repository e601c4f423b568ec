"""The server's life, the plugin and the installed files, each in a process of its own."""

import os
import select
import socket
import subprocess
import sys
from importlib import metadata
from pathlib import Path

import pytest
from samlspec import SamlspecError, connect_idp, start_idp

ISOLATION = """
import pytest, samlspec

@pytest.fixture(scope="session")
def app(shared_saml_idp):
    shared_saml_idp.add_sp(entity_id="urn:app", acs="https://app.test/acs")
    return shared_saml_idp

@pytest.mark.parametrize("_", range(3))
def test_shared(app, _):
    with pytest.raises(samlspec.SamlspecError, match="no user"):
        app.unsolicited_response("urn:app", "carol")
    app.add_user("carol")
    assert app.unsolicited_response("urn:app", "carol").acs_url == "https://app.test/acs"

@pytest.mark.parametrize("_", range(3))
def test_own(saml_idp, _):
    with pytest.raises(samlspec.SamlspecError):
        saml_idp.unsolicited_response("urn:app", "alice")
    saml_idp.add_sp(entity_id="urn:app", acs="https://app.test/acs")
"""
OVERRIDE = """
import pytest, samlspec

@pytest.fixture(scope="session")
def shared_saml_idp():
    return samlspec.connect_idp({url!r})
"""
# Its child lives until their standard input closes.
FORKING = """
import os, sys, samlspec

idp = samlspec.start_idp()
server = open(f"/proc/self/task/{os.getpid()}/children").read()
if os.fork() == 0:
    print(server, flush=True)
sys.stdin.read()
"""


def run_isolation_tests(folder: Path, *options: str) -> str:
    (folder / "test_isolation.py").write_text(ISOLATION)
    command = [sys.executable, "-m", "pytest", *options]
    return subprocess.run(command, cwd=folder, capture_output=True, text=True, check=False).stdout


def test_tests_do_not_see_each_other_under_xdist(tmp_path: Path) -> None:
    assert " 6 passed " in run_isolation_tests(tmp_path, "--numprocesses=2")


def test_a_shared_idp_of_ones_own_is_reset_too(tmp_path: Path) -> None:
    with start_idp() as idp:
        (tmp_path / "conftest.py").write_text(OVERRIDE.format(url=idp.url))
        assert " 3 passed" in run_isolation_tests(tmp_path, "-k", "test_shared")
        assert idp.unsolicited_response("urn:app", "carol")


def test_the_server_dies_with_a_killed_process_that_has_forked(tmp_path: Path) -> None:
    command, pipe = [sys.executable, "-c", FORKING], subprocess.PIPE
    with subprocess.Popen(command, stdin=pipe, stdout=pipe, text=True, cwd=tmp_path) as test:
        assert test.stdout
        server = os.pidfd_open(int(test.stdout.readline()))
        test.kill()
        assert select.select([server], [], [], 60)[0], "the server lives on"
    os.close(server)
    assert list(tmp_path.iterdir()) == []


def test_close_stops_the_server() -> None:
    with start_idp() as idp:
        assert idp.certificate.startswith("-----BEGIN CERTIFICATE-----")
    with pytest.raises(SamlspecError, match=f"cannot reach samlspec at {idp.url}"):
        idp.metadata()


def test_a_failed_start_has_the_servers_words(tmp_path: Path) -> None:
    (tmp_path / "idp.toml").write_text("[idp]\nusres = []")
    with pytest.raises(SamlspecError, match=r"(?s)did not start.*idp\.toml:2.*usres"):
        start_idp([tmp_path / "idp.toml"])


def test_a_token_is_sent(monkeypatch: pytest.MonkeyPatch) -> None:
    monkeypatch.setenv("SAMLSPEC_TOKEN", "open-sesame")
    with start_idp(["--listen", "127.0.0.1:0"]) as idp, idp.new_tenant() as tenant:
        assert connect_idp(tenant.url, token="open-sesame").entity_id == tenant.entity_id
        with pytest.raises(SamlspecError, match="token") as refusal:
            connect_idp(idp.url)
    assert refusal.value.status == 401


def test_calls_ignore_a_proxy(monkeypatch: pytest.MonkeyPatch) -> None:
    # Bound but not listening, so a call that went there would be refused.
    with socket.socket() as proxy:
        proxy.bind(("127.0.0.1", 0))
        for name in ["http_proxy", "HTTP_PROXY", "ALL_PROXY"]:
            monkeypatch.setenv(name, f"http://127.0.0.1:{proxy.getsockname()[1]}")
        for name in ["no_proxy", "NO_PROXY"]:
            monkeypatch.delenv(name, raising=False)
        script = "import samlspec; print(samlspec.start_idp().metadata())"
        assert b"IDPSSODescriptor" in subprocess.check_output([sys.executable, "-c", script])


def test_the_module_is_the_binary_even_with_no_path() -> None:
    command = [sys.executable, "-m", "samlspec", "serve", "idp", "--ephemeral", "--json"]
    command += ["--listen=127.0.0.1:0", "--stop-on-eof"]
    pipe = subprocess.PIPE
    with subprocess.Popen(command, stdin=pipe, stdout=pipe, env={"PATH": ""}) as server:
        assert server.stdout and server.stdout.readline()
        assert Path(f"/proc/{server.pid}/exe").resolve().name == "samlspec"
    assert server.returncode == 0


def test_the_wheel_is_typed_licensed_and_needs_nothing() -> None:
    names = {file.name for file in metadata.files("samlspec") or []}
    assert {"py.typed", "LICENSE-APACHE", "LICENSE-MIT", "LICENSE-THIRD-PARTY"} <= names
    assert not metadata.requires("samlspec")
    version = subprocess.check_output(["samlspec", "--version"], text=True)
    assert version.split() == ["samlspec", metadata.version("samlspec")]
