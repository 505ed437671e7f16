//! One fixture: its thread, and the tile that the page shows for it.

use std::os::fd::{AsFd, BorrowedFd};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Mutex;
use std::time::{Duration, Instant};

use serde::Serialize;

use super::config::Way;
use super::{Rack, lock};
use crate::base::error::{Error, Result};
use crate::base::time::ms;
use crate::board::bell::{Bell, Flag};
use crate::daemon::client::Client;
use crate::display::control::{Notice, Power};
use crate::power::Wire;
use crate::station::instruments::supply_meter;
use crate::station::record::{Head, Outcome};
use crate::station::rig::Rig;
use crate::station::run::{Answer, Job, Operator, Progress, Prompt, Site};

const LOOK: Duration = ms(100);
/// How often a board that is not known to be off is opened again.
const RETRY: Duration = Duration::from_secs(3);

#[derive(Clone, Debug, Serialize)]
pub(super) struct Question {
    /// An answer must name it, so that one meant for the last pattern cannot pass the next.
    id: u64,
    #[serde(flatten)]
    prompt: Prompt,
}

#[derive(Clone, Debug, Default, Serialize)]
pub(super) struct Tile {
    pub name: String,
    panel: String,
    pub simulated: bool,
    /// Of the current or the last run.
    pub outcome: Option<Outcome>,
    run: Option<String>,
    serial: Option<String>,
    recipe: Option<String>,
    message: Option<String>,
    pub progress: Option<Progress>,
    prompt: Option<Question>,
    /// Vcc is known to be off, and has had its time to fall.
    pub safe_to_unplug: bool,
    /// What is wrong with the fixture itself.
    pub trouble: Option<String>,
    /// Runs since the station started, by outcome.
    #[serde(skip)]
    pub counts: [u64; 6],
}

impl Tile {
    fn show(&mut self, outcome: Outcome, head: &Head, message: Option<String>) {
        (self.outcome, self.message, self.safe_to_unplug) = (Some(outcome), message, false);
        [self.run, self.serial, self.recipe] = [&head.id, &head.serial, &head.recipe].map(|text| Some(text.clone()));
    }
}

#[derive(Default)]
struct State {
    tile: Tile,
    meter: Option<String>,
    order: Option<(Job, Rig)>,
    stop: Option<Flag>,
    answer: Option<String>,
    questions: u64,
}

pub(super) struct Fixture {
    name: String,
    way: Way,
    state: Mutex<State>,
    /// Rings for an order and for an answer.
    bell: Bell,
}

impl Fixture {
    pub fn new((name, way): &(String, Way)) -> Result<Self> {
        let state = State { tile: Tile { name: name.clone(), ..Tile::default() }, ..State::default() };
        Ok(Self { name: name.clone(), way: way.clone(), state: Mutex::new(state), bell: Bell::new()? })
    }

    pub fn name(&self) -> &str {
        &self.name
    }

    pub fn tile(&self) -> Tile {
        lock(&self.state).tile.clone()
    }

    pub fn is_running(&self, serial: &str) -> bool {
        let tile = &lock(&self.state).tile;
        tile.outcome == Some(Outcome::Running) && tile.serial.as_deref() == Some(serial)
    }

    pub fn rig(&self) -> Result<Rig> {
        let rig = match &self.way {
            Way::Board(rig) => (**rig).clone(),
            Way::Daemon(socket) => Rig::of_daemon(socket)?,
        };
        let State { tile, meter, .. } = &mut *lock(&self.state);
        (tile.panel, tile.simulated) = (rig.panel.name.clone(), rig.board.simulator.is_some());
        *meter = supply_meter(&rig.board);
        Ok(rig)
    }

    /// The supply meter that its board file names, once that is known.
    pub fn meter(&self) -> Option<String> {
        lock(&self.state).meter.clone()
    }

    /// Shows a run from before the station started, which was cut off.
    pub fn recall(&self, head: Head) {
        lock(&self.state).tile.show(head.outcome, &head, head.message.clone());
    }

    /// Another unit may be in the fixture now, so the last one's verdict must go.
    pub fn refuse(&self, why: &Error) {
        let tile = &mut lock(&self.state).tile;
        if tile.outcome != Some(Outcome::Running) {
            (tile.outcome, tile.run, tile.serial, tile.recipe) = (None, None, None, None);
            tile.message = Some(format!("not started: {}", why.message()));
        }
    }

    /// Starts the job that `make` gives, unless one is running.
    pub fn start(&self, rack: &Rack, rig: Rig, make: impl FnOnce(&Site) -> Result<Job>) -> Result<String> {
        if self.tile().outcome == Some(Outcome::Running) {
            return Err(
                Error::input(format!("fixture {} is running", self.name)).with_hint("stop it first, or choose another")
            );
        }
        let (stop, job) = (Flag::new()?, make(&rig.site(&rack.config.name, Some(&self.name)))?);
        let (id, mut state) = (job.run.head.id.clone(), lock(&self.state));
        state.tile.show(Outcome::Running, &job.run.head, job.caveat(&rig.board));
        (state.order, state.stop) = (Some((job, rig)), Some(stop));
        self.bell.ring();
        Ok(id)
    }

