//! One channel of a Linux hwmon device.

use std::path::PathBuf;
use std::time::Duration;

use crate::base::error::{Context, Error, Result};
use crate::base::time::ms;
use crate::board::linux::sysfs;

pub(super) struct Sensor {
    file: PathBuf,
    scale: f64,
}

impl Sensor {
    /// `device` is a driver's name (`ina226`), an address (`0-0040`), `hwmonN` or a folder.
    pub fn open(device: &str, kind: &str, channel: u32, scale: f64) -> Result<Self> {
        let all = sysfs::list("/sys/class/hwmon", "");
        let name = |folder: &PathBuf| sysfs::read(folder.join("name")).unwrap_or_default();
        let folder = match &all.iter().filter(|folder| name(folder) == device).collect::<Vec<_>>()[..] {
            _ if device.contains('/') => device.into(),
            [only] => (*only).clone(),
            [] => sysfs::member("hwmon", "", device)
                .map_err(|_| sysfs::absent("hwmon device", device, &all.iter().map(name).collect::<Vec<_>>()))?,
            // Taking the first could be reading the neighbouring fixture's meter.
            _ => {
                return Err(Error::hardware(format!("several hwmon devices are called {device}"))
                    .with_hint("name one by its bus address, such as \"0-0040\""));
            }
        };
        let sensor = Self { file: folder.join(format!("{kind}{channel}_input")), scale };
        sensor.read().map(|_| sensor)
    }

    /// Another channel of the same device, if it has that one.
    pub fn sibling(&self, kind: &str, channel: u32, scale: f64) -> Option<Self> {
        Some(Self { file: self.file.with_file_name(format!("{kind}{channel}_input")), scale })
            .filter(|sensor| sensor.file.exists())
    }

    /// How long it averages over.
    pub fn interval(&self) -> Duration {
        ms(sysfs::read(self.file.with_file_name("update_interval"))
            .and_then(|text| text.parse().ok())
            .unwrap_or(0)
            .min(60_000))
    }

    pub fn read(&self) -> Result<f64> {
        let doing = format!("cannot read {}", self.file.display());
        let text = crate::base::files::read_bytes(&self.file, "sensor", 4096)
            .map_err(|error| Error::hardware(error.message()))?;
        String::from_utf8_lossy(&text).trim().parse::<i32>().map(|raw| f64::from(raw) * self.scale).or_hardware(doing)
    }
}
