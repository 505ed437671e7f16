"""Meters of our own making, on a real loopback socket and a real pseudo-terminal."""

import contextlib
import itertools
import os
import socketserver
import threading
import time
import tty

import pytest
from support.host import burn, free_port

HANG_UP = object()


def deliver(write, reply):
    """A reply is bytes, or a list of bytes and pauses."""
    for part in reply if isinstance(reply, list) else [reply]:
        time.sleep(part) if isinstance(part, float) else write(part)


def board(folder, text):
    (folder / "board.toml").write_text(f'format = 1\nsimulator = "fast"\n{text}')
    return folder / "board.toml"


def values(run):
    return {each["name"]: each["value"] for step in run["steps"] for each in step["measurements"]}


@contextlib.contextmanager
def scpi(currents):
    class Meter(socketserver.StreamRequestHandler):
        def handle(self):
            with contextlib.suppress(OSError):
                for line in self.rfile:
                    reply = {b"MEAS:CURR?\n": lambda: next(currents), b"MEAS:VOLT?\n": lambda: b"+5.01000000E+00\n"}[line]()
                    if reply is HANG_UP:
                        return
                    deliver(self.wfile.write, reply)

    with socketserver.ThreadingTCPServer(("127.0.0.1", 0), Meter) as server:
        server.daemon_threads = True
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        yield f'[current]\nscpi = "127.0.0.1:{server.server_address[1]}"\nvoltage = true\n'
        server.shutdown()


GOOD = b"+7.54430000E-01\n"


@pytest.mark.parametrize(
    "first, rest",
    [
        ([], GOOD),
        ([], [0.1, GOOD]),
        ([], [b"+7.544", 0.06, b"30000E-", 0.01, b"01\r\n"]),
        ([GOOD, HANG_UP, b"?\n"], GOOD),
        # A late reply, and an extra one, must not be taken for the answer to a later question.
        ([GOOD, [2.5, b"+2.0E+00\n"]], GOOD),
        ([GOOD + b"+2.0E+00\n"], GOOD),
    ],
    ids=["plain", "slow", "split", "glitches", "late", "extra"],
)
def test_scpi_readings(tmp_path, first, rest):
    with scpi(itertools.chain(first, itertools.repeat(rest))) as text:
        run = burn(tmp_path / "db", "S", board(tmp_path, text))
    assert (run["outcome"], values(run)["highest current"], values(run)["highest supply voltage"]) == ("pass", 754.43, 5.01), run["message"]


