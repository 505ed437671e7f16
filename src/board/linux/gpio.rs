//! GPIO lines through the character device, held as bare descriptors so that the guardian can share them.

use std::fs::File;
use std::io;
use std::path::PathBuf;

use gpiocdev::chip::Chip;
use gpiocdev::{AbiVersion, line};
use gpiocdev_uapi::{v1, v2};
use serde::{Deserialize, Serialize};

use super::sysfs;
use crate::base::error::{Context, Error, Result};
use crate::board::{LineId, LineSpec};

/// The name under which the kernel lists our lines.
pub(crate) const CONSUMER: &str = "panelctl";

/// One line of one chip, as the kernel describes it.
#[derive(Clone, Debug)]
pub(crate) struct Found {
    pub chip: PathBuf,
    pub chip_label: String,
    pub info: line::Info,
    only_v1: bool,
}

impl Found {
    pub fn label(&self) -> String {
        let place = format!("{} line {}", sysfs::name(&self.chip), self.info.offset);
        if self.info.name.is_empty() { place } else { format!("{} ({place})", self.info.name) }
    }

    /// Reads a free line without moving it.
    pub fn peek(&self, active_low: bool) -> Result<bool> {
        Line::request(self, active_low, false)?.get()
    }

    /// The error for a line that someone else holds.
    pub fn busy(&self) -> Error {
        let hint = match self.info.consumer.as_str() {
            CONSUMER => "paneld or another panelctl has it: leave out --board to ask the daemon, or stop it",
            _ => "stop that program; if it is a kernel driver, take the line out of its device-tree node",
        };
        Error::hardware(format!("{} is busy: it is held by \"{}\"", self.label(), self.info.consumer)).with_hint(hint)
    }
}

/// Every line that we may see, and the trouble with the chips that we may not.
pub(crate) fn survey() -> (Vec<Found>, Option<Error>) {
    let (mut lines, mut trouble) = (Vec::new(), None);
    for path in sysfs::list("/dev", "gpiochip") {
        let read = || {
            let chip = Chip::from_path(&path)?;
            let (info, only_v1) = (chip.info()?, chip.detect_abi_version()? == AbiVersion::V1);
            let found = |offset| {
                Ok(Found { chip: path.clone(), chip_label: info.label.clone(), info: chip.line_info(offset)?, only_v1 })
            };
            (0..info.num_lines).map(found).collect::<gpiocdev::Result<Vec<_>>>()
        };
        match sysfs::open(&path).and_then(|_| read().or_hardware(format_args!("cannot read {}", path.display()))) {
            Ok(found) => lines.extend(found),
            Err(error) => trouble = Some(error),
        }
    }
    (lines, trouble)
}

pub(crate) fn find(spec: &LineSpec, (lines, trouble): &(Vec<Found>, Option<Error>)) -> Result<Found> {
    let on_chip = |line: &&Found| {
        spec.chip.as_ref().is_none_or(|chip| {
            *chip == line.chip_label
                || *chip == sysfs::name(&line.chip)
                || std::fs::canonicalize(chip).is_ok_and(|path| path == line.chip)
        })
    };
    let candidates: Vec<&Found> = lines.iter().filter(on_chip).collect();
    let is_it = |line: &&&Found| match &spec.line {
        LineId::Name(name) => line.info.name == *name,
        LineId::Offset(offset) => line.info.offset == *offset,
    };
    match (&candidates.iter().filter(is_it).collect::<Vec<_>>()[..], &spec.line, &spec.chip) {
        ([only], ..) => Ok((**only).clone()),
        ([first, second, ..], ..) => Err(Error::input(format!("both {} and {} match", first.label(), second.label()))
            .with_hint(format!(
                "say which: {{ chip = \"{}\", line = {} }}",
                sysfs::name(&first.chip),
                first.info.offset
            ))),
        _ if trouble.is_some() => Err(trouble.clone().unwrap_or_else(Error::interrupted)),
        (_, _, Some(chip)) if candidates.is_empty() => {
            let mut chips: Vec<String> = lines
                .iter()
                .filter(|line| line.info.offset == 0)
                .flat_map(|line| [sysfs::name(&line.chip), line.chip_label.clone()])
                .collect();
            chips.dedup();
            Err(sysfs::absent("GPIO chip", chip, &chips))
        }
        (_, LineId::Offset(offset), _) => Err(Error::input(format!(
            "there is no line {offset}: the chip has 0 to {}",
            candidates.len().saturating_sub(1)
        ))),
        (_, LineId::Name(name), _) => {
            let names: Vec<String> =
                candidates.iter().map(|line| line.info.name.clone()).filter(|name| !name.is_empty()).collect();
            let error = sysfs::absent("GPIO line", name, &names);
            // A near miss is a typing mistake, not a chip that has yet to appear.
            match error.hint().filter(|hint| hint.starts_with("did you mean")) {
                Some(hint) => Err(Error::input(error.message()).with_hint(hint)),
                None => Err(error),
            }
        }
    }
}

