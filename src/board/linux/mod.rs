//! A real board, through Linux's DRM, GPIO, PWM and backlight interfaces.

mod buffers;
pub(crate) mod card;
mod committer;
pub(crate) mod dimmer;
pub(crate) mod family;
pub(crate) mod gpio;
pub(crate) mod guard;
mod kms;
pub(crate) mod passing;
pub(crate) mod process;
pub(crate) mod route;
pub(crate) mod sysfs;

use std::os::fd::{AsFd, BorrowedFd};
use std::sync::Arc;
use std::thread::sleep;

use super::bell::first_readable;
use super::hardware::{Clock, Event, Hardware, Note, Rails};
use super::{Board, EyeTiming};
use crate::base::error::{Context, Error, Result};
use crate::base::time::{Moment, ms};
use crate::panel::Panel;
use crate::power::plan::Plan;
use crate::power::timeline::Bracket;
use crate::power::{Levels, Wire};
use card::Card;
use dimmer::Dimmer;
use gpio::Line;
use guard::Guardian;
use kms::Kms;
use route::Route;

pub(crate) struct Linux {
    kms: Kms,
    lines: Vec<(Wire, Line)>,
    dimmer: Option<Dimmer>,
    pub eye: EyeTiming,
    /// The level that L/R takes when the pending flip completes.
    eye_due: Option<bool>,
    lent: bool,
    guardian: Guardian,
    /// Closing it would take its buffers off the screen.
    former_card: Option<Arc<Card>>,
    /// Who has the display, for a guardian that starts later.
    application: Option<u32>,
}

impl Linux {
    fn new(kms: Kms, lines: Vec<(Wire, Line)>, dimmer: Option<Dimmer>, eye: EyeTiming) -> Self {
        Self {
            kms,
            lines,
            dimmer,
            eye,
            eye_due: None,
            lent: false,
            guardian: Guardian::default(),
            former_card: None,
            application: None,
        }
    }

    pub fn open(board: &Board, panel: &Panel) -> Result<Self> {
        process::become_punctual();
        let (card, connector) = Card::find(&board.output)?;
        wait_for_guardian(&card);
        card.become_master()?;
        let route = Route::find(&card, &connector)?;

        let survey = if board.lines.is_empty() { Default::default() } else { gpio::survey() };
        let mut lines: Vec<(Wire, Line)> = Vec::new();
        let mut taken: Vec<(Wire, String)> = Vec::new();
        for (wire, spec) in board.lines_for(panel) {
            let request = gpio::find(spec, &survey).and_then(|found| {
                if let Some((other, _)) = taken.iter().find(|(_, label)| *label == found.label()) {
                    return Err(Error::input(format!("{} is also gpio.{}", found.label(), other.key()))
                        .with_hint("give each its own line"));
                }
                taken.push((*wire, found.label()));
                Line::request(&found, spec.active_low, board.gpio_v1)
            });
            lines.push((
                *wire,
                request.map_err(|error| error.within(format_args!("{}: gpio.{}", board.name, wire.key())))?,
            ));
        }
        let dimmer =
            board.dimmer.as_ref().map(|spec| Dimmer::open(spec, panel.backlight.negative_dimming)).transpose()?;
        Ok(Self::new(Kms::new(card, route, board.output.clone())?, lines, dimmer, board.eye))
    }

    fn line(&self, wire: Wire) -> Option<&Line> {
        self.lines.iter().find(|(each, _)| *each == wire).map(|(_, line)| line)
    }

    /// L/R moves before the event is read, so that an unread event always tells the guardian the truth.
    fn flip_event(&mut self) -> Option<Event> {
        let eye = self.eye_due.take().map(|level| {
            sleep(self.eye.delay);
            let early = process::now();
            self.set(Wire::Eye, level).map(|()| (level, Bracket { early, late: process::now() }))
        });
        match self.kms.events() {
            (_, Some(after)) => Some(Event::SignalEnded { after }),
            (flipped, None) => flipped.map(|vblank| Event::Flipped { vblank, eye }),
        }
    }
}

/// A guardian whose owner was killed is powering the panel down, and lets go in a moment.
fn wait_for_guardian(card: &Card) {
    // A process that is still dying holds the device, but no longer lists it.
    let leaving =
        || card.become_master().is_err() && process::holders(&card.path).iter().all(|(name, _)| name == guard::NAME);
    (0..60).take_while(|_| leaving()).for_each(|_| sleep(ms(50)));
}

