//! Burn-in: recipes, instruments, records and their reports, the operator's page, and the line.

mod barcode;
pub(crate) mod export;
mod instruments;
pub(crate) mod line;
pub(crate) mod rack;
pub(crate) mod recipe;
pub(crate) mod record;
pub(crate) mod rig;
pub(crate) mod run;
pub(crate) mod store;

use crate::board::linux::sysfs;

const SOFTWARE: &str = concat!("panelctl ", env!("CARGO_PKG_VERSION"));

/// A station's name when it is given none.
pub(crate) fn host_name() -> String {
    sysfs::read("/proc/sys/kernel/hostname").filter(|name| !name.is_empty()).unwrap_or_else(|| "station".into())
}

/// Checks text that a person chose, such as a serial number, and trims it.
pub(crate) fn label(what: &str, text: &str) -> crate::Result<String> {
    let text = text.trim();
    if (1..=128).contains(&text.chars().count()) && !text.contains(char::is_control) {
        return Ok(text.into());
    }
    Err(crate::Error::input(format!("a {what} is one line of 1 to 128 characters")))
}
