"""What scripts/package does beside compiling, and the docs' copies of the examples."""

import hashlib
import re
import subprocess
import sys
import tarfile
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]


def package(*arguments: str | Path) -> subprocess.CompletedProcess[str]:
    command = [sys.executable, ROOT / "scripts/package", *arguments]
    return subprocess.run(command, capture_output=True, text=True, check=False)


def test_one_npm_package_gets_the_binary_of_each_archive(tmp_path: Path) -> None:
    binaries = {"linux-x64": "samlspec", "darwin-arm64": "samlspec", "win32-x64": "samlspec.exe"}
    for platform, name in binaries.items():
        (tmp_path / "binary").write_text(platform)
        with tarfile.open(tmp_path / f"samlspec-{platform}.tar.gz", "w:gz") as archive:
            archive.add(tmp_path / "binary", name)
    assert package("--combine", "--out", tmp_path).returncode == 0

    [made] = tmp_path.glob("*.tgz")
    with tarfile.open(made) as packed:
        for platform, name in binaries.items():
            entry = packed.getmember(f"package/bin/{platform}/{name}")
            content = packed.extractfile(entry)
            assert content and content.read() == platform.encode() and entry.mode == 0o755
    sums = (tmp_path / "SHA256SUMS").read_text().splitlines()
    assert f"{hashlib.sha256(made.read_bytes()).hexdigest()}  {made.name}" in sums
    assert len(sums) == 4


@pytest.mark.parametrize(
    ("option", "words"), [("--combine", "has no samlspec-"), ("--target=wasm32-wasip2", "wasm32")]
)
def test_a_mistake_is_named(tmp_path: Path, option: str, words: str) -> None:
    done = package(option, "--out", tmp_path)
    assert done.returncode == 2 and words in done.stderr and list(tmp_path.iterdir()) == []


@pytest.mark.parametrize("page", ["python.md", "javascript.md", "java-and-go.md"])
def test_the_docs_show_the_code_that_is_tested(page: str) -> None:
    """A block that follows a link to an example is a part of that file."""
    pattern = r"\]\(\.\./(examples/[^)]*)\)[^\n]*:\n\n```\w+\n(.*?)```"
    shown = re.findall(pattern, (ROOT / "docs" / page).read_text(), re.DOTALL)
    assert len(shown) >= 2
    for path, block in shown:
        assert unindented(block) in unindented((ROOT / path).read_text()), path


def unindented(code: str) -> str:
    return "\n".join(line.strip() for line in code.splitlines())
