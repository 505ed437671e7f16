//! `panelctl generate`

use std::fs;
use std::path::PathBuf;

use clap::CommandFactory;
use clap_complete::Shell;

use super::{Cli, Exit, FINE, paneld};
use crate::base::error::{Context, Result};

#[derive(clap::Args)]
pub(super) struct Args {
    /// The folder to fill, laid out like /usr/share
    folder: PathBuf,
}

pub(super) fn run(args: &Args) -> Result<Exit> {
    let write = || {
        let folder = |name: &str| fs::create_dir_all(args.folder.join(name)).map(|()| args.folder.join(name));
        clap_mangen::generate_to(Cli::command(), folder("man/man1")?)?;
        clap_mangen::Man::new(paneld::Args::command()).section("8").generate_to(folder("man/man8")?)?;
        for mut command in [Cli::command(), paneld::Args::command()] {
            let name = command.get_name().to_owned();
            for (shell, place, file) in [
                (Shell::Bash, "bash-completion/completions", name.clone()),
                (Shell::Zsh, "zsh/vendor-completions", format!("_{name}")),
                (Shell::Fish, "fish/vendor_completions.d", format!("{name}.fish")),
            ] {
                let mut script = Vec::new();
                clap_complete::generate(shell, &mut command, &name, &mut script);
                fs::write(folder(place)?.join(file), script)?;
            }
        }
        std::io::Result::Ok(FINE)
    };
    write().or_input(format_args!("cannot write into {}", args.folder.display()))
}
