//! Results go to standard output, the rest to standard error, and a closed pipe is no reason to panic.

use std::fmt::Display;
use std::io::{self, Write};
use std::path::PathBuf;
use std::sync::{Mutex, MutexGuard, PoisonError, mpsc};
use std::thread::JoinHandle;

use serde::Serialize;

use crate::base::error::{Context, Result};
use crate::base::files;
use crate::board::linux::process;

pub(super) struct Output {
    pub json: bool,
}

impl Output {
    /// Prints `value` or `text`, whichever was asked for.
    pub fn result(&self, value: &impl Serialize, text: impl FnOnce() -> String) -> Result<()> {
        let text =
            if self.json { serde_json::to_string_pretty(value).or_input("cannot write JSON")? + "\n" } else { text() };
        print(&text).map(drop)
    }
}

/// Where a file that a command makes goes.
#[derive(clap::Args)]
pub(super) struct Destination {
    /// The file to write [default: standard output]
    #[arg(short, long, value_name = "FILE")]
    pub output: Option<PathBuf>,
    /// Replace the file if it exists
    #[arg(long)]
    force: bool,
}

impl Destination {
    /// With `--json`, `facts` are printed, and with them the text if it has no file to go to.
    pub fn deliver(&self, bytes: &[u8], out: &Output, mut facts: serde_json::Value) -> Result<()> {
        match &self.output {
            Some(path) => {
                files::write_new(path, bytes, self.force)?;
                facts["file"] = path.to_string_lossy().into();
            }
            None if out.json => facts["text"] = String::from_utf8_lossy(bytes).into(),
            None => return print(bytes).map(drop),
        }
        out.result(&facts, String::new)
    }
}

/// Returns whether anyone is still reading.
pub(super) fn print(text: impl AsRef<[u8]>) -> Result<bool> {
    let mut out = io::stdout().lock();
    match out.write_all(text.as_ref()).and_then(|()| out.flush()) {
        Err(cause) if cause.kind() == io::ErrorKind::BrokenPipe => Ok(false),
        outcome => outcome.map(|()| true).or_input("cannot write the result"),
    }
}

/// For a result too long to hold in memory.
#[cfg(feature = "station")]
pub(super) fn stream(fill: impl FnOnce(&mut dyn Write) -> Result<()>) -> Result<()> {
    let mut out = io::BufWriter::new(io::stdout().lock());
    let filled = fill(&mut out);
    match out.flush() {
        Err(cause) if cause.kind() == io::ErrorKind::BrokenPipe => Ok(()),
        flushed => filled.and(flushed.or_hardware("cannot write the result")),
    }
}

static QUEUE: Mutex<Option<mpsc::SyncSender<String>>> = Mutex::new(None);

fn queue() -> MutexGuard<'static, Option<mpsc::SyncSender<String>>> {
    QUEUE.lock().unwrap_or_else(PoisonError::into_inner)
}

/// While one lives, remarks are printed by another thread, and dropped if too many wait:
/// a stopped terminal must not hold up the thread that has the panel.
pub(super) struct Printer(Option<JoinHandle<()>>);

impl Printer {
    pub fn start() -> Result<Self> {
        let (texts, inbox) = mpsc::sync_channel::<String>(1024);
        let print = move || {
            process::become_ordinary();
            inbox.iter().for_each(|text| _ = io::stderr().write_all(text.as_bytes()));
        };
        let thread = std::thread::Builder::new().spawn(print).or_hardware("cannot start a thread")?;
        *queue() = Some(texts);
        Ok(Self(Some(thread)))
    }
}

impl Drop for Printer {
    fn drop(&mut self) {
        *queue() = None;
        let _ = self.0.take().map(JoinHandle::join);
    }
}

/// To standard error, as it is.
pub(super) fn emit(text: String) {
    let printer = queue().clone();
    match printer {
        Some(printer) => _ = printer.try_send(text),
        None => _ = io::stderr().write_all(text.as_bytes()),
    }
}

pub(super) fn remark(text: impl Display) {
    emit(format!("{text}\n"));
}

pub(super) fn warn(warnings: &[String]) {
    warnings.iter().for_each(|warning| remark(format_args!("warning: {warning}")));
}

/// The first line of anything that did not come from hardware.
pub(super) fn simulated_line(simulated: bool) -> &'static str {
    if simulated { "SIMULATED: no panel was driven, and nothing was measured on hardware\n" } else { "" }
}
