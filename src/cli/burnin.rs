//! `panelctl burnin`

use std::io::Write;
use std::path::{Path, PathBuf};

use jiff::Timestamp;
use jiff::tz::TimeZone;
use serde_json::json;

use super::operator::Console;
use super::output::{Output, simulated_line, stream, warn};
use super::target::{Chosen, Target};
use super::{Exit, FAILED, FINE};
use crate::base::error::{Context, Error, Result};
use crate::base::files;
use crate::base::layout::{columns, printable, row};
use crate::board::Board;
use crate::board::bell::Flag;
use crate::daemon::DEFAULT_SOCKET;
use crate::panel::Panel;
use crate::station::export::{Format, export, json_array};
use crate::station::host_name;
use crate::station::recipe::Recipe;
use crate::station::record::{Outcome, Run, local};
use crate::station::rig::{Ended, Rig};
use crate::station::run::{self, Gate, Job};
use crate::station::store::{Filter, Store};

#[derive(clap::Subcommand)]
pub(super) enum Action {
    /// Take one unit through a recipe
    Run {
        /// A built-in recipe or a recipe file
        recipe: String,
        /// The unit's serial number or barcode
        #[arg(long, value_name = "ID", allow_hyphen_values = true)]
        serial: String,
        /// The records, made if need be
        #[arg(long, value_name = "FILE")]
        db: PathBuf,
        /// This station's name in the record [default: the host's]
        #[arg(long, value_name = "NAME")]
        station: Option<String>,
        #[command(flatten)]
        target: Target,
    },
    /// Go on with a unit's run that was cut off, recording the gap
    Resume {
        /// The unit's serial number; its newest run is resumed
        #[arg(long, value_name = "ID", allow_hyphen_values = true, required_unless_present = "id")]
        serial: Option<String>,
        /// The run's id, or the start of it
        #[arg(long)]
        id: Option<String>,
        /// The records
        #[arg(long, value_name = "FILE")]
        db: PathBuf,
        /// This station's name in the record [default: the host's]
        #[arg(long, value_name = "NAME")]
        station: Option<String>,
        #[command(flatten)]
        target: Target,
    },
    /// List runs, oldest first
    List(Selection),
    /// Write runs in another format
    Export {
        /// The format to write
        #[arg(long, ignore_case = true, default_value = "json")]
        format: Format,
        /// The file to write [default: standard output]
        #[arg(short, long, value_name = "FILE")]
        output: Option<PathBuf>,
        #[command(flatten)]
        selection: Selection,
    },
    /// List the built-in recipes, or print one to start your own from
    Recipes {
        /// The recipe to print
        name: Option<String>,
    },
}

#[derive(clap::Args)]
pub(super) struct Selection {
    /// The records
    #[arg(long, value_name = "FILE")]
    db: PathBuf,
    /// Only this serial number
    #[arg(long, value_name = "ID", allow_hyphen_values = true)]
    serial: Option<String>,
    /// Only this run: its id, or the start of it
    #[arg(long)]
    id: Option<String>,
    /// Only runs started on or after this local date (2026-03-31) or instant (2026-03-31T08:00Z)
    #[arg(long, value_name = "DATE", value_parser = |text: &str| moment(text, false))]
    since: Option<Timestamp>,
    /// Only runs started up to and including this date, or before this instant
    #[arg(long, value_name = "DATE", value_parser = |text: &str| moment(text, true))]
    until: Option<Timestamp>,
    /// Only this outcome
    #[arg(long, ignore_case = true)]
    outcome: Option<Outcome>,
}

fn moment(text: &str, end_of_day: bool) -> Result<Timestamp> {
    let local = || {
        let time: jiff::civil::DateTime = text.parse()?;
        let time = if end_of_day && text.len() <= "2026-03-31".len() { time.tomorrow()? } else { time };
        time.to_zoned_datetime(TimeZone::system()).map(|zoned| zoned.timestamp())
    };
    text.parse().or_else(|_| local()).map_err(|_| Error::input("write a date as YYYY-MM-DD"))
}

impl Selection {
    fn open(&self) -> Result<(Store, Filter)> {
        let (id, serial) = (self.id.clone(), self.serial.as_deref().map(|serial| serial.trim().into()));
        Ok((
            Store::open(&self.db)?,
            Filter { id, serial, since: self.since, until: self.until, outcome: self.outcome, newest: None },
        ))
    }
}