/// All that the guardian needs besides the descriptor.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct LineFacts {
    label: String,
    chip: PathBuf,
    offset: u32,
    active_low: bool,
    v1: bool,
}

pub(super) struct Line {
    pub facts: LineFacts,
    pub file: File,
}

fn os_error(error: gpiocdev_uapi::Error) -> io::Error {
    match error {
        gpiocdev_uapi::Error::Os(errno) => io::Error::from_raw_os_error(errno.0),
        other => io::Error::other(other.to_string()),
    }
}

impl LineFacts {
    fn v1_flags(&self, output: bool) -> v1::HandleRequestFlags {
        let mut flags = v1::HandleRequestFlags::empty();
        flags.set(v1::HandleRequestFlags::OUTPUT, output);
        flags.set(v1::HandleRequestFlags::ACTIVE_LOW, self.active_low);
        flags
    }

    fn v2_config(&self, output: Option<bool>) -> v2::LineConfig {
        let mut config = v2::LineConfig::default();
        config.flags.set(v2::LineFlags::OUTPUT, output.is_some());
        config.flags.set(v2::LineFlags::ACTIVE_LOW, self.active_low);
        if let Some(level) = output {
            config.add_values(&v2::LineValues::from_slice(&[level]));
        }
        config
    }

    /// With no `output` level the line is left as it is, so that it can be read without a glitch.
    fn request(&self, output: Option<bool>) -> io::Result<File> {
        let chip = File::open(&self.chip)?;
        let (offsets, consumer) = (v2::Offsets::from_slice(&[self.offset]), CONSUMER.into());
        let request = if self.v1 {
            let (flags, values) =
                (self.v1_flags(output.is_some()), v1::LineValues::from_slice(&[output.unwrap_or(false).into()]));
            v1::get_line_handle(&chip, v1::HandleRequest { offsets, flags, values, consumer, num_lines: 1, fd: 0 })
        } else {
            v2::get_line(
                &chip,
                v2::LineRequest {
                    offsets,
                    consumer,
                    config: self.v2_config(output),
                    num_lines: 1,
                    ..Default::default()
                },
            )
        };
        request.map_err(os_error)
    }
}

impl Line {
    pub fn request(found: &Found, active_low: bool, v1: bool) -> Result<Self> {
        let facts = LineFacts {
            label: found.label(),
            chip: found.chip.clone(),
            offset: found.info.offset,
            active_low,
            v1: v1 || found.only_v1,
        };
        match facts.request(None) {
            Ok(file) => Ok(Self { facts, file }),
            Err(cause) if cause.kind() == io::ErrorKind::ResourceBusy => Err(found.busy()),
            Err(cause) => Err(cause).or_hardware(format_args!("cannot request {}", facts.label)),
        }
    }

    pub fn get(&self) -> Result<bool> {
        let level = if self.facts.v1 {
            let mut values = v1::LineValues::default();
            v1::get_line_values(&self.file, &mut values).map(|()| values.get(0) != 0)
        } else {
            let mut values = v2::LineValues { bits: 0, mask: 1 };
            v2::get_line_values(&self.file, &mut values).map(|()| values.bits & 1 != 0)
        };
        level.map_err(os_error).or_hardware(format_args!("cannot read {}", self.facts.label))
    }

    pub fn set(&self, active: bool) -> Result<()> {
        let outcome = if self.facts.v1 {
            v1::set_line_values(&self.file, &v1::LineValues::from_slice(&[active.into()]))
        } else {
            v2::set_line_values(&self.file, &v2::LineValues::from_slice(&[active]))
        };
        outcome.map_err(os_error).or_hardware(format_args!("cannot set {}", self.facts.label))
    }

    /// Makes the line an output at the level that it has.
    pub fn drive(self) -> Result<Self> {
        let (level, Self { facts, file }) = (self.get()?, self);
        let changed = if facts.v1 {
            let values = v1::LineValues::from_slice(&[level.into()]);
            v1::set_line_config(&file, v1::HandleConfig { flags: facts.v1_flags(true), values, ..Default::default() })
        } else {
            v2::set_line_config(&file, facts.v2_config(Some(level)))
        };
        let file = match changed {
            Ok(()) => Ok(file),
            // Before Linux 5.5 a request cannot be changed, only made again.
            Err(_) if facts.v1 => {
                drop(file);
                facts.request(Some(level))
            }
            Err(cause) => Err(os_error(cause)),
        };
        file.or_hardware(format_args!("cannot drive {}", facts.label)).map(|file| Self { facts, file })
    }
}
