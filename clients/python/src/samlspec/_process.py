"""The binary in the wheel, and a server that runs it."""

from __future__ import annotations

import json
import os
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from importlib import metadata
from pathlib import Path

from ._api import SamlspecError

NAME = "samlspec.exe" if sys.platform == "win32" else "samlspec"
SERVE = ["serve", "idp", "--ephemeral", "--json", "--stop-on-eof", "--quiet"]
GRACE_SECONDS = 10


def binary() -> Path:
    """Find the binary that came with this package, whether or not its folder is on the PATH."""
    try:
        recorded = [Path(file.locate()) for file in metadata.files("samlspec") or []]
    except metadata.PackageNotFoundError:
        recorded = []
    # `pip install --target` puts it beside the package, and records another place.
    for path in [Path(__file__).parent.parent / "bin" / NAME, *recorded]:
        if path.name == NAME and path.is_file():
            return path.resolve()
    raise SamlspecError("the samlspec binary is missing: install the wheel again")


class Server:
    """`samlspec serve idp`. It stops when its standard input closes, and so with this process."""

    def __init__(self, arguments: Sequence[str | os.PathLike[str]]) -> None:
        if isinstance(arguments, str):
            raise TypeError("give the arguments as a list")
        command = [str(binary()), *SERVE, *(os.fspath(word) for word in arguments)]
        if not any(word.partition("=")[0] == "--listen" for word in command):
            command.append("--listen=127.0.0.1:0")
        # A file, since a pipe that nobody reads would block the server when it is full.
        with tempfile.TemporaryFile() as errors:
            try:
                self._process = subprocess.Popen(
                    command,
                    stdin=subprocess.PIPE,
                    stdout=subprocess.PIPE,
                    stderr=errors,
                    # After Ctrl-C, fixtures still need the server while they are torn down.
                    start_new_session=True,
                )
            except OSError as cause:
                raise SamlspecError(f"cannot run {command[0]}: {cause}") from cause
            assert self._process.stdin and self._process.stdout
            if sys.platform != "win32":
                # A forked child, such as a live server's, would keep the pipe open.
                os.register_at_fork(after_in_child=self._process.stdin.close)
            try:
                info = json.loads(self._process.stdout.readline())
            except ValueError:
                self.stop()
                errors.seek(0)
                words = errors.read().decode(errors="replace").strip()
                words = words or f"its exit code is {self._process.returncode}"
                raise SamlspecError(f"samlspec did not start: {words}") from None
        self.url: str = info["url"]
        self.token: str | None = info.get("token") or os.environ.get("SAMLSPEC_TOKEN")

    def stop(self) -> None:
        assert self._process.stdin and self._process.stdout
        self._process.stdin.close()
        try:
            self._process.wait(GRACE_SECONDS)
        except subprocess.TimeoutExpired:
            self._process.kill()
            self._process.wait()
        self._process.stdout.close()
