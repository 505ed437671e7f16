"""The station: its page in headless Chromium, and the routes behind it."""

import contextlib
import http.client
import json
import os
import shutil
import signal
import subprocess
from datetime import datetime

import pytest
from prometheus_client.openmetrics.parser import text_string_to_metric_families
from selenium import webdriver
from selenium.webdriver.common.by import By
from selenium.webdriver.common.keys import Keys
from support.board import BIN, ROOT
from support.host import daemon, eventually, panelctl, running, runs
from support.line import crew, stored

MARKUP = "<img src=x onerror=\"document.title='owned'\"><b>&amp;"


class Station:
    def __init__(self, process):
        self.process = process
        self.url = process.stdout.readline().split()[-1]
        self.port = int(self.url.strip("/").rsplit(":", 1)[1])

    def call(self, path, body=None, **headers):
        with contextlib.closing(http.client.HTTPConnection("127.0.0.1", self.port, timeout=30)) as connection:
            headers = {"Content-Type": "application/json"} | {name.replace("_", "-"): value for name, value in headers.items()}
            connection.request("GET" if body is None else "POST", path, None if body is None else json.dumps(body), headers)
            response = connection.getresponse()
            return response.status, response.read().decode()

    def tiles(self):
        return json.loads(self.call("/api/state")[1])["fixtures"]

    def start(self, fixture, serial):
        status, text = self.call(f"/api/fixtures/{fixture}/start", {"serial": serial})
        assert status == 200, text


@contextlib.contextmanager
def station(*arguments):
    with running(BIN / "panelctl", "station", "--listen", "127.0.0.1:0", *arguments, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True) as process:
        yield Station(process)


def config(folder, fixtures, more='recipes = ["power-check"]'):
    tables = "".join(f'[[fixture]]\nname = "{number}"\n{text}\n' for number, text in enumerate(fixtures, 1))
    (folder / "station.toml").write_text(f'format = 1\nname = "rack"\ndb = "records.db"\n{more}\n{tables}')
    return "--config", folder / "station.toml"


def sim(options=""):
    return f'board = "sim:{options}"\npanel = "M216H1-L03"'


@pytest.fixture
def browser(tmp_path):
    options = webdriver.ChromeOptions()
    options.binary_location = shutil.which("chromium")
    quiet = "headless disable-gpu disable-quic no-first-run disable-background-networking disable-component-update disable-sync window-size=1400,1100"
    for flag in quiet.split() + [f"user-data-dir={tmp_path}/chromium"] + ["no-sandbox"] * (os.geteuid() == 0):
        options.add_argument(f"--{flag}")
    with webdriver.Chrome(options, webdriver.ChromeService(shutil.which("chromedriver"))) as driver:
        yield driver


