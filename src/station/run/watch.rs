//! Watches the current, the supply and the temperature for as long as the panel is on.

use std::collections::HashSet;
use std::os::fd::{AsFd, BorrowedFd};
use std::time::Duration;

use super::envelope::Envelope;
use super::{Flow, Halt, plan};
use crate::base::error::{Context, Error, ErrorKind, Result};
use crate::base::time::{Moment, ms};
use crate::board::Board;
use crate::board::bell::Bell;
use crate::board::linux::process;
use crate::display::control::{Command, Control, Power, Status};
use crate::station::instruments::{Meters, Vitals};
use crate::station::recipe::{Recipe, Vital};
use crate::station::record::{Measurement, Needs, Outcome, Run, Sample, span};

/// How often the meters are read.
pub(super) const PERIOD: Duration = ms(500);
/// A meter gets this many tries before the run ends in an error.
const TRIES: usize = 3;
/// A lit panel that goes this long without a reading was not under test meanwhile.
const LONGEST_BLIND: Duration = Duration::from_secs(20);
/// A run keeps about this many samples, however long it is.
const SAMPLES: u32 = 500;

pub(super) struct Watch<'a> {
    pub control: &'a mut dyn Control,
    pub meters: Meters,
    /// After the last command.
    pub status: Status,
    pub latest: Vitals,
    /// Closed, and not yet in the record.
    pub samples: Vec<Sample>,
    pub sample_time: Duration,
    pub bridge: Option<String>,
    pub off_time: Duration,
    /// When the panel last went off, and when its backlight last came on at full.
    pub off_since: Moment,
    pub lit_since: Moment,
    /// Whether each pattern is held to its own current limit. The step that measures them all does that itself.
    pub by_pattern: bool,
    required: Vec<Vital>,
    /// Which of them the board has a meter for.
    present: [bool; 3],
    envelope: Envelope,
    /// The least time that a power-up takes.
    climb: Duration,
    /// Vcc had risen by the first, and the picture was as it is now by the second.
    powered: Moment,
    changed: Moment,
    /// Whether this picture has had a settled reading since then, and which have had one in this step.
    read: bool,
    ever_read: HashSet<String>,
    /// The zero of running time.
    origin: Moment,
    looked: Moment,
    sample: Sample,
    closed: u32,
    /// The lowest and the highest of each in this step.
    extremes: [Option<[f64; 2]>; 3],
    tripped: Option<Measurement>,
    bells: [Bell; 2],
}

fn widen(range: &mut Option<[f64; 2]>, value: Option<f64>) {
    *range = value.map(|value| range.map_or([value; 2], |[low, high]| [low.min(value), high.max(value)])).or(*range);
}

/// Runs `work` on another thread, and calls `wait` until it is done. If `wait` fails, so does this, but only
/// once `work` has ended.
fn offload<T: Send, E: From<Error>>(
    bell: &Bell,
    work: impl FnOnce() -> T + Send,
    mut wait: impl FnMut(BorrowedFd) -> Result<bool, E>,
) -> Result<T, E> {
    /// Rings on a panic too.
    struct Done<'a>(&'a Bell);
    impl Drop for Done<'_> {
        fn drop(&mut self) {
            self.0.ring();
        }
    }
    bell.clear();
    std::thread::scope(|scope| {
        let run = || {
            let _done = Done(bell);
            process::become_ordinary();
            work()
        };
        let worker = std::thread::Builder::new().spawn_scoped(scope, run).or_hardware("cannot start a thread")?;
        while !wait(bell.as_fd())? {}
        worker.join().map_err(|_| Error::hardware("a helper thread panicked").into())
    })
}

