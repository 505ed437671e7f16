"""Stations, a collector and a real Mosquitto."""

import json
import subprocess

from support.board import BIN
from support.host import burn, eventually, panelctl, runs
from support.line import crew, deliver, query, stored


def overview(db):
    return json.loads(panelctl("line", "status", "--db", db, "--json"))


def test_none_is_lost_or_doubled_while_everything_is_killed(tmp_path):
    deliver(tmp_path, stations=12, each=150, chaos=True)


def test_the_outbox_waits_for_a_collector_and_a_will_tells_of_a_death(tmp_path):
    db, line, name = tmp_path / "station.db", tmp_path / "line.db", "bay/3 +#"
    burn(db, "early")
    with crew() as members:
        port = members.broker(tmp_path)
        url = f"mqtt://127.0.0.1:{port}"
        members.start("station", BIN / "panelctl", "line", "publish", "--db", db, "--station", name, "--broker", url)
        taken = subprocess.run(f"mosquitto_sub -h 127.0.0.1 -p {port} -t panelctl/stations/+/runs -C 1 -W 60".split(), capture_output=True, check=True)
        assert json.loads(taken.stdout)["run"]["serial"] == "early"
        assert query(db, "SELECT count(*) FROM runs WHERE delivered < revision") == [(1,)], "the broker took it, but nobody has stored it"

        members.start("collector", BIN / "panelctl", "line", "collect", "--db", line, "--broker", url)
        burn(db, "later", "sim:fast,current=900")
        eventually(lambda: stored(line) == 2)
        assert runs(line) == runs(db)
        eventually(lambda: [(each["name"], each["alive"]) for each in overview(line)["stations"]] == [(name, True)])
        members.kill("station")
        eventually(lambda: overview(line)["stations"][0]["status"]["online"] is False)


def test_a_resumed_run_replaces_its_aborted_self(tmp_path):
    db, line = tmp_path / "station.db", tmp_path / "line.db"
    where = ["--serial", "S", "--db", db, "--panel", "M216H1-L03", "--board"]
    with crew() as members:
        url = f"mqtt://127.0.0.1:{members.broker(tmp_path)}"
        members.start("collector", BIN / "panelctl", "line", "collect", "--db", line, "--broker", url)
        members.start("runner", BIN / "panelctl", "burnin", "run", "aging", *where, "sim")
        eventually(lambda: stored(db))
        panelctl("line", "publish", "--db", db, "--broker", url, "--until-empty")
        assert stored(line) == 0, "a run is not sent while it runs"
        members.kill("runner")
        panelctl("line", "publish", "--db", db, "--broker", url, "--until-empty")
        assert [run["outcome"] for run in runs(line)] == ["aborted"]
        panelctl("burnin", "resume", *where, "sim:fast")
        panelctl("line", "publish", "--db", db, "--broker", url, "--until-empty")
        assert runs(line) == runs(db) and runs(line)[0]["outcome"] == "pass"


def test_bad_messages_are_set_aside_and_counted(tmp_path):
    db, line = tmp_path / "station.db", tmp_path / "line.db"
    failed = burn(db, "S", "sim:fast,current=900")
    bad = [b"\xff\x00", b"[" * 100_000, b'{"format": 1, "run": {}}', b'{"format": 2}', b"x" * 6_000_000, json.dumps({"format": 1, "run": failed | {"outcome": "pass"}}).encode()]
    with crew() as members:
        port = members.broker(tmp_path)
        members.start("collector", BIN / "panelctl", "line", "collect", "--db", line, "--broker", f"mqtt://127.0.0.1:{port}")
        panelctl("line", "publish", "--db", db, "--broker", f"mqtt://127.0.0.1:{port}", "--until-empty")
        for message in bad:
            subprocess.run(f"mosquitto_pub -h 127.0.0.1 -p {port} -q 1 -t panelctl/stations/x/runs -s".split(), input=message, check=True)
        burn(db, "T")
        panelctl("line", "publish", "--db", db, "--broker", f"mqtt://127.0.0.1:{port}", "--until-empty")
        assert (overview(line)["set_aside"], runs(line)) == (len(bad), runs(db))


def test_passwords_and_tls(tmp_path):
    db, line = tmp_path / "station.db", tmp_path / "line.db"
    burn(db, "S")
    new_key = "-newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes"
    for command in [
        f"openssl req -x509 {new_key} -subj /CN=ca -keyout ca.key -out ca.pem",
        f"openssl req -x509 {new_key} -subj /CN=other -keyout other.key -out other.pem",
        f"openssl req -x509 {new_key} -subj /CN=broker -keyout broker.key -out broker.pem -CA ca.pem -CAkey ca.key"
        " -addext subjectAltName=IP:127.0.0.1 -addext basicConstraints=CA:FALSE",
        "mosquitto_passwd -c -b passwords line s3cret",
    ]:
        subprocess.run(command.split(), cwd=tmp_path, check=True, capture_output=True)
    (tmp_path / "secret").write_text("s3cret\r\n")
    with crew() as members:
        port = members.broker(tmp_path, f"password_file {tmp_path}/passwords\ncertfile {tmp_path}/broker.pem\nkeyfile {tmp_path}/broker.key")
        right = ["--broker", f"mqtts://line@127.0.0.1:{port}", "--password-file", tmp_path / "secret", "--ca-file"]
        members.start("collector", BIN / "panelctl", "line", "collect", "--db", line, *right, tmp_path / "ca.pem")
        publish = ["line", "publish", "--db", db, "--until-empty"]
        panelctl(*publish, "--broker", f"mqtts://line:wrong@127.0.0.1:{port}", "--ca-file", tmp_path / "ca.pem", status=3, timeout=60)
        panelctl(*publish, *right, tmp_path / "other.pem", status=3, timeout=60)
        assert stored(line) == 0
        panelctl(*publish, *right, tmp_path / "ca.pem", timeout=60)
        assert runs(line) == runs(db)
