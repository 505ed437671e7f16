//! A rack of fixtures, and the page that its operator runs it from.

pub(crate) mod config;
mod fixture;
mod http;
mod metrics;
mod routes;

use std::net::{SocketAddr, TcpListener};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use serde_json::{Value, json};

use super::line::broker::Broker;
use super::line::publish::Publisher;
use super::record::Outcome;
use super::run::{Gate, Job, Site, find_unfinished};
use super::store::{Filter, Store};
use crate::base::error::{Context, Error, Result};
use crate::base::suggest;
use crate::board::bell::Flag;
use config::Config;
use fixture::Fixture;

/// How far back in the records each fixture's last run is looked for.
const RECALLED: u32 = 1000;

/// One fixture's panic must not take the others' state with it.
fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

pub(crate) struct Rack {
    config: Config,
    fixtures: Vec<Fixture>,
    gate: Gate,
    stop: Flag,
    /// Held while a run is being started, so that one serial number cannot start twice.
    starting: Mutex<()>,
    /// The state of the connection to the line, in words.
    line: Mutex<Option<String>>,
    say: fn(&str),
}

impl Rack {
    /// Serves until `stop` is raised, and returns once every panel is off.
    pub fn serve(config: Config, stop: Flag, say: fn(&str), ready: impl FnOnce(SocketAddr)) -> Result<()> {
        let listener = TcpListener::bind(config.listen)
            .or_hardware(format_args!("cannot listen on {}", config.listen))
            .map_err(|error| error.with_hint("choose another address with --listen"))?;
        // Kept open, so that SQLite does not tidy up after every request.
        let store = Store::create(&config.db)?;
        let broker = config.line.as_ref().map(Broker::new).transpose()?;
        let fixtures = config.fixtures.iter().map(Fixture::new).collect::<Result<_>>()?;
        let rack = &Self {
            config,
            fixtures,
            gate: Gate::default(),
            stop,
            starting: Mutex::default(),
            line: Mutex::default(),
            say,
        };
        rack.recall(&store)?;
        let address = listener.local_addr().or_hardware("cannot read the address")?;
        std::thread::scope(|scope| {
            for fixture in &rack.fixtures {
                scope.spawn(|| fixture.work(rack));
            }
            if let Some(broker) = &broker {
                scope.spawn(|| rack.publish(broker));
            }
            for (fixture, serial, recipe) in &rack.config.opening {
                let _ = rack.start(fixture, serial, Some(recipe));
            }
            ready(address);
            http::serve(scope, &listener, &rack.stop, move |request| routes::answer(rack, request));
            rack.fixtures.iter().for_each(Fixture::shut_down);
        });
        Ok(())
    }

    /// Testing never waits for this, and goes on whatever becomes of it.
    fn publish(&self, broker: &Broker) {
        let say = |words: &str| {
            (self.say)(&format!("line: {words}"));
            *lock(&self.line) = Some(words.into());
        };
        let run = |store| {
            let station = self.config.name.clone();
            Publisher { store, station, until_empty: false, give_up: false, fixtures: &|| self.tiles(), say: &say }
                .run(broker, &self.stop)
        };
        while let Err(error) = Store::open(&self.config.db).and_then(run) {
            say(error.message());
            if self.stop.bell.wait(Some(Duration::from_secs(10))) {
                return;
            }
        }
    }

    fn tiles(&self) -> Value {
        json!(self.fixtures.iter().map(Fixture::tile).collect::<Vec<_>>())
    }

    fn fixture(&self, name: &str) -> Result<&Fixture> {
        suggest::choose(
            "fixture",
            name,
            &self.fixtures.iter().map(|fixture| (fixture.name(), fixture)).collect::<Vec<_>>(),
        )
    }

    /// After a power cut, each fixture shows the run that it lost.
    fn recall(&self, store: &Store) -> Result<()> {
        let mut unseen: Vec<&Fixture> = self.fixtures.iter().collect();
        store.each_head(&Filter { newest: Some(RECALLED), ..Filter::default() }, |head| {
            let (station, name) =
                head.gaps.last().map_or((&head.station, &head.fixture), |gap| (&gap.station, &gap.fixture));
            let here = |each: &&Fixture| *station == self.config.name && name.as_deref() == Some(each.name());
            if let Some(fixture) = unseen.iter().position(here).map(|index| unseen.swap_remove(index))
                && head.outcome == Outcome::Aborted
            {
                fixture.recall(head);
            }
            Ok(())
        })
    }

    /// Returns the run's id. Only the station's own recipes can be named, never a path.
    fn start(&self, fixture: &str, serial: &str, recipe: Option<&str>) -> Result<String> {
        let recipes: Vec<_> = self.config.recipes.iter().map(|recipe| (recipe.name.as_str(), recipe)).collect();
        let recipe = recipe.or(recipes.first().map(|(name, _)| *name)).unwrap_or_default();
        self.launch(fixture, serial, |site| {
            Job::new(&self.config.db, site, suggest::choose("recipe", recipe, &recipes)?.clone(), serial)
        })
    }

    fn resume(&self, fixture: &str, serial: &str) -> Result<String> {
        self.launch(fixture, serial, |site| {
            let store = Store::open(&self.config.db)?;
            let old = find_unfinished(&store, &Filter { serial: Some(serial.trim().into()), ..Filter::default() })?;
            Job::resume(store, &old.head, site)
        })
    }

    fn launch(&self, fixture: &str, serial: &str, make: impl FnOnce(&Site) -> Result<Job>) -> Result<String> {
        let fixture = self.fixture(fixture)?;
        let launched = fixture.rig().and_then(|rig| {
            let _alone = lock(&self.starting);
            self.stop.check()?;
            if let Some(busy) = self.fixtures.iter().find(|each| each.is_running(serial.trim())) {
                return Err(Error::input(format!("this serial number is running on fixture {} now", busy.name())));
            }
            // A daemon's board file is not known when the station file is read.
            let mut others = self.fixtures.iter().filter(|each| each.name() != fixture.name());
            if let Some(meter) = fixture.meter()
                && let Some(other) = others.find(|each| each.meter().as_ref() == Some(&meter))
            {
                return Err(Error::hardware(format!("fixture {} also uses {meter}", other.name()))
                    .with_hint("name each fixture's own meter in its board file"));
            }
            fixture.start(self, rig, make)
        });
        launched.inspect_err(|why| fixture.refuse(why))
    }
}
