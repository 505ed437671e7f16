"""Runs a script on the test board, and hands back what it left."""

import json
import os
import shutil
import struct
import subprocess
import zlib
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

from . import trace

ROOT = Path(__file__).resolve().parents[2]
TARGET = Path(os.environ.get("CARGO_TARGET_DIR", ROOT / "target"))
BIN = TARGET / "release"


def board_file(bank: str, panel: str = "M216H1-L03", more: str = "") -> str:
    backlight = {"LCD": "BL_EN", "EXP": "EXP_BL_EN"}[bank]
    return f"""format = 1
panel = "{panel}"
[gpio]
vcc = "{bank}_VCC_EN"
backlight = "{backlight}"
stereo = "{bank}_2D3D"
eye = "{bank}_LR"
lvds_format = "{bank}_SELLVDS"
{more}
"""


class Results:
    def __init__(self, folder: Path) -> None:
        self.folder = folder

    def text(self, name: str) -> str:
        return (self.folder / name).read_text()

    def status(self, case: str) -> int:
        return int(self.text(f"{case}.status"))

    def json(self, case: str) -> Any:
        assert self.text(f"{case}.out"), self.text(f"{case}.err")
        return json.loads(self.text(f"{case}.out"))

    def trace(self, case: str) -> list[trace.Event]:
        return trace.read(self.folder / f"{case}.trace")


def boot(folder: Path, script: str, files: dict[str, str | Path] | None = None, options: Iterable[str] = ()) -> Results:
    """LCD.toml and EXP.toml, one for each GPIO bank, and the release binaries are always there."""
    defaults = {f"{bank}.toml": board_file(bank) for bank in ("LCD", "EXP")} | {name: BIN / name for name in ("panelctl", "paneld")}
    for name, content in (defaults | {"test.sh": script + "\ntrue\n"} | (files or {})).items():
        if isinstance(content, Path):
            shutil.copy(content, folder / name)
        else:
            (folder / name).write_text(content)
    done = subprocess.run([ROOT / "tests/vm/boot", "--timeout", "900", *options, folder], capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return Results(folder)


def frame_crc(width: int, height: int, row: Callable[[int], list[tuple[int, int, int]]]) -> str:
    """What vkms computes for a frame whose row y repeats the colours row(y)."""
    crc = 0xFFFFFFFF
    for y in range(height):
        tile = b"".join(struct.pack("<4H", 0xFFFF, *(257 * level for level in colour)) for colour in row(y))
        crc = zlib.crc32((tile * width)[: width * 8], crc)
    return f"0x{crc ^ 0xFFFFFFFF:08x}"


def solid(*colour: int) -> Callable[[int], list[tuple[int, ...]]]:
    return lambda y: [colour]


ROWS = {
    "white": solid(255, 255, 255),
    "black": solid(0, 0, 0),
    "vertical-stripe": lambda y: [(255, 0, 255), (0, 255, 0)],
    "horizontal-stripe": lambda y: [(0, 0, 0) if y % 2 else (255, 255, 255)],
    "red": solid(255, 0, 0),
    "green": solid(0, 255, 0),
    "blue": solid(0, 0, 255),
    "cyan": solid(0, 255, 255),
    "magenta": solid(255, 0, 255),
    "yellow": solid(255, 255, 0),
    "gray:77": solid(77, 77, 77),
    "rgb:1234ab": solid(0x12, 0x34, 0xAB),
}
