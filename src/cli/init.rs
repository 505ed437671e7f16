//! `panelctl init`

use super::output::{Destination, Output, warn};
use super::{Exit, FINE};
use crate::base::error::{Context, Result};
use crate::base::files;
use crate::diagnose::init;
use crate::panel::Panel;

#[derive(clap::Args)]
pub(super) struct Args {
    /// A built-in panel or a panel file
    #[arg(long)]
    panel: Option<String>,
    /// The DRM device or its driver, where there are several
    #[arg(long)]
    device: Option<String>,
    /// The connector, where there are several
    #[arg(long)]
    connector: Option<String>,
    #[command(flatten)]
    destination: Destination,
}

pub(super) fn run(args: &Args, out: &Output) -> Result<Exit> {
    // A board file's paths start at the file, wherever that ends up.
    let name = |given: &String| match Panel::load(given)? {
        _ if files::looks_like_path(given) || std::path::Path::new(given).is_file() => {
            std::path::absolute(given).or_input(given).map(|path| path.display().to_string())
        }
        panel => Ok(panel.name),
    };
    let output =
        crate::board::Output { device: args.device.clone(), connector: args.connector.clone(), ..Default::default() };
    let (text, notes) = init::board_file(args.panel.as_ref().map(name).transpose()?.as_deref(), &output)?;
    args.destination.deliver(text.as_bytes(), out, serde_json::json!({ "notes": notes }))?;
    warn(&notes);
    Ok(FINE)
}