impl<'a> Watch<'a> {
    /// Reads each meter once, so that a dead one, a wrong supply or a hot chamber is found before the panel is powered.
    pub fn new(
        control: &'a mut dyn Control,
        meters: Meters,
        recipe: &Recipe,
        board: &Board,
        run: &Run,
    ) -> Result<Self> {
        let (status, now) = (control.send(Command::Status)?, control.now());
        let panel = control.panel();
        let total: Duration = plan::durations(recipe, panel).into_iter().fold(Duration::ZERO, Duration::saturating_add);
        let mut watch = Self {
            meters,
            status,
            latest: Vitals::default(),
            samples: Vec::new(),
            sample_time: (total / SAMPLES).max(PERIOD * 2),
            bridge: board.mode.bridge.clone(),
            off_time: plan::off_time(panel, board),
            off_since: now,
            lit_since: now,
            required: recipe.watch.clone(),
            present: [false; 3],
            envelope: Envelope::new(recipe, board, panel),
            by_pattern: false,
            climb: panel.sequence.signal_to_backlight.min,
            powered: now,
            changed: now,
            read: false,
            ever_read: HashSet::new(),
            origin: now - Duration::try_from_secs_f64(run.head.seconds).unwrap_or_default(),
            looked: now,
            sample: Sample { seconds: run.head.seconds, ..Sample::default() },
            closed: 0,
            extremes: Default::default(),
            tripped: None,
            bells: [Bell::new()?, Bell::new()?],
            control,
        };
        let vitals = watch.read()?;
        watch.present = vitals.map(|value| value.is_some());
        match watch.envelope.forbids_power(vitals) {
            Some(fault) => Err(Error::hardware(format!("the panel was not powered: {}", fault.complaint()))
                .with_hint("check the fixture, then resume the run")),
            None => Ok(watch),
        }
    }

    pub fn elapsed(&self) -> Duration {
        self.control.now().since(self.origin)
    }

    pub fn is_on(&self) -> bool {
        self.status.power == Power::On
    }

    pub fn send(&mut self, command: Command) -> Result<&Status> {
        let (status, now) = (self.control.send(command)?, self.control.now());
        if status.power != self.status.power {
            (self.off_since, self.latest) = (now, Vitals::default());
        }
        if status.power != self.status.power
            || status.mode != self.status.mode
            || status.brightness != self.status.brightness
        {
            self.lit_since = now;
        }
        if status.power != self.status.power || status.power_cycles != self.status.power_cycles {
            (self.powered, self.looked) = (now - self.climb, now);
        }
        if self.lit_since == now || status.pattern != self.status.pattern {
            (self.changed, self.read) = (now, false);
        }
        self.status = status;
        Ok(&self.status)
    }

    /// How long the supply meter's average still holds something from before Vcc rose.
    pub fn cold_for(&self) -> Duration {
        (self.powered + self.meters.settle).since(self.control.now())
    }

    /// How long to wait for a reading that this picture is owed. One with its own limit is read each time that it
    /// stays long enough, and is kept for that once in a step if it does not.
    pub fn owed(&self) -> Option<Duration> {
        let wait = (self.changed + self.meters.settle).since(self.control.now());
        let limited =
            self.is_on() && self.by_pattern && self.present[0] && self.envelope.own_limit(&self.status).is_some();
        (limited && !self.read && (wait.is_zero() || !self.ever_read.contains(&self.status.pattern))).then_some(wait)
    }

    fn read(&mut self) -> Result<Vitals> {
        let (elapsed, meters, pattern, control) =
            (self.elapsed(), &mut self.meters, &self.status.pattern, &mut *self.control);
        if !meters.are_real() {
            return meters.read(pattern, elapsed);
        }
        // Spaced out, since tries in the same instant meet the same glitch.
        let persist = || {
            (1..TRIES).fold(meters.read(pattern, elapsed), |outcome, _| {
                outcome.or_else(|_| {
                    std::thread::sleep(PERIOD);
                    meters.read(pattern, elapsed)
                })
            })
        };
        offload(&self.bells[0], persist, |bell| control.idle(PERIOD, Some(bell)))?
    }

    /// Reads the meters now. Anything out of its limits takes the panel down first, and is recorded after.
    pub fn look(&mut self) -> Flow<Vitals> {
        let (warm, settled) = (self.cold_for().is_zero(), self.control.now() >= self.changed + self.meters.settle);
        let outcome = match self.read() {
            Ok(vitals) => self.judge(vitals, warm, settled),
            // It is no reading, but it may be a short, so it stays on record against a later pass.
            Err(overload) if overload.kind() == ErrorKind::Failed => {
                self.tripped = Some(Measurement::unjudged("overload", Outcome::Error, overload.message()));
                Err(Halt::Judged)
            }
            Err(error) => Err(error.into()),
        };
        if outcome.is_err() {
            let _ = self.send(Command::Off);
        }
        if self.elapsed().as_secs_f64() >= self.sample.seconds + self.sample_time.as_secs_f64() {
            self.close_sample();
        }
        outcome
    }

