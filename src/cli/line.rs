//! `panelctl line`

use std::path::PathBuf;

use serde_json::json;

use super::output::{Output, print, remark};
use super::{Exit, FINE};
use crate::base::error::Result;
use crate::base::layout::{columns, counted, printable, row};
use crate::board::bell::Flag;
use crate::station::line::broker::{Broker, Settings};
use crate::station::line::collect::{self, Happening};
use crate::station::line::publish::Publisher;
use crate::station::record::local;
use crate::station::store::Store;
use crate::station::{host_name, label};

#[derive(clap::Subcommand)]
pub(super) enum Action {
    /// Send this station's status and runs, until a collector has stored each
    Publish {
        /// The station's records
        #[arg(long, value_name = "FILE")]
        db: PathBuf,
        /// This station's name, unique on the line [default: the host's]
        #[arg(long, value_name = "NAME")]
        station: Option<String>,
        /// End as soon as every run is stored
        #[arg(long)]
        until_empty: bool,
        #[command(flatten)]
        broker: Settings,
    },
    /// Gather the stations' runs into one file, and say which stations come and go
    Collect {
        /// The line's records, made if need be
        #[arg(long, value_name = "FILE")]
        db: PathBuf,
        #[command(flatten)]
        broker: Settings,
    },
    /// Show which stations a collector has heard from
    Status {
        /// The line's records
        #[arg(long, value_name = "FILE")]
        db: PathBuf,
    },
}

pub(super) fn run(action: &Action, out: &Output) -> Result<Exit> {
    match action {
        Action::Publish { db, station, until_empty, broker } => {
            let (stop, broker, station) = (
                Flag::on_termination()?,
                Broker::new(broker)?,
                label("station's name", &station.clone().unwrap_or_else(host_name))?,
            );
            let store = if *until_empty { Store::open(db) } else { Store::create(db) }?;
            Publisher {
                store,
                station,
                until_empty: *until_empty,
                give_up: true,
                fixtures: &|| json!([]),
                say: &|words| remark(words),
            }
            .run(&broker, &stop)?;
            // Stopped early, it has not done what was asked.
            Ok(stop.raised().filter(|_| *until_empty).map_or(FINE, |signal| 128 + signal))
        }
        Action::Collect { db, broker } => {
            let (stop, broker) = (Flag::on_termination()?, Broker::new(broker)?);
            let tell = |happening| {
                drop(print(if out.json { json!(happening).to_string() } else { printable(&words(&happening)) } + "\n"))
            };
            collect::run(&mut Store::create(db)?, &broker, &stop, tell).map(|()| FINE)
        }
        Action::Status { db } => {
            let (stations, set_aside) = collect::overview(&Store::open(db)?)?;
            let line = |station: &collect::Station| {
                row![
                    station.name,
                    if station.alive { "alive" } else { "gone" },
                    local(station.seen),
                    station.status["waiting"].as_u64().map_or("-".into(), |count| count.to_string())
                ]
            };
            let rows: Vec<_> = [row!["station", "state", "last heard", "runs waiting"]]
                .into_iter()
                .chain(stations.iter().map(line))
                .collect();
            out.result(&json!({ "stations": stations, "set_aside": set_aside }), || {
                format!("{}{} set aside\n", columns("", &rows), counted(set_aside, "message"))
            })
            .map(|()| FINE)
        }
    }
}

fn words(happening: &Happening) -> String {
    match happening {
        Happening::Broker { message } => message.clone(),
        Happening::Stored { station, serial, outcome, simulated, .. } => {
            format!("{station}: stored {serial}: {}{}", outcome.word(), if *simulated { " (simulated)" } else { "" })
        }
        Happening::Station { station, online } => format!("{station}: {}", if *online { "alive" } else { "gone" }),
        Happening::SetAside { topic, reason, count } => {
            format!("set aside a message on {topic} ({count} so far): {reason}")
        }
    }
}
