//! Meters. An overload, a time-out or a garbled reply is an error, never a number.

mod hwmon;
mod konica;
mod scpi;
pub(super) mod sim;
mod spotread;

use std::io::{self, Read};
use std::time::{Duration, Instant};

use crate::base::error::{Error, Result};
use crate::base::time::ms;
use crate::board::Board;
use crate::board::instruments::{LightMeter, LightSpec, SupplySpec};
use crate::panel::Panel;
use hwmon::Sensor;
use konica::Konica;
use scpi::Scpi;
use sim::SimulatedUnit;

const REPLY_LIMIT: usize = 256;

/// What is read all through a run, in the order of `recipe::Vital`: mA, V and degrees C.
pub(super) type Vitals = [Option<f64>; 3];

#[derive(Clone, Copy, Debug)]
pub(super) struct Light {
    pub luminance: f64,
    /// CIE 1931 x and y.
    pub colour: Option<[f64; 2]>,
}

impl Light {
    fn new(luminance: f64, colour: Option<[f64; 2]>) -> Option<Self> {
        let real = |[x, y]: [f64; 2]| x > 0.0 && y > 0.0 && x + y <= 1.0;
        ((0.0..1e6).contains(&luminance) && colour.is_none_or(real)).then_some(Self { luminance, colour })
    }

    /// "Lv" or "Lv x y", as an operator types it.
    pub fn typed(text: &str) -> Result<Self> {
        // A serial number's leading zeros give a stray scan away.
        if text.trim().strip_prefix('0').is_some_and(|rest| rest.starts_with(|c: char| c.is_ascii_digit())) {
            return Err(Error::input(format!("\"{}\" looks like a barcode, not a reading", text.trim())));
        }
        let numbers: Vec<f64> = text
            .split_whitespace()
            .map(|word| word.parse().map(crate::base::fixed::Fixed::to_f64))
            .collect::<Result<_>>()?;
        let light = match numbers[..] {
            [luminance] => Self::new(luminance, None),
            [luminance, x, y] => Self::new(luminance, Some([x, y])),
            _ => None,
        };
        light.ok_or_else(|| Error::input("type the luminance, or the luminance, x and y, such as 250.1 0.313 0.329"))
    }
}

enum Supply {
    Hwmon { current: Sensor, voltage: Option<Sensor> },
    Scpi(Scpi),
}

/// The meters that are read all through a run.
pub(super) struct Meters {
    supply: Option<Supply>,
    temperature: Option<Sensor>,
    /// Stands in for those that a simulated board's file does not name.
    pub simulated: Option<SimulatedUnit>,
    /// How long a change takes to fill the supply meter's average.
    pub settle: Duration,
    pub names: Vec<String>,
}

pub(super) enum Probe {
    Konica(Konica),
    Spotread(LightSpec),
    Operator,
    Simulated(SimulatedUnit),
}

impl Meters {
    pub fn open(board: &Board, panel: &Panel) -> Result<Self> {
        let spec = &board.instruments;
        let (mut names, mut averaging) = (Vec::new(), Duration::ZERO);
        let supply = match &spec.supply {
            Some(SupplySpec::Hwmon { device, channel }) => {
                let current = Sensor::open(device, "curr", *channel, 1.0)?;
                averaging = current.interval();
                names.push(format!("supply: hwmon {device}"));
                Some(Supply::Hwmon { voltage: current.sibling("in", *channel, 0.001), current })
            }
            Some(SupplySpec::Scpi { address, voltage, timeout }) => {
                names.push(format!("supply: SCPI at {address}"));
                Some(Supply::Scpi(Scpi::new(address, *voltage, *timeout)))
            }
            None => None,
        };
        let temperature = spec
            .temperature
            .as_ref()
            .map(|sensor| Sensor::open(&sensor.device, "temp", sensor.channel, 0.001))
            .transpose()?;
        names.extend(spec.temperature.as_ref().map(|sensor| format!("temperature: hwmon {}", sensor.device)));
        names.extend(spec.light.as_ref().map(|light| format!("light: {:?}", light.meter)));
        let simulated = SimulatedUnit::on(board, panel);
        if simulated.is_some() {
            names.push(if names.is_empty() { "simulated" } else { "the others simulated" }.into());
        }
        // The average that was under way at the change is part old, so wait for the one after it.
        Ok(Self { supply, temperature, simulated, settle: spec.settle.unwrap_or(ms(200)).max(averaging * 2), names })
    }