    fn judge(&mut self, vitals: Vitals, warm: bool, settled: bool) -> Flow<Vitals> {
        let blind = self.control.now().since(self.looked);
        (self.latest, self.looked) = (vitals, self.control.now());
        self.tripped = self
            .envelope
            .trip(vitals, &self.status, warm)
            .or_else(|| self.envelope.over_its_pattern(vitals[0], &self.status).filter(|_| settled && self.by_pattern));
        if settled && !std::mem::replace(&mut self.read, true) {
            self.ever_read.insert(self.status.pattern.clone());
        }
        if warm || self.tripped.is_some() {
            let ranges = [&mut self.sample.current_ma, &mut self.sample.vcc_v, &mut self.sample.temperature_c];
            for ((sample, extreme), value) in ranges.into_iter().zip(&mut self.extremes).zip(vitals) {
                widen(sample, value);
                widen(extreme, value);
            }
        }
        match self.tripped {
            Some(_) => Err(Halt::Judged),
            None if blind > LONGEST_BLIND => {
                let error = Error::hardware(format!("the lit panel went unwatched for {}", span(blind.as_secs_f64())));
                Err(error.with_hint("that time does not count; resume the run").into())
            }
            None => Ok(vitals),
        }
    }

    /// Reads the meters if the panel is on and it is time to.
    pub fn tick(&mut self) -> Flow {
        if self.is_on() && self.control.now() >= self.looked + PERIOD { self.look().map(drop) } else { Ok(()) }
    }

    /// Waits in real time, for at most a period. Returns whether `bell` rang.
    pub fn idle(&mut self, limit: Duration, bell: Option<BorrowedFd>) -> Flow<bool> {
        let rang = self.control.idle(limit.min(PERIOD), bell)?;
        self.tick().map(|()| rang)
    }

    /// Does something slow without taking our eyes off the panel.
    pub fn during<T: Send>(&mut self, work: impl FnOnce() -> T + Send) -> Flow<T> {
        offload(&self.bells[1].clone(), work, |bell| self.idle(PERIOD, Some(bell)))
    }

    pub fn close_sample(&mut self) {
        let next = Sample { seconds: (self.elapsed().as_secs_f64() * 1000.0).round() / 1000.0, ..Sample::default() };
        let sample = std::mem::replace(&mut self.sample, next);
        if sample.current_ma.or(sample.temperature_c).is_some() {
            self.samples.push(sample);
            self.closed += 1;
            // A run that waits days for its operator must not grow without end.
            if self.closed.is_multiple_of(2 * SAMPLES) {
                self.sample_time *= 4;
            }
        }
    }

    pub fn forget_extremes(&mut self) {
        (self.extremes, self.tripped, self.read, self.ever_read) = Default::default();
    }

    /// What the watch has to say about the step so far.
    pub fn summary(&self) -> Vec<Measurement> {
        let rows = [
            (Vital::Current, "current", "mA"),
            (Vital::Voltage, "supply voltage", "V"),
            (Vital::Temperature, "temperature", "degC"),
        ];
        let mut all: Vec<Measurement> = self.tripped.clone().into_iter().collect();
        for (vital, name, unit) in rows {
            let (required, limits) = (self.required.contains(&vital), self.envelope.limits[vital as usize]);
            let Some([low, high]) = self.extremes[vital as usize] else {
                let blind = required && !self.present[vital as usize];
                all.extend(blind.then(|| {
                    Measurement::unjudged(
                        format!("highest {name}"),
                        Outcome::Incomplete,
                        "the board has no instrument for it",
                    )
                }));
                continue;
            };
            let ends = [("lowest", low, Needs::Min), ("highest", high, Needs::Max)];
            for (end, value, needs) in ends.into_iter().skip(usize::from(vital != Vital::Voltage)) {
                let mut measurement = Measurement::judged(format!("{end} {name}"), value, unit, limits, needs);
                match measurement.outcome {
                    // The trip has its own line, and is the cause.
                    _ if self.tripped.as_ref().is_some_and(|trip| trip.unit == unit) => measurement.outcome = None,
                    Some(Outcome::Fail) if vital == Vital::Current && self.envelope.grows_with_clock() => {
                        (measurement.outcome, measurement.note) =
                            (None, "over the limit for the datasheet's clock, but not for this faster one".into())
                    }
                    Some(Outcome::Incomplete) if !required => measurement.outcome = None,
                    _ => {}
                }
                all.push(measurement);
            }
        }
        all
    }
}