def test_an_operator_runs_the_demo_by_keyboard_alone(browser, tmp_path):
    def text(fixture, part):
        return browser.execute_script("return document.querySelectorAll('.tile')[arguments[0] - 1]?.querySelector(arguments[1]).textContent", fixture, part)

    def sees(fixture, part, words):
        eventually(lambda: words in (text(fixture, part) or ""))

    def types(*keys):
        webdriver.ActionChains(browser).send_keys(*keys).perform()

    with station("--demo", "--db", tmp_path / "records.db") as rack:
        browser.get(rack.url)
        sees(1, ".plug", "SAFE TO UNPLUG")
        types("GOOD-1\n", "HUNGRY-2\n")
        sees(1, ".doing", " mA")
        assert (text(1, ".plug"), "left" in text(1, ".doing")) == ("DO NOT UNPLUG", True)
        sees(2, ".verdict", "FAIL")
        assert text(2, ".message") == "current on white is 900 mA, and must be at most 820 mA"

        sees(1, ".message", "gray:128: is the picture free of defects?")
        if path := os.environ.get("STATION_SCREENSHOT"):
            browser.save_screenshot(path)
        types("1\n", "PASS\n")
        sees(1, ".verdict", "PASS")
        sees(1, ".plug", "SAFE TO UNPLUG")
        types("fail dead pixel\n")
        eventually(lambda: "not asking anything" in browser.find_element(By.ID, "notice").text)
        types("CM-19E81-1-6-C-TN-1-NP-2-91J-0042\n")
        sees(1, ".message", "not started: this barcode is for M190E8-L01")
        assert (text(1, ".verdict"), text(1, ".serial")) == ("READY", "")
        types(Keys.ARROW_RIGHT * 3, "STOP\n")
        sees(4, ".verdict", "ABORTED")
        types("RESUME\n", "DEMO-0104\n")
        sees(4, ".doing", "aging 2/3")
        types("2\n", MARKUP + "\n")
        sees(2, ".serial", MARKUP)
        sees(2, ".verdict", "FAIL")

        eventually(lambda: MARKUP in browser.find_element(By.ID, "history").text)
        browser.find_elements(By.CSS_SELECTOR, ".tile .report")[1].send_keys(Keys.ENTER)
        eventually(lambda: len(browser.window_handles) == 2)
        for window in reversed(browser.window_handles):
            browser.switch_to.window(window)
            eventually(lambda: MARKUP in browser.find_element(By.TAG_NAME, "body").text)
            assert "SIMULATED" in browser.page_source and browser.title != "owned" and not browser.find_elements(By.TAG_NAME, "img")

        rack.process.send_signal(signal.SIGTERM)
        assert rack.process.wait() == 0
        eventually(browser.find_element(By.ID, "lost").is_displayed)
        assert text(1, ".plug") == "DO NOT UNPLUG"
    outcomes = {run["serial"]: run["outcome"] for run in runs(tmp_path / "records.db")}
    assert [outcomes[serial] for serial in ("GOOD-1", MARKUP, "DEMO-0104", "DEMO-0108")] == ["pass", "fail", "aborted", "aborted"]


def test_16_fixtures_run_at_once_staggered_and_apart_from_each_others_faults(tmp_path):
    (tmp_path / "recipe.toml").write_text('format = 1\nname = "soak"\n[[step]]\nkind = "soak"\nduration = "12s"\ndwell = "1s"')
    faulty = [sim("fail=start:always"), sim("lose-vblank=2s"), sim("without=vcc"), 'socket = "nobody"']
    with station(*config(tmp_path, [sim()] * 16 + faulty, 'recipes = ["recipe.toml"]')) as rack:
        for number in range(1, 20):
            rack.start(number, f"S{number}")
        assert rack.call("/api/fixtures/20/start", {"serial": "S20"})[0] == 503
        eventually(lambda: all(tile["progress"] and tile["progress"]["current_ma"] for tile in rack.tiles()[:16]))
        eventually(lambda: all(tile["safe_to_unplug"] for tile in rack.tiles()[:18]) and rack.tiles()[18]["outcome"] != "running")
        assert [(tile["outcome"], tile["safe_to_unplug"]) for tile in rack.tiles()[16:19:2]] == [("error", True), ("pass", False)]
        samples = {(sample.name, *sample.labels.values()): sample.value for family in text_string_to_metric_families(rack.call("/metrics")[1]) for sample in family.samples}
        assert samples["panelctl_runs_total", "7", "true", "pass"] == samples["panelctl_fixture_trouble", "20", "false"] == 1

    good = [run for run in runs(tmp_path / "records.db") if int(run["fixture"]) <= 16]
    assert [run["outcome"] for run in good] == ["pass"] * 16 and not any(check["failures"] for run in good for check in run["audits"][0])
    # Each is lit for the same time, so they end as far apart as they began: a whole power-up each.
    ends = sorted(datetime.fromisoformat(run["steps"][0]["ended"]).timestamp() for run in good)
    assert ends[-1] - ends[0] > 15 * 0.3


def test_a_daemons_fixture_is_safe_only_while_its_panel_is_off_and_its_runs_reach_the_line(tmp_path):
    with crew() as members, daemon(tmp_path / "control", "sim"):
        url = f"mqtt://127.0.0.1:{members.broker(tmp_path)}"
        members.kill("broker")
        with station(*config(tmp_path, ['socket = "control"'], f'recipes = ["power-check"]\n[line]\nbroker = "{url}"')) as rack:
            rack.start(1, "S")
            eventually(lambda: rack.tiles()[0]["outcome"] == "pass" and rack.tiles()[0]["safe_to_unplug"])
            panelctl("on", "--socket", tmp_path / "control")
            eventually(lambda: not rack.tiles()[0]["safe_to_unplug"])
            members.start("broker")
            eventually(lambda: "no collector answers" in json.loads(rack.call("/api/state")[1])["line"])
            members.start("collector", BIN / "panelctl", "line", "collect", "--db", tmp_path / "line.db", "--broker", url)
            eventually(lambda: stored(tmp_path / "line.db") == 1)


