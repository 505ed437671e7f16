//! Konica Minolta colour analysers on a serial port. The formats are from third-party drivers, and untried on a meter.

use std::time::Duration;

use serialport::{ClearBuffer, DataBits, Parity, SerialPort, StopBits};

use super::{Light, read_reply};
use crate::base::error::{Context, Error, Result};
use crate::base::time::ms;
use crate::board::instruments::{LightMeter, LightSpec};

pub(in crate::station) struct Konica {
    port: Box<dyn SerialPort>,
    newer: bool,
    timeout: Duration,
    doing: String,
}

impl Konica {
    pub fn open(spec: &LightSpec) -> Result<Self> {
        let line = serialport::new(&spec.path, 38_400)
            .data_bits(DataBits::Seven)
            .parity(Parity::Even)
            .stop_bits(StopBits::Two);
        let port = line
            .timeout(ms(50))
            .open()
            .or_hardware(format_args!("cannot open the light meter's port {}", spec.path))?;
        let doing = format!("no reading from the light meter on {}", spec.path);
        let mut meter = Self { port, newer: spec.meter == LightMeter::Ca410, timeout: spec.timeout, doing };
        if !meter.newer {
            // Remote control, and readings as x, y and Lv.
            meter.command("COM,1")?;
            meter.command("MDS,0")?;
        }
        Ok(meter)
    }

    /// Returns what follows `OK00`.
    fn command(&mut self, command: &str) -> Result<String> {
        self.port.clear(ClearBuffer::Input).or_hardware(&self.doing)?;
        self.port.write_all(format!("{command}\r").as_bytes()).or_hardware(&self.doing)?;
        let reply = read_reply(&mut self.port, b'\r', self.timeout).or_hardware(&self.doing)?;
        let why = match reply.get(..4) {
            Some("OK00") => return Ok(reply[4..].into()),
            Some("OK04") => "the light is below its range (OK04)".into(),
            Some(code) if code.starts_with("OK") => format!("it gave the warning {code}"),
            Some(code) if code.starts_with("ER") => format!("it gave the error {code}"),
            _ => format!("it answered {reply:?}"),
        };
        Err(Error::hardware(why).within(&self.doing))
    }

    pub fn measure(&mut self) -> Result<Light> {
        let reply = self.command(if self.newer { "MES,1" } else { "MES" })?;
        let number = |text: &str| text.trim().parse::<f64>().ok();
        let parse = || match (self.newer, &reply.split([',', ';']).collect::<Vec<_>>()[..]) {
            // The third field is the display mode; only 0 is x, y and Lv.
            (true, ["", _probe, "0", x, y, luminance, ..]) => {
                Light::new(number(luminance)?, Some([number(x)?, number(y)?]))
            }
            (false, ["", probe_and_x, y, luminance]) => {
                Light::new(number(luminance)?, Some([number(probe_and_x.get(2..)?)? / 1e4, number(y)? / 1e4]))
            }
            _ => None,
        };
        parse()
            .ok_or_else(|| Error::hardware(format!("it answered \"OK00{}\"", reply.escape_debug())).within(&self.doing))
    }
}
