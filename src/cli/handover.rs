//! `panelctl handover`

use std::ffi::OsString;
use std::os::fd::{AsFd, OwnedFd};
use std::os::unix::process::ExitStatusExt;
use std::process::{Child, ExitStatus};
use std::sync::mpsc;
use std::time::{Duration, Instant};

use rustix::process::{Pid, Signal, getpid, kill_process, set_child_subreaper};
use signal_hook::consts::SIGCHLD;

use super::target::Target;
use super::{Exit, FINE};
use crate::base::error::{Context, Error, Result};
use crate::base::time::ms;
use crate::board::bell::{Bell, Flag, first_readable};
use crate::board::linux::{family, process};
use crate::display::control::{Command, Control};
use crate::mode::ModeRequest;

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
    // The application's own failure says more than a violation that came of it.
    ending.exit().map(|ours| if exit == FINE { ours } else { exit })
}

fn lend(control: &mut dyn Control, command: &[OsString]) -> Result<ExitStatus> {
    let (ended, quit) = (Bell::new()?, Bell::new()?);
    let children = Flag::on_signals(&[SIGCHLD], Bell::new()?)?.bell;
    // What a launcher leaves behind then falls to us, where it can be found and ended.
    set_child_subreaper(Some(getpid())).or_hardware("cannot adopt the application's children")?;
    control.send(Command::Lend)?;
    let recall = control.recall_notice()?;
    let dark_time = control.panel().sequence.backlight_off_to_signal_off.min + ms(100);
    let (held, status) = std::thread::scope(|scope| {
        let (started, pid) = mpsc::channel();
        let (ended, quit) = (&ended, &quit);
        let supervisor = scope.spawn(move || {
            // The application must not inherit our real-time priority.
            process::become_ordinary();
            // A shell that ran us with `exec` may have left us jobs of its own.
            let strangers = family::descendants(getpid());
            let spawned = std::process::Command::new(&command[0]).args(&command[1..]).spawn();
            let _ = started.send(spawned.as_ref().map(Child::id).ok());
            let status = spawned.and_then(|child| supervise(child, &strangers, &children, quit, &recall, dark_time));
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
/// Whatever it started ends with it.
fn supervise(
    mut child: Child,
    strangers: &[Pid],
    children: &Bell,
    quit: &Bell,
    recall: &OwnedFd,
    dark_time: Duration,
) -> std::io::Result<ExitStatus> {
    loop {
        children.clear();
        family::reap_orphans(Pid::from_child(&child));
        if child.try_wait()?.is_some() {
            break;
        }
        if first_readable(&[children.as_fd(), quit.as_fd(), recall.as_fd()], None).is_some_and(|index| index > 0) {
            // If the daemon has died, its guardian needs this long between the backlight and the signal.
            std::thread::sleep(dark_time);
            break;
        }
    }
    let living = || family::descendants(getpid()).into_iter().filter(|pid| !strangers.contains(pid));
    let signal_all = |signal| living().for_each(|pid| _ = kill_process(pid, signal));
    signal_all(Signal::TERM);
    let began = Instant::now();
    while living().next().is_some() && began.elapsed() < family::GRACE {
        std::thread::sleep(ms(10));
    }
    signal_all(Signal::KILL);
    let _ = child.kill();
    child.wait()
}
