//! `panelctl render`

use std::path::PathBuf;

use serde_json::json;

use super::output::Output;
use super::{Exit, FINE};
use crate::base::error::{Error, Result};
use crate::base::files;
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
}

pub(super) fn run(args: &Args, out: &Output) -> Result<Exit> {
    let (picture, panel) = (Picture::load(&args.pattern)?, Panel::load(&args.panel)?);
    if let Some(right) = &picture.right {
        return Err(Error::input(format!("{picture} is a stereo pair"))
            .with_hint(format!("render {} and {right} one at a time", picture.left)));
    }
    let image = picture.left.to_image(&Stage::of(&panel))?;
    files::write(&args.output, &image.to_png(&format!("{picture} for {}", panel.name))?)?;
    let json = json!({ "file": args.output.to_string_lossy(), "pattern": picture.to_string(), "width": image.width, "height": image.height });
    out.result(&json, String::new).map(|()| FINE)
}
