//! `panelctl import`

use std::path::PathBuf;

use clap::builder::TypedValueParser;
use serde_json::json;

use super::output::{Destination, Output, remark};
use super::{Exit, FINE};
use crate::base::error::Result;
use crate::convert::{self, Choices};

#[derive(clap::Args)]
pub(super) struct Args {
    /// Device-tree source, a .dtb, the live tree (/proc/device-tree), an X modeline, or an EDID as binary or hex
    file: PathBuf,
    /// Which timing: the path of the node that holds it, a modeline's name, or an EDID timing's number
    #[arg(long, value_name = "PATH")]
    node: Option<String>,
    /// How many LVDS links the panel has
    #[arg(long, value_name = "N", value_parser = clap::builder::PossibleValuesParser::new(["1", "2", "4"]).try_map(|links| links.parse::<u32>()))]
    links: Option<u32>,
    #[command(flatten)]
    destination: Destination,
}

pub(super) fn run(args: &Args, out: &Output) -> Result<Exit> {
    let name = args
        .destination
        .output
        .as_ref()
        .and_then(|path| path.file_stem())
        .map_or("imported".into(), |stem| stem.to_string_lossy());
    let imported =
        convert::import(&args.file, Choices { node: args.node.as_deref(), links: args.links, fallback_name: &name })?;
    args.destination.deliver(
        imported.text.as_bytes(),
        out,
        json!({ "mode": imported.mode.to_json(), "notes": imported.notes }),
    )?;
    remark(format_args!("imported {}", imported.mode));
    imported.notes.iter().for_each(|note| remark(format_args!("note: {}", note.replace('\n', "\n  "))));
    Ok(FINE)
}