    /// Whether reading takes real time.
    pub fn are_real(&self) -> bool {
        self.supply.is_some() || self.temperature.is_some()
    }

    /// `pattern` and `elapsed` matter only to the simulated unit.
    pub fn read(&mut self, pattern: &str, elapsed: Duration) -> Result<Vitals> {
        let [current, voltage, temperature] =
            self.simulated.as_ref().map(|unit| unit.vitals(pattern, elapsed)).unwrap_or_default();
        let (current, voltage) = match &mut self.supply {
            Some(Supply::Hwmon { current, voltage }) => {
                (Some(current.read()?), voltage.as_ref().map(Sensor::read).transpose()?)
            }
            Some(Supply::Scpi(meter)) => meter.read().map(|(current, voltage)| (Some(current), voltage))?,
            None => (current, voltage),
        };
        Ok([current, voltage, self.temperature.as_ref().map(Sensor::read).transpose()?.or(temperature)])
    }
}

/// Names the board's supply meter, which no two fixtures can share.
pub(super) fn supply_meter(board: &Board) -> Option<String> {
    board.instruments.supply.as_ref().map(|supply| match supply {
        SupplySpec::Hwmon { device, channel } => format!("channel {channel} of hwmon {}", device.trim_end_matches('/')),
        SupplySpec::Scpi { address, .. } => format!("the SCPI meter at {}", scpi::with_port(address)),
    })
}

impl Probe {
    pub fn open(board: &Board, panel: &Panel) -> Result<Option<Self>> {
        let Some(spec) = &board.instruments.light else {
            return Ok(SimulatedUnit::on(board, panel).map(Self::Simulated));
        };
        Ok(Some(match spec.meter {
            LightMeter::Ca210 | LightMeter::Ca410 => Self::Konica(Konica::open(spec)?),
            LightMeter::Spotread => Self::Spotread(spotread::find(spec)?),
            LightMeter::Operator => Self::Operator,
        }))
    }

    /// `None` where a person or the simulator must answer instead.
    pub fn measure(&mut self) -> Option<Result<Light>> {
        match self {
            Self::Konica(meter) => Some(meter.measure()),
            Self::Spotread(spec) => Some(spotread::measure(spec)),
            Self::Operator | Self::Simulated(_) => None,
        }
    }
}

/// Reads up to `end`, however the bytes are split. `source` must time out by itself now and then.
fn read_reply(source: &mut dyn Read, end: u8, timeout: Duration) -> io::Result<String> {
    let (began, mut reply, mut byte) = (Instant::now(), Vec::new(), [0]);
    while reply.len() < REPLY_LIMIT {
        match source.read(&mut byte) {
            _ if began.elapsed() > timeout => {
                return Err(io::Error::other(format!("no whole reply in {} ms", timeout.as_millis())));
            }
            Ok(0) => return Err(io::Error::other("it hung up")),
            Ok(_) if byte == [end] => return Ok(String::from_utf8_lossy(&reply).trim().into()),
            Ok(_) => reply.extend(byte),
            Err(cause)
                if matches!(
                    cause.kind(),
                    io::ErrorKind::TimedOut | io::ErrorKind::WouldBlock | io::ErrorKind::Interrupted
                ) => {}
            Err(cause) => return Err(cause),
        }
    }
    Err(io::Error::other(format!("a reply of over {REPLY_LIMIT} bytes")))
}