pub(super) fn run(action: &Action, out: &Output) -> Result<Exit> {
    match action {
        Action::Run { recipe, serial, db, station, target } => {
            let recipe = Recipe::load(Path::new(""), recipe)?;
            let (rig, stop) = rig(target)?;
            let station = station.clone().unwrap_or_else(host_name);
            let job = Job::new(db, &rig.site(&station, None), recipe, serial)?;
            execute(&rig, job, stop, out)
        }
        Action::Resume { serial, id, db, station, target } => {
            let store = Store::open(db)?;
            let old = run::find_unfinished(
                &store,
                &Filter {
                    id: id.clone(),
                    serial: serial.as_deref().map(|serial| serial.trim().into()),
                    ..Filter::default()
                },
            )?;
            let (rig, stop) = match &target.board {
                // The record has the panel file, so it need not be named again.
                Some(name) if target.panel.is_none() => {
                    let (board, panel) = (Board::load(name)?, Panel::parse(&old.head.panel, &old.panel_file)?);
                    let panel = board.load_panel(None).ok().filter(|own| own.name != panel.name).unwrap_or(panel);
                    (Rig { board, panel, socket: None }, Flag::on_termination()?)
                }
                _ => rig(target)?,
            };
            let station = station.clone().unwrap_or_else(host_name);
            execute(&rig, Job::resume(store, &old.head, &rig.site(&station, None))?, stop, out)
        }
        Action::List(selection) => {
            selection.open().and_then(|(store, filter)| stream(|to| list(&store, &filter, out.json, to))).map(|()| FINE)
        }
        Action::Export { format, output, selection } => {
            let (store, filter) = selection.open()?;
            match output {
                Some(path) if path.canonicalize().is_ok_and(|path| path == store.path()) => {
                    Err(Error::input("the export would replace the records themselves"))
                }
                Some(path) => files::write_with(path, |to| export(&store, &filter, *format, to)),
                None => stream(|to| export(&store, &filter, *format, to)),
            }
            .map(|()| FINE)
        }
        Action::Recipes { name: Some(name) } => {
            let recipe = Recipe::load(Path::new(""), name)?;
            out.result(&json!({ "name": recipe.name, "text": recipe.source }), || recipe.source.clone()).map(|()| FINE)
        }
        Action::Recipes { name: None } => {
            let all = Recipe::built_in()?;
            let list: Vec<_> =
                all.iter().map(|recipe| json!({ "name": recipe.name, "description": recipe.description })).collect();
            out.result(&list, || {
                columns("", &all.iter().map(|recipe| row![recipe.name, recipe.description]).collect::<Vec<_>>())
            })
            .map(|()| FINE)
        }
    }
}

fn rig(target: &Target) -> Result<(Rig, Flag)> {
    match target.choose()? {
        Chosen::Board(pair, stop) => Ok((Rig { board: pair.0, panel: pair.1, socket: None }, stop)),
        Chosen::Daemon(_, stop) => {
            Ok((Rig::of_daemon(target.socket.as_deref().unwrap_or(Path::new(DEFAULT_SOCKET)))?, stop))
        }
    }
}

fn execute(rig: &Rig, job: Job, stop: Flag, out: &Output) -> Result<Exit> {
    warn(job.caveat(&rig.board).as_slice());
    let mut console = Console::new()?;
    let Ended { run, trouble, .. } = rig.run(job, stop.clone(), console.observer(), &mut console, &Gate::default());
    console.close();
    out.result(&run, || summary(&run))?;
    match (run.head.outcome, trouble) {
        (Outcome::Pass, _) => Ok(FINE),
        (Outcome::Aborted, _) => Ok(stop.raised().map_or(FAILED, |signal| 128 + signal)),
        (Outcome::Error, trouble) => {
            let error = Error::hardware(run.head.message.unwrap_or_default());
            Err(trouble.as_ref().and_then(Error::hint).into_iter().fold(error, Error::with_hint))
        }
        _ => Ok(FAILED),
    }
}

fn summary(run: &Run) -> String {
    let head = &run.head;
    let mut rows = vec![row!["step", "measurement", "value", "limit", "verdict", ""]];
    rows.extend(run.measurements().map(|(step, each)| {
        row![format!("{} {}", step.number, step.kind), each.name, each.reading(), each.limits(), each.word(), each.note]
    }));
    let assumed: Vec<&str> = head.assumed.iter().map(|each| each.key.as_str()).collect();
    let assumed = if assumed.is_empty() {
        String::new()
    } else {
        format!("assumed, not from the datasheet: {}\n", assumed.join(", "))
    };
    let why = head.message.as_deref().map(|message| format!(" ({})", printable(message))).unwrap_or_default();
    format!(
        "{}{} on {}, run {}\n{}{assumed}\n{}: {}{why}\n",
        simulated_line(head.simulated),
        head.recipe,
        head.panel,
        head.id,
        if rows.len() > 1 { columns("  ", &rows) } else { String::new() },
        head.serial,
        head.outcome.word().to_uppercase()
    )
}

/// Columns of fixed width, so that the list can stream.
fn list(store: &Store, filter: &Filter, json: bool, to: &mut dyn Write) -> Result<()> {
    if json {
        return json_array(to, |item| store.each_head(filter, |head| item(&head)));
    }
    let mut line = |[id, started, serial, recipe, outcome, note]: [&str; 6]| {
        writeln!(
            to,
            "{}",
            printable(format!("{id:8.8}  {started:24}  {serial:24}  {recipe:14}  {outcome:10}  {note}").trim_end())
        )
        .or_hardware("cannot write the list")
    };
    line(["run", "started", "serial", "recipe", "outcome", ""])?;
    store.each_head(filter, |head| {
        let note = format!("{}{}", if head.simulated { "(simulated) " } else { "" }, head.cause.unwrap_or_default());
        line([&head.id, &local(head.started), &head.serial, &head.recipe, head.outcome.word(), &note])
    })
}
