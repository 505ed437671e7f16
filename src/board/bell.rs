//! Wakes a thread that sleeps in `poll`, from another thread or from a signal.

use std::io::{Read, Write};
use std::os::fd::{AsFd, BorrowedFd};
use std::os::unix::net::UnixStream;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::Duration;

use rustix::event::{PollFd, PollFlags, Timespec};
use signal_hook::consts::{SIGHUP, SIGINT, SIGQUIT, SIGTERM, SIGTSTP, SIGTTIN, SIGTTOU};

use crate::base::error::{Context, Error, Result};

/// Readable from when it is rung until it is cleared.
#[derive(Clone)]
pub(crate) struct Bell(Arc<(UnixStream, UnixStream)>);

impl Bell {
    pub fn new() -> Result<Self> {
        let make = || {
            let (listen, ring) = UnixStream::pair()?;
            listen.set_nonblocking(true)?;
            ring.set_nonblocking(true).map(|()| (listen, ring))
        };
        make().map(|pair| Self(Arc::new(pair))).or_hardware("cannot make a socket pair")
    }

    pub fn ring(&self) {
        // A full socket is already ringing.
        let _ = (&self.0.1).write(&[0]);
    }

    pub fn clear(&self) {
        while (&self.0.0).read(&mut [0; 64]).is_ok_and(|count| count == 64) {}
    }

    /// Sleeps until it rings or `timeout` passes, and says which.
    pub fn wait(&self, timeout: Option<Duration>) -> bool {
        first_readable(&[self.as_fd()], timeout).is_some()
    }
}

impl AsFd for Bell {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.0.0.as_fd()
    }
}

/// Sleeps until one of `fds` is readable or closed, `timeout` passes or a signal arrives.
pub(crate) fn first_readable(fds: &[BorrowedFd], timeout: Option<Duration>) -> Option<usize> {
    let mut polled: Vec<PollFd> = fds.iter().map(|fd| PollFd::new(fd, PollFlags::IN)).collect();
    let timeout = timeout.and_then(|timeout| Timespec::try_from(timeout).ok());
    rustix::event::poll(&mut polled, timeout.as_ref()).ok()?;
    polled.iter().position(|fd| !fd.revents().is_empty())
}

/// A request, raised by a signal or by another thread.
#[derive(Clone)]
pub(crate) struct Flag {
    pub bell: Bell,
    /// The signal's number; 0 while it is not raised.
    cause: Arc<AtomicUsize>,
}

impl Flag {
    pub fn new() -> Result<Self> {
        Ok(Self { bell: Bell::new()?, cause: Arc::default() })
    }

    /// Raised by any of `signals`, which then no longer end the process.
    pub fn on_signals(signals: &[i32], bell: Bell) -> Result<Self> {
        let flag = Self { bell, cause: Arc::default() };
        for &signal in signals {
            signal_hook::flag::register_usize(signal, flag.cause.clone(), signal as usize)
                .and_then(|_| signal_hook::low_level::pipe::register(signal, flag.bell.0.1.try_clone()?))
                .or_hardware("cannot handle signals")?;
        }
        Ok(flag)
    }

    /// Raised by every signal that asks a program to end. Job control is turned off too, since a stopped
    /// process cannot keep an upper limit.
    pub fn on_termination() -> Result<Self> {
        super::linux::process::ignore(&[SIGTSTP, SIGTTIN, SIGTTOU]);
        Self::on_signals(&[SIGINT, SIGTERM, SIGHUP, SIGQUIT], Bell::new()?)
    }

    pub fn raise(&self) {
        self.cause.store(SIGINT as usize, Ordering::SeqCst);
        self.bell.ring();
    }

    /// The signal that raised it.
    pub fn raised(&self) -> Option<u8> {
        u8::try_from(self.cause.load(Ordering::SeqCst)).ok().filter(|signal| *signal != 0)
    }

    /// Lowers the flag, and says whether it was raised.
    pub fn take(&self) -> bool {
        self.cause.swap(0, Ordering::SeqCst) != 0
    }

    /// Fails once the flag is raised.
    pub fn check(&self) -> Result<()> {
        self.raised().map_or(Ok(()), |_| Err(Error::interrupted()))
    }
}
