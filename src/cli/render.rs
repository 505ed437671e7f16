//! `panelctl render`

use std::path::PathBuf;

use serde_json::json;

use super::output::Output;
use super::{Exit, FINE};
use crate::base::error::{Error, Result};
use crate::base::files;
use crate::link::Fault;
use crate::panel::Panel;
use crate::pattern::{Picture, Stage};

#[derive(clap::Args)]
pub(super) struct Args {
    /// A pattern; `panelctl patterns` lists them
    pattern: String,
    /// A built-in panel or a panel file
    #[arg(long)]
    panel: String,
    /// The PNG file to write
    #[arg(short, long, value_name = "FILE.png")]
    output: PathBuf,
    /// Draw what the panel would display under a wiring fault
    ///
    /// One of vesa-into-jeida, jeida-into-vesa, 18-into-24, red-blue-swapped, links-swapped, dead-link[:LINK],
    /// duplicated-link[:LINK], dead-lane[:LANE[:LINK]] and inverted-lane[:LANE[:LINK]]
    #[arg(long, value_name = "NAME")]
    fault: Option<Fault>,
    /// Replace the file even if it is not a PNG
    #[arg(long)]
    force: bool,
}

pub(super) fn run(args: &Args, out: &Output) -> Result<Exit> {
    let (picture, panel) = (Picture::load(&args.pattern)?, Panel::load(&args.panel)?);
    if let Some(right) = &picture.right {
        return Err(Error::input(format!("{picture} is a stereo pair"))
            .with_hint(format!("render {} and {right} one at a time", picture.left)));
    }
    let image = picture.left.to_image_through(&Stage::of(&panel), args.fault)?;
    let fault = args.fault.map(|fault| format!(", simulated with the fault {fault}")).unwrap_or_default();
    // Drawing a picture again is routine; losing a file of another kind is a slip.
    let replaceable = args.output.is_file()
        && files::read_bytes(&args.output, "image", 64 * files::MIB)
            .is_ok_and(|old| old.is_empty() || old.starts_with(b"\x89PNG"));
    files::write_new(
        &args.output,
        &image.to_png(&format!("{picture} for {}{fault}", panel.name))?,
        args.force || replaceable,
    )?;
    let json = json!({ "file": args.output.to_string_lossy(), "pattern": picture.to_string(), "width": image.width, "height": image.height });
    out.result(&json, String::new).map(|()| FINE)
}
