//! Takes one unit through a recipe, and keeps its record as it goes.

mod envelope;
mod gate;
mod optics;
mod plan;
mod steps;
mod watch;

use std::os::fd::BorrowedFd;
use std::path::Path;
use std::time::Duration;

use serde::Serialize;

use super::instruments::{Meters, Probe};
use super::recipe::Recipe;
use super::record::{self, Gap, Head, Measurement, Outcome, Run, Step};
use super::store::{Claim, Filter, Store, Written};
use super::{SOFTWARE, barcode, label};
use crate::base::error::{Error, ErrorKind, Result};
use crate::board::Board;
use crate::display::control::{Command, Control};
use crate::mode::ModeRequest;
use crate::panel::Panel;
pub(crate) use gate::Gate;
pub(crate) use plan::check;
use watch::Watch;

/// After this many answers that make no sense, nobody is taken to be there.
const MOST_ASKINGS: u32 = 20;

#[derive(Clone, Debug, Default, Serialize)]
pub(crate) struct Progress {
    /// From 1.
    pub step: usize,
    pub steps: usize,
    pub kind: String,
    pub pattern: String,
    pub seconds: f64,
    /// An estimate, which leaves out the operator's time.
    pub seconds_left: f64,
    pub current_ma: Option<f64>,
    pub temperature_c: Option<f64>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Wants {
    /// "pass" or "fail", and perhaps a remark.
    Verdict,
    /// Any answer, once something has been done.
    Ready,
    /// Numbers from a meter.
    Reading,
}

#[derive(Clone, Debug, Serialize)]
pub(crate) struct Prompt {
    pub text: String,
    pub wants: Wants,
}

pub(crate) enum Answer {
    Given(String),
    NotYet,
    /// Nobody is there to ask.
    Nobody,
}

/// The person at the station: a terminal, or the page. No method may block.
pub(crate) trait Operator {
    fn progress(&mut self, progress: &Progress);

    /// Puts a question, forgetting anything said before it; `None` takes it away.
    fn ask(&mut self, prompt: Option<&Prompt>);

    fn answer(&mut self) -> Answer;

    /// Readable when there may be an answer.
    fn bell(&self) -> BorrowedFd<'_>;
}

/// Why a run ended before its recipe did.
enum Halt {
    /// A measurement says why, and is on record.
    Judged,
    Trouble(Error),
}

impl From<Error> for Halt {
    fn from(error: Error) -> Self {
        Self::Trouble(error)
    }
}

type Flow<T = ()> = Result<T, Halt>;

/// A run that has been checked and is on record, but has not touched the panel.
pub(crate) struct Job {
    pub run: Run,
    recipe: Recipe,
    store: Store,
    written: Written,
    _claim: Claim,
}

/// Where a run takes place.
pub(crate) struct Site<'a> {
    pub station: &'a str,
    pub fixture: Option<&'a str>,
    pub board: &'a Board,
    pub panel: &'a Panel,
}

impl Job {
    /// Refuses a bad serial number or a recipe that does not suit the site, before there is any record.
    pub fn new(db: &Path, site: &Site, recipe: Recipe, serial: &str) -> Result<Self> {
        let (serial, now) = (label("serial number", serial)?, record::now());
        let barcode = barcode::read(&serial, site.panel, now.to_zoned_datetime(jiff::tz::TimeZone::UTC).year())?;
        check(&recipe, site.board, site.panel)?;
        let head = Head {
            id: uuid::Uuid::new_v4().to_string(),
            serial,
            outcome: Outcome::Aborted,
            simulated: site.board.simulator.is_some(),
            cause: None,
            message: None,
            station: label("station's name", site.station)?,
            fixture: site.fixture.map(Into::into),
            panel: site.panel.name.clone(),
            recipe: recipe.name.clone(),
            started: now,
            ended: now,
            seconds: 0.0,
            software: SOFTWARE.into(),
            revision: 0,
            barcode,
            board: site.board.name.clone(),
            instruments: Vec::new(),
            recipe_folder: recipe.folder.to_string_lossy().into(),
            assumed: site.panel.remarks.assumed.clone(),
            gaps: Vec::new(),
            audits: Vec::new(),
        };
        let store = Store::create(db)?;
        let newest = find(&store, &Filter { serial: Some(head.serial.clone()), ..Filter::default() });
        if newest.is_ok_and(|run| run.head.outcome == Outcome::Running) {
            return Err(Error::input(format!("the serial number {} is running now", head.serial))
                .with_hint("check the label, or stop that run"));
        }
        let claim = store.claim(&head.id)?;
        let run = Run {
            head,
            steps: Vec::new(),
            samples: Vec::new(),
            panel_file: site.panel.source.clone(),
            recipe_file: recipe.source.clone(),
        };
        Self::begin(Self { run, recipe, store, written: Written::default(), _claim: claim })
    }

