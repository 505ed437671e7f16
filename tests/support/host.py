"""Runs the release binaries on this machine."""

import contextlib
import subprocess
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, TypeVar

from .board import BIN

T = TypeVar("T")


def panelctl(*arguments: object, status: int = 0, **options: Any) -> str:
    done = subprocess.run([BIN / "panelctl", *map(str, arguments)], capture_output=True, text=True, **options)
    assert done.returncode == status, done.stdout + done.stderr
    return done.stdout


def eventually(look: Callable[[], T], seconds: float = 60) -> T:
    deadline = time.monotonic() + seconds
    while not (seen := look()):
        assert time.monotonic() < deadline, "it never came true"
        time.sleep(0.05)
    return seen


@contextlib.contextmanager
def running(*command: object, **options: Any) -> Iterator[subprocess.Popen]:
    process = subprocess.Popen([str(word) for word in command], **options)
    try:
        yield process
    finally:
        process.kill()
        process.wait()


@contextlib.contextmanager
def daemon(socket: Path, board: str = "sim:fast", panel: str = "M216H1-L03") -> Iterator[subprocess.Popen]:
    with running(BIN / "paneld", "--board", board, "--panel", panel, "--socket", socket, stderr=subprocess.DEVNULL) as process:
        eventually(socket.exists)
        yield process