/// Whether the kernel's console will start the signal again once the device is closed.
pub(crate) fn has_console(card: &Card) -> bool {
    let device = format!(
        "/sys/class/drm/{}/device/graphics",
        sysfs::name(&std::fs::canonicalize(&card.path).unwrap_or_default())
    );
    if !sysfs::list("/sys/class/graphics", "fb").iter().all(|entry| entry.ends_with("fbcon")) {
        return !sysfs::list(device, "fb").is_empty();
    }
    // A kernel without /dev/fb still has the console, but does not say on which card.
    sysfs::list("/sys/class/vtconsole", "")
        .iter()
        .any(|console| sysfs::read(console.join("name")).is_some_and(|name| name.contains("frame buffer")))
}

pub(crate) const CONSOLE_HAZARD: &str =
    "the kernel's console (fbdev emulation) starts the signal at boot and whenever the display is let go, with Vcc off";
pub(crate) const CONSOLE_CURE: &str = "add drm_kms_helper.fbdev_emulation=0 to the kernel's command line";

impl Clock for Linux {
    fn now(&self) -> Moment {
        process::now()
    }

    fn wait(&mut self, deadline: Option<Moment>, bells: &[BorrowedFd]) -> Event {
        let own = [self.kms.card.as_fd(), self.kms.committer.bell.as_fd()];
        let fds: Vec<BorrowedFd> = own.into_iter().chain(bells.iter().copied()).chain(self.guardian.socket()).collect();
        let event = match first_readable(&fds, deadline.map(|deadline| deadline.since(process::now()))) {
            None => None,
            Some(0) => self.flip_event(),
            Some(1) => self.kms.committer.finished().map(|(when, outcome)| {
                let outcome =
                    outcome.or_hardware(format_args!("the commit on {} failed", self.kms.route.connector_name));
                Event::Committed { when, outcome }
            }),
            Some(index) if index < own.len() + bells.len() => Some(Event::Bell),
            Some(_) => {
                self.guardian.bury();
                None
            }
        };
        event.unwrap_or(Event::Deadline)
    }
}

impl Rails for Linux {
    fn levels(&mut self) -> Result<Levels> {
        let mut levels = Levels::default();
        if let Some(dimmer) = &self.dimmer {
            levels.set(Wire::Backlight, dimmer.is_lit());
        }
        for (wire, line) in &self.lines {
            levels.set(*wire, line.get()?);
        }
        Ok(levels)
    }

    fn claim(&mut self) -> Result<()> {
        self.lines = std::mem::take(&mut self.lines)
            .into_iter()
            .map(|(wire, line)| Ok((wire, line.drive()?)))
            .collect::<Result<_>>()?;
        let Some(dimmer) = &self.dimmer else { return Ok(()) };
        dimmer.claim()?;
        // Behind an enable line that is off, the dimmer may rest at any level that it was left at.
        if self.line(Wire::Backlight).map(Line::get).transpose()? == Some(false) { dimmer.set(0) } else { Ok(()) }
    }

    fn set(&mut self, wire: Wire, active: bool) -> Result<()> {
        self.line(wire).map_or(Ok(()), |line| line.set(active))
    }

    fn light(&mut self, percent: u8) -> Result<()> {
        let enable = || self.line(Wire::Backlight).map_or(Ok(()), |line| line.set(percent > 0));
        let dim = || self.dimmer.as_ref().map_or(Ok(()), |dimmer| dimmer.set(percent));
        // On the way down each is tried whatever the other does.
        if percent == 0 { enable().and(dim()) } else { dim().and_then(|()| enable()) }
    }

    fn can_dim(&self) -> bool {
        self.dimmer.is_some()
    }
}

impl Hardware for Linux {
    fn describe(&self) -> String {
        format!("{} on {} ({})", self.kms.route.connector_name, self.kms.card.path.display(), self.kms.card.driver())
    }

    fn warnings(&self) -> Vec<String> {
        has_console(&self.kms.card).then(|| format!("{CONSOLE_HAZARD}; {CONSOLE_CURE}")).into_iter().collect()
    }

    fn guard(&mut self, plan: &Plan) -> Result<()> {
        if self.guardian.socket().is_none() {
            self.start_guardian(plan)?;
            if let Some(pid) = self.application.filter(|_| self.lent) {
                self.guardian.tell(Note::Application(pid));
            }
        }
        Ok(())
    }

    fn tell_guardian(&mut self, note: Note) {
        if let Note::Application(pid) = note {
            self.application = Some(pid);
        }
        self.guardian.tell(note);
    }
}
