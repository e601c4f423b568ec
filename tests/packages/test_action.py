"""The shell steps of action.yml, with a loopback server in the place of GitHub's releases."""

import os
import re
import shutil
import subprocess
import threading
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from typing import Any

import pytest
import yaml

ROOT = Path(__file__).parents[2]
PACKAGES = Path(os.environ["SAMLSPEC_PACKAGES"])
STEPS: list[dict[str, Any]] = yaml.safe_load((ROOT / "action.yml").read_text())["runs"]["steps"]
SCRIPTS = {step.get("id") or step["name"]: step["run"] for step in STEPS if "run" in step}
ARCH = {"x86_64": "X64", "aarch64": "ARM64"}[os.uname().machine]
ARCHIVE = f"samlspec-linux-{ARCH.lower()}.tar.gz"


@dataclass
class Job:
    """A runner's folders, and the files of the release v1 of acme/samlspec."""

    folder: Path
    release: Path
    server: str

    def step(self, name: str, **variables: str) -> tuple[int, str, str]:
        """Return the step's exit code, its log and its outputs."""
        outputs = self.folder / "outputs"
        outputs.write_text("")
        environment = {
            "PATH": os.environ["PATH"],
            "GITHUB_ACTION_PATH": f"{self.folder}/_actions/acme/samlspec/v1",
            "GITHUB_OUTPUT": str(outputs),
            "GITHUB_PATH": "path",
            "GITHUB_SERVER_URL": self.server,
            "RUNNER_ARCH": ARCH,
            "RUNNER_OS": "Linux",
            "RUNNER_TEMP": str(self.folder),
            "SAMLSPEC_BINARY": "",
            **variables,
        }
        command = ["bash", "-eo", "pipefail", "-c", SCRIPTS[name]]
        done = subprocess.run(
            command, cwd=self.folder, env=environment, capture_output=True, text=True, check=False
        )
        return done.returncode, done.stdout + done.stderr, outputs.read_text()

    def has_binary(self) -> bool:
        return (self.folder / "samlspec/bin/samlspec").exists()


@pytest.fixture
def job(tmp_path: Path) -> Iterator[Job]:
    folder, release = tmp_path / "a job", tmp_path / "web/acme/samlspec/releases/download/v1"
    folder.mkdir()
    release.mkdir(parents=True)
    for name in ["SHA256SUMS", ARCHIVE]:
        shutil.copy(PACKAGES / name, release)
    handler = partial(SimpleHTTPRequestHandler, directory=str(tmp_path / "web"))
    with ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, args=[0.01]).start()
        yield Job(folder, release, f"http://127.0.0.1:{server.server_port}")
        server.shutdown()


def test_the_binary_of_the_release_is_used(job: Job) -> None:
    assert job.step("built")[::2] == (0, "found=true\n")
    target = {"SAMLSPEC_TARGET": "no.toml", "SAMLSPEC_ARGUMENTS": "", "SAMLSPEC_REPORT": "out"}
    code, log, _ = job.step("Run samlspec", **target)
    assert code == 2 and "no.toml" in log


def test_the_download_needs_no_perl(job: Job) -> None:
    tools = job.folder / "tools"
    tools.mkdir()
    for name in [
        "bash",
        "curl",
        "grep",
        "gzip",
        "install",
        "mkdir",
        "mktemp",
        "sha256sum",
        "tar",
        "tr",
    ]:
        (tools / name).symlink_to(str(shutil.which(name)))
    assert job.step("built", PATH=str(tools))[::2] == (0, "found=true\n")


@pytest.mark.parametrize("damaged", [ARCHIVE, "SHA256SUMS"])
def test_a_wrong_checksum_stops_the_job(job: Job, damaged: str) -> None:
    (job.release / damaged).write_bytes(b"")
    code, log, outputs = job.step("built")
    assert (code, outputs) == (2, "") and "checksum" in log and not job.has_binary()


@pytest.mark.parametrize(
    ("variables", "words"),
    [
        ({"GITHUB_ACTION_PATH": "/w/_actions/acme/samlspec/main"}, "download/main/SHA256SUMS"),
        ({"GITHUB_ACTION_PATH": "/w/samlspec/./"}, "a local folder"),
        ({"RUNNER_OS": "macOS", "RUNNER_ARCH": "ARM64"}, "v1/samlspec-darwin-arm64.tar.gz"),
    ],
)
def test_with_no_released_binary_it_builds(job: Job, variables: dict[str, str], words: str) -> None:
    code, log, outputs = job.step("built", **variables)
    assert (code, outputs) == (0, "") and words in log and not job.has_binary()


def test_an_input_names_the_binary(job: Job) -> None:
    shutil.rmtree(job.release)
    for wrong in ["no-such-file", str(shutil.which("true"))]:
        code, log, outputs = job.step("built", SAMLSPEC_BINARY=wrong)
        assert (code, outputs) == (2, "") and "The input 'binary'" in log
    for right in [str(shutil.which("samlspec")), "samlspec/bin/samlspec"]:
        assert job.step("built", SAMLSPEC_BINARY=right)[::2] == (0, "found=true\n")


def test_a_built_binary_skips_every_step_but_the_last() -> None:
    assert all("steps.built.outputs.found != 'true'" in step["if"] for step in STEPS[1:-1])


def test_the_cache_key_covers_all_that_the_build_reads(job: Job) -> None:
    # cargo lists the files that the binary was made from.
    listed = ROOT / os.environ.get("CARGO_TARGET_DIR", "target") / "debug/samlspec.d"
    sources = re.split(r"(?<!\\) ", listed.read_text().partition(": ")[2].strip())
    crate = os.path.commonpath(sources)
    tops = {Path(os.path.relpath(source, crate)).parts[0] for source in sources}
    assert "packs" in tops
    source = job.folder / "source"
    source.mkdir()
    for path in ROOT.iterdir():
        (source / path.name).touch()
    digests = [job.step("source", GITHUB_ACTION_PATH=str(source))]
    for name in sorted(tops | {"Cargo.toml", "Cargo.lock"}):
        (source / name).write_text("changed")
        digests.append(job.step("source", GITHUB_ACTION_PATH=str(source)))
        assert digests[-1][0] == 0 and digests[-1] != digests[-2], name


def test_the_steps_pass_shellcheck() -> None:
    for script in SCRIPTS.values():
        as_run = f"#!/bin/bash\nset -eo pipefail\n{script}"
        subprocess.run(["shellcheck", "-"], input=as_run, text=True, check=True)