    pub fn stop(&self) -> Result<()> {
        lock(&self.state)
            .stop
            .as_ref()
            .map(Flag::raise)
            .ok_or_else(|| Error::input(format!("fixture {} is not running", self.name)))
    }

    pub fn shut_down(&self) {
        let _ = self.stop();
        self.bell.ring();
    }

    pub fn answer(&self, question: u64, text: String) -> Result<()> {
        let mut state = lock(&self.state);
        state
            .tile
            .prompt
            .take_if(|asked| asked.id == question)
            .ok_or_else(|| Error::input("that question is no longer open"))?;
        state.answer = Some(text);
        self.bell.ring();
        Ok(())
    }

    /// The fixture's own thread.
    pub fn work(&self, rack: &Rack) {
        // When Vcc will have fallen, if it is known to be off.
        let (mut discharged, mut tried) = (None::<Instant>, None::<Instant>);
        let (mut daemon, mut held) = (None, None);
        loop {
            self.bell.clear();
            let order = {
                let mut state = lock(&self.state);
                state.order.take().zip(state.stop.clone())
            };
            if let Some(((job, rig), stop)) = order {
                (discharged, tried) = (None, None);
                drop(held.take());
                self.run(rack, job, &rig, stop);
                continue;
            }
            if rack.stop.raised().is_some() {
                return;
            }
            let looked = match &self.way {
                Way::Daemon(socket) => self.ask_daemon(socket, &mut daemon, discharged),
                Way::Board(_) if held.is_none() && tried.is_none_or(|at| at.elapsed() > RETRY) => {
                    tried = Some(Instant::now());
                    self.rig().and_then(|rig| {
                        held = Some(rig.hold_off()?);
                        falls_by(&rig).map(Some)
                    })
                }
                Way::Board(_) => {
                    discharged.map(Some).ok_or_else(|| Error::hardware(self.tile().trouble.unwrap_or_default()))
                }
            };
            discharged = looked.clone().unwrap_or(None);
            let mut state = lock(&self.state);
            state.tile.trouble = looked.err().map(|error| error.message().into());
            state.tile.safe_to_unplug = state.order.is_none() && discharged.is_some_and(|at| at <= Instant::now());
            drop(state);
            self.bell.wait(Some(LOOK));
        }
    }

    /// Others can turn a daemon's panel on, so it is asked again and again.
    fn ask_daemon(
        &self,
        socket: &std::path::Path,
        known: &mut Option<(Client, Rig)>,
        discharged: Option<Instant>,
    ) -> Result<Option<Instant>> {
        lock(&self.state).tile.safe_to_unplug &= known.is_some();
        let (mut client, rig) = known.take().map_or_else(
            || Ok::<_, Error>((Client::connect_within(socket, Duration::from_secs(1))?, self.rig()?)),
            Ok,
        )?;
        // Whoever has reserved it will turn it on again.
        let off = client.status().map(|status| status.power == Power::Off && !status.reserved)?;
        let falls = falls_by(&rig);
        *known = Some((client, rig));
        falls.map(|at| off.then_some(discharged.unwrap_or(at)))
    }

    fn run(&self, rack: &Rack, job: Job, rig: &Rig, stop: Flag) {
        let ended =
            catch_unwind(AssertUnwindSafe(|| rig.run(job, stop, Box::new(drop::<Notice>), &mut &*self, &rack.gate)));
        let (outcome, message) = ended
            .map_or((Outcome::Error, Some("the fixture's thread panicked".into())), |ended| {
                (ended.run.head.outcome, ended.run.head.message)
            });
        let mut state = lock(&self.state);
        state.tile = Tile { outcome: Some(outcome), message, progress: None, prompt: None, ..state.tile.clone() };
        state.tile.counts[outcome as usize] += 1;
        state.stop = None;
        let serial = state.tile.serial.clone().unwrap_or_default();
        drop(state);
        (rack.say)(&format!(
            "fixture {}: {serial}: {}{}",
            self.name,
            outcome.word(),
            if rig.board.simulator.is_some() { " (simulated)" } else { "" }
        ));
    }
}

/// When Vcc, cut just now, will have fallen.
fn falls_by(rig: &Rig) -> Result<Instant> {
    if !rig.board.drives(Wire::Vcc) {
        return Err(Error::hardware("this fixture does not switch Vcc, so it is never known to be safe to unplug"));
    }
    Ok(Instant::now() + rig.board.delays.vcc_fall.unwrap_or(rig.panel.sequence.vcc_fall).max.unwrap_or_default())
}

impl Operator for &Fixture {
    fn progress(&mut self, progress: &Progress) {
        lock(&self.state).tile.progress = Some(progress.clone());
    }

    fn ask(&mut self, prompt: Option<&Prompt>) {
        let mut state = lock(&self.state);
        state.questions += 1;
        (state.tile.prompt, state.answer) =
            (prompt.map(|prompt| Question { id: state.questions, prompt: prompt.clone() }), None);
    }

    fn answer(&mut self) -> Answer {
        self.bell.clear();
        lock(&self.state).answer.take().map_or(Answer::NotYet, Answer::Given)
    }

    fn bell(&self) -> BorrowedFd<'_> {
        self.bell.as_fd()
    }
}