@pytest.mark.parametrize(
    "reply, words",
    [
        (b"9.9E37\n", "overloaded"),
        (b"-9.90000000E+37\n", "overloaded"),
        (b"nan\n", "answered"),
        (b'-113,"Undefined header"\n', "Undefined header"),
        (b"0,754\n", "answered"),
        (b"7" * 1000, "over 256 bytes"),
        (b"+7.5", "no whole reply"),
        (b"", "no whole reply"),
        (HANG_UP, "hung up"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_scpi_reply_is_no_reading(tmp_path, reply, words):
    with scpi(itertools.chain([GOOD] * 3, itertools.repeat(reply))) as text:
        run = burn(tmp_path / "db", "S", board(tmp_path, text + "timeout_ms = 500"))
    assert run["outcome"] == "error" and words in run["message"] and "current on white" not in values(run)
    assert ("overload" in values(run)) == (words == "overloaded"), "it may be a short, so it must bar a resumed pass"


@pytest.mark.parametrize("rest, outcome", [(GOOD, "pass"), (b"0.0\n", "error")])
def test_a_slow_average_is_waited_out_before_a_low_current_counts(tmp_path, rest, outcome):
    (tmp_path / "recipe.toml").write_text('format = 1\nname = "blink"\n[[step]]\nkind = "soak"\nduration = "100ms"\npatterns = ["black"]')
    with scpi(itertools.chain([b"0.0\n", b"0.1\n", b"0.15\n"], itertools.repeat(rest))) as text:
        run = burn(tmp_path / "db", "S", board(tmp_path, text + "settle_ms = 3000"), tmp_path / "recipe.toml")
    assert run["outcome"] == outcome, run["message"]


def test_an_absent_meter_is_found_before_power(tmp_path):
    run = burn(tmp_path / "db", "S", board(tmp_path, f'[current]\nscpi = "127.0.0.1:{free_port()}"'))
    assert (run["outcome"], run["steps"]) == ("error", []) and "refused" in run["message"]


def optics(folder, light):
    (folder / "recipe.toml").write_text('format = 1\nname = "light"\n[[step]]\nkind = "optics"\nmeasure = ["luminance", "contrast", "chromaticity"]')
    return burn(folder / "db", "S", board(folder, f"[light]\ntimeout_ms = 1500\n{light}"), folder / "recipe.toml")


# White, white, black, then red, green, blue and white: x, y and Lv.
LIGHT = [(0.3127, 0.329, 280.1)] * 2 + [(0.3, 0.3, 0.35), (0.651, 0.334, 60), (0.286, 0.6, 200), (0.152, 0.075, 20), (0.3127, 0.329, 280.1)]
FORMATS = {
    "ca-410": lambda x, y, level: f"OK00,P1,0,{x},{y},{level},+0.12,-99999999\r".encode(),
    "ca-210": lambda x, y, level: f"OK00,P1 {x * 1e4:4.0f};{y * 1e4:4.0f}; {level}\r".encode(),
}


@contextlib.contextmanager
def konica(meter, replies):
    master, slave = os.openpty()
    tty.setraw(slave)
    heard = []

    def serve():
        line = b""
        with contextlib.suppress(OSError):
            while byte := os.read(master, 1):
                line += byte
                if byte == b"\r":
                    heard.append(line.decode().strip())
                    deliver(lambda part: os.write(master, part), next(replies) if line.startswith(b"MES") else b"OK00\r")
                    line = b""

    thread = threading.Thread(target=serve, daemon=True)
    thread.start()
    yield f'meter = "{meter}"\nport = "{os.ttyname(slave)}"', heard
    os.close(slave)
    thread.join()
    os.close(master)


def check_light(run):
    assert run["outcome"] == "pass", run["message"]
    assert [values(run)[name] for name in ("centre luminance", "contrast", "blue y", "white x")] == pytest.approx([280.1, 280.1 / 0.35, 0.075, 0.3127])


@pytest.mark.parametrize("style", ["plain", "slow and split"])
@pytest.mark.parametrize("meter, commands", [("ca-410", ["MES,1"]), ("ca-210", ["COM,1", "MDS,0", "MES"])])
def test_konica_readings(tmp_path, meter, commands, style):
    replies = (FORMATS[meter](*light) for light in LIGHT)
    if style != "plain":
        replies = ([0.15, reply[:6], 0.08, reply[6:]] for reply in replies)
    with konica(meter, replies) as (text, heard):
        check_light(optics(tmp_path, text))
    assert heard[: len(commands)] == commands


@pytest.mark.parametrize(
    "meter, reply, words",
    [
        ("ca-410", b"ER10\r", "error ER10"),
        ("ca-410", b"OK04,P1,0,0.3,0.3,0.001\r", "below its range"),
        ("ca-410", b"OK00,P1,1,6500,0.003,280.1\r", "answered"),
        ("ca-410", b"OK00,P1,0,0.31,0.3\r", "answered"),
        ("ca-410", b"", "no whole reply"),
        ("ca-210", b"OK00,P1 31\xff7;3290; 250.1\r", "answered"),
        ("ca-210", b"OK00,P1 3127;3290; 25", "no whole reply"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_konica_reply_is_no_reading(tmp_path, meter, reply, words):
    with konica(meter, itertools.repeat(reply)) as (text, _):
        run = optics(tmp_path, text)
    assert run["outcome"] == "error" and words in run["message"] and "centre luminance" not in values(run)


def spotread(folder, script):
    (folder / "spotread").write_text(f'#!/bin/sh\n[ "$*" = "-e -x -O" ] || exit 1\ncd {folder}\n{script}\n')
    (folder / "spotread").chmod(0o755)
    return optics(folder, f'meter = "spotread"\ncommand = "{folder}/spotread"')


def test_spotread_readings(tmp_path):
    (tmp_path / "lines").write_text("".join(f" Result is XYZ: 1.0 {level} 1.0, Yxy: {level} {x} {y}\n" for x, y, level in LIGHT))
    check_light(spotread(tmp_path, "echo Place instrument; sleep 0.1; head -n 1 lines; sed -i 1d lines"))


@pytest.mark.parametrize(
    "script, words",
    [("echo Spot read failed due to misread", "misread"), ("exec sleep 60", "in time"), ("echo ' Result is XYZ: 1 2 3, Yxy: 2 0.3'", "no result"), ("exec yes", "in time")],
)
def test_a_bad_spotread_is_no_reading(tmp_path, script, words):
    run = spotread(tmp_path, script)
    assert run["outcome"] == "error" and words in run["message"]
