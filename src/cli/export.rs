//! `panelctl export`

use std::io::IsTerminal;

use serde_json::json;

use super::mode::Shape;
use super::output::{Destination, Output, warn};
use super::{Exit, FINE};
use crate::base::error::{Error, Result};
use crate::convert::export::{Format, export};
use crate::mode::Built;
use crate::panel::Panel;

#[derive(clap::Args)]
pub(super) struct Args {
    /// A built-in panel or a panel file
    panel: String,
    /// The format to write
    #[arg(long, value_name = "FORMAT", ignore_case = true)]
    to: Format,
    /// For dts: the label of a bridge's output endpoint, once for each link, odd pixels first
    #[arg(long, value_name = "LABEL")]
    endpoint: Vec<String>,
    #[command(flatten)]
    destination: Destination,
    #[command(flatten)]
    mode: Shape,
}

/// Here --force only replaces a file, so it is no way out of a limit.
fn without_force(error: Error) -> Error {
    let hint = error.hint().filter(|hint| hint.contains("--force")).and_then(|hint| hint.rsplit_once(", or "));
    hint.map(|(rest, _)| rest.to_owned()).into_iter().fold(error.clone(), Error::with_hint)
}

pub(super) fn run(args: &Args, out: &Output) -> Result<Exit> {
    let panel = Panel::load(&args.panel)?;
    let Built { mode, warnings, .. } = Built::new(&panel, &args.mode.request()).map_err(without_force)?;
    if args.to == Format::Edid && args.destination.output.is_none() && (out.json || std::io::stdout().is_terminal()) {
        return Err(Error::input("an EDID is binary").with_hint("add -o FILE"));
    }
    let (bytes, notes) = export(&panel, &mode, args.to, &args.endpoint)?;
    let notes = [warnings, notes].concat();
    args.destination.deliver(&bytes, out, json!({ "mode": mode.to_json(), "notes": notes }))?;
    warn(&notes);
    Ok(FINE)
}
