//! The instruments that a board file names. Only burn-in opens them.

use std::time::Duration;

use crate::base::error::Result;
use crate::base::settings::Table;

#[derive(Clone, Debug, Default)]
pub(crate) struct Instruments {
    pub supply: Option<SupplySpec>,
    /// How long the supply meter averages, where the file says.
    pub settle: Option<Duration>,
    pub temperature: Option<TemperatureSpec>,
    pub light: Option<LightSpec>,
}

#[derive(Clone, Debug)]
pub(crate) enum SupplySpec {
    Hwmon { device: String, channel: u32 },
    Scpi { address: String, voltage: bool, timeout: Duration },
}

#[derive(Clone, Debug)]
pub(crate) struct TemperatureSpec {
    pub device: String,
    pub channel: u32,
    /// On the glass, rather than in the air.
    pub surface: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum LightMeter {
    Ca210,
    Ca410,
    Spotread,
    Operator,
}

#[derive(Clone, Debug)]
pub(crate) struct LightSpec {
    pub meter: LightMeter,
    /// The serial port, or spotread's path.
    pub path: String,
    pub timeout: Duration,
}

fn milliseconds(table: &Table, key: &str) -> Result<Option<Duration>> {
    Ok(table.number(key, 1..=120_000)?.map(|count| count.millis()))
}

impl Instruments {
    pub(super) fn read(root: &Table) -> Result<Self> {
        let current = root.table("current", &["hwmon", "channel", "scpi", "voltage", "settle_ms", "timeout_ms"])?;
        let channel = |table: &Table| table.whole("channel", 0..=99).map(|channel| channel.unwrap_or(1));
        let supply = match (current.text("hwmon")?, current.text("scpi")?) {
            (Some(device), None) => Some(SupplySpec::Hwmon { device, channel: channel(&current)? }),
            (None, Some(address)) => Some(SupplySpec::Scpi {
                address,
                voltage: current.flag("voltage")?.unwrap_or(false),
                timeout: milliseconds(&current, "timeout_ms")?.unwrap_or(Duration::from_secs(2)),
            }),
            (None, None) if !current.is_present() => None,
            _ => return Err(current.error("hwmon", "give either hwmon or scpi")),
        };

        let heat = root.table("temperature", &["hwmon", "channel", "place"])?;
        let temperature = || {
            let surface = heat.choice("place", &[("ambient", false), ("surface", true)])?.unwrap_or(false);
            Ok(TemperatureSpec {
                device: heat.text("hwmon")?.ok_or_else(|| heat.missing("hwmon"))?,
                channel: channel(&heat)?,
                surface,
            })
        };
        let light = root.table("light", &["meter", "port", "command", "timeout_ms"])?;
        Ok(Self {
            supply,
            settle: milliseconds(&current, "settle_ms")?,
            temperature: heat.is_present().then(temperature).transpose()?,
            light: light.is_present().then(|| light_meter(&light)).transpose()?,
        })
    }
}

fn light_meter(table: &Table) -> Result<LightSpec> {
    use LightMeter::{Ca210, Ca410, Operator, Spotread};
    let meters =
        [("ca-210", Ca210), ("ca-310", Ca210), ("ca-410", Ca410), ("spotread", Spotread), ("operator", Operator)];
    let meter = table.choice("meter", &meters)?.ok_or_else(|| table.missing("meter"))?;
    let path = match meter {
        Ca210 | Ca410 => table.text("port")?.ok_or_else(|| table.missing("port"))?,
        Spotread | Operator => table.text("command")?.unwrap_or_else(|| "spotread".into()),
    };
    let timeout = Duration::from_secs(if meter == Spotread { 60 } else { 10 });
    Ok(LightSpec { meter, path, timeout: milliseconds(table, "timeout_ms")?.unwrap_or(timeout) })
}
