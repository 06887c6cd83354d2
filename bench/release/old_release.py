"""Builds release 1.0 into an environment of its own, and drives it in a child process."""

import pickle
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from ..pages import ROOT
from .player import Player

COMMIT = "1704466"


def python_of_release(folder: Path | None) -> list[str]:
    """The command for its Python, which sees nothing of today's tree. `folder` is a build with a `.venv`."""
    python = (folder or _built()).absolute() / ".venv" / "bin" / "python"
    if not python.exists():
        raise SystemExit(f"{folder} is no build of release 1.0: it lacks .venv/bin/python.")
    return [str(python), "-I", "-B"]


def _built() -> Path:
    folder = ROOT / "build" / "release-1.0"
    ready = folder / ".venv" / ".ready"
    if not ready.exists():
        print(f"Building release 1.0 in {folder}", file=sys.stderr)
        archive = subprocess.run(["git", "archive", COMMIT], cwd=ROOT, stdout=subprocess.PIPE, check=False)
        if archive.returncode:
            raise SystemExit(f"This clone lacks commit {COMMIT}. Fetch it, or name a build with --release.")
        folder.mkdir(parents=True, exist_ok=True)
        subprocess.run(["tar", "-x"], input=archive.stdout, cwd=folder, check=True)
        subprocess.run([sys.executable, "-m", "venv", ".venv"], cwd=folder, check=True)
        install = ["-I", "-m", "pip", "install", "--quiet", "--disable-pip-version-check", "."]
        subprocess.run([folder / ".venv" / "bin" / "python", *install], cwd=folder, check=True)
        ready.touch()
    return folder


class Releases:
    """A `Player` of each release. Pairs of results have release 1.0's first."""

    def __init__(self, child: subprocess.Popen[bytes]) -> None:
        self.today, self._child = Player(), child

    def old(self, method: str, *arguments: Any) -> Any:
        self._send(method, arguments)
        return self._receive()

    def both(self, method: str, *arguments: Any) -> tuple[Any, Any]:
        """They run at the same time, so this is not for timing."""
        self._send(method, arguments)
        today = getattr(self.today, method)(*arguments)
        return self._receive(), today

    def _send(self, method: str, arguments: tuple[Any, ...]) -> None:
        pickle.dump((method, arguments), self._child.stdin)
        self._child.stdin.flush()

    def _receive(self) -> Any:
        try:
            return pickle.load(self._child.stdout)
        except EOFError:
            raise SystemExit("Release 1.0 has failed, as it says above.") from None


@contextmanager
def both_releases(folder: Path | None) -> Iterator[Releases]:
    old_python = python_of_release(folder)
    command = [*old_python, str(Path(__file__).with_name("player.py"))]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as child:
        try:
            releases = Releases(child)
            if not releases.old("is_release_1_0"):
                raise SystemExit(f"{old_python[0]} has a later release than 1.0.")
            yield releases
        finally:
            child.kill()
