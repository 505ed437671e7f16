//! What every layer needs: errors, numbers, time, and reading and writing files.

pub(crate) mod error;
pub(crate) mod files;
pub(crate) mod fixed;
pub(crate) mod layout;
pub(crate) mod settings;
pub(crate) mod suggest;
pub(crate) mod time;