    /// Goes on with `old`, under the panel file and the recipe that it began with.
    pub fn resume(store: Store, old: &Head, site: &Site) -> Result<Self> {
        let (board, panel, claim) = (site.board, site.panel, store.claim(&old.id)?);
        let mut run = find(&store, &Filter { id: Some(old.id.clone()), ..Filter::default() })?;
        if run.head.revision != old.revision {
            return Err(Error::input("another program has resumed this run meanwhile"));
        }
        if run.head.simulated != board.simulator.is_some() {
            return Err(Error::input("a run cannot be part simulated and part real")
                .with_hint("resume it on the kind of board that it began on"));
        }
        if run.panel_file != panel.source {
            return Err(Error::input(format!("the run began with another panel file, for {}", run.head.panel))
                .with_hint("resume it with that file, or start a new run"));
        }
        let recipe = Recipe::parse(&run.head.recipe, &run.recipe_file, Path::new(&run.head.recipe_folder))?;
        check(&recipe, board, panel)?;
        run.head.gaps.push(Gap {
            from: run.head.ended,
            to: record::now(),
            why: old.message.clone(),
            station: label("station's name", site.station)?,
            fixture: site.fixture.map(Into::into),
            board: board.name.clone(),
            software: SOFTWARE.into(),
        });
        let written = Written { steps: run.steps.len(), samples: run.samples.len() };
        Self::begin(Self { run, recipe, store, written, _claim: claim })
    }

    /// Why this run cannot pass, where that is known before it starts.
    pub fn caveat(&self, board: &Board) -> Option<String> {
        plan::missing_meter(&self.recipe, board)
            .map(|meter| format!("the board has no {meter}, so this run can at best be incomplete"))
    }

    fn begin(mut self) -> Result<Self> {
        self.checkpoint().map(|()| self)
    }

    /// The record as it should read if this were its last write.
    fn checkpoint(&mut self) -> Result<()> {
        self.run.conclude(Outcome::Aborted, Some("the program or the machine stopped without warning"));
        self.save(false)
    }

    fn save(&mut self, finished: bool) -> Result<()> {
        self.run.head.ended = record::now();
        self.run.head.revision += 1;
        self.store.save(&self.run, self.written, finished)?;
        self.written = Written { steps: self.run.steps.len(), samples: self.run.samples.len() };
        Ok(())
    }

    /// Ends the run. The error is the trouble that ended it, if that was not the unit's.
    pub fn finish(mut self, trouble: Option<Error>) -> (Run, Option<Error>) {
        let ending = trouble.as_ref().map_or(Outcome::Pass, |error| {
            if error.kind() == ErrorKind::Interrupted { Outcome::Aborted } else { Outcome::Error }
        });
        let reason = trouble
            .as_ref()
            .map(|error| if ending == Outcome::Aborted { "stopped on request" } else { error.message() });
        self.run.conclude(ending, reason);
        let finished =
            |number| self.run.steps.iter().any(|step| step.number == number && step.outcome <= Outcome::Incomplete);
        if self.run.head.outcome <= Outcome::Incomplete && !(1..=self.recipe.steps.len()).all(finished) {
            self.run.conclude(Outcome::Error, Some("the run ended before its recipe did"));
        }
        match self.save(true) {
            Ok(()) => (self.run, trouble),
            // A pass that is not on record is no pass.
            Err(error) => {
                self.run.conclude(Outcome::Error, Some(error.message()));
                (self.run, Some(error))
            }
        }
    }

    /// Runs the recipe, and leaves the panel off whatever happens.
    pub fn execute(
        &mut self,
        control: &mut dyn Control,
        board: &Board,
        operator: &mut dyn Operator,
        gate: &Gate,
    ) -> Result<()> {
        let panel = control.panel().clone();
        control.send(Command::Reserve)?;
        control.send(Command::Off)?;
        let probe = if plan::needs_light(&self.recipe) { Probe::open(board, &panel)? } else { None };
        let watch = Watch::new(control, Meters::open(board, &panel)?, &self.recipe, board, &self.run)?;
        let known = &mut self.run.head.instruments;
        known.extend(watch.meters.names.iter().filter(|name| !known.contains(name)).cloned().collect::<Vec<_>>());
        self.run.head.audits.push(Vec::new());
        let durations = plan::durations(&self.recipe, &panel);
        let mut bench = Bench {
            job: self,
            watch,
            probe,
            operator,
            gate,
            panel,
            durations,
            step_began: Duration::ZERO,
            credit: 0.0,
            saved_at: Duration::ZERO,
            open: false,
            mode: None,
            place: (50, 50),
        };
        let flow = bench.all_steps();
        let off = bench.watch.send(Command::Off).map(drop);
        let audited = bench.audit();
        bench.close_step(flow.as_ref().err());
        let halted = if let Err(Halt::Trouble(error)) = flow { Some(error) } else { None };
        // A request to stop must not hide what went wrong beside it.
        let troubles = [halted, off.err(), audited.err()].into_iter().flatten();
        troubles.min_by_key(|error| error.kind() == ErrorKind::Interrupted).map_or(Ok(()), Err)
    }
}

