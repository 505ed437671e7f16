//! The daemon.

fn main() -> std::process::ExitCode {
    panelctl::paneld_main()
}
