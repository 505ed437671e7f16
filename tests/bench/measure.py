"""The figures of docs/figures.md that depend on the machine. Run `tests/run --bench [NAME...]`."""

import json
import socket
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from support.board import BIN
from support.host import burn, daemon, multiply, panelctl
from support.line import deliver


def timed(*arguments: object) -> tuple[float, int]:
    """The seconds that a command takes, and the most anonymous memory that it was seen to hold, in kB."""
    began, peak = time.monotonic(), 0
    process = subprocess.Popen([BIN / "panelctl", *map(str, arguments)], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    while process.poll() is None:
        peak = max(peak, status(f"/proc/{process.pid}").get("RssAnon", 0))
        time.sleep(0.001 if time.monotonic() < began + 0.1 else 0.02)
    assert process.returncode == 0
    return time.monotonic() - began, peak


def status(folder: str | Path) -> dict[str, int]:
    rows = (line.split() for line in Path(folder, "status").read_text().splitlines())
    return {row[0].rstrip(":"): int(row[1]) for row in rows if len(row) > 1 and row[1].isdigit()}


def drawing(_: Path) -> None:
    print(panelctl("bench"))


def service(folder: Path) -> None:
    with daemon(folder / "control", "sim") as process:
        panelctl("show", "white", "--socket", folder / "control")

        def wakes() -> int:
            return sum(status(task)["voluntary_ctxt_switches"] for task in Path(f"/proc/{process.pid}/task").iterdir())

        before = wakes()
        time.sleep(20)
        print(f"still pattern: {(wakes() - before) / 20} wakes a second, {status(f'/proc/{process.pid}')['RssAnon']} kB anonymous")
    print(f"paneld is {(BIN / 'paneld').stat().st_size} bytes")

    calls = [("Show", {"pattern": "bars"}), ("GetStatus", {}), ("SetBrightness", {"percent": 50}), ("Show", {"pattern": "whte"}), ("Off", {})]
    with daemon(folder / "fast", "sim:fast") as process:
        for count in range(1, 100_001):
            method, parameters = calls[count % len(calls)]
            with socket.socket(socket.AF_UNIX) as client:
                client.connect(str(folder / "fast"))
                client.sendall(json.dumps({"method": f"io.panelctl.{method}", "parameters": parameters}).encode() + b"\0")
                while not client.recv(65536).endswith(b"\0"):
                    pass
            if count in (1000, 10_000, 100_000):
                time.sleep(0.1)
                descriptors = len(list(Path(f"/proc/{process.pid}/fd").iterdir()))
                print(f"after {count} commands: {status(f'/proc/{process.pid}')['RssAnon']} kB anonymous, {descriptors} descriptors")


def soak(folder: Path) -> None:
    for hours in (16.8, 168):
        (folder / "recipe.toml").write_text(f'format = 1\nname = "week"\n[[step]]\nkind = "soak"\nduration = "{hours}h"')
        seconds, memory = timed("burnin", "run", folder / "recipe.toml", "--serial", "S", "--db", folder / "db", "--board", "sim:fast", "--panel", "M216H1-L03")
        print(f"{hours} hours: {seconds:.1f} s, {memory} kB")


def records(folder: Path) -> None:
    for count in (10_000, 100_000):
        db = folder / f"{count}.db"
        burn(db, "first")
        multiply(db, count, "unit")
        print(f"{count} runs: one serial in {min(timed('burnin', 'list', '--db', db, '--serial', 'unit-777')[0] for _ in range(5)) * 1000:.0f} ms")
        for kind in ("json", "openhtf", "junit", "csv", "html"):
            print("  {}: {:.2f} s, {} kB".format(kind, *timed("burnin", "export", "--db", db, "--format", kind)))


def line(folder: Path) -> None:
    for chaos in (False, True):
        (folder / str(chaos)).mkdir()
        seconds = deliver(folder / str(chaos), stations=200, each=50, chaos=chaos)
        print(f"200 stations, 10000 runs, {'with' if chaos else 'without'} kills: {seconds:.1f} s, {10_000 / seconds:.0f} runs a second; none lost or doubled")


BENCHES = {bench.__name__: bench for bench in (drawing, service, soak, records, line)}

if __name__ == "__main__":
    for name in sys.argv[1:] or BENCHES:
        print(f"== {name}", flush=True)
        with tempfile.TemporaryDirectory() as scratch:
            BENCHES[name](Path(scratch))