def test_after_a_power_cut_the_fixture_shows_its_run_and_resumes_it(tmp_path):
    arguments = config(tmp_path, [sim(), sim()])
    with station(*arguments) as rack:
        rack.start(2, "S")
        rack.process.kill()
    with station(*arguments) as rack:
        assert [(tile["outcome"], tile["serial"]) for tile in rack.tiles()] == [(None, None), ("aborted", "S")]
        assert rack.call("/api/fixtures/1/resume", {"serial": "T"})[0] == 400
        assert rack.call("/api/fixtures/1/resume", {"serial": "S"})[0] == 200
        eventually(lambda: rack.tiles()[0]["outcome"] == "pass")
        shutil.copy(tmp_path / "records.db", tmp_path / "copy.db")
    [run] = runs(tmp_path / "copy.db")
    assert (run["outcome"], run["fixture"], run["gaps"][0]["fixture"]) == ("pass", "2", "1")


def test_two_fixtures_cannot_share_a_supply_meter(tmp_path):
    (tmp_path / "b.toml").write_text(f'format = 1\npanel = "M216H1-L03"\nsimulator = "fast"\n[current]\nhwmon = "{tmp_path}"')
    panelctl("station", *config(tmp_path, ['board = "b.toml"'] * 2), status=2, timeout=30)
    with daemon(tmp_path / "control", tmp_path / "b.toml"), station(*config(tmp_path, ['board = "b.toml"', 'socket = "control"'])) as rack:
        eventually(lambda: all(tile["panel"] for tile in rack.tiles()))
        assert "fixture 1 also uses" in rack.call("/api/fixtures/2/start", {"serial": "S"})[1]


def test_other_sites_cannot_drive_it(tmp_path):
    with station(*config(tmp_path, [sim(), sim()])) as rack:
        start = "/api/fixtures/1/start", {"serial": "S"}
        assert rack.call(*start, Origin="http://elsewhere.example")[0] == rack.call(*start, Origin="null")[0] == 403
        assert rack.call(*start, Content_Type="text/plain")[0] == 403
        assert rack.call("/api/state", Host=f"elsewhere.example:{rack.port}")[0] == 403
        assert rack.call(start[0], {"serial": "S", "recipe": str(ROOT / "recipes/aging.toml")})[0] == 400
        assert rack.call(start[0], {"serial": "S" * 20_000})[0] == 413
        assert rack.call("/api/fixtures/1/answer", {"id": 1, "answer": "pass"})[0] == 400
        assert rack.tiles()[0]["outcome"] is None
        rack.start(1, "S")
        assert "running on fixture 1" in rack.call("/api/fixtures/2/start", {"serial": "S"})[1]


def test_any_other_address_needs_a_token(tmp_path):
    panelctl("station", *config(tmp_path, [sim()]), "--listen", "0.0.0.0:0", status=2, timeout=30)
    token = "0123456789abcdef"
    (tmp_path / "token").write_text(token + "\n")
    with station(*config(tmp_path, [sim()], 'recipes = ["power-check"]\ntoken_file = "token"')) as rack:
        assert {rack.call(path)[0] for path in ("/", "/api/state", "/metrics", "/?token=wrong")} == {401}
        assert rack.call("/api/state", Authorization="Bearer " + token[:-1])[0] == 401
        assert rack.call(f"/?token={token}")[0] == 303
        assert rack.call("/api/state", Authorization=f"Bearer {token}")[0] == rack.call("/", Cookie=f"a=b; panelctl_token={token}")[0] == 200


def test_paneld_links_nothing_of_the_stations():
    program = (BIN / "paneld").read_bytes()
    for word in (b"SQLite format", b"rustls", b"panelctl/stations", b"SAFE TO UNPLUG"):
        assert word not in program and word in (BIN / "panelctl").read_bytes()
