//! The command that people type.

fn main() -> std::process::ExitCode {
    panelctl::panelctl_main()
}
