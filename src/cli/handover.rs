//! `panelctl handover`

use std::ffi::OsString;
use std::os::fd::{AsFd, OwnedFd};
use std::os::unix::process::ExitStatusExt;
use std::process::{Child, ExitStatus};
use std::sync::mpsc;
use std::time::Duration;

use rustix::process::{Pid, Signal, kill_process};
use signal_hook::consts::SIGCHLD;

use super::target::Target;
use super::{Exit, FINE};
use crate::base::error::{Context, Error, Result};
use crate::base::time::ms;
use crate::board::bell::{Bell, Flag, first_readable};
use crate::board::linux::process;
use crate::display::control::{Command, Control};
use crate::mode::ModeRequest;

/// From SIGTERM to SIGKILL.
const GRACE: Duration = Duration::from_secs(2);

#[derive(clap::Args)]
pub(super) struct Args {
    #[command(flatten)]
    target: Target,
    /// The program to run as DRM master, and its arguments
    #[arg(required = true, last = true)]
    command: Vec<OsString>,
}

pub(super) fn run(args: &Args) -> Result<Exit> {
    let mut session = args.target.choose()?.open(ModeRequest::default(), false)?;
    let mut exit = FINE;
    let work = lend(session.control(), &args.command)
        .map(|status| exit = status.code().or(status.signal().map(|signal| 128 + signal)).unwrap_or(1) as u8);
    let ending = session.end(work);
    super::output::warn(&ending.new_violations());
    // The application's own failure says more than a violation that came of it.
    ending.exit().map(|ours| if exit == FINE { ours } else { exit })
}

fn lend(control: &mut dyn Control, command: &[OsString]) -> Result<ExitStatus> {
    let (ended, quit) = (Bell::new()?, Bell::new()?);
    let children = Flag::on_signals(&[SIGCHLD], Bell::new()?)?.bell;
    control.send(Command::Lend)?;
    let recall = control.recall_notice()?;
    let dark_time = control.panel().sequence.backlight_off_to_signal_off.min + ms(100);
    let (held, status) = std::thread::scope(|scope| {
        let (started, pid) = mpsc::channel();
        let (ended, quit) = (&ended, &quit);
        let supervisor = scope.spawn(move || {
            // The application must not inherit our real-time priority.
            process::become_ordinary();
            let spawned = std::process::Command::new(&command[0]).args(&command[1..]).spawn();
            let _ = started.send(spawned.as_ref().map(Child::id).ok());
            let status = spawned.and_then(|child| supervise(child, &children, quit, &recall, dark_time));
            ended.ring();
            status.or_input(format_args!("cannot run {}", command[0].display()))
        });
        pid.recv().ok().flatten().into_iter().for_each(|pid| control.entrust(pid));
        let held = control.hold(None, Some(ended.as_fd()));
        quit.ring();
        (held, supervisor.join().unwrap_or_else(|_| Err(Error::hardware("lost track of the application"))))
    });
    let reclaimed = control.send(Command::Reclaim);
    held.and(reclaimed).and(status)
}

/// Waits for the application, and ends it if we are interrupted or the display is wanted back.
fn supervise(
    mut child: Child,
    children: &Bell,
    quit: &Bell,
    recall: &OwnedFd,
    dark_time: Duration,
) -> std::io::Result<ExitStatus> {
    loop {
        children.clear();
        if let Some(status) = child.try_wait()? {
            return Ok(status);
        }
        if first_readable(&[children.as_fd(), quit.as_fd(), recall.as_fd()], None).is_some_and(|index| index > 0) {
            break;
        }
    }
    // If the daemon has died, its guardian needs this long between the backlight and the signal.
    std::thread::sleep(dark_time);
    let _ = kill_process(Pid::from_child(&child), Signal::TERM);
    let began = std::time::Instant::now();
    while child.try_wait()?.is_none() && began.elapsed() < GRACE {
        std::thread::sleep(ms(5));
    }
    let _ = child.kill();
    child.wait()
}
