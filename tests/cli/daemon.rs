use std::io::{BufRead, BufReader, Read, Write};
use std::os::unix::fs::PermissionsExt;
use std::os::unix::net::UnixStream;
use std::process::Stdio;

use panelctl::{Client, Power};
use rustix::process::Signal;
use serde_json::{Value, json};

use crate::harness::{Desk, Process, eventually};

const FAST: &str = "--board sim:fast --panel V236H3-LS1";

fn call(desk: &Desk, message: &[u8]) -> Value {
    let mut stream = UnixStream::connect(desk.path("control")).unwrap();
    let _ = stream.write_all(&[message, b"\0"].concat());
    let mut reply = Vec::new();
    BufReader::new(stream).read_until(0, &mut reply).unwrap();
    serde_json::from_slice(&reply[..reply.len() - 1]).unwrap()
}

#[test]
fn commands_take_effect_before_they_return() {
    let desk = Desk::new();
    let mut daemon = desk.daemon(FAST);
    assert_eq!(desk.path("control").metadata().unwrap().permissions().mode() & 0o777, 0o660);
    assert_eq!((desk.status()["power"].clone(), desk.status()["simulated"].clone()), (json!("off"), json!(true)));
    desk.ask("show gray:9 --refresh 100").is(0, &["is on: gray:9", "247.5 MHz", "(simulated)"]);
    desk.ask("brightness 30").is(0, &["30%"]);
    desk.ask("stereo on").is(0, &["320.04 MHz, 3D"]);
    desk.ask("show red+moving-bar").is(0, &[]);
    desk.ask("off").is(0, &["is off"]);
    desk.ask("on").is(0, &["is on: red+moving-bar"]);
    desk.ask("show white --refresh 200").is(2, &["100 to 120 Hz"]);
    desk.ask("show white --panel M216H1-L03").is(2, &["V236H3-LS1"]);
    let status = desk.status();
    assert_eq!(
        (&status["power_cycles"], &status["violations"], &status["mode"]["vtotal"]),
        (&json!(2), &json!(0), &json!(1524))
    );
    assert_eq!(daemon.signal(Signal::TERM), Some(0));
    assert!(!desk.path("control").exists());
}

#[test]
fn watch_streams_the_steps_in_order() {
    let desk = Desk::new();
    let _daemon = desk.daemon(FAST);
    let mut watcher = Process(desk.command("watch --json --socket control").stdout(Stdio::piped()).spawn().unwrap());
    let lines = BufReader::new(watcher.0.stdout.take().unwrap()).lines();
    let mut messages = lines.map(|line| serde_json::from_str::<Value>(&line.unwrap()).unwrap()["message"].clone());
    assert_eq!(messages.next().unwrap(), "off");
    desk.ask("show blue");
    desk.ask("off");
    assert_eq!(messages.take(5).collect::<Vec<_>>(), ["starting", "on", "blue", "stopping", "off"]);
}

#[test]
fn a_crash_keeps_the_state_and_a_stop_keeps_only_the_counts() {
    let desk = Desk::new();
    let line = format!("{FAST} --state-dir state");
    let mut daemon = desk.daemon(&line);
    desk.run("render bars --panel M216H1-L03 -o logo.png").is(0, &[]);
    desk.ask("show image:logo.png --refresh 100 --brightness 40").is(0, &[]);
    std::fs::remove_file(desk.path("logo.png")).unwrap();
    eventually(|| desk.path("state/simulated-counters.toml").exists());
    daemon.signal(Signal::KILL);

    let mut daemon = desk.daemon(&line);
    desk.ask("status").is(0, &["power         on", "image:logo.png", "100.000 Hz", "40%", "power cycles  2"]);
    daemon.signal(Signal::TERM);
    let mut daemon = desk.daemon(&line);
    desk.ask("status").is(0, &["power         off", "power cycles  2"]);
    daemon.signal(Signal::TERM);

    desk.write("state/simulated-counters.toml", "torn");
    let _daemon = desk.daemon(&line);
    assert_eq!(desk.read("state/simulated-counters.toml.damaged"), "torn");
}

#[test]
fn reload_takes_a_good_file_and_keeps_the_old_one_for_a_bad() {
    let desk = Desk::new();
    let board = |panel: &str| {
        desk.write(
            "b.toml",
            format!(
                "format = 1\nsimulator = \"fast\"\npanel = \"{panel}\"\n[startup]\npattern = \"bars\"\nbrightness = 60"
            ),
        )
    };
    board("M216H1-L03");
    let _daemon = desk.daemon("--board b.toml");
    desk.ask("reload").is(0, &["M216H1-L03 is on: bars", "60%"]);
    board("M216H1-L3");
    desk.ask("reload").is(2, &["did you mean"]);
    assert_eq!(desk.status()["power_cycles"], 1);
    board("M190E8-L01");
    desk.ask("reload").is(0, &["M190E8-L01 is on: bars, 1280x1024"]);
}

