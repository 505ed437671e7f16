use std::path::PathBuf;
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};

use rustix::process::{Pid, Signal, kill_process};
use serde_json::Value;

/// A folder to run commands in.
pub struct Desk(tempfile::TempDir);

#[derive(Debug)]
pub struct Ran {
    pub status: i32,
    pub out: String,
    pub err: String,
}

impl Ran {
    #[track_caller]
    pub fn json(&self) -> Value {
        serde_json::from_str(&self.out).unwrap_or_else(|_| panic!("{self:?}"))
    }

    /// Checks the exit status, and that the output holds each of `words`.
    #[track_caller]
    pub fn is(self, status: i32, words: &[&str]) -> Self {
        let text = format!("{}{}", self.out, self.err);
        assert_eq!(self.status, status, "{text}");
        words.iter().for_each(|word| assert!(text.contains(word), "no {word:?} in:\n{text}"));
        self
    }
}

impl Desk {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        std::fs::write(self.path(name), content).unwrap();
    }

    pub fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.path(name)).unwrap()
    }

    /// `line` is split at spaces.
    pub fn command(&self, line: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_panelctl"));
        command.args(line.split(' ')).current_dir(self.0.path()).stdin(Stdio::null());
        command
    }

    pub fn run(&self, line: &str) -> Ran {
        let output = self.command(line).output().unwrap();
        let text = |bytes: Vec<u8>| String::from_utf8(bytes).unwrap();
        Ran { status: output.status.code().unwrap(), out: text(output.stdout), err: text(output.stderr) }
    }

    /// Starts paneld on the socket `control`, and waits until it has carried out a command.
    pub fn daemon(&self, line: &str) -> Process {
        let mut command = Command::new(env!("CARGO_BIN_EXE_paneld"));
        command.args(line.split(' ')).args(["--socket", "control"]).current_dir(self.0.path()).stderr(Stdio::null());
        let daemon = Process(command.spawn().unwrap());
        eventually(|| self.run("sleep post --socket control").status == 0);
        daemon
    }

    pub fn ask(&self, line: &str) -> Ran {
        self.run(&format!("{line} --socket control"))
    }

    pub fn status(&self) -> Value {
        self.ask("status --json").json()
    }
}

/// Killed when dropped.
pub struct Process(pub Child);

impl Process {
    pub fn signal(&mut self, signal: Signal) -> Option<i32> {
        kill_process(Pid::from_child(&self.0), signal).unwrap();
        self.0.wait().unwrap().code()
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        let _ = self.0.kill().and_then(|()| self.0.wait());
    }
}

#[track_caller]
pub fn eventually(mut holds: impl FnMut() -> bool) {
    let began = Instant::now();
    while !holds() {
        assert!(began.elapsed() < Duration::from_secs(60), "it never came true");
        std::thread::sleep(Duration::from_millis(20));
    }
}

/// The values of `key` in a list of objects.
pub fn each(list: &Value, key: &str) -> Vec<String> {
    list.as_array()
        .unwrap()
        .iter()
        .map(|item| item[key].as_str().map_or_else(|| item[key].to_string(), Into::into))
        .collect()
}

pub const SHORTEST_PANEL: &str = "format = 1
name = \"Écran 10\"
width = 1280
height = 800
[lvds]
links = 1
[timing]
frame_rate_hz = 60
h_total = 1440
v_total = 823
";
