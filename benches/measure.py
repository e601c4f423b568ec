"""Running a program, and saying how it compares."""

import os
import socket
import subprocess
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
SAMLSPEC = os.environ.get("SAMLSPEC", str(ROOT / "target/optimized/samlspec"))
# scripts/bench installs the peers here.
PEERS = ROOT / "target/bench"
# A slow round is the machine's fault, so the best of these counts.
ROUNDS = 3

Command = list[str | Path]


@dataclass(frozen=True)
class Cost:
    """What a whole process took."""

    seconds: float
    mebibytes: float
    output: str


@dataclass(frozen=True)
class Row:
    """One of our figures as a multiple of its peer's."""

    work: str
    ours: float
    beside: str
    theirs: float
    unit: str
    at_least: float = 0
    at_most: float = 0

    @property
    def holds(self) -> bool:
        ratio = self.ours / self.theirs
        return ratio >= self.at_least and (not self.at_most or ratio <= self.at_most)

    def __str__(self) -> str:
        def shown(value: float) -> str:
            return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"

        aim = f"at most {self.at_most:g}" if self.at_most else f"at least {self.at_least:g}"
        cells = [
            self.work,
            f"{shown(self.ours)} {self.unit}",
            f"{self.beside}: {shown(self.theirs)}",
            f"{self.ours / self.theirs:.2f}",
            aim if self.holds else f"**misses** {aim}",
        ]
        return f"| {' | '.join(cells)} |"


def once(command: Command, codes: tuple[int, ...] = (0,)) -> Cost:
    """Memory is read by GNU time, since a child of ours would start with our own peak."""
    with tempfile.NamedTemporaryFile("r") as peak:
        timed: Command = ["/usr/bin/time", "--quiet", "--format=%M", f"--output={peak.name}"]
        start = time.perf_counter()
        done = subprocess.run([*timed, *command], capture_output=True, text=True, check=False)
        seconds = time.perf_counter() - start
        if done.returncode not in codes:
            raise RuntimeError(
                f"{command} ended with {done.returncode}:\n{done.stdout}{done.stderr}"
            )
        return Cost(seconds, int(peak.read()) / 1024, done.stdout)


def best(command: Command, codes: tuple[int, ...] = (0,)) -> Cost:
    return min((once(command, codes) for _ in range(ROUNDS)), key=lambda cost: cost.seconds)


def expect(words: str, cost: Cost) -> None:
    """A program that did not do the work must not win by it."""
    if words not in cost.output:
        raise RuntimeError(f"the output lacks {words!r}:\n{cost.output[-2000:]}")


def free_port() -> int:
    with socket.create_server(("127.0.0.1", 0)) as listener:
        port: int = listener.getsockname()[1]
        return port


@contextmanager
def server(command: Command, port: int) -> Iterator[int]:
    """Gives the process id, once the port is open."""
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    try:
        while process.poll() is None:
            with socket.socket() as probe:
                if probe.connect_ex(("127.0.0.1", port)) == 0:
                    break
            time.sleep(0.05)
        else:
            raise RuntimeError(f"{command} ended with {process.returncode}")
        yield process.pid
    finally:
        process.kill()
        process.wait()


def key_pair(folder: Path) -> tuple[Path, Path]:
    """An RSA-2048 key and its certificate."""
    key, certificate = folder / "key.pem", folder / "certificate.pem"
    if not key.exists():
        request = ["openssl", "req", "-x509", "-newkey", "rsa:2048", "-noenc", "-subj", "/CN=bench"]
        once([*request, "-keyout", key, "-out", certificate])
    return key, certificate