#[test]
fn a_fault_is_reported_and_the_daemon_lives() {
    let desk = Desk::new();
    let _daemon = desk.daemon("--board sim:fast,lose-vblank=1s --panel M216H1-L03");
    desk.ask("show white --for 1m").is(3, &["vblanks"]);
    desk.ask("status").is(0, &["power         off", "stopped giving vblanks"]);
}

#[test]
fn handover_passes_on_the_exit_status_and_off_ends_the_application() {
    let desk = Desk::new();
    let _daemon = desk.daemon(FAST);
    desk.run("handover --socket control -- false").is(1, &[]);
    desk.run("handover --socket control -- no-such-program").is(2, &["cannot run no-such-program"]);
    desk.run("handover --board sim:fast --panel M216H1-L03 -- echo drawn").is(0, &["drawn"]);
    let mut application =
        Process(desk.command("handover --socket control -- sleep 600").stderr(Stdio::null()).spawn().unwrap());
    eventually(|| desk.status()["handover"] == true);
    desk.ask("show white").is(3, &["an application has the display"]);
    desk.ask("off").is(0, &["is off"]);
    assert_eq!((application.0.wait().unwrap().code(), desk.status()["handover"].clone()), (Some(3), json!(false)));
}

#[test]
fn rude_clients_are_answered_or_dropped_and_others_are_served() {
    let desk = Desk::new();
    let _daemon = desk.daemon(FAST);
    desk.write("secret.png", "");
    let show = |pattern: &str| {
        json!({ "method": "io.panelctl.Show", "parameters": { "pattern": pattern } }).to_string().into_bytes()
    };
    for (message, words) in [
        (show("image:secret.png"), "opens no file"),
        (show(&"x".repeat(20_000)), "16 KiB"),
        (b"GET / HTTP/1.1".to_vec(), "not a Varlink call"),
        (br#"{"method":"io.panelctl.Explode"}"#.to_vec(), "MethodNotFound"),
        (br#"{"method":"io.panelctl.Watch"}"#.to_vec(), "ExpectedMore"),
        (br#"{"method":"io.panelctl.SetBrightness","parameters":{"percent":-1}}"#.to_vec(), "InvalidParameter"),
        (br#"{"method":"io.panelctl.On","parameters":{"now":true}}"#.to_vec(), "InvalidParameter"),
    ] {
        let reply = call(&desk, &message).to_string();
        assert!(reply.contains(words), "{reply}");
    }

    let mut deaf = UnixStream::connect(desk.path("control")).unwrap();
    deaf.write_all(b"{\"method\":\"io.panelctl.Watch\",\"more\":true}\0").unwrap();
    let mut client = Client::connect(desk.path("control")).unwrap();
    (0..2000).for_each(|step| assert_eq!(client.show(&format!("gray:{}", step % 256)).unwrap().power, Power::On));
    deaf.read_to_end(&mut Vec::new()).expect("a watcher that does not read is dropped");

    let silent: Vec<_> = (0..40).map(|_| UnixStream::connect(desk.path("control")).unwrap()).collect();
    eventually(|| desk.ask("off").status == 0);
    assert_eq!((silent.len(), desk.status()["violations"].clone()), (40, json!(0)));
}

#[test]
fn concurrent_commands_are_put_in_order() {
    let desk = Desk::new();
    let _daemon = desk.daemon(FAST);
    std::thread::scope(|scope| {
        for _ in 0..6 {
            scope.spawn(|| {
                let mut client = Client::connect(desk.path("control")).unwrap();
                for _ in 0..10 {
                    assert_eq!(client.show("wb").unwrap().power, Power::On);
                    assert!(!client.set_stereo(false).unwrap().mode.stereo);
                    assert_eq!(client.off().unwrap().power, Power::Off);
                }
            });
        }
    });
    assert_eq!(desk.status()["violations"], 0);
}

fn watcher(desk: &Desk) -> (impl Iterator<Item = String>, Process) {
    let mut watcher = Process(desk.command("watch --socket control").stdout(Stdio::piped()).spawn().unwrap());
    let mut lines = BufReader::new(watcher.0.stdout.take().unwrap()).lines().map(Result::unwrap);
    lines.next().unwrap();
    (lines, watcher)
}

#[test]
fn handover_ends_what_a_launcher_started() {
    let desk = Desk::new();
    let _daemon = desk.daemon(FAST);
    let is_alive = || {
        std::fs::read_to_string(format!("/proc/{}/stat", desk.read("pid").trim()))
            .is_ok_and(|stat| !stat.contains(") Z"))
    };
    desk.write("leaves.sh", "sleep 600 & echo $! >pid");
    desk.run("handover --socket control -- sh leaves.sh").is(0, &[]);
    assert!(!is_alive());

    desk.write("waits.sh", "trap '' TERM; sleep 600 & echo $! >pid; touch ready; wait");
    let mut launcher =
        Process(desk.command("handover --socket control -- sh waits.sh").stderr(Stdio::null()).spawn().unwrap());
    eventually(|| desk.path("ready").exists());
    desk.ask("off").is(0, &[]);
    launcher.0.wait().unwrap();
    eventually(|| !is_alive());
}

#[test]
fn a_refused_command_keeps_the_fault_the_violations_and_the_next_try() {
    let desk = Desk::new();
    let _daemon = desk.daemon("--board sim:fast,vanish=3s --panel M216H1-L03");
    desk.ask("show white --for 1m").is(3, &["vanished"]);
    let before = desk.status();
    desk.ask("show white+black").is(2, &[]);
    let after = desk.status();
    assert!(before["violations"].as_u64() > Some(0) && before["fault"].is_string());
    assert_eq!((&after["violations"], &after["fault"]), (&before["violations"], &before["fault"]));
    eventually(|| desk.status()["power_cycles"] == 2);
}

#[test]
fn a_power_down_that_fails_is_tried_again() {
    let desk = Desk::new();
    let _daemon = desk.daemon("--board sim:fast,fail=vcc-off:always --panel M216H1-L03");
    let (mut lines, _watcher) = watcher(&desk);
    desk.ask("on").is(0, &[]);
    desk.ask("off").is(3, &["vcc-off"]);
    desk.ask("brightness 50");
    assert!(lines.find(|line| line.contains("trying again") || line.contains("50%")).unwrap().contains("trying again"));
}

#[test]
fn a_crash_after_a_reload_or_before_a_suspend_does_not_light_the_panel() {
    let desk = Desk::new();
    let board = |panel: &str, more: &str| {
        desk.write("b.toml", format!("format = 1\nsimulator = \"fast\"\npanel = \"{panel}\"\n[startup]\n{more}"))
    };
    board("M216H1-L03", "pattern = \"bars\"");
    let mut daemon = desk.daemon("--board b.toml");
    board("V236H3-LS1", "pattern = \"white+black\"\n[gpio]\nvcc = \"VCC\"");
    desk.ask("reload").is(2, &["3D needs"]);
    board("M190E8-L01", "pattern = \"bars\"");
    desk.ask("reload").is(0, &[]);
    desk.ask("off").is(0, &[]);
    daemon.signal(Signal::KILL);

    let mut daemon = desk.daemon("--board b.toml");
    assert_eq!(desk.status()["power"], "off");
    desk.ask("on").is(0, &[]);
    desk.ask("sleep pre").is(0, &[]);
    daemon.signal(Signal::KILL);
    let mut again = std::process::Command::new(env!("CARGO_BIN_EXE_paneld"));
    again.args(["--board", "b.toml", "--socket", "control"]).current_dir(desk.path("")).stderr(Stdio::null());
    let _daemon = Process(again.spawn().unwrap());
    eventually(|| desk.ask("brightness 100").status == 0);
    assert_eq!(desk.status()["power"], "off");
    desk.ask("sleep post").is(0, &[]);
    assert_eq!(desk.status()["power"], "on");
}

#[test]
fn watchers_cannot_keep_off_out() {
    let desk = Desk::new();
    let _daemon = desk.daemon(FAST);
    let _watchers: Vec<_> = (0..24).map(|_| watcher(&desk)).collect();
    desk.ask("watch").is(3, &["24 watchers"]);
    desk.ask("off").is(0, &[]);
}

#[test]
fn a_client_can_neither_change_the_bridge_nor_relight_a_forced_mode_quietly() {
    let desk = Desk::new();
    desk.run("show --board sim:fast,bridge=sn65dsi84 --panel M216H1-L03 --bridge lt9211")
        .is(2, &["bridge is sn65dsi84"]);
    let _daemon = desk.daemon("--board sim:fast --panel M216H1-L03");
    desk.ask("show white --bridge lt9211").is(2, &["lt9211's delays"]);
    assert_eq!(desk.status()["power_cycles"], 0);
    desk.ask("show white --clock 210 --force").is(1, &["FORCED"]);
    desk.ask("off");
    desk.ask("on").is(1, &["FORCED", "broken limit"]);
}