/// The newest run that `filter` finds.
pub(crate) fn find(store: &Store, filter: &Filter) -> Result<Run> {
    let mut found = None;
    store.each_run(&Filter { newest: Some(1), ..filter.clone() }, |run| {
        found = Some(run);
        Ok(())
    })?;
    found.ok_or_else(|| {
        Error::input(format!("{} has no such run", store.path().display()))
            .with_hint("`panelctl burnin list` shows the runs")
    })
}

/// The same, if it can go on.
pub(crate) fn find_unfinished(store: &Store, filter: &Filter) -> Result<Run> {
    let run = find(store, filter)?;
    if run.can_resume() {
        return Ok(run);
    }
    Err(Error::input(format!("the newest run of {} is {}", run.head.serial, run.head.outcome.word()))
        .with_hint("only an aborted run can be resumed, or one whose error left nothing on record against the unit"))
}

/// A run in progress.
struct Bench<'a> {
    job: &'a mut Job,
    watch: Watch<'a>,
    probe: Option<Probe>,
    operator: &'a mut dyn Operator,
    gate: &'a Gate,
    panel: Panel,
    /// How long each step should take.
    durations: Vec<Duration>,
    /// In running time.
    step_began: Duration,
    /// The seconds of this step that an earlier go did.
    credit: f64,
    saved_at: Duration,
    /// The last step on record is under way.
    open: bool,
    /// As last asked for.
    mode: Option<ModeRequest>,
    /// Where the light probe is, in percent of the width and the height.
    place: (u32, u32),
}

impl Bench<'_> {
    fn all_steps(&mut self) -> Flow {
        let (steps, recorded) = (self.job.recipe.steps.clone(), self.job.run.steps.len());
        let last = steps.len();
        for (index, (kind, action)) in steps.into_iter().enumerate() {
            let earlier = self.job.run.steps.iter().rfind(|step| step.number == index + 1);
            // A unit must be seen alive after a gap, even if no step was left.
            let unseen = index + 1 == last && self.job.run.steps.len() == recorded;
            if earlier.is_some_and(|step| step.outcome <= Outcome::Incomplete) && !unseen {
                continue;
            }
            let (now, done) = (record::now(), earlier.map_or(0.0, |step| step.done));
            self.credit = 0.0;
            let step = Step {
                number: index + 1,
                kind,
                outcome: Outcome::Aborted,
                started: now,
                ended: now,
                seconds: 0.0,
                done,
                measurements: Vec::new(),
            };
            self.job.run.steps.push(step);
            (self.step_began, self.open) = (self.watch.elapsed(), true);
            self.save()?;
            self.perform(&action, done)?;
            self.audit()?;
            // The next step saves this one. A save reads the meters, and a trip needs an open step to go on record.
            if self.close_step(None) > Outcome::Incomplete {
                return Err(Halt::Judged);
            }
        }
        Ok(())
    }

    /// A broken power sequence is the station's fault, and the unit may have suffered from it.
    fn audit(&mut self) -> Result<()> {
        let audit = self.watch.control.send(Command::Status)?.audit;
        self.job.run.head.audits.last_mut().into_iter().for_each(|last| last.clone_from(&audit));
        self.job.run.broken_limit().map(Error::hardware).map_or(Ok(()), Err)
    }

    /// Brings the open step's record up to date.
    fn update(&mut self) -> Option<&mut Step> {
        let elapsed = self.watch.elapsed();
        self.job.run.head.seconds = elapsed.as_secs_f64();
        self.job.run.samples.append(&mut self.watch.samples);
        let step = self.job.run.steps.last_mut().filter(|_| self.open)?;
        (step.ended, step.seconds) = (record::now(), elapsed.saturating_sub(self.step_began).as_secs_f64());
        for vital in self.watch.summary() {
            match step.measurements.iter_mut().find(|old| old.name == vital.name) {
                Some(old) => *old = vital,
                None => step.measurements.push(vital),
            }
        }
        Some(step)
    }

    fn close_step(&mut self, halt: Option<&Halt>) -> Outcome {
        self.watch.close_sample();
        let ending = match halt {
            Some(Halt::Trouble(error)) if error.kind() == ErrorKind::Interrupted => Outcome::Aborted,
            Some(Halt::Trouble(_)) => Outcome::Error,
            _ => Outcome::Pass,
        };
        let outcome = self.update().map(|step| {
            step.outcome = step.measurements.iter().filter_map(|each| each.outcome).fold(ending, Outcome::max);
            step.outcome
        });
        self.open = false;
        self.watch.forget_extremes();
        outcome.unwrap_or(ending)
    }

    /// A sync can take seconds, so the panel is watched meanwhile.
    fn save(&mut self) -> Flow {
        self.audit()?;
        self.update();
        self.saved_at = self.watch.elapsed();
        let job = &mut *self.job;
        Ok(self.watch.during(|| job.checkpoint())??)
    }

    /// Puts a measurement on record at once.
    fn note(&mut self, measurement: Measurement) -> Flow {
        self.update().into_iter().for_each(|step| step.measurements.push(measurement.clone()));
        self.save()
    }
}
